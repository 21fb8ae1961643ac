"""What the pipeline hands over to be stored."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from tankd.ledger.cargo.figures import Operation
from tankd.ledger.cargo.gaugings import ShipGauging
from tankd.ledger.journal.entries import Booking, SettingsChange
from tankd.pipeline.states import Alarm, TankState, Totals
from tankd.words import Message
from tankd_drivers.model import Sample

Finding = Literal["start", "finish", "dismiss", "top-off", "transfer", "settings"]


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
    """What booking found, for the journal. To write one twice does no harm."""

    unix_s: float
    finding: Finding
    operation: Operation
    gauge: ShipGauging
    parcel: str = ""
    tanks: tuple[str, ...] = ()
    booking: Booking | None = None
    topped_off: str | None = None
    """The parcel to which a top-off belongs."""
    change: SettingsChange | None = None


@dataclass(frozen=True)
class Checkpoint:
    """State that must outlive a restart. The pipeline's are the fields of `Saved`."""

    name: str
    value: object


@dataclass(frozen=True)
class Failure:
    """What is kept of a stage that has thrown."""

    unix_s: float
    stage: str
    trace: str
    state: object
    """Its last checkpoint, if it has one."""


Item = Record | Event | Detection | Checkpoint | Failure
