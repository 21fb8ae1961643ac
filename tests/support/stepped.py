"""The whole daemon against the simulator, over real sockets, on a clock that steps from one wake-up to the next."""

import asyncio
import heapq
import itertools
import multiprocessing
import time
from contextlib import asynccontextmanager

from tankd.service.daemon import Daemon
from tankd.settings.vessel import load_vessel
from tankd_drivers.clock import Instant
from tests.support.rig import EPOCH_S


class SteppedClock:
    """Time moves only while every task that follows it is asleep."""

    def __init__(self):
        self.now_s, self.wall_offset_s, self.followers = 0.0, EPOCH_S, 0
        self._sleepers, self._order, self._has_slept = [], itertools.count(), asyncio.Event()

    def now(self):
        return Instant(self.now_s, self.now_s + self.wall_offset_s)

    async def sleep_until(self, monotonic_s):
        if monotonic_s <= self.now_s:
            return await asyncio.sleep(0)
        woken = asyncio.get_running_loop().create_future()
        heapq.heappush(self._sleepers, (monotonic_s, next(self._order), woken))
        self._has_slept.set()
        return await woken

    async def run_until(self, monotonic_s):
        while True:
            self._sleepers = sorted(sleeper for sleeper in self._sleepers if not sleeper[2].done())
            while len(self._sleepers) < self.followers:
                self._has_slept.clear()
                async with asyncio.timeout(60):
                    await self._has_slept.wait()
            if self._sleepers[0][0] > monotonic_s:
                self.now_s = monotonic_s
                return
            self.now_s, _, woken = heapq.heappop(self._sleepers)
            woken.set_result(None)


class SteppedTimeouts:
    """Give `install` to a forked command as its `prepare`. `skip` then moves the time of its event loop on."""

    def __init__(self):
        self._skipped_s = multiprocessing.RawValue("d")

    def install(self):
        asyncio.BaseEventLoop.time = lambda _: time.monotonic() + self._skipped_s.value

    def skip(self, seconds):
        self._skipped_s.value += seconds


@asynccontextmanager
async def running(config, clock, may_fail=False):
    """The daemon outlives a stage that throws, so this fails in its place unless told."""
    vessel, stop = load_vessel(config), asyncio.Event()
    daemon, clock.followers = Daemon(vessel, clock), len(vessel.buses) + 1
    async with asyncio.TaskGroup() as tasks:
        tasks.create_task(daemon.run(stop))
        await daemon.ready.wait()
        try:
            yield daemon
        finally:
            stop.set()
    assert may_fail or not [str(it.message) for it in daemon.live.status().alarms if it.kind == "stage"]
