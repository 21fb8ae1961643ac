"""What the pipeline tells the world. Each of these is the payload of one topic, field for field.

None is changed once it is published. Those made at every poll are not frozen only because that is slow.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from tankd.ledger.cargo.figures import Operation
from tankd.ledger.summary import FactorSummary
from tankd.metrology.gauging import Gauging, Quality
from tankd.words import Message


@dataclass(frozen=True)
class LastKnown:
    time: str
    level_mm: float | None
    ullage_mm: float | None
    observed_volume_m3: float | None
    fill_pct: float | None


@dataclass(frozen=True)
class LearntGauge:
    """What a level gauge's own readings have shown of it. Each figure is None until they have."""

    channel: str
    renews_s: float | None
    resolution_mm: float | None
    noise_mm: float | None
    damping_s: float
    """As the config states it."""


@dataclass(kw_only=True)
class TankState(Gauging):
    time: str
    rate_m3_h: float | None = None
    time_to_stop_s: float | None = None
    last_known: LastKnown | None = None
    """Only while the tank has no volume."""
    mass_assumed: bool = False
    stop_pct: float | None = None
    gauges: tuple[LearntGauge, ...] = ()


@dataclass
class Reading:
    time: str | None
    value: float | None
    unit: str
    quality: Literal["good", "stale", "bad"]
    fault: Message | None


@dataclass
class DeviceState:
    time: str
    quality: Quality
    reasons: tuple[Message, ...]
    bus: str
    error: Message | None
    polls: int
    errors: int
    latency_ms: float | None
    readings: Mapping[str, Reading]


@dataclass
class Sums:
    table_volume_m3: float | None
    observed_volume_m3: float | None
    standard_volume_m3: float | None
    mass_t: float | None
    mass_in_air_t: float | None
    rate_m3_h: float | None
    uncertainty_m3: float | None
    standard_uncertainty_m3: float | None
    mass_uncertainty_t: float | None


@dataclass
class PartialSums(Sums):
    lacks: Mapping[str, tuple[str, ...]]
    """For each sum, the tanks that it lacks."""


@dataclass
class CargoSums(Sums):
    tanks: tuple[str, ...]
    mass_assumed: bool


@dataclass(frozen=True)
class OperationState:
    loading: int | None
    operation: Operation
    since: str
    moved_m3: float | None
    cargo: str | None
    tanks: tuple[str, ...]
    moved_standard_m3: float | None
    moved_t: float | None


@dataclass(frozen=True)
class Countdown:
    """Of one plan, in the unit that was ordered: tonnes in vacuum, or cubic metres at the base temperature."""

    cargo: str
    tanks: tuple[str, ...]
    unit: str
    target: float | None
    loaded: float | None
    remaining: float | None
    rate_per_h: float | None
    time_to_finish_s: float | None
    next_tank: str | None
    time_to_stop_s: float | None


@dataclass(kw_only=True)
class Totals(Sums):
    time: str
    quality: Quality
    reasons: tuple[Message, ...]
    complete: bool
    missing: tuple[str, ...]
    partial: PartialSums | None
    base_temperature_c: float
    fill_pct: float | None
    trim_m: float | None
    heel_deg: float | None
    k: float | None
    k_provisional: bool
    corrected_volume_m3: float | None
    corrected_standard_volume_m3: float | None
    corrected_mass_t: float | None
    operation: OperationState | None
    """The first of `operations`."""
    operations: tuple[OperationState, ...]
    countdowns: tuple[Countdown, ...]
    unbooked_m3: float
    k_standard: float | None
    cargoes: Mapping[str, CargoSums]
    mass_assumed: bool
    prompts: tuple[Message, ...]


@dataclass(frozen=True, kw_only=True)
class FactorState(FactorSummary):
    time: str
    corrected_volume_m3: float | None
    corrected_standard_volume_m3: float | None
    corrected_mass_t: float | None


Priority = Literal["alarm", "warning", "caution"]


@dataclass(frozen=True)
class Shelving:
    since: str
    until: str
    who: str
    reason: str


@dataclass(frozen=True)
class Alarm:
    id: str
    kind: str
    subject: str | None
    message: Message
    since: str
    active: bool = True
    acknowledged_by: str | None = None
    priority: Priority = "warning"
    caused_by: str | None = None
    """The id of the alarm that explains this one, and is acknowledged for it."""
    shelved: Shelving | None = None


@dataclass(frozen=True)
class Alarms:
    time: str
    alarms: tuple[Alarm, ...]


State = TankState | DeviceState | Totals | FactorState | Alarms
