"""Serves a scenario's instruments on their ports."""

import asyncio
import time
from collections import Counter
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Self

from pydantic import ValidationError

from tankd_sim.bus import Bus
from tankd_sim.errors import ScenarioError
from tankd_sim.faults import Injector, target_mistakes
from tankd_sim.instrument import Instrument
from tankd_sim.keys import Fault
from tankd_sim.scenario import Layer, Scenario, explain, load_scenario
from tankd_sim.voyage import Truth

LINK_WATCH_S = 0.02


class Simulation:
    """Serves while inside `async with`.

    `now` gives the scenario's time in seconds; without it, that is real time since entry, times `speed`. The symlinks
    go into `folder`, by default a temporary one. With `free_ports` the scenario's TCP and UDP numbers are ignored.
    """

    def __init__(
        self,
        scenario: Scenario | Layer,
        *,
        now: Callable[[], float] | None = None,
        speed: float = 1.0,
        folder: Path | None = None,
        free_ports: bool = True,
    ) -> None:
        self.scenario = scenario if isinstance(scenario, Scenario) else load_scenario(scenario)
        self._began_s = time.monotonic()
        self.now = now or (lambda: (time.monotonic() - self._began_s) * speed)
        self._folder, self._free_ports = folder, free_ports
        self._injector = Injector(self.scenario.keys.faults)
        self._buses: dict[str, Bus] = {}
        self.ports: dict[str, str] = {}
        """Each bus's `port`, for vessel.toml."""

    async def __aenter__(self) -> Self:
        self._began_s = time.monotonic()
        with ExitStack() as stack:
            folder = self._folder or Path(stack.enter_context(TemporaryDirectory(prefix="tankd-sim-")))
            for name, keys in self.scenario.keys.buses.items():
                try:
                    bus = Bus(name, self.scenario, folder, self._free_ports, self._injector, self.now, self._utc_s)
                    stack.callback(bus.port.close)
                    bus.update_link()
                except OSError as error:
                    cause = f"cannot serve {keys.port}: {error.strerror}"
                    raise ScenarioError((("buses", name, "port"), cause)) from error
                self._buses[name], self.ports[name] = bus, bus.port.name
            self._stack = stack.pop_all()
        self._tasks = [asyncio.create_task(_watch_link(bus)) for bus in self._buses.values()]
        self._tasks += [
            asyncio.create_task(_talk_periodically(bus, one)) for bus in self._buses.values() for one in bus.talkers
        ]
        return self

    async def __aexit__(self, *_: object) -> None:
        for task in self._tasks:
            task.cancel()
        self._stack.close()
        self._buses.clear()
        for outcome in await asyncio.gather(*self._tasks, return_exceptions=True):
            if isinstance(outcome, Exception):
                raise outcome

    def truth(self, at_s: float | None = None) -> Truth:
        return self.scenario.voyage.truth(self.now() if at_s is None else at_s)

    def inject(self, kind: str, **keys: Any) -> Fault:
        """Start a fault now. The keys are those of `[[faults]]`."""
        try:
            fault = Fault.model_validate({"kind": kind, "from_s": self.now()} | keys)
        except ValidationError as error:
            raise ScenarioError(*explain(Fault, error)) from None
        if mistakes := list(target_mistakes(fault, self.scenario.keys.buses, self.scenario.keys.devices)):
            raise ScenarioError(*mistakes)
        self._injector.add(fault)
        self._update_links()
        return fault

    def clear(self, fault: Fault | None = None) -> None:
        """End one fault, or all of them."""
        self._injector.remove(fault)
        self._update_links()

    def tick(self) -> None:
        """After a step of the clock: apply the timetable to the links, and have each talker speak, without waiting."""
        self._update_links()
        for bus in self._buses.values():
            for talker in bus.talkers:
                bus.talk(talker)

    @property
    def struck(self) -> Counter[str]:
        """How many frames each kind of fault has struck."""
        return self._injector.struck

    def requests(self, bus: str) -> int:
        return self._buses[bus].requests

    def connections(self, bus: str) -> int:
        return len(self._buses[bus].port.wires)

    def _update_links(self) -> None:
        for bus in self._buses.values():
            bus.update_link()

    def _utc_s(self, time_s: float) -> float:
        epoch_s = self.scenario.keys.vessel.epoch_s
        return time.time() if epoch_s is None else epoch_s + time_s


async def _watch_link(bus: Bus) -> None:
    while True:
        await asyncio.sleep(LINK_WATCH_S)
        with suppress(OSError):  # something has taken the unplugged port's place, so it stays unplugged
            bus.update_link()


async def _talk_periodically(bus: Bus, talker: Instrument) -> None:
    while True:
        await asyncio.sleep(talker.keys.period_s)
        bus.talk(talker)
