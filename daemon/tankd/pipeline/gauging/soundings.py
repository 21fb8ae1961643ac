"""Which of a tank's level gauges to believe, and how far."""

from typing import NamedTuple

from tankd.metrology.oil import Cargo
from tankd.metrology.tables import NoFigureError
from tankd.pipeline.gauging.attitude import Attitude
from tankd.pipeline.gauging.checks import Case, Doubt, Stop, first_doubt
from tankd.pipeline.gauging.flow import Flow
from tankd.pipeline.gauging.levels import Level, LevelGauge
from tankd.pipeline.gauging.neighbours import Neighbours
from tankd.settings.tanks import TankSetup
from tankd.words import Message


class Verdict(NamedTuple):
    level: Level | None
    """What the gauge reads, believed or not."""
    doubt: Doubt | None

    @property
    def believed(self) -> Level | None:
        return None if self.doubt and self.doubt.margin_mm is None else self.level


class Sounding(NamedTuple):
    gauge: LevelGauge | None = None
    level: Level | None = None
    """Its margin takes in every doubt."""
    reasons: tuple[Message, ...] = ()
    doubt: Message | None = None
    """Why it is not good enough for the correction factor."""


class Soundings:
    def __init__(self, name: str, setup: TankSetup, gauges: list[LevelGauge], flow: Flow) -> None:
        """The first gauge is the main one, and a second is its fallback."""
        self._name, self._limits, self.gauges, self._flow = name, setup.alarms, gauges, flow
        self.verdicts = {gauge: Verdict(None, None) for gauge in gauges}
        self.stops: dict[LevelGauge, Stop] = {}

    @property
    def apart_mm(self) -> float | None:
        """How far two believed gauges differ, beyond what the waves explain."""
        if len(self.gauges) < 2:
            return None
        levels = [level for verdict in self.verdicts.values() if (level := verdict.believed)]
        if len(levels) < 2 or any(gauge.signal.gate.step for gauge in self.gauges):
            return None
        return max(0.0, abs(levels[0].depth_mm - levels[1].depth_mm) - levels[0].margin_mm - levels[1].margin_mm)

    def take(
        self, now_s: float, attitude: Attitude, cargo: Cargo | None, liquid_c: float | None, neighbours: Neighbours
    ) -> Sounding:
        levels: dict[LevelGauge, Level] = {}
        for gauge in self.gauges:
            try:
                levels[gauge] = gauge.read(now_s, attitude, cargo, liquid_c)
            except NoFigureError as error:
                self.verdicts[gauge] = Verdict(None, Doubt(None, error.reason))
        if len(levels) == 2 and self._confirm_each_other(levels):
            levels = {gauge: gauge.read(now_s, attitude, cargo, liquid_c) for gauge in levels}
        for gauge, level in levels.items():
            other = _sound_other(gauge, levels) if len(levels) > 1 else None
            stop = self._stop(gauge, other, neighbours)
            case = Case(self._name, gauge, level, stop, other, neighbours, self._limits, self._flow.settle_s)
            self.verdicts[gauge] = Verdict(level, first_doubt(case))
        return self._choose()

    def confirm(self, tape_mm: float | None = None) -> bool:
        """By the mate's word, or by a tape's depth if that agrees with a step. True if a step was confirmed."""
        found = False
        for gauge, (level, _) in self.verdicts.items():
            if tape_mm is None or (level and gauge.signal.gate.step and self._agree(_raw_mm(gauge, level), tape_mm)):
                found |= gauge.signal.gate.step is not None
                gauge.signal.confirm()
                self.stops.pop(gauge, None)
        return found

    def _confirm_each_other(self, levels: dict[LevelGauge, Level]) -> bool:
        """Two gauges that agree are believed, unless it is on the zero that both may give as they start."""
        stepped = [gauge for gauge in levels if gauge.signal.gate.step]
        if not stepped or not self._agree(*(_raw_mm(gauge, level) for gauge, level in levels.items())):
            return False
        is_new = any(len(step.held) < 2 for gauge in stepped if (step := gauge.signal.gate.step))
        if is_new or all(gauge.signal.pulse.value == 0 for gauge in levels):
            return False
        for gauge in stepped:
            gauge.signal.confirm()
        return True

    def _agree(self, one_mm: float, other_mm: float) -> bool:
        return abs(one_mm - other_mm) <= self._limits.disagreement_mm

    def _stop(self, gauge: LevelGauge, other: Level | None, neighbours: Neighbours) -> Stop:
        stop, changed_s = self.stops.get(gauge), gauge.signal.pulse.changed_s
        if stop is None or stop.changed_s != changed_s:
            rates_m3_h = self._flow.flowing_m3_h, neighbours.rate_m3_h(self._name)
            stop = self.stops[gauge] = Stop(changed_s, *rates_m3_h, other.depth_mm if other else None, gauge.waves_mm)
        return stop

    def _choose(self) -> Sounding:
        reasons: list[Message] = []
        for gauge, verdict in self.verdicts.items():
            doubt, level = verdict.doubt, verdict.believed
            reasons += [doubt.reason] if doubt and doubt.reason else []
            if not level:
                continue
            flaw = doubt and (doubt.reason or (Message("unsettled") if gauge.signal.gate.step else None))
            if gauge is not self.gauges[0]:
                reasons.append(Message("fallback-in-use"))
                flaw = flaw or (Message("by-fallback") if gauge.error_mm > self.gauges[0].error_mm else None)
            if doubt and doubt.margin_mm:
                level = level._replace(margin_mm=level.margin_mm + doubt.margin_mm)
            return Sounding(gauge, level, tuple(reasons), flaw)
        return Sounding(reasons=tuple(reasons) if self.gauges else (Message("no-level-gauge"),))


def _sound_other(own: LevelGauge, levels: dict[LevelGauge, Level]) -> Level | None:
    gauge, level = next(it for it in levels.items() if it[0] is not own)
    return None if gauge.signal.gate.step or level.bound or gauge.signal.gate.is_stuck else level


def _raw_mm(gauge: LevelGauge, level: Level) -> float:
    """The depth by the newest reading, even while that is held back."""
    step = gauge.signal.gate.step
    return level.depth_mm + ((step.held[-1][1] - step.since[1]) * gauge.depth_per_unit if step else 0.0)
