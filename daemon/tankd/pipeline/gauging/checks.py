"""What casts doubt on a level. A new check is one function here, and one line in the list at the end."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from tankd.pipeline.gauging.levels import Level, LevelGauge
from tankd.pipeline.gauging.neighbours import Neighbours
from tankd.settings.tank_keys import TankAlarmKeys
from tankd.words import Message

# A gauge over a dry floor has every reason to repeat itself.
NEARLY_EMPTY_MM = 100.0
LEAST_UNANSWERED_MM = 20.0
COARSEST_MM = 12.5
# The share of a tank's flow that must turn up in its neighbours, or fade from its own gauge, to show a shut valve.
SHUT_SHARE = 0.3
NEARLY_FULL = 0.7
# By this time after a gauge has stopped, waves that were dying away have died in the other tanks too.
CALMED_S = 120.0
SHUTTING_S = 5.0
TOGETHER_S = 15.0


class Doubt(NamedTuple):
    alarm: str | None
    """The kind of alarm that it raises."""
    reason: Message | None
    margin_mm: float | None = None
    """How far the level may be out. None leaves no figure."""


@dataclass(slots=True)
class Stop:
    """How things stood when a gauge's reading last changed."""

    changed_s: float
    rate_m3_h: float
    others_m3_h: float
    other_mm: float | None
    """The depth by the tank's other gauge."""
    waves_mm: float
    volume_m3: float | None = None
    tilted_mm: float = 0.0
    """How far trim and heel should have moved the reading since."""
    is_valve_judged: bool = False


@dataclass(slots=True)
class Case:
    """A gauge's reading, and all that it can be weighed against."""

    tank: str
    gauge: LevelGauge
    level: Level
    stop: Stop
    other: Level | None
    """By the tank's other gauge, if that is sound."""
    neighbours: Neighbours
    limits: TankAlarmKeys
    settle_s: float
    """How long a change of flow takes to show in a rate."""


def first_doubt(case: Case) -> Doubt | None:
    for check in CHECKS:
        if doubt := check(case):
            return doubt
    return None


def stepped(case: Case) -> Doubt | None:
    signal = case.gauge.signal
    if not (step := signal.gate.step):
        return None
    step_mm = (step.held[-1][1] - step.since[1]) * case.gauge.depth_per_unit
    reason = Message("level-stepped", channel=signal.channel, mm=step_mm)
    if not step.is_in_grace:
        return Doubt("step", reason)
    return Doubt(None, reason if len(step.held) > 1 else None, abs(step_mm))


def at_its_end(case: Case) -> Doubt | None:
    if not case.level.bound:
        return None
    channel, depth_mm = case.gauge.signal.channel, case.level.depth_mm
    if case.level.bound == "at-least":
        return Doubt("out-of-range", Message("level-at-least", channel=channel, mm=depth_mm))
    return Doubt(None, Message("level-at-most", channel=channel, mm=depth_mm))


def frozen(case: Case) -> Doubt | None:
    """Still cargo holds its level too, so a reading that repeats is frozen only with a sign that it should move."""
    signal = case.gauge.signal
    if not signal.gate.is_stuck and signal.pulse.has_stopped(case.limits.frozen_s):
        signal.gate.is_stuck = any(sign(case) for sign in SIGNS_OF_A_FROZEN_GAUGE)
    return Doubt("frozen", Message("gauge-frozen", channel=signal.channel)) if signal.gate.is_stuck else None


def disagrees(case: Case) -> Doubt | None:
    """Either gauge may be the one that is wrong, so the figure covers both."""
    if not case.other or (apart_mm := abs(case.level.depth_mm - case.other.depth_mm)) <= 2 * case.gauge.error_mm:
        return None
    waves_mm = case.level.margin_mm + case.other.margin_mm
    if apart_mm - waves_mm > case.limits.disagreement_mm:
        return Doubt(None, Message("gauges-disagree"), apart_mm + case.other.margin_mm)
    return Doubt(None, None, apart_mm) if apart_mm - waves_mm > case.gauge.error_mm + case.other.error_mm else None


def _its_noise_has_stopped(case: Case) -> bool:
    pulse, gauge = case.gauge.signal.pulse, case.gauge
    if case.level.depth_mm < NEARLY_EMPTY_MM or not pulse.was_lively(stopped_short=_stopped_short(case)):
        return False
    were_waves = pulse.roughness * abs(gauge.mm_per_unit) > 3 * gauge.error_mm
    return not (were_waves and case.neighbours.stopped_with(case.tank, TOGETHER_S))


def _the_waves_go_on_without_it(case: Case) -> bool:
    pulse, waves_mm = case.gauge.signal.pulse, case.stop.waves_mm
    if pulse.heard_s - pulse.changed_s < CALMED_S or case.level.depth_mm < NEARLY_EMPTY_MM:
        return False
    were_seen = waves_mm > 3 * max(case.gauge.error_mm, pulse.resolution * abs(case.gauge.mm_per_unit))
    return were_seen and case.neighbours.waves_mm(case.tank) > waves_mm / 2


def _the_other_gauge_has_moved(case: Case) -> bool:
    if not case.other or case.stop.other_mm is None:
        return False
    least_mm = case.limits.disagreement_mm + 2 * case.other.margin_mm
    return all(abs(case.other.depth_mm - at_mm) > least_mm for at_mm in (case.level.depth_mm, case.stop.other_mm))


def _the_ship_has_tilted(case: Case) -> bool:
    resolution_mm = min(case.gauge.signal.pulse.resolution * abs(case.gauge.mm_per_unit), COARSEST_MM)
    least_mm = max(LEAST_UNANSWERED_MM, 3 * case.gauge.error_mm + 2 * resolution_mm)
    return case.level.depth_mm >= NEARLY_EMPTY_MM and abs(case.stop.tilted_mm) > least_mm


def _its_flow_went_nowhere(case: Case) -> bool:
    """When a valve shuts, the tank's share goes to its neighbours, or their source slows down."""
    stop = case.stop
    if stop.is_valve_judged or case.gauge.signal.pulse.heard_s - stop.changed_s < case.settle_s:
        return False
    stop.is_valve_judged, own_m3_h = True, stop.rate_m3_h
    if case.level.depth_mm < NEARLY_EMPTY_MM or not _stopped_short(case):
        return False
    is_shared = stop.others_m3_h / own_m3_h > SHUT_SHARE or abs(stop.others_m3_h / own_m3_h + 1) < SHUT_SHARE
    return is_shared and abs(case.neighbours.rate_m3_h(case.tank) - stop.others_m3_h) < SHUT_SHARE * abs(own_m3_h)


def _stopped_short(case: Case) -> bool:
    """From its full rate, where a valve takes time to shut."""
    gauge, pulse = case.gauge, case.gauge.signal.pulse
    if not case.stop.rate_m3_h:
        return False
    # It may shut between two steps of a coarse gauge. Only a tank that could overflow is worth that false alarm.
    is_coarse = pulse.resolution > SHUTTING_S * abs(pulse.last_speed)
    if is_coarse and (case.stop.rate_m3_h < 0 or case.level.depth_mm < NEARLY_FULL * gauge.tank.height_mm):
        return False
    last_m3_h = 3600 * pulse.last_speed * gauge.depth_per_unit * gauge.tank.m3_per_mm_at(case.level.depth_mm)
    return last_m3_h / case.stop.rate_m3_h >= 2 * SHUT_SHARE


SIGNS_OF_A_FROZEN_GAUGE: tuple[Callable[[Case], bool], ...] = (
    _its_noise_has_stopped,
    _the_waves_go_on_without_it,
    _the_other_gauge_has_moved,
    _the_ship_has_tilted,
    _its_flow_went_nowhere,
)
CHECKS: tuple[Callable[[Case], Doubt | None], ...] = (
    stepped,
    at_its_end,
    frozen,
    disagrees,
)
