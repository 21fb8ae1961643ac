"""The `trust` checkpoint, as it is stored: what was in doubt, what was last known, and when figures were entered."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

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
class DoubtRecord:
    """In the units of the reading."""

    doubted: float
    believed: float | None = None
    """The reading before a jump or a stall. None where the reading is frozen."""
    unix_s: float | None = None
    """When it was last believed."""
    per_s: float = 0.0
    is_stalled: bool = False


@dataclass(frozen=True)
class CarriedRecord:
    unix_s: float
    m3: float
    m3_per_s: float


@dataclass(frozen=True)
class FiguresRecord:
    time: str
    level_mm: float | None
    ullage_mm: float | None
    observed_volume_m3: float | None
    fill_pct: float | None


@dataclass(frozen=True)
class TankRecord:
    last_known: FiguresRecord | None = None
    figure: CarriedRecord | None = None
    tape: CarriedRecord | None = None


@dataclass(frozen=True)
class TrustRecord:
    channels: Mapping[str, DoubtRecord] = field(default_factory=dict)
    entered: Mapping[str, Mapping[Quantity, Entered]] = field(default_factory=dict)
    """By tank."""
    confirmed: int | None = None
    """The last confirmation in the journal that has been heeded."""
    tanks: Mapping[str, TankRecord] = field(default_factory=dict)
    version: Literal[1] = 1
