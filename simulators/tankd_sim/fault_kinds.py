"""The kinds of fault that a scenario can name. docs/simulator.md says what each does."""

from typing import Literal

FaultKind = Literal[
    "silence", "late", "bad-crc", "noise", "stray", "echo", "split",
    "fault-code", "refusal", "frozen", "false-reading", "saturation", "unplug", "half-open",
    "hang-up", "needs-pause", "fixed-baud", "second-master", "short-warning",
    "whole-values", "one-block", "no-registers", "wide-registers", "padding", "wrong-length", "wrong-unit",
    "no-checksum", "xdr-prefix", "short-group", "tag-block", "second-talker", "not-aligned", "rollover",
]  # fmt: skip
LINK_FAULTS = ("unplug", "half-open")

_MODBUS = ("modbus-rtu", "modbus-ascii", "modbus-tcp")
PROTOCOLS_OF: dict[str, tuple[str, ...]] = {
    "second-master": _MODBUS[:2],
    "short-warning": ("levelmaster",),
    **dict.fromkeys(("whole-values", "one-block", "no-registers", "wide-registers"), _MODBUS),
    **dict.fromkeys(("padding", "wrong-length", "wrong-unit"), _MODBUS[2:]),
    **dict.fromkeys(("no-checksum", "xdr-prefix", "short-group", "tag-block"), ("nmea",)),
    **dict.fromkeys(("second-talker", "not-aligned", "rollover"), ("nmea",)),
}
"""The kinds that only some protocols can show."""
