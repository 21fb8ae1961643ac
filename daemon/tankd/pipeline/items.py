"""What the live loop hands over to be stored."""

from collections.abc import Mapping
from typing import Any, NamedTuple


class Record(NamedTuple):
    unix_s: float
    body: str
    """JSON: the devices' readings and the totals."""
    tanks: list[tuple[Any, ...]]
    """Rows of `tank_records`, less their `seq`."""


class Event(NamedTuple):
    unix_s: float
    body: Mapping[str, Any]


class Detection(NamedTuple):
    """The start or end of a loading, for the journal."""

    unix_s: float
    finding: str
    operation: str
    gauge: Any


class Checkpoint(NamedTuple):
    """State that must outlive a restart."""

    name: str
    value: Any


Item = Record | Event | Detection | Checkpoint
