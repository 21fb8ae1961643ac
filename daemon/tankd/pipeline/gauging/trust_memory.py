"""What a restart must not forget: the readings that were in doubt, and when each manual figure was entered."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from tankd.ledger.journal.manual import Quantity


@dataclass(frozen=True)
class Entered:
    """The ship as she stood when a figure was entered."""

    entry: int
    volumes_m3: Mapping[str, float]
    trim_m: float | None
    heel_deg: float | None
    gauge_mm: float | None
    """The depth by the tank's own gauge, if that was believed."""
    is_spent: bool = False
    """The gauge has taken over again: the tape confirmed it, or a dry tank has begun to fill."""


@dataclass(frozen=True)
class Distrust:
    doubted: float
    believed: float | None = None
    """The reading before a step. None where the reading is frozen."""


@dataclass(frozen=True)
class TrustMemory:
    channels: Mapping[str, Distrust] = field(default_factory=dict)
    entered: Mapping[str, Mapping[Quantity, Entered]] = field(default_factory=dict)
    """By tank."""
    confirmed: int | None = None
    """The last confirmation in the journal that has been heeded."""
