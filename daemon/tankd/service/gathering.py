"""Gathers a fast bus's round of reports. Gauged and published in one go, they take far less CPU than one by one."""

import asyncio
from collections import deque
from collections.abc import Callable

from tankd_drivers.model import Report

GATHER_S = 0.005


class Gathering:
    def __init__(self, take: Callable[[Report], None]) -> None:
        self._take = take
        self._waiting: deque[Report] = deque()
        self._has_any = asyncio.Event()

    def add(self, report: Report) -> None:
        self._waiting.append(report)
        self._has_any.set()

    def flush(self) -> None:
        """Call it before any other input, so that the pipeline gets them all in the order of the capture."""
        while self._waiting:
            self._take(self._waiting.popleft())
        self._has_any.clear()

    async def run(self) -> None:
        while True:
            await self._has_any.wait()
            await asyncio.sleep(GATHER_S)
            self.flush()
