"""What the instruments gave for one gauging, kept with it so that its calculation can begin at the beginning."""

from dataclasses import dataclass
from typing import Literal

from tankd.metrology.tables import Index

CurvePoint = tuple[float, float]
ProbeUse = Literal["liquid", "vapour", "awash", "astray", "jumped", "missing"]
TemperatureOrigin = Literal["probes", "kept", "neighbours", "vapour", "hand"]


@dataclass(slots=True)
class Column:
    """The liquid over a pressure sensor."""

    sensor_mm: float
    vapour_kpa: float
    density_kg_m3: float
    slant: float
    """The length along the ship's vertical of a unit along the plumb line."""
    gravity_m_s2: float


@dataclass(slots=True)
class LevelReading:
    """A level gauge's newest reading, unfiltered, and all that turns it into millimetres."""

    channel: str
    value: float
    unit: str
    measures: Index
    offset_mm: float
    curve: tuple[CurvePoint, CurvePoint] | None = None
    """The two points of its curve that are nearest to the reading."""
    column: Column | None = None


@dataclass(slots=True)
class ProbeReading:
    channel: str
    height_mm: float
    c: float | None
    use: ProbeUse
    share: float = 0.0
    """Of the liquid, that it stands for."""


@dataclass(slots=True)
class Sources:
    gauges: tuple[LevelReading, ...] = ()
    in_use: str | None = None
    """The channel of the gauge that is believed."""
    water: LevelReading | None = None
    probes: tuple[ProbeReading, ...] = ()
    temperature: TemperatureOrigin | None = None
