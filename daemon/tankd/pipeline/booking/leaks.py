"""The alarms for cargo that comes or goes with no operation: from a tank, or with a tank that leaves the config."""

from collections.abc import Iterator, Mapping

from tankd.ledger.cargo.contents import RESIDUE_SHARE
from tankd.ledger.cargo.gaugings import TankGauging, tank_change
from tankd.pipeline.alarms.board import Condition, unknown
from tankd.pipeline.booking.records import TankRecord
from tankd.pipeline.gauging.tanks import LiveTank
from tankd.pipeline.ship import Ship
from tankd.pipeline.states import Alarm
from tankd.words import Message


class Leaks:
    def __init__(self, ship: Ship) -> None:
        self._ship = ship
        self.baseline: dict[str, TankGauging] = {}
        """Each tank as it stood after the last operation or acknowledgement."""
        self.vanished: dict[str, TankRecord] = {}
        """Kept until the alarm is acknowledged, in case `was` is yet to be given."""

    def recall(self, name: str, tank: TankRecord, is_cargo_tank: bool) -> None:
        last = next((it.gauging for it in reversed(tank.spans) if it.gauging.volume_m3 is not None), None)
        if is_cargo_tank and tank.baseline:
            self.baseline[name] = tank.baseline
        elif not is_cargo_tank and last and (last.volume_m3 or 0.0) > RESIDUE_SHARE * last.capacity_m3:
            self.vanished[name] = tank

    def watch(self, known: Mapping[str, TankGauging], is_operating: bool) -> None:
        """`known` has the cargo tanks alone: ballast and fuel come and go as they please."""
        vanished = Message("tank-vanished", tanks=tuple(self.vanished)) if self.vanished else None
        self._ship.board.watch(self._ship.now, None, [Condition("tank-vanished", vanished)])
        if is_operating:
            self.baseline.clear()
        for name, tank in self._ship.tanks.items():
            change_pct = 0.0 if is_operating or name not in known else self._change_pct(tank, known[name])
            self._ship.board.watch(self._ship.now, name, _conditions(tank, change_pct))

    def accept(self, alarm: Alarm) -> bool:
        """Acknowledging such an alarm accepts what the tank now holds. False for any other alarm."""
        if alarm.kind == "tank-vanished":
            self.vanished.clear()
            return True
        if alarm.kind not in ("lost", "gained") or not alarm.active or not alarm.subject:
            return False
        self.baseline.pop(alarm.subject, None)
        self._ship.board.watch(self._ship.now, alarm.subject, [Condition(alarm.kind)])
        return True

    def _change_pct(self, tank: LiveTank, known: TankGauging) -> float | None:
        if not (change := tank_change(tank.setup.tank, self.baseline.get(tank.name), known)):
            self.baseline[tank.name] = known
            return None
        if not change.passes(change.shared_m3):
            return 0.0
        if change.m3 > 0 and tank.is_flowing and self._is_taking_cargo(tank):
            return None  # the first part of a loading, still too small to be logged as one
        return 100 * change.m3 / known.capacity_m3

    def _is_taking_cargo(self, tank: LiveTank) -> bool:
        """From outside the ship, and not from another tank."""
        return 0 < (tank.state.rate_m3_h or 0.0) < 2 * (self._ship.totals.rate_m3_h or 0.0)


def _conditions(tank: LiveTank, change_pct: float | None) -> Iterator[Condition]:
    if change_pct is None:
        yield from (unknown("gained"), unknown("lost"))
        return
    keys = tank.setup.alarms
    gained = Message("tank-gained", pct=change_pct) if change_pct > keys.change_pct else None
    lost = Message("tank-lost", pct=-change_pct) if -change_pct > keys.change_pct else None
    yield Condition("gained", gained, keys.change_delay_s, lingers=change_pct > keys.change_pct / 2)
    yield Condition("lost", lost, keys.change_delay_s, lingers=-change_pct > keys.change_pct / 2)
