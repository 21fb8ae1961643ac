"""What passes on a bus, as lines of the log at the level `debug`.

A line names its bus and never its port, whose address may hold a login.
"""

import logging
from typing import Any

import structlog

from tankd_drivers.model import Bus, Fault, Report
from tankd_drivers.protocols import PROTOCOLS

LONGEST_DATA = 600


def debug_log_of(bus: Bus) -> "DebugLog | None":
    """None unless its lines are wanted, so that a poll then formats nothing."""
    return DebugLog(bus) if logging.getLogger(__name__).isEnabledFor(logging.DEBUG) else None


class DebugLog:
    """Times are seconds on any one clock."""

    def __init__(self, bus: Bus) -> None:
        self._debug = structlog.get_logger(__name__, bus=bus.name).debug
        self._is_text = PROTOCOLS[bus.protocol].is_text
        self._failures: dict[str, Fault] = {}
        self._asked: tuple[str, float] | None = None
        self._received = b""

    def request(self, device: str, data: bytes, at_s: float, retry: str | None) -> None:
        self._flush()
        if failure := self._failures.pop(device, None):
            self._debug("retry", device=device, **_cause(failure))
        if retry:
            self._debug("retry", device=device, cause=retry)
        self._debug("request", device=device, data=self._shown(data))
        self._asked = device, at_s

    def received(self, data: bytes) -> None:
        """A serial port hands over a few bytes at a time, so they are gathered into a reply or a sentence."""
        self._received += data
        if not self._asked and self._is_text:
            *lines, self._received = self._received.split(b"\n")
            for line in lines:
                self._debug("heard", data=self._shown(line + b"\n"))
        if len(self._received) > LONGEST_DATA:
            self._flush()

    def reply(self, at_s: float, failure: Fault | None = None) -> None:
        """The end of a request. A failure comes with whatever did arrive."""
        if self._asked:
            (device, asked_s), data = self._asked, self._shown(self._received)
            self._asked, self._received = None, b""
            took_ms = round(1000 * (at_s - asked_s), 1)
            self._debug("no reply" if failure else "reply", device=device, data=data, ms=took_ms, **_cause(failure))

    def poll(self, report: Report, is_skipped: bool) -> None:
        if is_skipped:
            self._debug("skipped", device=report.device, **_cause(report.error))
            return
        if not self._is_text or report.error:
            self._flush()
        values = {name: it.fault.code if it.fault else it.value for name, it in report.samples.items()}
        self._debug("poll", device=report.device, values=values, **_cause(report.error))
        if report.error:
            self._failures[report.device] = report.error

    def opening(self, failure: Fault | None) -> None:
        self._debug("not opened" if failure else "opened", **_cause(failure))

    def closed(self, at_s: float, failure: Fault) -> None:
        self.reply(at_s, failure)
        self._debug("closed", **_cause(failure))

    def _flush(self) -> None:
        if self._received:
            self._debug("heard", data=self._shown(self._received))
            self._received = b""

    def _shown(self, data: bytes) -> str:
        """Control characters are escaped, so that a device cannot write to the terminal."""
        if self._is_text and data.isascii():
            return data.decode().encode("unicode_escape").decode()
        return data.hex(" ").upper()


def _cause(failure: Fault | None) -> dict[str, Any]:
    if not failure:
        return {}
    detail = {name: value for name, value in failure.arguments if name != "port"}
    return {"cause": failure.code} | ({"detail": detail} if detail else {})
