"""Time, passed in so that tests and simulations can run on their own."""

import asyncio
import time
from typing import NamedTuple, Protocol


class Instant(NamedTuple):
    """One moment on both scales: `monotonic_s` for intervals, `unix_s` for labels only."""

    monotonic_s: float
    unix_s: float


class Clock(Protocol):
    def now(self) -> Instant: ...

    async def sleep_until(self, monotonic_s: float) -> None: ...


class SystemClock:
    def now(self) -> Instant:
        return Instant(time.monotonic(), time.time())

    async def sleep_until(self, monotonic_s: float) -> None:
        await asyncio.sleep(max(0.0, monotonic_s - time.monotonic()))
