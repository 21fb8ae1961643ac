"""How a scan asks and listens. It uses the daemon's own poller, so it cannot open a line that the daemon holds."""

import asyncio
from collections.abc import AsyncIterator, Iterable
from contextlib import asynccontextmanager
from dataclasses import replace

from tankd.errors import InputError
from tankd.words import Message
from tankd_drivers.clock import SystemClock
from tankd_drivers.model import Bus, Device, Report
from tankd_drivers.poller import Poller, Recorder
from tankd_drivers.session import Event, Record

MOST_EVENTS = 10_000


@asynccontextmanager
async def polling(bus: Bus, devices: Iterable[Device], recorder: Recorder | None = None) -> AsyncIterator[Poller]:
    poller = Poller(replace(bus, devices=tuple(devices)), SystemClock(), lambda _: None, recorder)
    try:
        await _open(poller)
        yield poller
    finally:
        poller.close()


async def ask(poller: Poller, device: Device) -> Report:
    await _open(poller)  # some gateways hang up on an absent address
    return await poller.poll(device)


async def listen(bus: Bus, seconds: float) -> list[Event]:
    recorder = _EventRecorder()
    async with polling(bus, (), recorder):
        await asyncio.sleep(seconds)
    return recorder


class _EventRecorder(list[Event]):
    def record(self, record: Record) -> None:
        self.extend(record.events[: MOST_EVENTS - len(self)])


async def _open(poller: Poller) -> None:
    if not await poller.open():
        raise InputError(Message.of(poller.link_error))
