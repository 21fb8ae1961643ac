"""What the pipeline can be told, beside reports and ticks. The capture holds each, so that a replay repeats it."""

from dataclasses import dataclass

from tankd.ledger.summary import JournalSummary
from tankd.words import Message


@dataclass(frozen=True)
class FollowJournal:
    journal: JournalSummary


@dataclass(frozen=True)
class Acknowledge:
    alarm: str | None
    """An id, or None for every alarm."""
    who: str


@dataclass(frozen=True)
class Shelve:
    alarm: str
    who: str
    reason: str
    for_s: float
    """Zero takes it off the shelf."""


@dataclass(frozen=True)
class Trouble:
    """Raises an alarm about the daemon itself, or with no message clears it."""

    kind: str
    message: Message | None


@dataclass(frozen=True)
class Failed:
    """A stage has thrown."""

    stage: str
    cause: str
    trace: str


@dataclass(frozen=True)
class TakeGauging:
    pass


@dataclass(frozen=True)
class Stop:
    pass


Command = FollowJournal | Acknowledge | Shelve | Trouble | Failed | TakeGauging | Stop
