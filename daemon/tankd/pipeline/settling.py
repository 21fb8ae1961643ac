"""A moving window of the ship's gauges, which tells whether the levels have settled, and where."""

from collections import deque
from collections.abc import Sequence
from dataclasses import replace

from tankd.ledger.gauges import ShipGauge, TankGauge

SAMPLES = 60
STILL_SHARE = 0.0005
"""Of a tank's capacity: how far the means of the window's three parts may lie apart."""


class Settling:
    def __init__(self, settle_s: float) -> None:
        self.step_s, self._settle_s = settle_s / SAMPLES, settle_s
        self._window: deque[tuple[float, ShipGauge]] = deque()

    def add(self, now_s: float, gauge: ShipGauge) -> None:
        self._window.append((now_s, gauge))
        while len(self._window) > 3 and now_s - self._window[1][0] >= self._settle_s:
            self._window.popleft()

    def recent(self) -> ShipGauge:
        """The last third of the window, rid of spikes."""
        return _typical(self._last_third())

    def is_moving(self) -> bool:
        return not _is_still(self._last_third())

    def settled(self) -> ShipGauge | None:
        gauges = [gauge for _, gauge in self._window]
        is_full = len(gauges) >= 3 and self._window[-1][0] - self._window[0][0] >= self._settle_s
        return _typical(gauges) if is_full and _is_still(gauges) else None

    def _last_third(self) -> list[ShipGauge]:
        return [gauge for _, gauge in self._window][-max(3, len(self._window) // 3) :]


def _is_still(gauges: Sequence[ShipGauge]) -> bool:
    for name, latest in gauges[-1].tanks.items():
        volumes = [m3 for gauge in gauges if (m3 := gauge.tanks[name].result.table_volume_m3) is not None]
        if (third := len(volumes) // 3) == 0 or latest.volume_m3 is None:
            continue
        means = [sum(part) / len(part) for part in (volumes[:third], volumes[third:-third], volumes[-third:])]
        if max(means) - min(means) > STILL_SHARE * latest.capacity_m3:
            return False
    return True


def _typical(gauges: Sequence[ShipGauge]) -> ShipGauge:
    """For each tank, the gauging with the median volume: a real one, which can be recomputed, unlike a mean."""
    tanks = {name: _median([gauge.tanks[name] for gauge in gauges]) for name in gauges[-1].tanks}
    return replace(gauges[-1], tanks=tanks)


def _median(gauges: list[TankGauge]) -> TankGauge:
    known = [(m3, at) for at, gauge in enumerate(gauges) if (m3 := gauge.result.table_volume_m3) is not None]
    if 2 * len(known) <= len(gauges):
        return next(gauge for gauge in reversed(gauges) if gauge.volume_m3 is None)
    sound = [pair for pair in known if not gauges[pair[1]].doubt]
    ranked = sorted(sound if 2 * len(sound) > len(known) else known)
    return gauges[ranked[len(ranked) // 2][1]]
