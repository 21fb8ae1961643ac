"""The one task that owns a bus: it opens the link, schedules the devices and reports every poll."""

import asyncio
import math
from collections.abc import Callable
from dataclasses import dataclass
from operator import attrgetter
from typing import Protocol

from tankd_drivers.clock import Clock
from tankd_drivers.link import Link, LinkError
from tankd_drivers.model import Bus, Device, Fault, Report, fault
from tankd_drivers.protocols import PROTOCOLS, gap_s
from tankd_drivers.session import OPENED, RECEIVED, SENT, Event, Record, Session

# A peer that vanished leaves its socket looking healthy. This many time-outs in a row replace the link.
SILENCES_BEFORE_REOPENING = 3
REOPEN_EVERY_S = 1.0
LONGEST_REPLY = 520
MOST_BYTES_IN_A_POLL = 65536


class Recorder(Protocol):
    def record(self, record: Record) -> None: ...


@dataclass(slots=True)
class _Slot:
    device: Device
    due_s: float
    failures: int = 0
    rest_until_s: float = -math.inf
    error: Fault | None = None


class Poller:
    """The schedule follows the clock passed in. Waits on the wire are physical, and use the event loop's time."""

    def __init__(
        self, bus: Bus, clock: Clock, report: Callable[[Report], None], capture: Recorder | None = None
    ) -> None:
        self.session = Session(bus)
        self._bus, self._clock, self._report, self._capture = bus, clock, report, capture
        self._listens = PROTOCOLS[bus.protocol].listens
        self._character_s = bus.character_s if PROTOCOLS[bus.protocol].traffic else 0.0
        self._gap_s = gap_s(bus) if bus.is_serial else 0.0
        self._link = Link(bus, self._on_data, self._on_loss)
        self._link_error = fault("link-connecting", port=bus.port)
        self._opening: asyncio.Task[bool] | None = None
        self._reopen_s = -math.inf
        self._events: list[Event] | None = None
        self._woken: asyncio.Future[None] | None = None
        self._heard_at = 0.0
        self._silences = self._received = 0

    async def run(self) -> None:
        now_s = self._clock.now().monotonic_s
        slots = [_Slot(device, now_s + (device.poll_s if self._listens else 0)) for device in self._bus.devices]
        has_waited = False
        try:
            while slots:
                slot = min(slots, key=attrgetter("due_s"))
                if self._listens and not self._link.is_open:
                    await self._open()
                if slot.due_s > now_s or not has_waited:
                    await self._clock.sleep_until(slot.due_s)
                if not self._listens and not self._link.is_open:
                    await self._open()
                is_resting = slot.due_s < slot.rest_until_s and self._link.is_open
                has_waited = self._link.is_open and not is_resting and not self._listens
                report = await self.poll(slot.device, slot.error if is_resting else None)
                now_s = report.time.monotonic_s
                slot.due_s = max(slot.due_s + slot.device.poll_s, now_s)
                self._replace_silent_link()
                if has_waited:
                    self._back_off(slot, report)
        finally:
            self.close()

    async def open(self) -> bool:
        """For polling by hand with `poll`, in place of `run`. A failure shows in the reports."""
        if self._link.is_open:
            return True
        try:
            await self._link.open()
        except LinkError as error:
            self._link_error = error.fault
        else:
            self._silences, self._heard_at = 0, asyncio.get_running_loop().time()
            self._between_polls(OPENED, b"")
        return self._link.is_open

    def close(self) -> None:
        if self._opening:
            self._opening.cancel()
        self._link.close()

    async def poll(self, device: Device, failure: Fault | None = None) -> Report:
        """Poll once and report. With a failure given, report that and leave the wire alone."""
        session = self.session
        memory = session.memory.copy() if self._capture is not None else session.memory
        started_s = self._clock.now().monotonic_s
        events: list[Event] = []
        self._events, self._received = events, 0
        try:
            session.begin(device, started_s)
            while session.request and not failure and self._link.is_open:
                await self._exchange(session.request, events)
        finally:
            self._events = None
        if not failure and not self._link.is_open and (self._listens or session.request or session.is_waiting):
            failure = self._link_error
        self._silences += session.is_waiting
        time = self._clock.now()
        report = session.finish(time, failure)
        if self._capture is not None:
            self._capture.record(Record(self._bus, memory, device.name, started_s, events, time, failure))
        self._report(report)
        return report

    async def _open(self) -> None:
        """A host that does not answer takes seconds to fail, so that goes on in the background."""
        now_s = self._clock.now().monotonic_s
        if now_s >= self._reopen_s and (self._opening is None or self._opening.done()):
            self._reopen_s = now_s + REOPEN_EVERY_S
            self._opening = asyncio.create_task(self.open())
            await asyncio.wait([self._opening], timeout=0.5)

    def _back_off(self, slot: _Slot, report: Report) -> None:
        """From the second failure a device rests, ever longer, until its time-outs take a twentieth of the bus."""
        slot.error = report.error
        slot.failures = 0 if report.samples else slot.failures + 1
        if slot.failures > 1:
            longest_s = min(30.0, max(2.0, 20 * self._bus.timeout_s))
            rest_s = max(slot.device.poll_s, 2 * self._bus.timeout_s) * 2.0 ** min(slot.failures - 1, 20)
            slot.rest_until_s = report.time.monotonic_s + min(rest_s, longest_s) - slot.device.poll_s / 2

    def _replace_silent_link(self) -> None:
        silences: float = self._silences
        if self._listens:
            silences = (asyncio.get_running_loop().time() - self._heard_at) / self._bus.timeout_s
        if silences >= SILENCES_BEFORE_REOPENING and self._link.is_open:
            self._on_loss(LinkError(fault("link-silent", port=self._bus.port)))

    async def _exchange(self, request: bytes, events: list[Event]) -> None:
        loop = asyncio.get_running_loop()
        if self._gap_s:
            give_up_at = loop.time() + self._bus.timeout_s
            while (quiet_at := min(self._heard_at + self._gap_s, give_up_at)) > loop.time():
                await self._wait(loop, quiet_at)
            if not self._link.is_open:
                return
        self.session.send()
        events.append((self._clock.now().monotonic_s, SENT, request))
        try:
            self._link.write(request)
        except LinkError as error:
            self._on_loss(error)
        # The time-out is for the reply to begin. A long one at a low baud rate is given the time it needs.
        deadline = loop.time() + self._bus.timeout_s + len(request) * self._character_s
        latest = deadline + LONGEST_REPLY * self._character_s
        while self.session.is_waiting and self._link.is_open:
            await self._wait(loop, deadline)
            if self.session.is_waiting:
                deadline = min(latest, max(deadline, self._heard_at + 32 * self._character_s))
                if loop.time() >= deadline:
                    return
        self._silences = 0

    async def _wait(self, loop: asyncio.AbstractEventLoop, until: float) -> None:
        self._woken = loop.create_future()
        timer = loop.call_at(until, self._wake)
        try:
            await self._woken
        finally:
            timer.cancel()

    def _wake(self) -> None:
        if self._woken and not self._woken.done():
            self._woken.set_result(None)

    def _on_data(self, data: bytes) -> None:
        self._heard_at = asyncio.get_running_loop().time()
        if self._events is None:
            self._between_polls(RECEIVED, data)
            return
        time = self._clock.now()
        self._events.append((time.monotonic_s, RECEIVED, data))
        self._received += len(data)
        if self.session.feed(data, time):
            self._wake()
        elif self._received > MOST_BYTES_IN_A_POLL:
            self._on_loss(LinkError(fault("link-flooded", port=self._bus.port)))

    def _between_polls(self, kind: str, data: bytes) -> None:
        time = self._clock.now()
        if self._capture is not None:
            events = [(time.monotonic_s, kind, data)]
            self._capture.record(Record(self._bus, self.session.memory, None, time.monotonic_s, events, time, None))
        if kind == OPENED:
            self.session.opened()
        else:
            self.session.feed(data, time)

    def _on_loss(self, error: LinkError) -> None:
        self._link_error = error.fault
        self._link.close()
        self._wake()
