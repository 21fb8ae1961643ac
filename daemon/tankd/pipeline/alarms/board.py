"""The life of an alarm. It stays on the list until it has both cleared and been acknowledged."""

from collections.abc import Callable, Container, Iterable, Sequence
from dataclasses import replace
from functools import cache
from typing import NamedTuple

from tankd.pipeline.states import Alarm, Priority, Shelving
from tankd.times import iso_time
from tankd.words import Message
from tankd_drivers.clock import Instant

# An alarm needs action at once, a warning soon, and a caution only needs to be known. The rest are warnings.
PRIORITIES: dict[str, Priority] = {
    **dict.fromkeys(("high-high", "high", "filling-blind", "pressure-high", "pressure-low"), "alarm"),
    **dict.fromkeys(("stop-passed", "target-reached", "outside-plan"), "alarm"),
    **dict.fromkeys(("lost", "gained", "heel", "stage"), "alarm"),
    **dict.fromkeys(("verification", "instrument-back", "clock", "page", "broker", "log-size"), "caution"),
}
NEVER_SHELVED = ("high-high",)


def priority_of(kind: str) -> Priority:
    return PRIORITIES.get(kind, "warning")


class Condition(NamedTuple):
    """How things stand for one kind of alarm."""

    kind: str
    message: Message | None = None
    """What is wrong, or None if nothing is."""
    delay_s: float = 0.0
    """How long it must last to raise the alarm."""
    lingers: bool = False
    """An alarm that stands is not cleared: the value is unknown, or still near its limit."""
    caused_by: str | None = None


@cache
def clear(kind: str) -> Condition:
    return Condition(kind)


@cache
def unknown(kind: str) -> Condition:
    return Condition(kind, lingers=True)


class AlarmBoard:
    def __init__(self, saved: Iterable[Alarm], announce: Callable[[Instant, str, Alarm], None]) -> None:
        self._alarms = {(it.kind, it.subject): it for it in saved}
        self._waiting_since_s: dict[tuple[str, str | None], float] = {}
        self._announce = announce

    def listed(self) -> tuple[Alarm, ...]:
        return tuple(self._alarms.values())

    def watch(self, now: Instant, subject: str | None, conditions: Iterable[Condition]) -> None:
        for kind, message, delay_s, lingers, caused_by in conditions:
            key = (kind, subject)
            if (alarm := self._alarms.get(key)) and alarm.active:
                if message is None and not lingers:
                    self._settle(now, "cleared", replace(alarm, active=False))
                elif message and caused_by != alarm.caused_by:
                    self._settle(now, "regrouped", replace(alarm, caused_by=caused_by))
            elif message is None:
                self._waiting_since_s.pop(key, None)
            elif now.monotonic_s - self._waiting_since_s.setdefault(key, now.monotonic_s) >= delay_s:
                del self._waiting_since_s[key]
                name = kind if subject is None else f"{kind}:{subject}"
                shelved = alarm and alarm.shelved
                raised = Alarm(
                    name, kind, subject, message, iso_time(now.unix_s), True, None, priority_of(kind), caused_by
                )
                self._settle(
                    now, "raised", replace(raised, shelved=shelved, acknowledged_by=shelved.who) if shelved else raised
                )

    def review(self, now: Instant, subject: str, kinds: Container[str], conditions: Sequence[Condition]) -> None:
        """Any of `kinds` that has no condition is clear."""
        self.watch(now, subject, conditions)
        for kind, of in (*self._alarms, *self._waiting_since_s):
            if of == subject and kind in kinds and all(it.kind != kind for it in conditions):
                self.watch(now, subject, [clear(kind)])

    def acknowledge(self, now: Instant, name: str | None, who: str) -> list[Alarm]:
        """One alarm by its id, with those that it explains, or all of them."""
        chosen = [
            it
            for it in self._alarms.values()
            if name in (None, it.id, it.caused_by or it.id) and not it.acknowledged_by
        ]
        for alarm in chosen:
            self._settle(now, "acknowledged", replace(alarm, acknowledged_by=who))
        return chosen

    def shelve(self, now: Instant, name: str, who: str, reason: str, for_s: float) -> list[Alarm]:
        """It stays on the list, and asks for nothing until the time is up. A time of zero ends that."""
        chosen = [it for it in self._alarms.values() if name in (it.id, it.caused_by) and it.kind not in NEVER_SHELVED]
        shelving = Shelving(iso_time(now.unix_s), iso_time(now.unix_s + for_s), who, reason)
        if not for_s:
            chosen = [alarm for alarm in chosen if alarm.shelved]
        for alarm in chosen:
            if for_s:
                self._settle(now, "shelved", replace(alarm, shelved=shelving, acknowledged_by=who))
            else:
                self._unshelve(now, alarm)
        return chosen

    def end_lapsed_shelvings(self, now: Instant) -> None:
        """A clock that has been put back ends them too, rather than prolong them."""
        for alarm in self.listed():
            if alarm.shelved and not alarm.shelved.since <= iso_time(now.unix_s) < alarm.shelved.until:
                self._unshelve(now, alarm)

    def _unshelve(self, now: Instant, alarm: Alarm) -> None:
        self._settle(
            now,
            "unshelved",
            replace(alarm, shelved=None, acknowledged_by=None if alarm.active else alarm.acknowledged_by),
        )

    def clear_unless(self, now: Instant, subjects: Iterable[str]) -> None:
        """Clear saved alarms about tanks, buses and devices that the config no longer has."""
        known = {None, *subjects}
        for kind, subject in list(self._alarms):
            if subject not in known:
                self.watch(now, subject, [Condition(kind)])

    def _settle(self, now: Instant, change: str, alarm: Alarm) -> None:
        self._alarms[alarm.kind, alarm.subject] = alarm
        if alarm.acknowledged_by and not alarm.active and not alarm.shelved:
            del self._alarms[alarm.kind, alarm.subject]
        self._announce(now, change, alarm)
