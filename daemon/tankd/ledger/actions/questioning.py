"""Refusals that the mate can overrule, and the one for a form that another screen has overtaken."""

from collections.abc import Callable, Sequence

from tankd.errors import InputError
from tankd.ledger.journal.changes import Change
from tankd.ledger.journal.loading import Loading
from tankd.words import Message


class QuestionedError(InputError):
    """The entry is possible but unlikely. It is taken once confirmed."""


class OvertakenError(InputError):
    """Someone has changed the same thing since the sender last saw it."""


def answered(questions: Sequence[Message], confirmed: bool) -> tuple[Message, ...]:
    """Gives the questions, to be kept with the entry."""
    if questions and not confirmed:
        raise QuestionedError(*questions)
    return tuple(questions)


def check_unchanged(loading: Loading, seen_entry: int | None, matters: Callable[[Change], bool]) -> None:
    """`seen_entry` is the last entry that the sender knew of."""
    for entry in reversed(loading.entries):
        if seen_entry is not None and entry.id > seen_entry and any(map(matters, loading.changes.get(entry.id, ()))):
            raise OvertakenError(Message("changed-meanwhile", who=entry.who, entry=entry.id))
