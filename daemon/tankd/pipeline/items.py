"""What the pipeline hands over to be stored, and what it is given back after a restart."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from tankd.ledger.figures import Operation
from tankd.ledger.gauges import ShipGauge
from tankd.pipeline.states import Alarm, TankState, Totals
from tankd.words import Message
from tankd_drivers.model import Sample

Finding = Literal["start", "finish", "dismiss"]


class DeviceReadings(NamedTuple):
    name: str
    units: Mapping[str, str]
    samples: Mapping[str, Sample | None]
    age_s: float | None
    silence: Message
    """Why a sample is None."""


class TankReading(NamedTuple):
    state: TankState
    age_s: float


@dataclass(frozen=True)
class Record:
    unix_s: float
    devices: Sequence[DeviceReadings]
    tanks: Sequence[TankReading]
    totals: Totals


@dataclass(frozen=True)
class Happening:
    """The body of an event in the log. Kinds that have more to say add their fields."""

    event: str


@dataclass(frozen=True)
class AlarmChange(Happening):
    alarm: Alarm


@dataclass(frozen=True)
class ClockStep(Happening):
    step_s: float


@dataclass(frozen=True)
class Event:
    unix_s: float
    body: Happening


@dataclass(frozen=True)
class Detection:
    """The start or end of an operation, for the journal."""

    unix_s: float
    finding: Finding
    operation: Operation
    gauge: ShipGauge


@dataclass(frozen=True)
class Checkpoint:
    """State that must outlive a restart. The pipeline's are the fields of `Saved`."""

    name: str
    value: object


Item = Record | Event | Detection | Checkpoint


@dataclass(frozen=True, kw_only=True)
class DetectorMemory:
    anchor: ShipGauge | None = None
    before: ShipGauge | None = None
    known: ShipGauge | None = None
    peak: ShipGauge | None = None
    candidate: ShipGauge | None = None
    missed_after: str | None = None


@dataclass(frozen=True, kw_only=True)
class CargoMemory(DetectorMemory):
    unix_s: float
    open: bool
    ended_by_hand: int | None
    baseline: ShipGauge


@dataclass(frozen=True)
class Saved:
    alarms: tuple[Alarm, ...] = ()
    cargo: CargoMemory | None = None
