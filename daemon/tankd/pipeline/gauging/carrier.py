"""Chooses the figures of a tank that are carried forward while it has no level: a gauge's last line, and tapes."""

import math

from tankd.ledger.journal.manual import ManualFigure
from tankd.metrology.tank import Tank
from tankd.pipeline.gauging.attitude import Attitude
from tankd.pipeline.gauging.carried import Carried, CarriedFigures
from tankd.pipeline.gauging.level_estimator import LevelEstimator
from tankd.pipeline.gauging.neighbours import Neighbours, flowing_m3_h
from tankd.pipeline.gauging.soundings import Soundings
from tankd.pipeline.signals.lines import Line
from tankd.times import unix_time
from tankd_drivers.clock import Instant


class Carrier:
    def __init__(self, name: str, tank: Tank, soundings: Soundings, filter_s: float) -> None:
        self._name, self._tank, self._soundings = name, tank, soundings
        self.figures = CarriedFigures(2 * tank.errors.level_mm * tank.m3_per_mm, filter_s)
        self.taped_s = -math.inf
        self._last_used: LevelEstimator | None = None
        self._line: Line | None = None

    def follow(self, in_use: LevelEstimator | None) -> None:
        """Keeps the last line that a gauge gave while it was believed."""
        source = self._last_used = in_use or self._last_used
        if not source or not (in_use or source.estimator.is_doubted):
            return
        if (line := self._soundings.doubts[source].believed) and line is not self._line:
            self._line, tank, was = line, self._tank, self.figures.figure
            m3_per_s = flowing_m3_h(3600 * source.m3_per_s(line), tank.capacity_m3) / 3600
            m3_per_s = m3_per_s if line.points > 1 or not was else was.m3_per_s
            at_s = line.at_s - source.estimator.settings.damping_s
            self.figures.take_figure(Carried(at_s, tank.upright_m3(line.value), m3_per_s))

    def take_tape(
        self, tape: ManualFigure, depth_mm: float, now: Instant, attitude: Attitude, neighbours: Neighbours
    ) -> None:
        tank, sources = self._tank, self._soundings.sources
        if sources and not tape.dry:
            depth_mm = sources[0].tilts.at(attitude.pitch.deg or 0.0, attitude.roll.deg or 0.0).mean_mm(depth_mm)
        at_s = now.monotonic_s - max(now.unix_s - unix_time(tape.time), 0.0)
        others_m3_s = neighbours.filling_share_s(self._name) * tank.capacity_m3
        self.figures.take_tape(at_s, tank.upright_m3(depth_mm), others_m3_s)
        self.taped_s = now.monotonic_s
