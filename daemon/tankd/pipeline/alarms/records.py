"""The `alarms` checkpoint, as it is stored: a list of these."""

from dataclasses import dataclass
from typing import Literal

from tankd.pipeline.alarms.board import priority_of
from tankd.pipeline.states import Alarm, Shelving
from tankd.words import Message


@dataclass(frozen=True, kw_only=True)
class ShelvingRecord:
    since: str
    until: str
    who: str
    reason: str


@dataclass(frozen=True, kw_only=True)
class AlarmRecord:
    """It has no priority, since that is the running version's to give."""

    version: Literal[1] = 1
    id: str
    kind: str
    subject: str | None
    message: Message
    since: str
    active: bool = True
    acknowledged_by: str | None = None
    caused_by: str | None = None
    shelved: ShelvingRecord | None = None


def alarm_record(it: Alarm) -> AlarmRecord:
    on = it.shelved
    return AlarmRecord(
        id=it.id, kind=it.kind, subject=it.subject, message=it.message, since=it.since, active=it.active,
        acknowledged_by=it.acknowledged_by, caused_by=it.caused_by,
        shelved=ShelvingRecord(since=on.since, until=on.until, who=on.who, reason=on.reason) if on else None,
    )  # fmt: skip


def recalled_alarm(it: AlarmRecord) -> Alarm:
    on = it.shelved
    return Alarm(
        id=it.id, kind=it.kind, subject=it.subject, message=it.message, since=it.since, active=it.active,
        acknowledged_by=it.acknowledged_by, priority=priority_of(it.kind), caused_by=it.caused_by,
        shelved=Shelving(since=on.since, until=on.until, who=on.who, reason=on.reason) if on else None,
    )  # fmt: skip
