"""Taking back a mend or a tank, and amending a loading's date."""

from datetime import date, timedelta

from tankd.errors import InputError
from tankd.ledger.actions.loadings import find, in_force
from tankd.ledger.actions.questioning import answered, check_unchanged
from tankd.ledger.cargo.figures import QUANTITIES
from tankd.ledger.journal import entries as acts
from tankd.ledger.journal.entries import UNDOABLE, Draft, Entry
from tankd.ledger.journal.history import History
from tankd.ledger.journal.loading import Loading
from tankd.times import day_of, unix_time
from tankd.words import Message


def undo(history: History, number: int | None, entry_id: int | None) -> list[Draft]:
    """With no `entry_id`, the latest mend. A merge or a split may be named by either of its loadings."""
    named = find(history, number)
    mends = undoable(named)
    if not (entry := next((it for it in reversed(mends) if entry_id in (None, it.id)), None)):
        listed = tuple(str(it.id) for it in mends)
        raise InputError(Message("not-a-mend", loading=named.number, entries=listed or "—"))
    loading, act = in_force(history, entry.loading), entry.act
    for later in reversed(loading.standing):
        if later.id > entry.id and _rests_on(later, entry):
            raise InputError(Message("withdraw-later-first", later=later.id, entry=entry.id))
    if isinstance(act, acts.Split):
        part = history.loadings[act.later]
        if part.state != "finished" or part.is_sealed or any(it.action != "shore" for it in part.standing):
            raise InputError(Message("part-changed-since", loading=part.number, first=loading.number))
    drafts = [Draft(loading.number, acts.Undo(entry.id))]
    if isinstance(act, acts.Merge | acts.Split) and loading.is_sealed:  # that quantity was of another whole
        was = {it.name: it.old for it in loading.changes[entry.id] if it.name in QUANTITIES}
        drafts.append(Draft(loading.number, acts.ShoreFigures(dict.fromkeys(QUANTITIES) | was)))
    return drafts


def withdraw_tank(history: History, number: int | None, tank: str) -> list[Draft]:
    loading = in_force(history, number)
    if loading.state != "finished":
        raise InputError(Message("needs-finished", loading=loading.number))
    if tank not in loading.tanks:
        raise InputError(Message("tank-not-in-parcel", tank=tank, loading=loading.number, tanks=loading.tanks))
    if len(loading.tanks) == 1:
        raise InputError(Message("only-tank", tank=tank, loading=loading.number))
    return [Draft(loading.number, acts.WithdrawTank(tank))]


def redate(
    history: History, number: int | None, day: date, now_s: float, confirmed: bool, seen_entry: int | None
) -> list[Draft]:
    loading = in_force(history, number)
    check_unchanged(loading, seen_entry, lambda it: it.name == "date")
    if day == loading.figures(None).date:
        return []
    today = day_of(max(now_s, *(unix_time(it.time) for it in loading.entries)))  # a clock can be reset
    is_ahead = day > today + timedelta(days=1)  # the port's date may be a day ahead of UTC
    questions = [Message("date-ahead", day=day.isoformat(), today=today.isoformat())] if is_ahead else []
    return [Draft(loading.number, acts.Redate(day, answered(questions, confirmed)))]


def undoable(loading: Loading) -> list[Entry]:
    undone = undone_ids(loading)
    return [it for it in loading.entries if it.action in UNDOABLE and it.id not in undone]


def undone_ids(loading: Loading) -> set[int]:
    return {act.undone for it in loading.entries if it.action == "undo" and isinstance(act := it.act, acts.Undo)}


def _rests_on(later: Entry, entry: Entry) -> bool:
    """A dip carries over what the gauging had before it, so only dips of other tanks are apart from it."""
    if later.action not in UNDOABLE or "date" in (later.action, entry.action):
        return False
    one, other = later.act, entry.act
    if isinstance(one, acts.Mend) and isinstance(other, acts.Mend):
        return one.at == other.at and bool(one.gauge.tanks.keys() & other.gauge.tanks.keys())
    if isinstance(one, acts.Mend) and isinstance(other, acts.WithdrawTank):
        return other.tank in one.gauge.tanks
    return not (isinstance(one, acts.WithdrawTank) and isinstance(other, acts.Mend | acts.WithdrawTank))
