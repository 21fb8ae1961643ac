"""Voiding, restoring and merging loadings, and entering their shore figures."""

from collections.abc import Iterator, Mapping
from itertools import takewhile

from pydantic import ValidationError

from tankd.errors import InputError, NotFoundError
from tankd.files.validation import validation_faults
from tankd.ledger.actions.naming import check_density_pair
from tankd.ledger.actions.questioning import answered, check_unchanged
from tankd.ledger.cargo.figures import QUANTITIES, Figures, Shore
from tankd.ledger.factor.assessment import assess_journal
from tankd.ledger.factor.questions import FORMS_AGREE_PCT, QUESTIONED_DENSITY_PCT
from tankd.ledger.journal import entries as acts
from tankd.ledger.journal.entries import Draft
from tankd.ledger.journal.history import History
from tankd.ledger.journal.loading import Loading
from tankd.metrology.tables import NoFigureError
from tankd.settings.vessel import Vessel
from tankd.times import unix_time
from tankd.words import Message

Changed = dict[str, float | str | None]

LONGEST_PAUSE_S = 2 * 86400.0
MASSES = ("shore_t", "shore_in_air_t")
MASSES_AGREE_PCT = 0.03
"""Air takes 0.11 to 0.16 % off a mass of oil, so two that differ by that are one figure under two names."""
_GO_TOGETHER = (("density_kg_m3", "density_at_c"), ("shore_standard_m3", "shore_base_c"))


def find(history: History, number: int | None) -> Loading:
    """None is the ship's latest loading that stands."""
    if number is None and not (number := history.latest("open", "finished")):
        raise InputError(Message("no-own-loading"))
    if number not in history.loadings:
        last = history.next_number - 1
        known = Message("numbers-run-to", last=last) if last else Message("journal-empty")
        raise NotFoundError(Message("no-such-loading", loading=number, known=known))
    return history.loadings[number]


def void(history: History, number: int | None) -> list[Draft]:
    loading = in_force(history, number)
    return [Draft(loading.number, acts.Void())]


def restore(history: History, number: int | None) -> list[Draft]:
    loading = find(history, number)
    if not loading.void:
        raise InputError(Message("not-void", loading=loading.number))
    if not loading.closing and not loading.imported:
        raise InputError(Message("never-finished", loading=loading.number))
    later = (number for number, state in history.states(loading.rank[0]).items() if state == "merged")
    for merged in (history.loadings[number] for number in later):
        is_spanned = history.loadings[merged.merged_into or 0].rank < loading.rank < merged.rank
        if is_spanned and not loading.imported and set(loading.tanks) & set(merged.tanks):
            raise InputError(Message("part-of-merged", loading=merged.merged_into))
    return [Draft(loading.number, acts.Restore())]


def merge(history: History, one: int, other: int, confirmed: bool = False) -> list[Draft]:
    earlier, later = sorted((in_force(history, number) for number in (one, other)), key=lambda it: it.rank)
    if one == other or earlier.state != "finished" or later.state == "imported":
        raise InputError(Message("merge-needs-two"))
    if earlier.operation != later.operation:
        one_is, other_is = (Message("operation-is", loading=it.number, what=it.operation) for it in (earlier, later))
        raise InputError(Message("merge-unlike", one=one_is, other=other_is))
    tanks = {*earlier.tanks, *later.tanks}
    for between in takewhile(lambda it: it.rank < later.rank, history.following(earlier)):
        if between.state in ("open", "finished") and tanks & set(between.tanks):
            raise InputError(Message("merge-not-adjacent", loading=between.number))
    for transfer in history.transfer_rows.after(earlier.span[0]):
        if transfer.entry.id > later.span[0]:
            break
        moved = {share.tank for share in transfer.booked.shares}
        if moved & set(earlier.tanks) & set(later.tanks) and not moved <= set(earlier.tanks):
            raise InputError(Message("merge-spans-transfer", entry=transfer.entry.id))
    return [Draft(earlier.number, acts.Merge(later.number, answered(list(_of_merging(earlier, later)), confirmed)))]


def _of_merging(earlier: Loading, later: Loading) -> Iterator[Message]:
    one, other = earlier.shore.port, later.shore.port
    if one and other and one.casefold() != other.casefold():
        yield Message("merge-across-ports", one=one, other=other)
    if earlier.is_sealed and later.is_sealed:
        yield Message("merge-of-two-bills")
    closing, opening = earlier.closing, later.opening
    if closing and opening and (apart_s := unix_time(opening.time) - unix_time(closing.time)) > LONGEST_PAUSE_S:
        yield Message("merge-days-apart", days=apart_s / 86400)


def shore(
    history: History,
    vessel: Vessel,
    number: int | None,
    given: Mapping[str, float | str],
    reason: str | None,
    confirmed: bool,
    seen_entry: int | None = None,
) -> list[Draft]:
    """`given` has keys of `Shore`. What it leaves out stands as it was."""
    loading = in_force(history, number)
    if not given:
        raise InputError(Message("nothing-given"))
    check_density_pair(given)
    if "shore_base_c" in given and "shore_standard_m3" not in given:
        raise InputError(Message("base-needs-volume"))
    if "shore_standard_m3" in given:
        given = {"shore_base_c": vessel.base_c, **given}
    before = loading.figures(vessel.id)
    entered = {name: getattr(before if loading.imported else loading.shore, name) for name in Shore.model_fields}
    try:
        whole = Shore.model_validate(entered | dict(given))
        if oil := before.model_copy(update=whole.model_dump(exclude_none=True)).oil():
            oil.check()
    except ValidationError as error:
        raise InputError(*validation_faults(error)) from error
    except NoFigureError as error:
        raise InputError(Message("value-impossible", key="density_kg_m3", cause=error.reason)) from error
    changed: Changed = {name: value for name in given if (value := getattr(whole, name)) != entered[name]}
    if not loading.imported:
        changed |= dict.fromkeys(_contradicted(before.model_copy(update=changed), given, changed, bool(reason)))
    _check_unchanged(loading, seen_entry, changed)
    if (amended := [name for name in changed if entered[name] is not None]) and not reason:
        was = tuple(Message("value-is", key=name, value=entered[name]) for name in amended)
        raise InputError(Message("amendment-needs-reason", loading=loading.number, was=was))
    questions = answered(_questions(history, vessel, loading, changed), confirmed)
    replaces = {name: it for name in changed if entered[name] is None and (it := getattr(before, name)) is not None}
    if "density_kg_m3" in replaces and (oil := before.oil()) and whole.density_at_c is not None:
        replaces |= {"density_kg_m3": round(oil.density(whole.density_at_c), 1), "density_at_c": whole.density_at_c}
    return [Draft(loading.number, acts.ShoreFigures(changed, questions, replaces))] if changed else []


def withdraw_figure(history: History, number: int | None, name: str, seen_entry: int | None = None) -> list[Draft]:
    loading = in_force(history, number)
    entered = loading.shore.model_dump(exclude_none=True)
    if name not in entered:
        raise InputError(Message("figure-not-entered", loading=loading.number, key=name, keys=tuple(entered) or "—"))
    changed: Changed = {it: None for it in next((it for it in _GO_TOGETHER if name in it), (name,)) if it in entered}
    _check_unchanged(loading, seen_entry, changed)
    return [Draft(loading.number, acts.ShoreFigures(changed))]


def _check_unchanged(loading: Loading, seen_entry: int | None, changed: Changed) -> None:
    """The quantities all state one thing."""
    names = {*changed, *(QUANTITIES if changed.keys() & QUANTITIES else ())}
    check_unchanged(loading, seen_entry, lambda it: it.name in names)


def in_force(history: History, number: int | None) -> Loading:
    loading = find(history, number)
    if loading.merged_into:
        raise InputError(Message("loading-merged", loading=loading.number, into=loading.merged_into))
    if loading.void:
        raise InputError(Message("loading-void", loading=loading.number, reason=loading.void))
    return loading


def _contradicted(figures: Figures, given: Mapping[str, object], changed: Changed, has_reason: bool) -> list[str]:
    """An amendment in one unit withdraws an earlier quantity in another, if they disagree."""
    try:
        stated_m3 = figures.shore_standards_m3()
    except NoFigureError:
        return []
    if not (new := next((name for name in stated_m3 if name in changed), None)):
        return []

    def is_contradicted(name: str) -> bool:
        apart_pct = abs(100 * (stated_m3[name] / stated_m3[new] - 1))
        if name in MASSES and new in MASSES and name not in given:
            return apart_pct > MASSES_AGREE_PCT
        return has_reason and apart_pct > FORMS_AGREE_PCT

    return [name for name in stated_m3 if name not in changed and is_contradicted(name)]


def _questions(history: History, vessel: Vessel, loading: Loading, changed: Changed) -> list[Message]:
    """Those that the change raises, and that did not stand before it."""
    assessment, number = assess_journal(history, vessel), loading.number
    before = assessment.rows[number].figures
    after = before.model_copy(update=changed)
    if "density_kg_m3" in changed and not loading.imported:
        after = after.model_copy(update={"mass_assumed": False})
    asked = assessment.rows[number].questions
    questions = [it.message for it in assessment.rows_if({number: after})[number].questions if it not in asked]
    if loading.state == "open" and any(changed.get(name) for name in QUANTITIES):
        questions.append(Message("shore-too-early"))
    was, oil = None if before.mass_assumed else before.oil(), after.oil()
    if was and oil and abs(100 * (oil.density(15) / was.density(15) - 1)) > QUESTIONED_DENSITY_PCT:
        questions.append(Message("shore-density-far", density=oil.density(15), ship=was.density(15)))
    return questions
