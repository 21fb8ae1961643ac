"""How fast a tank fills, and where that would have taken it while it has no figure."""

from dataclasses import dataclass

from tankd.metrology.filtering import Window

LEAST_WINDOW_S, LEAST_WINDOW_POLLS = 10.0, 10
FEWEST_VOLUMES, FITS_IN_A_WINDOW = 5, 15
# In per cent of the tank an hour. Where noise could hide a flow faster than the second, the rate is unknown.
FLOWING_PCT_H, HIDDEN_PCT_H = 2.0, 10.0
# The change across the window must be this many times the noise.
SIGNIFICANT = 3.0


@dataclass(slots=True)
class Filling:
    at_s: float
    volume_m3: float
    rate_m3_h: float


class Flow:
    def __init__(self, capacity_m3: float, filter_s: float, poll_s: float) -> None:
        self._capacity_m3 = capacity_m3
        self._least_window_s = max(2 * filter_s, LEAST_WINDOW_S, LEAST_WINDOW_POLLS * poll_s)
        self.settle_s = self._least_window_s + filter_s
        self.rate_m3_h: float | None = None
        """Zero unless the slope stands out of the noise."""
        self._volumes = Window(self._least_window_s, FEWEST_VOLUMES + 1)
        self._fitted_s = 0.0
        self._basis: object = None
        self._filling: Filling | None = None

    @property
    def flowing_m3_h(self) -> float:
        """The rate, if it is more than a seep."""
        rate_m3_h = self.rate_m3_h or 0.0
        return rate_m3_h if 100 * abs(rate_m3_h) > FLOWING_PCT_H * self._capacity_m3 else 0.0

    def add(
        self, now_s: float, volume_m3: float, noise_m3: float, filter_s: float, basis: object, changed_s: float
    ) -> None:
        """A change of `basis`, which is the gauge and the assumptions, moves the figure though no cargo has moved.

        So does the trim, under a reading that has not changed since `changed_s`.
        """
        times_s = self._volumes.times_s
        self._volumes.span_s = window_s = max(self._least_window_s, filter_s)
        if basis != self._basis:
            self._basis = basis
            self.lose()
        if times_s and now_s <= times_s[-1]:
            return
        self._volumes.add(now_s, volume_m3)
        if self.rate_m3_h is None or now_s - self._fitted_s >= window_s / FITS_IN_A_WINDOW:
            self._fit(now_s, noise_m3, window_s)
        if changed_s <= times_s[0] <= now_s - window_s / 3 and len(times_s) >= FEWEST_VOLUMES:
            self.rate_m3_h = 0.0

    def _fit(self, now_s: float, noise_m3: float, window_s: float) -> None:
        volumes, self.rate_m3_h, self._fitted_s = self._volumes, None, now_s
        if len(volumes.values) >= FEWEST_VOLUMES and (span_s := now_s - volumes.times_s[0]) >= window_s / 3:
            line = volumes.line()
            noise_m3 = max(noise_m3, volumes.scatter(line))
            least_m3_h, rate_m3_h = 3600 * SIGNIFICANT * noise_m3 / span_s, 3600 * line.slope_per_s
            if abs(rate_m3_h) > least_m3_h:
                self.rate_m3_h = rate_m3_h
            elif 100 * least_m3_h <= HIDDEN_PCT_H * self._capacity_m3:
                self.rate_m3_h = 0.0

    def mark(self) -> None:
        """The gauge has shown life, so this is the moment to carry forward from."""
        if not self._volumes.values:
            return
        now_s, volume_m3 = self._volumes.times_s[-1], self._volumes.values[-1]
        if self.rate_m3_h is not None:
            self._filling = Filling(now_s, volume_m3, self.flowing_m3_h)
        elif self._filling and now_s - self._filling.at_s > 2 * self.settle_s:
            self._filling = None

    def lose(self) -> None:
        self._volumes.clear()
        self.rate_m3_h = None

    def carried_pct(self, now_s: float) -> float | None:
        """For the alarms alone. None unless the tank was filling."""
        if not (was := self._filling) or was.rate_m3_h <= 0:
            return None
        return 100 * (was.volume_m3 + was.rate_m3_h * (now_s - was.at_s) / 3600) / self._capacity_m3

    def forget(self) -> None:
        """Someone has said what the tank holds."""
        self._filling = None
