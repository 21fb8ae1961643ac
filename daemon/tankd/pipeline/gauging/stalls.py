"""A gauge whose echo has locked on to steel stops rising, and its noise goes on. So does one whose valve is shut.

A shut valve sends the tank's share to the others, or else the shore slows and all of them do. If they go on just as
they were, either may have happened, and levels cannot tell which.
"""

import math
from collections import deque
from collections.abc import Mapping
from statistics import fmean

from tankd.pipeline.gauging.neighbours import Witness
from tankd.pipeline.signals.estimator import STOPPED, Estimator
from tankd.pipeline.signals.lines import LIKELY, Line, Point

# Of what the tank has stopped taking: a smaller change in the others is none.
UNCHANGED = 1 / 3
# A smaller shortfall than this many limits of error is not worth a warning.
ERRORS_LOST = 4
POINTS_KEPT, MEASUREMENTS_KEPT = 90, 300


class Stalls:
    def __init__(self, estimator: Estimator, least_mm_s: float) -> None:
        self._estimator, self._least_mm_s = estimator, least_mm_s
        self._others: deque[tuple[float, Mapping[str, Witness]]] = deque(maxlen=POINTS_KEPT)
        self._measurements: deque[Point] = deque(maxlen=MEASUREMENTS_KEPT)
        self._ended: Line | None = None
        """The last flow that is known to have truly stopped."""

    def is_stalled(self, others: Mapping[str, Witness], share: float, m3_per_mm: float) -> bool:
        """Judged at each point of the tank's own line. `others` are this `share` of those that could take its flow."""
        estimator = self._estimator
        flow, line = estimator.flow, estimator.trend.line
        if not flow or flow is self._ended or abs(flow.rate) < self._least_mm_s:
            return False
        newest_s = self._measurements[-1][0] if self._measurements else -math.inf
        self._measurements.extend(it for it in estimator.scatter.recent if it[0] > newest_s)
        self._others.append((line.at_s, others))
        if line.rate / flow.rate > STOPPED and not estimator.is_stalled:
            return False
        if others and not any(it.is_flowing for it in others.values()):
            self._ended = flow
            return False
        return estimator.is_stalled or self._is_unexplained(flow, line, others, share, m3_per_mm)

    def _is_unexplained(
        self, flow: Line, rest: Line, others: Mapping[str, Witness], share: float, m3_per_mm: float
    ) -> bool:
        estimator, stopped_s = self._estimator, flow.at_s + (rest.value - flow.value) / flow.rate
        before_s = stopped_s - estimator.settings.damping_s
        before = next((it for at_s, it in reversed(self._others) if at_s <= before_s), {})
        # One that has stopped too says nothing of where the flow went.
        pairs = [(then, others[name]) for name, then in before.items() if name in others]
        if not (pairs := [(then, now) for then, now in pairs if now.is_flowing or not then.is_flowing]):
            return False
        lag_s = 2 * max(estimator.lag_s, *(now.lag_s for _, now in pairs)) + 3 * estimator.trend.point_s
        if rest.at_s - stopped_s < max(lag_s, ERRORS_LOST * estimator.settings.error / abs(flow.rate)):
            return False
        own_m3_s, others_m3_s = flow.rate * m3_per_mm, sum(then.m3_per_s for then, _ in pairs)
        least_m3 = UNCHANGED * max(share, 0.5) * abs(own_m3_s) * (rest.at_s - stopped_s)
        change_m3 = abs(sum(now.m3 - then.m3 - then.m3_per_s * (now.at_s - then.at_s) for then, now in pairs))
        error_m3 = math.hypot(*(then.error_by_m3(now.at_s) + now.error_m3 for then, now in pairs))
        # A tank that empties may have a pump of its own, so only a transfer bears witness to it.
        is_linked = abs(others_m3_s + own_m3_s) < UNCHANGED * abs(own_m3_s) or 0 < UNCHANGED * own_m3_s < others_m3_s
        if not is_linked or change_m3 - error_m3 > least_m3 or self._has_tapered(flow, rest, stopped_s):
            self._ended = flow
            return False
        return math.hypot(change_m3, error_m3) < least_m3

    def _has_tapered(self, flow: Line, rest: Line, stopped_s: float) -> bool:
        """A valve takes time to shut, and an echo locks at once. So only a valve cuts the corner between the lines."""
        estimator, sign = self._estimator, math.copysign(1, flow.rate)
        instrument, damping_s = estimator.instrument, estimator.settings.damping_s
        near_s = estimator.trend.point_s + damping_s
        cuts = [
            min(sign * flow.at(at_s), sign * rest.value) - sign * value
            for at_s, value in self._measurements
            if abs(at_s - stopped_s) <= near_s
        ]
        if not cuts:
            return False
        # Damping cuts it too, by its own time at 1/e. A slow gauge's measurements are timed only to a poll.
        by_gauge = abs(flow.rate) * (damping_s / math.e / 2 + (instrument.poll_s / 2 if instrument.is_slow else 0.0))
        by_noise = math.hypot(estimator.scatter.most / math.sqrt(len(cuts)), LIKELY * estimator.scatter.noise)
        return fmean(cuts) > by_gauge + by_noise
