"""One cargo tank as booking sees it: whether its level has settled, and where it stood before it moved."""

from collections import deque
from collections.abc import Sequence

from tankd.ledger.cargo.gaugings import (
    UNSETTLED,
    Change,
    TankGauging,
    has_moved,
    lie_alike,
    reading_error_m3,
    tank_change,
)
from tankd.metrology.tank import Tank
from tankd.settings.vessel_keys import LoadingKeys
from tankd.times import unix_time
from tankd.words import Message

SAMPLES = 60
STILL_SHARE = 0.0005
"""Of a tank's capacity: how far the means of the window's three parts may lie apart."""
SAME_SHARE = 0.0001
"""Of a tank's capacity: two settled gauges closer than this show the same cargo."""
KEEP_BETTER_S = 86400.0
"""For so long, an opening gauge is not given up for a later one that is less certain."""


class Track:
    def __init__(self, tank: Tank, keys: LoadingKeys) -> None:
        self.tank, self._keys = tank, keys
        self.latest: TankGauging | None = None
        """The last third of the window, rid of spikes."""
        self.known: TankGauging | None = None
        """The same, or while the tank has no volume, the last that had one."""
        self.settled: TankGauging | None = None
        self.reference: TankGauging | None = None
        """Where the cargo came to rest. A movement is measured from here, however slowly it begins."""
        self.before: TankGauging | None = None
        """The opening gauge of the next movement: the latest settled gauge that agrees with the reference."""
        self.blind_since_s: float | None = None
        self.last_blind_s: float | None = None
        self._window: deque[tuple[float, TankGauging]] = deque()
        self._next_reference: tuple[float, TankGauging] | None = None
        self._is_restated = False
        self._earlier: deque[tuple[float, TankGauging]] = deque(maxlen=2)
        """Opening gauges a window apart. The latest may already hold the first drops of a trickle."""

    def add(self, now_s: float, gauge: TankGauging) -> None:
        window = self._window
        window.append((now_s, gauge))
        while len(window) > 3 and now_s - window[1][0] >= self._keys.settle_s:
            window.popleft()
        self.latest = latest = _median(self._last_third())
        self.settled = None
        if latest.volume_m3 is None:
            self.blind_since_s = now_s if self.blind_since_s is None else self.blind_since_s
            self.known, self.last_blind_s = self.known or latest, now_s
            return
        self.known, self.blind_since_s, gauges = latest, None, [it for _, it in window]
        if len(gauges) >= 3 and now_s - window[0][0] >= self._keys.settle_s and self._is_still(gauges):
            self.settled = typical if (typical := _median(gauges)).volume_m3 is not None else None

    def is_moving(self) -> bool:
        return bool(self._window) and not self._is_still(self._last_third())

    def rest_at(self, gauge: TankGauging | None) -> None:
        self.reference, self.before, self._next_reference, self._is_restated = gauge, gauge, None, False
        self._earlier.clear()
        if gauge and gauge.volume_m3 is None:  # what a blind tank held before the operation says nothing of it now
            self.known = gauge

    def forget(self) -> None:
        self.rest_at(None)
        self._window.clear()
        self.known = self.settled = None

    def doubt_rest(self, doubt: Message) -> None:
        self.reference, self.before = (it and it.doubted(doubt) for it in (self.reference, self.before))
        self._earlier.clear()

    def change_since_rest(self, now_s: float) -> Change | None:
        """For a tank at rest: how far it has moved, once that is past doubt. Till then its opening gauge is renewed."""
        known, settled = self.known, self.settled
        assert known
        if not self.reference or self.reference.volume_m3 is None:
            self.rest_at(settled or known.doubted(UNSETTLED))
        assert self.reference and self.before
        if self.blind_since_s is not None and now_s - self.blind_since_s > self._keys.quiet_s:
            self.doubt_rest(Message("reading-old"))
        if has_moved(self.tank, self.reference, known):
            if settled and self._earlier:
                self.before = self._earlier[0][1]
            return tank_change(self.tank, self.reference, known)
        if self._is_restated and has_moved(self.tank, self.before, known):
            return tank_change(self.tank, self.before, known)
        if not settled:
            return None
        if self.is_better(settled, self.reference):
            self.rest_at(settled)
        elif self._agrees(self.reference, settled):
            self._is_restated = self.restates(self.reference, settled)
            if self._is_restated or not self._is_worth_keeping(self.before, settled):
                self.before = settled
                if not self._earlier or now_s - self._earlier[-1][0] >= self._keys.settle_s:
                    self._earlier.append((now_s, settled))
        # A gauge becomes the reference only after a quiet spell has shown that no trickle had begun.
        if not self._next_reference or now_s - self._next_reference[0] >= self._keys.quiet_s:
            if self._next_reference and not self._is_worth_keeping(self.reference, self._next_reference[1]):
                self.reference = self._next_reference[1]
                if self.reference.time > self.before.time:
                    self.before = self.reference
                    self._earlier.clear()
            self._next_reference = (now_s, settled)
        return None

    def differs(self, old: TankGauging, new: TankGauging) -> bool:
        """A worse gauge must differ by more."""
        if not (change := tank_change(self.tank, old, new)):
            return True
        worse_m3 = max(change.tolerance_m3 - reading_error_m3(self.tank, old), 0.0)
        return abs(change.m3) > SAME_SHARE * self.tank.capacity_m3 + worse_m3 + change.thermal_m3

    def is_better(self, new: TankGauging, old: TankGauging) -> bool:
        if _flaws(new) != _flaws(old):
            return _flaws(new) < _flaws(old)
        gain_m3 = reading_error_m3(self.tank, old) - 2 * reading_error_m3(self.tank, new)
        return gain_m3 > SAME_SHARE * self.tank.capacity_m3

    def restates(self, old: TankGauging, new: TankGauging) -> bool:
        """The inclinometer is now in doubt, yet the level bears it out. A change shows best from the new gauge."""
        if not new.doubts_attitude:
            return False
        lost_m3 = reading_error_m3(self.tank, new) - reading_error_m3(self.tank, old)
        is_less_sure = lost_m3 > SAME_SHARE * self.tank.capacity_m3
        return is_less_sure and _flaws(new) == _flaws(old) and lie_alike(old, new) and self._agrees(old, new)

    def _is_worth_keeping(self, old: TankGauging, new: TankGauging) -> bool:
        return self.is_better(old, new) and unix_time(new.time) - unix_time(old.time) < KEEP_BETTER_S

    def _agrees(self, old: TankGauging, new: TankGauging) -> bool:
        """With no allowance for a worse gauge, behind which a trickle could hide."""
        change = tank_change(self.tank, old, new)
        return change is not None and abs(change.m3) <= SAME_SHARE * self.tank.capacity_m3 + change.thermal_m3

    def _last_third(self) -> list[TankGauging]:
        return [gauge for _, gauge in self._window][-max(3, len(self._window) // 3) :]

    def _is_still(self, gauges: Sequence[TankGauging]) -> bool:
        volumes = [m3 for gauge in gauges if (m3 := gauge.result.table_volume_m3) is not None]
        if (third := len(volumes) // 3) == 0:
            return True
        means = [sum(part) / len(part) for part in (volumes[:third], volumes[third:-third], volumes[-third:])]
        return max(means) - min(means) <= STILL_SHARE * self.tank.capacity_m3


def _flaws(gauge: TankGauging) -> int:
    return 4 * (gauge.volume_m3 is None) + bool(gauge.doubt) + gauge.is_wedge_unseen + (gauge.total_m3 is None)


def _median(gauges: Sequence[TankGauging]) -> TankGauging:
    """The gauging with the median volume: a real one, which can be recomputed, unlike a mean."""
    known = [(m3, at) for at, gauge in enumerate(gauges) if (m3 := gauge.result.table_volume_m3) is not None]
    if 2 * len(known) <= len(gauges):
        return next(gauge for gauge in reversed(gauges) if gauge.volume_m3 is None)
    sound = [pair for pair in known if not gauges[pair[1]].doubt]
    ranked = sorted(sound if 2 * len(sound) > len(known) else known)
    return gauges[ranked[len(ranked) // 2][1]]
