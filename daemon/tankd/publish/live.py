"""The latest state of each topic. A slow reader skips to the latest, so nothing piles up."""

import asyncio
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TypeVar

from tankd.pipeline.states import Alarm, Alarms, DeviceState, FactorState, State, TankState, Totals
from tankd.publish.health import Health

T = TypeVar("T")


class Changes:
    def __init__(self, topics: list[str]) -> None:
        self.topics = dict.fromkeys(topics)
        self.ready = asyncio.Event()

    async def take(self) -> list[str]:
        if self.topics:
            await asyncio.sleep(0)  # a reader that is always behind must still let the others run
        while not self.topics:
            self.ready.clear()
            await self.ready.wait()
        topics, self.topics = list(self.topics), {}
        return topics


@dataclass(frozen=True)
class Status:
    tanks: Mapping[str, TankState]
    devices: Mapping[str, DeviceState]
    totals: Totals | None
    alarms: tuple[Alarm, ...]
    factor: FactorState | None
    health: Health | None


class Live:
    def __init__(self) -> None:
        self.states: dict[str, State | Health] = {}
        self._followers: list[Changes] = []

    def publish(self, topic: str, state: State | Health) -> None:
        self.states[topic] = state
        for changes in self._followers:
            changes.topics[topic] = None
            changes.ready.set()

    @contextmanager
    def follow(self) -> Iterator[Changes]:
        """At first, every topic counts as changed."""
        self._followers.append(changes := Changes(list(self.states)))
        try:
            yield changes
        finally:
            self._followers.remove(changes)

    def status(self) -> Status:
        alarms = self._named(Alarms).get("")
        return Status(
            self._named(TankState),
            self._named(DeviceState),
            self._named(Totals).get(""),
            alarms.alarms if alarms else (),
            self._named(FactorState).get(""),
            self._named(Health).get(""),
        )

    def _named(self, kind: type[T]) -> dict[str, T]:
        """By the second level of the topic, which is empty where there is none."""
        return {topic.partition("/")[2]: state for topic, state in self.states.items() if isinstance(state, kind)}
