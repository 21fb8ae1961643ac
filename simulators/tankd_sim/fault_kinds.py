"""The kinds of fault that a scenario can name. docs/simulator.md says what each does."""

from typing import Literal

FaultKind = Literal[
    "silence", "late", "bad-crc", "noise", "stray", "echo", "split",
    "fault-code", "refusal", "frozen", "saturation", "unplug", "half-open",
]  # fmt: skip
LINK_FAULTS = ("unplug", "half-open")
