"""One bus without its wire. The live poller and a replay drive the same session, and so get the same reports."""

from typing import NamedTuple

from tankd_drivers import second_master
from tankd_drivers.clock import Instant
from tankd_drivers.decoder import Exchanges, Memory, PollError, PollState
from tankd_drivers.model import Bus, Device, Fault, Report, fault
from tankd_drivers.protocols import PROTOCOLS

SENT, RECEIVED, OPENED, SENDER = ">", "<", "+", "@"
Event = tuple[float, str, bytes]
"""Monotonic time, one of the kinds above, and the bytes. SENDER's are the host:port that datagrams now come from."""


class Record(NamedTuple):
    """What passed on a bus during one poll or, with no device, between polls."""

    bus: Bus
    memory: Memory
    """The decoder's memory before the first event."""
    device: str | None
    started_s: float
    events: list[Event]
    time: Instant
    failure: Fault | None
    """Why the poll ended, where the bytes do not show it."""


class Session:
    def __init__(self, bus: Bus, memory: Memory | None = None) -> None:
        self.bus = bus
        self.memory: Memory = memory or {}
        self.decoder = PROTOCOLS[bus.protocol].decoder(bus, self.memory)
        self.request: bytes | None = None
        """What to send next. None while a reply is awaited, and when the poll is over."""
        self.is_waiting = False
        self._state: PollState
        self._exchanges: Exchanges[None]
        self._error: Fault | None = None
        self._sent = self._heard = b""
        self._is_polling = False

    def opened(self) -> None:
        """Whatever is on a new link may be other instruments. A request that the old link lost is to be sent again."""
        for key in [key for key in self.memory if key == "buffer" or key.startswith("known ")]:
            del self.memory[key]
        if self.is_waiting:
            self.request, self.is_waiting = self._sent, False
            self._state.retry = "link-reopened"

    def take(self, kind: str, data: bytes, time: Instant) -> None:
        """Any event but the sending of a request."""
        if kind == OPENED:
            self.opened()
        elif kind == SENDER:
            self.memory.update(sender=data.decode(), buffer=b"")
        else:
            self.feed(data, time)

    def begin(self, device: Device, now_s: float) -> None:
        self._state = PollState(self.bus, device, self.memory, now_s, {})
        self._exchanges = self.decoder.poll(self._state)
        self._error, self._is_polling = None, True
        self._advance(None)

    @property
    def retry(self) -> str | None:
        """Why the next request is needed, if a sound poll would not need it."""
        return self._state.retry

    def send(self) -> None:
        assert self.request is not None
        self.decoder.sent(self.request)
        self._sent, self._heard = self.request, b""
        self.request, self.is_waiting, self._state.retry = None, True, None

    def feed(self, data: bytes, time: Instant) -> bool:
        """True if these bytes complete the awaited reply."""
        reply = self.decoder.feed(data, time)
        if "overheard" in self.memory and (reply is not None or not self.is_waiting):
            second_master.confirm(self.memory, self._state.now_s if self._is_polling else time.monotonic_s)
        if not self.is_waiting:
            return False
        if reply is None:
            self._heard = (self._heard + data)[:64]
            return False
        self.is_waiting = False
        self._advance(reply)
        return True

    def finish(self, time: Instant, failure: Fault | None = None) -> Report:
        state = self._state
        error = failure or (self._no_answer() if self.is_waiting else self._error)
        if error:
            self._exchanges.close()
            self.memory.pop(f"known {state.device.name}", None)
            second_master.forget_overheard(self.memory)
        if second := second_master.withholding_fault(self.memory, self.bus, state.device, state.now_s):
            state.withhold(second)
            error = error or second
        latency_s = None if error or not self._sent else time.monotonic_s - state.now_s
        self.request, self.is_waiting, self._is_polling = None, False, False
        return Report(state.device.name, time, state.samples, error, latency_s, state.discarded)

    def _advance(self, reply: bytes | None) -> None:
        try:
            self.request = next(self._exchanges) if reply is None else self._exchanges.send(reply)
        except StopIteration:
            self.request = None
        except PollError as error:
            self.request, self._error = None, error.fault

    def _no_answer(self) -> Fault:
        if self._heard == self._sent:
            return fault("only-echo")
        return self.decoder.trouble or fault("no-reply")
