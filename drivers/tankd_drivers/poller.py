"""The one task that owns a bus: it opens the link, schedules the devices and reports every poll."""

import asyncio
from collections.abc import Callable

from tankd_drivers.clock import Clock
from tankd_drivers.link import Link, LinkError, open_handle, tcp_address
from tankd_drivers.model import Bus, Device, Report, Sample
from tankd_drivers.protocols import PROTOCOLS

# A peer that vanished leaves its socket looking healthy. This many unanswered polls in a row replace the link.
SILENT_POLLS_BEFORE_REOPENING = 3
BITS_PER_CHARACTER = 11


class Poller:
    """The schedule follows the clock passed in. Waits on the wire are physical, and use the event loop's time."""

    def __init__(self, bus: Bus, clock: Clock, report: Callable[[Report], None]) -> None:
        self._bus, self._clock, self._report = bus, clock, report
        self._master = PROTOCOLS[bus.protocol](bus)
        self._link: Link | None = None
        self._reply: asyncio.Future[bytes] | None = None
        self._heard_at = 0.0
        self._silent_polls = 0
        self._character_s = 0.0 if tcp_address(bus.port) else BITS_PER_CHARACTER / bus.baud
        # Modbus over serial line, 2.5.1.1: 3.5 characters between frames, and 1.75 ms above 19200 baud.
        self._gap_s = self._character_s and max(3.5 * self._character_s, 0.00175)

    async def run(self) -> None:
        due_s = dict.fromkeys(range(len(self._bus.devices)), self._clock.now().monotonic_s)
        failures = dict.fromkeys(due_s, 0)
        try:
            while due_s:
                turn = min(due_s, key=due_s.__getitem__)
                device = self._bus.devices[turn]
                await self._clock.sleep_until(due_s[turn])
                report = await self._poll(device)
                self._report(report)
                failures[turn] = 0 if report.samples else failures[turn] + 1
                now_s = self._clock.now().monotonic_s
                if failures[turn] > 1:
                    due_s[turn] = now_s + self._backoff_s(device, failures[turn])
                else:
                    due_s[turn] = max(due_s[turn] + device.poll_s, now_s)
        finally:
            self._close()

    def _backoff_s(self, device: Device, failures: int) -> float:
        """Doubles until a dead device's time-outs take a twentieth of the bus."""
        longest_s = min(30.0, max(5.0, 20 * self._bus.timeout_s))
        return max(device.poll_s, min(device.poll_s * 2.0 ** min(failures - 1, 20), longest_s))

    async def _poll(self, device: Device) -> Report:
        samples: dict[str, Sample] = {}
        started_s = self._clock.now().monotonic_s
        dialogue = self._master.poll(device, samples, started_s)
        try:
            if self._link is None or not self._link.is_open:
                self._link = Link(await open_handle(self._bus), self._on_data, self._on_loss)
                self._silent_polls = 0
            request = next(dialogue)
            while True:
                request = dialogue.send(await self._exchange(self._link, request))
        except StopIteration as end:
            error = end.value
        except TimeoutError:
            error = self._master.trouble or "no reply"
            self._silent_polls += 1
            if self._silent_polls >= SILENT_POLLS_BEFORE_REOPENING:
                self._close()
        except LinkError as failure:
            error = f"{self._bus.port}: {failure}"
            self._close()
        now = self._clock.now()
        return Report(device.name, now, samples, error, None if error else now.monotonic_s - started_s)

    async def _exchange(self, link: Link, request: bytes) -> bytes:
        loop = asyncio.get_running_loop()
        give_up_at = loop.time() + self._bus.timeout_s
        while (wait_s := self._heard_at + self._gap_s - loop.time()) > 0 and loop.time() < give_up_at:
            await asyncio.sleep(wait_s)
        link.write(request)
        self._reply = reply = loop.create_future()
        # The time-out is for the reply to begin. A long one at a low baud rate is given the time it needs.
        deadline = loop.time() + self._bus.timeout_s + len(request) * self._character_s
        latest = deadline + 256 * self._character_s
        try:
            while not reply.done():
                if loop.time() >= deadline:
                    raise TimeoutError
                await asyncio.wait([reply], timeout=deadline - loop.time())
                deadline = min(latest, max(deadline, self._heard_at + 32 * self._character_s))
        finally:
            self._reply = None
        self._silent_polls = 0
        return reply.result()

    def _on_data(self, data: bytes) -> None:
        self._heard_at = asyncio.get_running_loop().time()
        answer = self._master.feed(data)
        if answer is not None and self._reply is not None and not self._reply.done():
            self._reply.set_result(answer)

    def _on_loss(self, error: LinkError) -> None:
        if self._reply is not None and not self._reply.done():
            self._reply.set_exception(error)

    def _close(self) -> None:
        if self._link is not None:
            self._link.close()
