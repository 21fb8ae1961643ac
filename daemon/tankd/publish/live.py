"""The latest payload of each topic. A slow reader skips to the latest, so nothing piles up."""

import asyncio
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

# The rest of a fast bus's round arrives within this, and then goes out with far fewer wake-ups.
GATHER_S = 0.015


class Changes:
    def __init__(self, topics: list[str]) -> None:
        self.topics = dict.fromkeys(topics)
        self.ready = asyncio.Event()

    async def take(self) -> list[str]:
        while not self.topics:
            self.ready.clear()
            await self.ready.wait()
        await asyncio.sleep(GATHER_S)
        topics, self.topics = list(self.topics), {}
        return topics


class Live:
    def __init__(self) -> None:
        self.payloads: dict[str, dict[str, Any]] = {}
        self._followers: list[Changes] = []

    def publish(self, topic: str, payload: dict[str, Any]) -> None:
        self.payloads[topic] = payload
        for changes in self._followers:
            changes.topics[topic] = None
            changes.ready.set()

    @contextmanager
    def follow(self) -> Iterator[Changes]:
        """At first, every topic counts as changed."""
        self._followers.append(changes := Changes(list(self.payloads)))
        try:
            yield changes
        finally:
            self._followers.remove(changes)

    def status(self) -> dict[str, Any]:
        document: dict[str, Any] = {"tanks": {}, "devices": {}}
        for topic, payload in self.payloads.items():
            group, _, name = topic.partition("/")
            if name:
                document[group][name] = payload
            else:
                document[group] = payload["alarms"] if group == "alarms" else payload
        return document
