"""The one task that owns a bus: it opens the link, schedules the devices and reports every poll."""

import asyncio
import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from operator import attrgetter
from typing import Protocol

from tankd_drivers import second_master
from tankd_drivers.clock import Clock
from tankd_drivers.debug_log import debug_log_of
from tankd_drivers.link import Link, LinkError
from tankd_drivers.model import Bus, Device, Fault, Report, fault
from tankd_drivers.protocols import PROTOCOLS, gap_s
from tankd_drivers.session import OPENED, RECEIVED, SENDER, SENT, Event, Record, Session

# A peer that vanished leaves its socket looking healthy. This many time-outs in a row replace the link.
SILENCES_BEFORE_REOPENING = 3
REOPEN_EVERY_S = 1.0
LONGEST_REPLY = 520
MOST_BYTES_IN_A_POLL = 65536
CLOSES_WITHIN_S = 0.5
FIRST_POLLS_CHECKED = 3
SECOND_MASTER_WAIT_S = 0.1


class Recorder(Protocol):
    def record(self, record: Record) -> None: ...


@dataclass(slots=True)
class _Schedule:
    device: Device
    due_s: float
    failures: int = 0
    skip_until_s: float = -math.inf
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
        self._log = debug_log_of(bus)
        self._link = Link(bus, self._on_data, self._on_loss)
        self.link_error = fault("link-connecting", port=bus.port)
        self._opening: asyncio.Task[bool] | None = None
        self._reopen_s = -math.inf
        self._events: list[Event] | None = None
        self._woken: asyncio.Future[None] | None = None
        self._heard_at = 0.0
        self._silences = self._received = 0
        self._replies = 0
        """On this connection."""
        self._closes_after_reply = False
        self._polls: Counter[str] = Counter()
        self._pauses_s = {it.address: it.pause_s for it in sorted(bus.devices, key=attrgetter("pause_s"))}

    async def run(self) -> None:
        now_s = self._clock.now().monotonic_s
        schedules = [_Schedule(device, now_s + (device.poll_s if self._listens else 0)) for device in self._bus.devices]
        has_waited = False
        try:
            while schedules:
                schedule = min(schedules, key=attrgetter("due_s"))
                if self._listens and not self._link.is_open:
                    await self._open()
                if schedule.due_s > now_s or not has_waited:
                    await self._clock.sleep_until(schedule.due_s)
                if not self._listens and not self._link.is_open:
                    await self._open()
                is_skipped = schedule.due_s < schedule.skip_until_s and self._link.is_open
                has_waited = self._link.is_open and not is_skipped and not self._listens
                report = await self.poll(schedule.device, schedule.error if is_skipped else None)
                now_s = report.time.monotonic_s
                schedule.due_s = max(schedule.due_s + schedule.device.poll_s, now_s)
                await self._replace_silent_link()
                if has_waited:
                    self._back_off(schedule, report)
        finally:
            self.close()

    async def open(self) -> bool:
        """For polling by hand with `poll`, in place of `run`. A failure shows in the reports."""
        if self._link.is_open:
            return True
        self._replies = 0
        try:
            await self._link.open()
        except LinkError as error:
            self.link_error = error.fault
        else:
            self._silences, self._heard_at = 0, asyncio.get_running_loop().time()
            self._note(OPENED, b"")
        if self._log:
            self._log.opening(None if self._link.is_open else self.link_error)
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
        self._events, self._received, is_skipped = events, 0, failure is not None
        try:
            session.begin(device, started_s)
            while not failure and (session.request or self._was_cut_off()) and await self._is_ready():
                assert session.request
                await self._exchange(device, session.request, events)
            if events and self._link.is_open and not session.is_waiting:
                await self._listen_for_second_master(device, started_s, events)
        finally:
            self._events = None
        if not failure and not self._link.is_open and (self._listens or session.request or session.is_waiting):
            failure = self.link_error
        self._silences += session.is_waiting
        time = self._clock.now()
        report = session.finish(time, failure)
        if self._log:
            self._log.reply(asyncio.get_running_loop().time(), report.error)
            self._log.poll(report, is_skipped)
        if self._capture is not None:
            self._capture.record(Record(self._bus, memory, device.name, started_s, events, time, failure))
        self._report(report)
        return report

    def _was_cut_off(self) -> bool:
        """The server hung up on a request, having served others. Only a numbered request is safe to send twice."""
        return self.session.is_waiting and not self._link.is_open and self._bus.protocol == "modbus-tcp"

    async def _is_ready(self) -> bool:
        """Some servers hang up after each reply. A connection that has served is replaced at once."""
        if self._closes_after_reply and self._replies and self._link.is_open:
            loop = asyncio.get_running_loop()
            await self._wait(loop, loop.time() + min(self._bus.timeout_s, CLOSES_WITHIN_S))
            self._closes_after_reply = not self._link.is_open
        if self._replies and not self._link.is_open:
            await self._open()
        return self._link.is_open

    async def _listen_for_second_master(self, device: Device, started_s: float, events: list[Event]) -> None:
        """A serial server hides another master's requests. If we took its reply, our own follows one exchange later."""
        self._polls[device.name] += 1
        if self._bus.is_serial or self._bus.protocol not in ("modbus-rtu", "modbus-ascii"):
            return
        if self._polls[device.name] <= FIRST_POLLS_CHECKED or second_master.is_suspected(
            self.session.memory, started_s
        ):
            wire_s = sum(len(data) for _, _, data in events) * self._character_s
            await asyncio.sleep(min(self._bus.timeout_s / 4, SECOND_MASTER_WAIT_S) + wire_s)

    async def _open(self) -> None:
        """A host that does not answer takes seconds to fail, so that goes on in the background."""
        now_s = self._clock.now().monotonic_s
        if now_s >= self._reopen_s and (self._opening is None or self._opening.done()):
            self._reopen_s = now_s + REOPEN_EVERY_S
            self._opening = asyncio.create_task(self.open())
            await asyncio.wait([self._opening], timeout=0.5)

    def _back_off(self, schedule: _Schedule, report: Report) -> None:
        """From the second failure a device is skipped, ever longer, until its time-outs take a twentieth of the bus."""
        schedule.error = report.error
        schedule.failures = 0 if report.samples else schedule.failures + 1
        if schedule.failures > 1:
            longest_s = min(30.0, max(2.0, 20 * self._bus.timeout_s))
            pause_s = max(schedule.device.poll_s, 2 * self._bus.timeout_s) * 2.0 ** min(schedule.failures - 1, 20)
            schedule.skip_until_s = report.time.monotonic_s + min(pause_s, longest_s) - schedule.device.poll_s / 2

    async def _replace_silent_link(self) -> None:
        silences: float = self._silences
        if self._listens:
            silences = (asyncio.get_running_loop().time() - self._heard_at) / self._bus.timeout_s
        if silences >= SILENCES_BEFORE_REOPENING and self._link.is_open:
            self._on_loss(LinkError(fault("link-silent", port=self._bus.port)))
            if self._bus.is_serial:
                await self._open()  # at once, or a scan or a probe could take the port meanwhile

    async def _exchange(self, device: Device, request: bytes, events: list[Event]) -> None:
        loop = asyncio.get_running_loop()
        if quiet_s := max(self._gap_s, self._pauses_s[device.address]):
            give_up_at = loop.time() + quiet_s + self._bus.timeout_s
            while (quiet_at := min(self._heard_at + quiet_s, give_up_at)) > loop.time():
                await self._wait(loop, quiet_at)
            if not self._link.is_open:
                return
        if self._log:
            self._log.request(device.name, request, loop.time(), self.session.retry)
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
        if self._log:
            self._log.received(data)
        if self._link.sender != self.session.memory.get("sender", ""):
            self._note(SENDER, self._link.sender.encode())
        if self._events is None:
            self._note(RECEIVED, data)
            return
        time = self._clock.now()
        self._events.append((time.monotonic_s, RECEIVED, data))
        self._received += len(data)
        if self.session.feed(data, time):
            if self._log:
                self._log.reply(self._heard_at)
            self._replies += 1
            self._wake()
        elif self._received > MOST_BYTES_IN_A_POLL:
            self._on_loss(LinkError(fault("link-flooded", port=self._bus.port)))

    def _note(self, kind: str, data: bytes) -> None:
        time = self._clock.now()
        if self._events is not None:
            self._events.append((time.monotonic_s, kind, data))
        elif self._capture is not None:
            events = [(time.monotonic_s, kind, data)]
            self._capture.record(Record(self._bus, self.session.memory, None, time.monotonic_s, events, time, None))
        self.session.take(kind, data, time)

    def _on_loss(self, error: LinkError) -> None:
        self.link_error = error.fault
        if self._log:
            self._log.closed(asyncio.get_running_loop().time(), error.fault)
        if self._bus.is_serial or error.fault.code not in ("link-closed", "link-lost"):
            self._replies = 0
        elif self._replies:
            self._closes_after_reply, self._reopen_s = self._replies == 1, -math.inf
        self._link.close()
        self._wake()
