"""The daemon's own inputs as a capture holds them: where it began, and each command. A tick is an empty note."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from tankd.ledger.summary import JournalSummary
from tankd.pipeline.commands import Acknowledge, Command, FollowJournal, Shelve, Stop, TakeGauging, Trouble
from tankd.pipeline.saved import Saved
from tankd.words.encoding import restored, stored

# A command's note is its fields, and is told by the key named here. That key stands for the field beside it, if any.
_COMMANDS: dict[str, tuple[type[Command], str | None]] = {
    "journal": (FollowJournal, "journal"),
    "acknowledge": (Acknowledge, "alarm"),
    "shelve": (Shelve, "alarm"),
    "trouble": (Trouble, "kind"),
    "gauge": (TakeGauging, None),
    "stop": (Stop, None),
}


@dataclass(frozen=True)
class Beginning:
    """All that a pipeline needs to start, so that a replay can begin at any of the capture's files."""

    saved: Saved
    journal: JournalSummary


def command_note(command: Command) -> dict[str, Any]:
    key, field = next((key, field) for key, (kind, field) in _COMMANDS.items() if isinstance(command, kind))
    fields = stored(command)
    return {"command": {key: fields.pop(field, True), **fields}}


def noted_command(note: Mapping[str, Any]) -> Command:
    """Raises ValueError for a note that is no command."""
    for key, (kind, field) in _COMMANDS.items():
        if key in note:
            return restored(kind, {**note, field or key: _upgraded(note[key]) if key == "journal" else note[key]})
    raise ValueError("an unknown command")


def noted_beginning(note: Mapping[str, Any]) -> Beginning:
    return restored(Beginning, {**note, "journal": _upgraded(note["journal"])})


def _upgraded(journal: Mapping[str, Any]) -> Mapping[str, Any]:
    """The first release knew one operation at a time, which covered the whole ship."""
    if "parcels" in journal:
        return journal
    under_way, ended = journal["under_way"], journal["ended_by_hand"]
    parcels = [{**under_way, "parcel": f"no. {under_way['loading']}"}] if under_way else []
    ending = {"entry": ended, "parcel": ""}
    return {**journal, "parcels": parcels, "endings": dict.fromkeys(journal["cargoes"], ending) if ended else {}}
