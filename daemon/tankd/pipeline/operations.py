"""The stage that follows the cargo: it feeds the detector, watches for leaks, and saves both for a restart."""

from dataclasses import replace
from typing import NamedTuple

from tankd.ledger.figures import Operation
from tankd.ledger.gauges import ShipGauge, TankGauge
from tankd.pipeline.alarms import Condition
from tankd.pipeline.detector import UNSETTLED, Detector
from tankd.pipeline.items import CargoMemory, Checkpoint, Detection, DetectorMemory, Finding
from tankd.pipeline.leaks import Leaks
from tankd.pipeline.ship import Ship
from tankd.pipeline.states import Alarm, OperationState
from tankd.pipeline.tanks import LiveTank
from tankd.words import Message

CHECKPOINT_S = 600.0
PEAK_CHECKPOINT_S = 60.0
LONG_STOP_S = 3600.0


class _Marks(NamedTuple):
    """What a restart must not lose."""

    anchor: ShipGauge | None
    candidate: ShipGauge | None
    is_open: bool


class Operations:
    def __init__(self, ship: Ship, memory: CargoMemory | None) -> None:
        self._ship, vessel = ship, ship.vessel
        self._detector = Detector(vessel, memory or DetectorMemory(), self._on_finding)
        self._leaks = Leaks(ship, memory.baseline.tanks if memory and self._detector.known else {})
        self._ended_by_hand = memory.ended_by_hand if memory else ship.journal.ended_by_hand
        if memory and memory.open and not ship.journal.under_way:
            self._ended_by_hand = None
        if memory and ship.now.unix_s - memory.unix_s > max(LONG_STOP_S, vessel.loadings.quiet_s):
            self._detector.missed_a_while()
        self._due_s = self._saved_s = ship.now.monotonic_s
        self._saved_marks: _Marks | None = None
        self._saved_peak: ShipGauge | None = None

    def __call__(self, ship: Ship) -> None:
        if not ship.is_due(self._due_s):
            return
        detector, now_s = self._detector, ship.now.monotonic_s
        self._due_s = now_s + detector.settling.step_s
        detector.observe(now_s, ship.gauge_of({name: _steady(tank) for name, tank in ship.tanks.items()}))
        assert detector.known
        self._leaks.watch(detector.known, detector.opening is not None)
        is_unordered = ship.vessel.alarms.operations and detector.opening and not detector.by_hand
        ship.board.watch(ship.now, None, [Condition("operation", Message("unordered") if is_unordered else None)])
        self._save_if_due(now_s)

    def follow_journal(self, finds_own_operation: bool) -> None:
        journal = self._ship.journal
        if journal.ended_by_hand != self._ended_by_hand:
            self._ended_by_hand = journal.ended_by_hand
            self._detector.forget()
            self._leaks.baseline.clear()
        if under_way := journal.under_way:
            self._detector.follow(under_way.gauge, under_way.operation, under_way.by_hand)
        elif not finds_own_operation:
            self._detector.follow(None)

    def on_acknowledged(self, alarm: Alarm) -> None:
        if self._leaks.accept(alarm):
            self._saved_marks = None

    def gauge_by_hand(self) -> ShipGauge:
        """The ship as she stands, for the mate's own start or finish."""
        tanks = self._ship.tanks
        gauge = self._ship.gauge_of({name: tank.snapshot() for name, tank in tanks.items()})
        flowing = [name for name, tank in tanks.items() if tank.is_flowing]
        if flowing and self._detector.known and self._detector.settling.is_moving():
            return gauge.with_tanks({name: gauge.tanks[name].doubted(UNSETTLED) for name in flowing})
        return gauge

    def under_way(self, now_m3: float | None) -> OperationState | None:
        if not (opening := self._detector.opening):
            return None
        logged, opening_m3 = self._ship.journal.under_way, opening.volume_m3
        moved_m3 = None if now_m3 is None or opening_m3 is None else now_m3 - opening_m3
        return OperationState(logged.loading if logged else None, self._detector.operation, opening.time, moved_m3)

    def memory(self) -> CargoMemory:
        return CargoMemory(
            **vars(self._detector.memory()),
            unix_s=self._ship.now.unix_s,
            open=self._detector.opening is not None,
            ended_by_hand=self._ended_by_hand,
            baseline=self._ship.gauge_of(dict(self._leaks.baseline)),
        )

    def save(self) -> None:
        self._ship.keep(Checkpoint("cargo", self.memory()))

    def _save_if_due(self, now_s: float) -> None:
        detector, idle_s = self._detector, now_s - self._saved_s
        marks = _Marks(detector.anchor, detector.candidate, detector.opening is not None)
        has_changed = marks != self._saved_marks or (detector.peak != self._saved_peak and idle_s > PEAK_CHECKPOINT_S)
        if idle_s >= (self._ship.vessel.loadings.settle_s / 10 if has_changed else CHECKPOINT_S):
            self._saved_marks, self._saved_peak, self._saved_s = marks, detector.peak, now_s
            self.save()

    def _on_finding(self, finding: Finding, operation: Operation, gauge: ShipGauge) -> None:
        self._ship.keep(Detection(self._ship.now.unix_s, finding, operation, gauge))
        self.save()


def _steady(tank: LiveTank) -> TankGauge:
    """A wave's crest is not cargo, so a tank has no volume here until its filter has filled."""
    gauge = tank.snapshot()
    if gauge.volume_m3 is None or tank.is_warm:
        return gauge
    return replace(gauge, result=replace(gauge.result, quality="bad", table_volume_m3=None, standard_volume_m3=None))
