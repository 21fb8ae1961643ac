"""The live loop. `pipeline` is deterministic, so that a replay gives the same figures; `daemon` does the I/O."""
