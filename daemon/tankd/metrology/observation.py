"""What a tank's instruments say at one moment, and how far each may be out."""

from dataclasses import dataclass, field

from tankd.metrology.sources import Sources
from tankd.metrology.tables import Index
from tankd.words import Message


# Not frozen, since that makes each several times slower to build, and one is built for every reading.
@dataclass(slots=True)
class Margins:
    """How far each input may be out, beyond its instrument's own limit of error."""

    level_mm: float = 0.0
    pitch_deg: float = 0.0
    heel_deg: float = 0.0
    temperature_c: float = 0.0
    water_mm: float = 0.0
    volume_m3: float = 0.0
    """Cargo that may have moved since the level was taken."""


@dataclass(slots=True)
class Observation:
    """None is unknown. `reasons` are the assumptions already made in reading the instruments."""

    level_mm: float | None
    measures: Index = "sounding"
    trim_m: float | None = None
    heel_deg: float | None = None
    temperature_c: float | None = None
    vapour_temperature_c: float | None = None
    pressure_kpa: float | None = None
    water_mm: float | None = None
    water_measures: Index = "sounding"
    by_tape: bool = False
    reasons: tuple[Message, ...] = ()
    margins: Margins = field(default_factory=Margins)
    is_dry: bool = False
    """Someone has looked, and the tank is empty."""
    sources: Sources | None = None
    """None in records from before they were kept."""
