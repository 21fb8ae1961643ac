"""How far noise and waves throw a measurement, and a point that is a mean of measurements."""

import math
from collections import deque
from collections.abc import Sequence
from itertools import islice

from tankd.pipeline.signals.lines import SIGNIFICANT, Point, mean_of

BENDS_KEPT, FEWEST_BENDS, NOISE_PER_MEDIAN = 120, 5, 1.48
# Of the limit of error: rounding leaves this much noise, even where none shows.
LEAST_NOISE = 0.1
# A swell cancels faster than noise does. So for the longer windows, noise is measured on means of this many points.
WIDE = 3
# Waves are measured over four points. One that is measured less than twice looks like a slower one, so a slow gauge is
# given 24 measurements if they fit in 30 points, and 8 in any case.
WAVE_WINDOWS = ((24, 4), (8, 30))
# A slow gauge sees few waves, and none in a flow. While the ship is moving, their height is taken to last this long.
SEA_LASTS_S = 1200.0
# Of the waves' height: their root mean square; the next wave; what a tapered mean leaves.
RMS, NEXT_WAVE, TAPER_LEAVES = 0.5, 1.3, 0.03
# Above this many limits of error, the height is that of waves and not of noise.
WAVY = 3.0


class Scatter:
    def __init__(self, point_s: float, error: float) -> None:
        self._point_s, self._error = point_s, error
        self.recent: deque[Point] = deque()
        self.height = 0.0
        """Half of how far the measurements have lately both risen and fallen. A flow adds nothing to it."""
        self.noise = self.long_noise = self._least = LEAST_NOISE * error
        """The standard deviation of a point, as a short and a long window feel it."""
        self._bends: deque[float] = deque(maxlen=BENDS_KEPT)
        self._wide_bends: deque[float] = deque(maxlen=BENDS_KEPT)

    @property
    def is_wavy(self) -> bool:
        return self.height > WAVY * self._error

    @property
    def most(self) -> float:
        """For one measurement."""
        return max(NEXT_WAVE * self.height, SIGNIFICANT * self.noise)

    @property
    def span(self) -> float:
        """From the lowest of the recent measurements to the highest."""
        values = [value for _, value in self.recent]
        return max(values, default=0.0) - min(values, default=0.0)

    def noise_of(self, points: int) -> float:
        return self.noise if points < 2 * WIDE else self.long_noise

    def allow_for(self, digit: float) -> None:
        """Rounding to this digit has a standard deviation of 1/√12 of it, and a slow flow does not average it away."""
        self._least = max(LEAST_NOISE * self._error, min(digit, self._error) / math.sqrt(12))

    def measure_waves(self, passed_s: float = 0.0, is_at_sea: bool = False) -> None:
        recent, newest_s = self.recent, self.recent[-1][0]
        for fewest, points in WAVE_WINDOWS:
            while len(recent) > fewest and recent[0][0] < newest_s - points * self._point_s:
                recent.popleft()
        low = high = recent[0][1]
        rise = fall = 0.0
        for _, value in recent:
            if value < low:
                low = value
            elif value - low > rise:
                rise = value - low
            if value > high:
                high = value
            elif high - value > fall:
                fall = high - value
        fade_s = SEA_LASTS_S if is_at_sea else 2 * max(newest_s - recent[0][0], self._point_s)
        self.height = max(min(rise, fall) / 2, self.height * math.exp(-passed_s / fade_s))

    def measure_noise(self, points: Sequence[Point], count: int, is_tapered: bool, known: float) -> None:
        """The newest point is a mean of `count` measurements, each of which is `known` to have so much noise."""
        if len(points) >= 3:
            self._bends.append(_bend(points[-3], points[-2], points[-1]))
        if len(points) >= 3 * WIDE:
            last = list(islice(reversed(points), 3 * WIDE))
            self._wide_bends.append(
                math.sqrt(WIDE) * _bend(*(mean_of(last[at : at + WIDE]) for at in (2 * WIDE, WIDE, 0)))
            )
        if is_tapered and len(self._wide_bends) >= FEWEST_BENDS:
            least = max(self._least, TAPER_LEAVES * self.height)
        else:
            least = max(self._least, max(RMS * self.height, known) / math.sqrt(count))
        # A median is slow to see a sea get up. The last few bends are not, as far as the waves bear them out.
        usual = _noise(self._bends, 0.0)
        sudden = min(self.height, max(islice(reversed(self._bends), WIDE), default=math.inf))
        sudden = sudden if sudden > SIGNIFICANT * usual else 0.0
        noise = max(least, sudden, usual)
        wide = min(_noise(self._wide_bends, noise), WIDE * noise)
        self.long_noise = max(least, wide, sudden / 2) if count > 1 else noise
        self.noise = max(noise, self.long_noise)


def _noise(bends: deque[float], unknown: float) -> float:
    return NOISE_PER_MEDIAN * sorted(bends)[len(bends) // 2] if len(bends) >= FEWEST_BENDS else unknown


def _bend(first: Point, middle: Point, last: Point) -> float:
    """How far a point lies from the line through its neighbours, scaled to the noise of one point."""
    share = (middle[0] - first[0]) / max(last[0] - first[0], 1e-9)
    off = middle[1] - first[1] - share * (last[1] - first[1])
    return abs(off) / math.sqrt(1 + share**2 + (1 - share) ** 2)
