"""Measurements that are believed, averaged into points and followed by a line: a value, its rate and its margin."""

import math
from collections import deque
from itertools import islice
from typing import NamedTuple

from tankd.pipeline.signals.lines import LIKELY, NEGLIGIBLE, WINDOWS, Line, Point, best_line, mean_of
from tankd.pipeline.signals.scatter import RMS, WIDE, Scatter

# Of the limit of error: a ship whose motion is known to put more noise than this in a measurement is at sea.
AT_SEA = 1 / 3
# In standard deviations of a point: a change of flow is proven at three, and so lies hidden at half that on average.
HIDDEN_CHANGE = 1.5


class Estimate(NamedTuple):
    value: float
    rate: float | None
    """Per second. Zero at rest, and None until it can be told."""
    margin: float
    """How far the truth may be from `value`, beyond the instrument's limit of error."""
    least_margin: float
    """The same without the waves, which are as often under the calm surface as over it."""


class Trend:
    def __init__(self, point_s: float, error: float) -> None:
        self.point_s, self._error = point_s, error
        self.line = Line(0.0, 0.0)
        self.last: Point = 0.0, 0.0
        self.scatter = Scatter(point_s, error)
        self.is_speeding = False
        """A flow has just begun or grown, and the line has seen only a part of that."""
        self._points: deque[Point] = deque(maxlen=max(WINDOWS))
        self._open: list[Point] = []
        """The measurements for the next point."""
        self._closed_s = self._rate_change = self._run_on = self._unproven = 0.0

    def restart(self, at_s: float, value: float) -> None:
        """The noise and the waves are taken to be as they were."""
        self._points.clear()
        self.last, self._closed_s = (at_s, value), at_s
        self._open, self.scatter.recent = [self.last], deque([self.last])
        self.line = Line(at_s, value, error=self.scatter.height)

    def add(self, at_s: float, value: float, known_noise: float = 0.0, is_point: bool = False) -> None:
        if self._open and at_s - self.last[0] > self.point_s:  # no point is averaged across a gap
            self._close_point(known_noise)
        self.last = at_s, value
        self._open.append(self.last)
        self.scatter.recent.append(self.last)
        if is_point or at_s - self._closed_s >= 0.9 * self.point_s:
            self.scatter.measure_waves(at_s - self._closed_s, known_noise > AT_SEA * self._error)
            self._close_point(known_noise)

    def estimate(self, now_s: float, damping_s: float) -> Estimate:
        line, (last_s, last) = self.line, self.last
        # The line is fitted once a point. Between points, what the noise cannot explain is followed at once.
        off, unseen = last - line.at(last_s), NEGLIGIBLE * self._error + self.scatter.most
        excess = math.copysign(max(abs(off) - unseen, 0.0), off)
        # A flow may have stopped since the last measurement, or within the damping, or too lately to show.
        speed = abs(line.rate)
        since = speed * (max(now_s - last_s, 0.0) + damping_s / 2)
        lately = max(self._run_on, min(speed * (last_s - line.at_s + self.point_s), unseen))
        # Damping hides a change of rate for as long as it lasts.
        turn = 2 * damping_s * (self._rate_change + abs(excess) / self.point_s)
        least = math.hypot(line.error, since, lately, turn) + abs(excess)
        rate = line.rate if line.points > 1 else None
        return Estimate(
            line.at(now_s + damping_s) + excess,
            rate,
            math.sqrt(least**2 + max(self._unproven**2 - lately**2, 0.0)),
            least,
        )

    def drop_newest(self) -> None:
        """It may hold the beginning of a jump."""
        self._open = []
        if len(self._points) > 1:
            self._points.pop()
            self.line = best_line(self._points, self.scatter.noise_of, self._error)

    def shift(self, by: float) -> None:
        """The same past, on another scale."""
        for points in (self._points, self._open, self.scatter.recent):
            moved = [(at_s, value + by) for at_s, value in points]
            points.clear()
            points.extend(moved)
        self.last, self.line = (self.last[0], self.last[1] + by), self.line._replace(value=self.line.value + by)

    def _close_point(self, known_noise: float) -> None:
        points, scatter, count = self._points, self.scatter, len(self._open)
        is_tapered = count > 1 and scatter.is_wavy and len(scatter.recent) > 2 * WIDE
        points.append(_tapered(scatter.recent, WIDE * self.point_s) if is_tapered else mean_of(self._open))
        self._closed_s, self._open = self.last[0], []
        scatter.measure_noise(points, count, is_tapered, known_noise)
        line = best_line(points, scatter.noise_of, self._error)
        # The newest points may show a change that is not yet proven. Tapered ones show only a part of it.
        at_s, value = mean_of(list(islice(reversed(points), WIDE))) if is_tapered else points[-1]
        drift = abs(value - line.at(at_s))
        drift = WIDE * drift if is_tapered else max(drift - scatter.noise, 0.0)
        self._rate_change = abs(line.rate - self.line.rate)
        self.is_speeding = line.points == 2 and abs(line.rate) > abs(self.line.rate)
        self.line = line._replace(error=math.hypot(line.error, drift))
        # n points after a stop the line has run on by n steps, and the end of a line through them is known to 2 σ / √n.
        step = abs(line.rate) * line.span_s / max(line.points - 1, 1)
        self._run_on = float(step ** (1 / 3) * (2 * LIKELY * scatter.long_noise) ** (2 / 3))
        # A flow that has just begun hides in what the points have not averaged away.
        self._unproven = RMS * scatter.height / (2 if is_tapered else 1)
        if count == 1 and (line.rate or 2 * line.points <= len(points)):  # one change of flow is likely to bring more
            self._unproven = max(self._unproven, HIDDEN_CHANGE * scatter.noise)


def _tapered(recent: deque[Point], span_s: float) -> Point:
    """A mean whose weights die away at both ends. It lets through a thirtieth of any wave of half its span or less."""
    last_s = recent[-1][0]
    span_s = min(span_s, last_s - recent[0][0]) + last_s - recent[-2][0]
    total = sum_s = sum_v = 0.0
    for at_s, value in reversed(recent):
        if (share := (last_s - at_s) / span_s + 0.5 / len(recent)) < 1:
            weight = math.sin(math.pi * share) ** 2
            total, sum_s, sum_v = total + weight, sum_s + weight * at_s, sum_v + weight * value
    return sum_s / total, sum_v / total
