"""The daemon's own inputs as a capture holds them: where it began, and each command. A tick is an empty note.

These records have the capture's own version. A command's note is told by its first field.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, cast

from tankd.ledger.summary import JournalSummary
from tankd.pipeline.commands import Acknowledge, Command, Failed, FollowJournal, Shelve, Stop, TakeGauging, Trouble
from tankd.pipeline.saved import Saved
from tankd.words import Message
from tankd.words.encoding import restored, stored


@dataclass(frozen=True)
class Beginning:
    """All that a pipeline needs to start, so that a replay can begin at any of the capture's files."""

    saved: Saved
    journal: JournalSummary


@dataclass(frozen=True)
class JournalNote:
    journal: JournalSummary


@dataclass(frozen=True)
class AcknowledgeNote:
    acknowledge: str | None
    who: str


@dataclass(frozen=True)
class ShelveNote:
    shelve: str
    who: str
    reason: str
    for_s: float


@dataclass(frozen=True)
class TroubleNote:
    trouble: str
    message: Message | None


@dataclass(frozen=True)
class FailedNote:
    """Since version 3."""

    failed: str
    cause: str


@dataclass(frozen=True)
class GaugeNote:
    gauge: Literal[True]


@dataclass(frozen=True)
class StopNote:
    stop: Literal[True]


CommandNote = JournalNote | AcknowledgeNote | ShelveNote | TroubleNote | FailedNote | GaugeNote | StopNote


def command_note(command: Command) -> dict[str, Any]:
    return {"command": stored(_note(command))}


def noted_command(note: Mapping[str, Any]) -> Command:
    """Raises ValueError for a note that is no command."""
    found: CommandNote = restored(cast(Any, CommandNote), _upgraded(note))
    match found:
        case JournalNote():
            return FollowJournal(found.journal)
        case AcknowledgeNote():
            return Acknowledge(found.acknowledge, found.who)
        case ShelveNote():
            return Shelve(found.shelve, found.who, found.reason, found.for_s)
        case TroubleNote():
            return Trouble(found.trouble, found.message)
        case FailedNote():
            return Failed(found.failed, found.cause, "")
        case GaugeNote():
            return TakeGauging()
        case StopNote():
            return Stop()


def noted_beginning(note: Mapping[str, Any]) -> Beginning:
    return restored(Beginning, _upgraded(note))


def _note(command: Command) -> CommandNote:
    match command:
        case FollowJournal():
            return JournalNote(command.journal)
        case Acknowledge():
            return AcknowledgeNote(command.alarm, command.who)
        case Shelve():
            return ShelveNote(command.alarm, command.who, command.reason, command.for_s)
        case Trouble():
            return TroubleNote(command.kind, command.message)
        case Failed():
            return FailedNote(command.stage, command.cause)
        case TakeGauging():
            return GaugeNote(True)
        case Stop():
            return StopNote(True)


def _upgraded(note: Mapping[str, Any]) -> Mapping[str, Any]:
    """Version 1 knew one operation at a time, which covered the whole ship."""
    if not (journal := note.get("journal")) or "parcels" in journal:
        return note
    under_way, ended = journal["under_way"], journal["ended_by_hand"]
    parcels = [{**under_way, "parcel": f"no. {under_way['loading']}"}] if under_way else []
    endings = {tank: {"entry": ended, "parcel": ""} for tank in journal["cargoes"]} if ended else {}
    return {**note, "journal": {**journal, "parcels": parcels, "endings": endings}}
