"""vessel.toml and the files it names, as validated, frozen objects."""
