"""The alarms' changes, as the log holds them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from itertools import islice
from sqlite3 import Connection

from pydantic import Field

from tankd.files.toml_file import Keys
from tankd.pipeline.alarms.board import priority_of
from tankd.pipeline.states import Alarm, Priority
from tankd.storage.log import log
from tankd.words.encoding import restored

MOST = 10_000


class Wanted(Keys):
    subject: str | None = None
    kind: str | None = None
    priority: Priority | None = None
    since: datetime | None = None
    until: datetime | None = None
    limit: int = Field(200, ge=1, le=MOST)


@dataclass(frozen=True)
class Change:
    time: str
    change: str
    who: str | None
    alarm: Alarm


def alarm_history(db: Connection, wanted: Wanted) -> list[Change]:
    """The newest first."""
    return list(islice(_changes(db, wanted), wanted.limit))


def _changes(db: Connection, wanted: Wanted) -> Iterator[Change]:
    # The first test of the kind lets SQLite use the index that leaves the records out.
    where = "kind != 'record' AND kind = 'event' AND +time_ms BETWEEN ? AND ?"
    for entry in log.entries(db, where, _ms(wanted.since, -(2**62)), _ms(wanted.until, 2**62), order="seq DESC"):
        if "alarm" not in entry or entry["event"] == "alarm-regrouped":
            continue
        alarm = restored(Alarm, entry["alarm"])
        alarm = replace(alarm, priority=priority_of(alarm.kind))
        asked = ((wanted.subject, alarm.subject), (wanted.kind, alarm.kind), (wanted.priority, alarm.priority))
        if all(it is None or it == found for it, found in asked):
            change = entry["event"].removeprefix("alarm-")
            yield Change(
                entry["time"], change, alarm.acknowledged_by if change in ("acknowledged", "shelved") else None, alarm
            )


def _ms(time: datetime | None, default: int) -> int:
    return round(1000 * time.replace(tzinfo=time.tzinfo or UTC).timestamp()) if time else default
