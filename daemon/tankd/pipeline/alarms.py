"""The life of an alarm. It stays on the list until it has both cleared and been acknowledged."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import NamedTuple

from tankd.pipeline.states import Alarm
from tankd.times import iso_time
from tankd.words import Message
from tankd_drivers.clock import Instant


class Condition(NamedTuple):
    """How things stand for one kind of alarm."""

    kind: str
    message: Message | None = None
    """What is wrong, or None if nothing is."""
    delay_s: float = 0.0
    """How long it must last to raise the alarm."""
    lingers: bool = False
    """An alarm that stands is not cleared: the value is unknown, or still near its limit."""


def unknown(kind: str) -> Condition:
    return Condition(kind, lingers=True)


class AlarmBoard:
    def __init__(self, saved: Iterable[Alarm], announce: Callable[[Instant, str, Alarm], None]) -> None:
        self._alarms = {(alarm.kind, alarm.subject): alarm for alarm in saved}
        self._waiting_since_s: dict[tuple[str, str | None], float] = {}
        self._announce = announce

    def listed(self) -> tuple[Alarm, ...]:
        return tuple(self._alarms.values())

    def watch(self, now: Instant, subject: str | None, conditions: Iterable[Condition]) -> None:
        for kind, message, delay_s, lingers in conditions:
            key = (kind, subject)
            if (alarm := self._alarms.get(key)) and alarm.active:
                if message is None and not lingers:
                    self._settle(now, "cleared", replace(alarm, active=False))
            elif message is None:
                self._waiting_since_s.pop(key, None)
            elif now.monotonic_s - self._waiting_since_s.setdefault(key, now.monotonic_s) >= delay_s:
                del self._waiting_since_s[key]
                name = kind if subject is None else f"{kind}:{subject}"
                self._settle(now, "raised", Alarm(name, kind, subject, message, iso_time(now.unix_s)))

    def acknowledge(self, now: Instant, name: str | None, who: str) -> list[Alarm]:
        """One alarm by its id, or all of them."""
        chosen = [alarm for alarm in self._alarms.values() if name in (None, alarm.id) and not alarm.acknowledged_by]
        for alarm in chosen:
            self._settle(now, "acknowledged", replace(alarm, acknowledged_by=who))
        return chosen

    def clear_unless(self, now: Instant, subjects: Iterable[str]) -> None:
        """Clear saved alarms about tanks and devices that the config no longer has."""
        known = {None, *subjects}
        for kind, subject in list(self._alarms):
            if subject not in known:
                self.watch(now, subject, [Condition(kind)])

    def _settle(self, now: Instant, change: str, alarm: Alarm) -> None:
        self._alarms[alarm.kind, alarm.subject] = alarm
        if alarm.acknowledged_by and not alarm.active:
            del self._alarms[alarm.kind, alarm.subject]
        self._announce(now, change, alarm)
