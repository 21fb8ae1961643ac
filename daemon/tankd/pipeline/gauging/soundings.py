"""Which of a tank's level gauges to believe, and how far."""

from typing import NamedTuple

from tankd.metrology.oil import Cargo
from tankd.metrology.tables import NoFigureError
from tankd.pipeline.gauging.attitude import Attitude
from tankd.pipeline.gauging.doubts import Doubt, Doubts
from tankd.pipeline.gauging.level_estimator import Level, LevelEstimator
from tankd.pipeline.gauging.levels import LevelGauge
from tankd.pipeline.gauging.neighbours import Neighbours
from tankd.pipeline.states import LearntGauge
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
    source: LevelEstimator | None = None
    level: Level | None = None
    """Its margin takes in every doubt."""
    reasons: tuple[Message, ...] = ()
    doubt: Message | None = None
    """Why it is not good enough for the correction factor."""


class Soundings:
    def __init__(self, name: str, setup: TankSetup, gauges: list[LevelGauge]) -> None:
        """The first gauge is the main one, and a second is its fallback."""
        self._limits, self.gauges = setup.alarms, gauges
        self.sources = [LevelEstimator(gauge, setup) for gauge in gauges]
        self.doubts = {source: Doubts(name, source, setup.alarms) for source in self.sources}
        self.verdicts = {source: Verdict(None, None) for source in self.sources}

    @property
    def apart_mm(self) -> float | None:
        """How far two believed gauges differ, beyond what the waves explain."""
        if len(self.sources) < 2:
            return None
        levels = [level for verdict in self.verdicts.values() if (level := verdict.believed)]
        if len(levels) < 2 or any(source.estimator.held for source in self.sources):
            return None
        return max(0.0, abs(levels[0].depth_mm - levels[1].depth_mm) - levels[0].margin_mm - levels[1].margin_mm)

    def take(
        self, now_s: float, attitude: Attitude, cargo: Cargo | None, liquid_c: float | None, neighbours: Neighbours
    ) -> Sounding:
        levels: dict[LevelEstimator, Level] = {}
        for source in self.sources:
            try:
                levels[source] = source.read(now_s, attitude, cargo, liquid_c)
            except NoFigureError as error:
                self.verdicts[source] = Verdict(None, Doubt(None, error.reason))
        if len(levels) == 2 and self._confirm_each_other():
            levels = {source: source.read(now_s, attitude, cargo, liquid_c) for source in levels}
        for source, level in levels.items():
            other = _sound_other(source, levels) if len(levels) > 1 else None
            self.verdicts[source] = Verdict(level, self.doubts[source].weigh(level, other, attitude, neighbours))
        return self._choose()

    def learnt(self) -> tuple[LearntGauge, ...]:
        return tuple(map(LevelGauge.learnt, self.gauges))

    def confirm_by_tape(self, depth_mm: float) -> bool:
        """True if it bears out a gauge that had jumped or stalled. A frozen one may agree, and still be frozen."""
        doubted = [
            it for it in self.sources if self.verdicts[it].level and (it.estimator.jump or it.estimator.is_stalled)
        ]
        borne_out = [it for it in doubted if self._agree(it.present_mm, depth_mm)]
        for source in borne_out:
            source.estimator.confirm()
        return bool(borne_out)

    def _confirm_each_other(self) -> bool:
        """Two gauges that agree are believed, unless it is on the zero that both may give as they start."""
        estimators = [source.estimator for source in self.sources]
        jumped = [it for it in estimators if it.is_off]
        if not jumped or any(it.frozen_on is not None for it in estimators):
            return False
        if all(it.instrument.value == 0 for it in estimators) or not self._agree(
            *(it.present_mm for it in self.sources)
        ):
            return False
        for estimator in jumped:
            estimator.confirm()
        return True

    def _agree(self, one_mm: float, other_mm: float) -> bool:
        return abs(one_mm - other_mm) <= self._limits.disagreement_mm

    def _choose(self) -> Sounding:
        reasons: list[Message] = []
        for source, verdict in self.verdicts.items():
            doubt, level = verdict.doubt, verdict.believed
            reasons += [doubt.reason] if doubt and doubt.reason else []
            if not level:
                continue
            flaw = doubt and (doubt.reason or (Message("unsettled") if source.estimator.held else None))
            if source is not self.sources[0]:
                reasons.append(Message("fallback-in-use"))
                flaw = flaw or (Message("by-fallback") if level.error_mm > self.gauges[0].error_mm else None)
            if doubt and doubt.margin_mm:
                level = level._replace(margin_mm=level.margin_mm + doubt.margin_mm)
            return Sounding(source, level, tuple(reasons), flaw)
        return Sounding(reasons=tuple(reasons) if self.sources else (Message("no-level-gauge"),))


def _sound_other(own: LevelEstimator, levels: dict[LevelEstimator, Level]) -> Level | None:
    source, level = next(it for it in levels.items() if it[0] is not own)
    estimator = source.estimator
    return None if estimator.jump or estimator.held or level.bound or estimator.frozen_on is not None else level
