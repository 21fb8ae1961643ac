"""Finds loadings and discharges in the net change of the ship's cargo.

Transfers between tanks cancel in the net, and heating is taken out by comparing at the base temperature.
"""

from collections.abc import Callable

from tankd.ledger.figures import Operation
from tankd.ledger.gauges import ShipGauge, ship_change
from tankd.pipeline.items import DetectorMemory, Finding
from tankd.pipeline.settling import Settling
from tankd.settings.vessel import Vessel
from tankd.times import unix_time
from tankd.words import Message

SAME_SHARE = 0.0001
"""Of the ship's capacity: two settled gauges closer than this show the same cargo."""
PATIENCE_WHEN_BLIND = 4
UNSETTLED = Message("unsettled")


class Detector:
    def __init__(
        self, vessel: Vessel, saved: DetectorMemory, found: Callable[[Finding, Operation, ShipGauge], None]
    ) -> None:
        self._keys, self._found = vessel.loadings, found
        self._least_m3 = vessel.loadings.least_pct / 100 * vessel.capacity_m3
        self._same_m3 = SAME_SHARE * vessel.capacity_m3
        self._gauged = {name for name, setup in vessel.tanks.items() if setup.keys.level}
        self.settling = Settling(vessel.loadings.settle_s)
        gauges = filter(None, (saved.anchor, saved.before, saved.known, saved.peak, saved.candidate))
        if any((it.tables, it.tanks.keys()) != (vessel.tables_hash, vessel.tanks.keys()) for it in gauges):
            # New tables change the volumes, though no cargo has moved.
            saved = DetectorMemory(missed_after=saved.missed_after)
        self.anchor = saved.anchor
        """Where the cargo came to rest. `before` follows the settled gauges only near it, so it cannot creep."""
        self.before = saved.before
        """The opening gauge of the next operation."""
        self.known = saved.known
        """The latest that is known of each tank."""
        self.peak = saved.peak
        self.candidate = saved.candidate
        """The closing gauge, unless more cargo moves."""
        self.opening: ShipGauge | None = None
        self.operation: Operation = "loading"
        self.by_hand = False
        self._quiet: tuple[float, ShipGauge] | None = None
        self._refreshed_s: float | None = None
        self._saw_all = False
        self._missed_after: str | None = saved.missed_after
        """The time of the last gauge before a long stop."""

    def memory(self) -> DetectorMemory:
        return DetectorMemory(
            anchor=self.anchor,
            before=self.before,
            known=self.known,
            peak=self.peak,
            candidate=self.candidate,
            missed_after=self._missed_after,
        )

    def missed_a_while(self) -> None:
        """After a long stop, more than one operation may lie between the last gauge and the next."""
        self.before = self.before and _doubted(self.before, Message("missed-start"))
        self._missed_after = self._missed_after or (self.known.time if self.known else None)

    def forget(self) -> None:
        """An operation was ended by hand, and must not be found again."""
        self._come_to_rest(None)
        self.settling, self.known = Settling(self._keys.settle_s), None

    def follow(self, opening: ShipGauge | None, operation: Operation = "loading", by_hand: bool = False) -> None:
        """Take up what the journal says is under way, which the mate may have changed."""
        if self.opening and not opening:
            self.forget()
        self.opening, self.operation, self.by_hand = opening, operation, by_hand

    def observe(self, now_s: float, gauge: ShipGauge) -> None:
        self.settling.add(now_s, gauge)
        recent, settled = self.settling.recent(), self.settling.settled()
        blind = [name for name in recent.tanks if name in self._gauged and recent.tanks[name].volume_m3 is None]
        self.known = known = _carry(recent, self.known)
        if self.opening:
            self._while_open(now_s, self.opening, known, settled, blind)
        else:
            self._while_idle(now_s, known, settled)
        self._saw_all = not blind

    def _while_idle(self, now_s: float, known: ShipGauge, settled: ShipGauge | None) -> None:
        self._missed_after = None
        if not self.anchor or not self.before or _is_blind(self.anchor):
            first = settled or _doubted(known, UNSETTLED)
            self.anchor, self.before = _carry(self.anchor or first, first), _carry(self.before or first, first)
        if self._refreshed_s is None:
            self._refreshed_s = now_s
        change = ship_change(self.before, known)
        if abs(change.m3) > self._least_m3 + change.slack_m3:
            self.opening, self.by_hand = self._without_old_gauges(self.before), False
            self.operation = "loading" if change.m3 > 0 else "discharge"
            self.peak = self.candidate = self._quiet = None
            self._found("start", self.operation, self.opening)
        elif settled:
            settled = _carry(settled, self.before)
            drift = ship_change(self.anchor, settled)
            if now_s - self._refreshed_s >= self._keys.quiet_s or _flaws(settled) < _flaws(self.anchor):
                self.anchor = settled
            elif abs(drift.m3) > 2 * self._same_m3 + drift.slack_m3:
                return
            self.before, self._refreshed_s = settled, now_s

    def _while_open(
        self, now_s: float, opening: ShipGauge, known: ShipGauge, settled: ShipGauge | None, blind: list[str]
    ) -> None:
        net = ship_change(opening, known)
        if self.by_hand and not self.peak:
            if abs(net.m3) <= self._least_m3 + net.slack_m3:
                return
            self.operation = "loading" if net.m3 > 0 else "discharge"
        sign = 1 if self.operation == "loading" else -1
        self.peak = _carry(self.peak or known, known)
        past_peak = ship_change(self.peak, known)
        if sign * past_peak.m3 > 0:
            self.peak = known
        elif -sign * past_peak.m3 > self._least_m3 + past_peak.slack_m3:
            if self._saw_all and abs(net.m3) < self._least_m3 / 2:  # a gauge jumped, and has come back
                self._close(opening, known)
            elif self.candidate and self._is_near(self.candidate, self.peak):
                self._close(opening, self.candidate)
            else:
                self._close(opening, _doubted(self.peak, UNSETTLED))
            return

        if settled and self._betters_candidate(settled):
            self.candidate = settled
        if not self._quiet or not self._is_near(self._quiet[1], known):
            self._quiet = (now_s, known)
        is_quiet = now_s - self._quiet[0] >= self._keys.quiet_s * (PATIENCE_WHEN_BLIND if blind else 1)
        if self.by_hand or not is_quiet:
            return
        if self.candidate and self._is_near(self.candidate, known):
            lost = {name: self.candidate.tanks[name].doubted(Message("gauge-lost")) for name in blind}
            self._close(opening, self.candidate.with_tanks(lost))
        elif now_s - self._quiet[0] >= PATIENCE_WHEN_BLIND * max(self._keys.quiet_s, self._keys.settle_s):
            self._close(opening, _doubted(self.settling.recent(), UNSETTLED))

    def _betters_candidate(self, settled: ShipGauge) -> bool:
        """The first settled gauge is kept while it holds: it is the nearest in time to the shore's figure."""
        if not self.candidate or _flaws(settled) < _flaws(self.candidate):
            return True
        change = ship_change(self.candidate, settled)
        return abs(change.m3) > self._same_m3 + change.slack_m3

    def _is_near(self, one: ShipGauge, other: ShipGauge) -> bool:
        change = ship_change(one, other)
        return abs(change.m3) <= self._least_m3 / 5 + change.slack_m3

    def _close(self, opening: ShipGauge, closing: ShipGauge) -> None:
        is_real = abs(ship_change(opening, _carry(closing, self.known)).m3) >= self._least_m3 / 2
        is_unwatched = self._missed_after and closing.time > self._missed_after and not self.by_hand
        self.opening = None
        self._come_to_rest(closing)
        closing = _doubted(closing, Message("missed-flow")) if is_unwatched else closing
        self._found("finish" if is_real or self.by_hand else "dismiss", self.operation, closing)

    def _come_to_rest(self, gauge: ShipGauge | None) -> None:
        self.anchor = self.before = gauge
        self.peak = self.candidate = self._quiet = self._refreshed_s = self._missed_after = None
        if gauge and self.known:  # what a blind tank held before the operation says nothing of it now
            self.known = self.known.with_tanks({name: it for name, it in gauge.tanks.items() if it.volume_m3 is None})

    def _without_old_gauges(self, gauge: ShipGauge) -> ShipGauge:
        oldest_s = unix_time(gauge.time) - self._keys.quiet_s - self._keys.settle_s
        old = {name: tank for name, tank in gauge.tanks.items() if unix_time(tank.time) < oldest_s}
        return gauge.with_tanks({name: tank.doubted(Message("reading-old")) for name, tank in old.items()})


def _carry(gauge: ShipGauge, older: ShipGauge | None) -> ShipGauge:
    """`gauge`, with its blind tanks as `older` has them."""
    if older is None or not _is_blind(gauge):
        return gauge
    blind = [name for name, tank in gauge.tanks.items() if tank.volume_m3 is None]
    return gauge.with_tanks({name: older.tanks[name] for name in blind if older.tanks[name].volume_m3 is not None})


def _is_blind(gauge: ShipGauge) -> bool:
    return any(tank.result.table_volume_m3 is None for tank in gauge.tanks.values())


def _doubted(gauge: ShipGauge, doubt: Message) -> ShipGauge:
    return gauge.with_tanks({name: tank.doubted(doubt) for name, tank in gauge.tanks.items()})


def _flaws(gauge: ShipGauge) -> int:
    return sum(3 * (it.volume_m3 is None) + bool(it.doubt) + (it.total_m3 is None) for it in gauge.tanks.values())
