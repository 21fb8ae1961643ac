"""The stage that heeds the mate's word on the instruments, and saves what is in doubt for a restart."""

from collections.abc import Iterator

from tankd.pipeline.gauging.trust_memory import Distrust, TrustMemory
from tankd.pipeline.items import Checkpoint
from tankd.pipeline.ship import Ship
from tankd.pipeline.signals.signal import Signal
from tankd.pipeline.signals.steps import READINGS_OF_GRACE

# A ship that lurches throws her inclinometer and her level gauges within this of each other.
TOGETHER_S = 3.0


def resume_signals(ship: Ship, signals: list[Signal], saved: TrustMemory) -> None:
    for signal in signals:
        if found := saved.channels.get(signal.channel):
            signal.resume(ship.now.monotonic_s, found.doubted, found.believed)


class Trust:
    def __init__(self, ship: Ship, saved: TrustMemory) -> None:
        self._ship, self._saved = ship, saved
        self._confirmed = max(ship.journal.manuals.confirmed.values(), default=0)
        if saved.confirmed is not None:
            self._confirmed = min(saved.confirmed, self._confirmed)

    def __call__(self, ship: Ship) -> None:
        self._believe_a_lurch()
        if (memory := self.memory()) != self._saved:
            self._saved = memory
            ship.keep(Checkpoint("trust", memory))

    def memory(self) -> TrustMemory:
        tanks = self._ship.tanks
        entered = {
            name: dict(tank.manual_readings.entered) for name, tank in tanks.items() if tank.manual_readings.entered
        }
        return TrustMemory(dict(self._distrusted()), entered, self._confirmed)

    def follow_journal(self) -> None:
        ship, manuals = self._ship, self._ship.journal.manuals
        for name, tank in ship.tanks.items():
            tank.manual_readings.follow(manuals.figures.get(name, {}))
            if manuals.confirmed.get(name, 0) > self._confirmed:
                tank.confirm()
        if manuals.confirmed.get("", 0) > self._confirmed:
            for signal in ship.inclinometers.signals:
                signal.confirm()
        self._confirmed = max(manuals.confirmed.values(), default=0)

    def _distrusted(self) -> Iterator[tuple[str, Distrust]]:
        for signal in self._ship.signals:
            if (step := signal.gate.step) and not step.is_in_grace:
                yield signal.channel, Distrust(step.first, step.since[1])
            elif signal.gate.is_stuck and signal.pulse.value is not None:
                yield signal.channel, Distrust(signal.pulse.value)

    def _believe_a_lurch(self) -> None:
        """An angle and a level that step together bear each other out, unless on the zeros of a restart."""
        if not (angles := _stepped(self._ship.inclinometers.signals)):
            return
        levels = _stepped([it.signal for tank in self._ship.tanks.values() for it in tank.soundings.gauges])
        for angle, angle_s in angles.items():
            together = [level for level, level_s in levels.items() if abs(level_s - angle_s) <= TOGETHER_S]
            if any(level.pulse.value for level in together):
                for signal in (angle, *(level for level in together if level.pulse.value)):
                    signal.confirm()


def _stepped(signals: list[Signal]) -> dict[Signal, float]:
    """When each step began, of those that have outlasted the chance of being a wave."""
    steps = {signal: step for signal in signals if (step := signal.gate.step) and not step.is_resumed}
    return {signal: step.began_s for signal, step in steps.items() if len(step.held) >= READINGS_OF_GRACE}
