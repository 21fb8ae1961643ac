"""The small stages of a tick. Each has one job, and they meet only in the `Ship`."""

from collections.abc import Callable, Iterable
from datetime import date

from tankd.pipeline.alarms import alarm_rules
from tankd.pipeline.alarms.board import Condition, clear, unknown
from tankd.pipeline.containment import Contained
from tankd.pipeline.gauging.tanks import LiveTank
from tankd.pipeline.items import ClockStep, Event, Record, TankReading
from tankd.pipeline.ship import Ship
from tankd.times import day_of
from tankd.words import Message

CLOCK_STEP_S = 2.0


class ClockSteps:
    """Logs each jump of the wall clock."""

    def __init__(self, ship: Ship) -> None:
        self._offset_s = ship.now.unix_s - ship.now.monotonic_s

    def __call__(self, ship: Ship) -> None:
        offset_s = ship.now.unix_s - ship.now.monotonic_s
        if abs(step_s := offset_s - self._offset_s) > CLOCK_STEP_S:
            ship.keep(Event(ship.now.unix_s, ClockStep("clock-step", round(step_s, 3))))
        self._offset_s = offset_s


class Verifications:
    """Once a day, finds the tanks whose tables are no longer certified."""

    def __init__(self) -> None:
        self._day: date | None = None

    def __call__(self, ship: Ship) -> None:
        if day_of(ship.now.unix_s) != self._day:
            self.check(ship)

    def check(self, ship: Ship) -> None:
        today = day_of(ship.now.unix_s)
        for tank in ship.tanks.values():
            tank.lapses = tuple(tank.setup.lapses(today))
        self._day = today


def gauge_if_idle(ship: Ship, tank: LiveTank) -> None:
    """A tank is gauged as its level arrives. One whose level has not arrived must not keep its old figures."""
    now_s = ship.now.monotonic_s
    has_gone_stale = tank.in_use and tank.in_use.gauge.signal.is_stale(now_s)
    if has_gone_stale or now_s - tank.gauged_s > 1.5 * ship.tick_s:
        ship.gauge(tank)


def end_shelvings(ship: Ship) -> None:
    ship.board.end_lapsed_shelvings(ship.now)


def watch_devices(ship: Ship) -> None:
    """A bus on which every device has fallen silent is one fault, which explains theirs."""
    now_s = ship.now.monotonic_s
    for bus in ship.vessel.buses:
        devices = [ship.devices[device.name] for device in bus.devices]
        if not devices or now_s - ship.started.monotonic_s <= min(device.stale_s for device in devices):
            continue
        # Each goes stale in its own time, so one that has only missed its last poll counts once another has.
        silent = [device for device in devices if device.is_silent(now_s)]
        is_dead = len(devices) > 1 and silent and all(it in silent or it.is_mute for it in devices)
        dead = Message("bus-dead", count=len(devices), cause=devices[0].silence) if is_dead else None
        ship.board.watch(ship.now, bus.name, [Condition("bus", dead)])
        for device in devices:
            if device in silent and now_s - ship.started.monotonic_s <= device.stale_s:
                continue
            trouble = Message("device-lost", cause=device.silence) if device in silent else device.withheld
            cause = f"bus:{bus.name}" if dead else None
            found = Condition("device", trouble, caused_by=cause) if trouble else clear("device")
            ship.board.watch(ship.now, device.name, (found,))


def watch_tanks_and_ship(ship: Ship, gauged: Iterable[str], contained: Callable[[str], Contained]) -> None:
    """Each rule is a stage of its own. The alarms of one that fails stay as they are."""
    now_s, working = ship.now.monotonic_s, {name: it.operation for it in ship.totals.operations for name in it.tanks}
    rules = [(rule, kinds, contained(f"alarms.{kinds[0]}")) for rule, kinds in alarm_rules.OF_A_TANK.items()]
    for name in gauged:
        tank, found = ship.tanks[name], list[Condition]()
        tank.operation = working.get(name)
        for rule, kinds, guard in rules:
            with guard:
                found += list(rule(tank, now_s))
                continue
            found += map(unknown, kinds)
        ship.board.review(ship.now, name, alarm_rules.TANK_KINDS, found)
    readings = alarm_rules.ShipReadings(ship.now, ship.vessel.alarms, ship.attitude, ship.devices)
    for of_the_ship in alarm_rules.OF_THE_SHIP:
        with contained("alarms.ship"):
            ship.board.watch(ship.now, None, of_the_ship(readings))


class RecordTimer:
    def __init__(self, ship: Ship) -> None:
        self._ship, self._record_s = ship, ship.vessel.storage.record_s
        self._due_s = ship.now.monotonic_s + min(self._record_s, 2 * ship.tick_s)

    def is_due(self) -> bool:
        """True once in every `record_s`."""
        if is_due := self._ship.is_due(self._due_s):
            self._due_s = max(self._due_s + self._record_s, self._ship.now.monotonic_s + self._record_s / 2)
        return is_due


def record(ship: Ship) -> None:
    now_s = ship.now.monotonic_s
    devices = [device.readings(now_s) for device in ship.devices.values()]
    tanks = [TankReading(tank.state, now_s - tank.time.monotonic_s) for tank in ship.tanks.values()]
    ship.keep(Record(ship.now.unix_s, devices, tanks, ship.totals))


def publish_devices(ship: Ship) -> None:
    for device in ship.devices.values():
        ship.publish_device(device)
