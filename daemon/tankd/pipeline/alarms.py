"""The life of an alarm. It stays on the list until it has both cleared and been acknowledged."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import asdict, dataclass
from typing import Any

from tankd.times import iso_time
from tankd_drivers.clock import Instant


@dataclass
class Alarm:
    id: str
    kind: str
    subject: str | None
    message: str
    since: str
    active: bool = True
    acknowledged_by: str | None = None


def alarm_id(kind: str, subject: str | None) -> str:
    return kind if subject is None else f"{kind}:{subject}"


class AlarmBoard:
    def __init__(self, saved: Iterable[Mapping[str, Any]], announce: Callable[[Instant, str, Alarm], None]) -> None:
        self._alarms = {(alarm["kind"], alarm["subject"]): Alarm(**alarm) for alarm in saved}
        self._turning_since_s: dict[tuple[str, str | None], float] = {}
        self._announce = announce

    def listed(self) -> list[dict[str, Any]]:
        return [asdict(alarm) for alarm in self._alarms.values()]

    def is_active(self, kind: str, subject: str | None) -> bool:
        alarm = self._alarms.get((kind, subject))
        return alarm is not None and alarm.active

    def watch(
        self, now: Instant, kind: str, subject: str | None, holds: bool | None, delay_s: float, message: str = ""
    ) -> None:
        """The condition must last `delay_s` to raise the alarm. While it is unknown, nothing changes."""
        key = (kind, subject)
        if holds is None or holds == self.is_active(kind, subject):
            if self._turning_since_s:
                self._turning_since_s.pop(key, None)
            return
        if holds and now.monotonic_s - self._turning_since_s.setdefault(key, now.monotonic_s) < delay_s:
            return
        self._turning_since_s.pop(key, None)
        if holds:
            self._alarms[key] = alarm = Alarm(alarm_id(*key), kind, subject, message, iso_time(now.unix_s))
        else:
            alarm = self._alarms[key]
            alarm.active = False
        self._settle(now, "raised" if holds else "cleared", alarm)

    def acknowledge(self, now: Instant, name: str | None, who: str) -> list[Alarm]:
        """One alarm by its id, or all of them."""
        chosen = [alarm for alarm in self._alarms.values() if name in (None, alarm.id) and not alarm.acknowledged_by]
        for alarm in chosen:
            alarm.acknowledged_by = who
            self._settle(now, "acknowledged", alarm)
        return chosen

    def clear_unless(self, now: Instant, subjects: Iterable[str]) -> None:
        """Clear saved alarms about tanks and devices that the config no longer has."""
        known = {None, *subjects}
        for kind, subject in list(self._alarms):
            if subject not in known:
                self.watch(now, kind, subject, False, 0)

    def _settle(self, now: Instant, change: str, alarm: Alarm) -> None:
        if alarm.acknowledged_by and not alarm.active:
            del self._alarms[alarm.kind, alarm.subject]
        self._announce(now, change, alarm)
