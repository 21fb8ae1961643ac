"""Putting a faulty instrument's alarm aside for a stated time."""

from pydantic import Field

from tankd.desk.changes import Change
from tankd.desk.desk import Desk
from tankd.errors import InputError
from tankd.pipeline.alarms.board import NEVER_SHELVED
from tankd.words import Message

LONGEST_H = 24.0


class Shelve(Change):
    alarm: str
    hours: float = Field(gt=0, le=LONGEST_H)
    reason: str | None = None

    def make(self, desk: Desk) -> list[str]:
        if self.alarm.partition(":")[0] in NEVER_SHELVED:
            raise InputError(Message("never-shelved"))
        if not (reason := (self.reason or "").strip()):
            raise InputError(Message("needs-reason"))
        if not reason.isprintable():
            raise InputError(Message("text-not-unicode"))
        if not (shelved := desk.shelve(self.alarm, self.who, reason, 3600 * self.hours)):
            raise InputError(Message("no-such-alarm", alarm=self.alarm))
        return shelved


class Unshelve(Change):
    alarm: str

    def make(self, desk: Desk) -> list[str]:
        if not (restored := desk.shelve(self.alarm, self.who, "", 0.0)):
            raise InputError(Message("not-shelved", alarm=self.alarm))
        return restored
