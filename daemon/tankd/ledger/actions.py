"""What the mate can do to the journal. Each function checks the act, and gives the entries that record it."""

from collections.abc import Mapping, Sequence

from pydantic import ValidationError

from tankd.errors import InputError, NotFoundError
from tankd.files.toml_file import suggestion
from tankd.files.validation import validation_faults
from tankd.ledger import entries as acts
from tankd.ledger.assessment import assess_journal
from tankd.ledger.entries import Draft
from tankd.ledger.figures import LONGEST_TEXT, Operation, Shore
from tankd.ledger.gauges import ShipGauge
from tankd.ledger.history import History, Loading, configured_cargo
from tankd.metrology.oil import Cargo
from tankd.metrology.tables import NoFigureError
from tankd.settings.vessel import Vessel
from tankd.settings.vessel_keys import CargoKeys
from tankd.words import Message

# Past these, a shore figure is more likely a slip of the finger than a measurement.
QUESTIONED_VOLUME_PCT = 1.0
QUESTIONED_TEMPERATURE_C = 15.0
QUESTIONED_PRESSURE_MPA = 2.5
QUESTIONED_DENSITY_PCT = 2.0


class QuestionedError(InputError):
    """The figures are possible but unlikely. They are taken once confirmed."""


def find(history: History, number: int | None) -> Loading:
    """None is the ship's latest loading that stands."""
    if number is None:
        standing = [it for it in history.loadings.values() if it.state in ("open", "finished")]
        if not standing:
            raise InputError(Message("no-own-loading"))
        return standing[-1]
    if number not in history.loadings:
        known = Message("numbers-run-to", last=max(history.loadings)) if history.loadings else Message("journal-empty")
        raise NotFoundError(Message("no-such-loading", loading=number, known=known))
    return history.loadings[number]


def start(history: History, gauge: ShipGauge, operation: Operation) -> list[Draft]:
    if under_way := history.under_way:
        raise InputError(Message("another-under-way", loading=under_way.number))
    return [Draft(history.next_number, acts.Start(operation, True, gauge))]


def finish(history: History, number: int | None, gauge: ShipGauge) -> list[Draft]:
    if not (under_way := history.under_way):
        raise InputError(Message("none-under-way"))
    if number not in (None, under_way.number):  # a form that was left open
        raise InputError(Message("not-under-way", loading=number))
    return [Draft(under_way.number, acts.Finish(under_way.operation, True, gauge))]


def void(history: History, number: int | None) -> list[Draft]:
    loading = _standing(history, number)
    return [Draft(loading.number, acts.Void())]


def restore(history: History, number: int | None) -> list[Draft]:
    loading = find(history, number)
    if not loading.void:
        raise InputError(Message("not-void", loading=loading.number))
    if not loading.closing and not loading.imported:
        raise InputError(Message("never-finished", loading=loading.number))
    for merged in history.loadings.values():
        if merged.merged_into and merged.merged_into < loading.number < merged.number and not loading.imported:
            raise InputError(Message("part-of-merged", loading=merged.merged_into))
    return [Draft(loading.number, acts.Restore())]


def merge(history: History, one: int, other: int) -> list[Draft]:
    earlier, later = (_standing(history, number) for number in sorted((one, other)))
    if earlier is later or earlier.state != "finished" or later.state == "imported":
        raise InputError(Message("merge-needs-two"))
    if earlier.operation != later.operation:
        one_is, other_is = (Message("operation-is", loading=it.number, what=it.operation) for it in (earlier, later))
        raise InputError(Message("merge-unlike", one=one_is, other=other_is))
    for number in range(earlier.number + 1, later.number):
        if history.loadings[number].state == "finished":
            raise InputError(Message("merge-not-adjacent", loading=number))
    return [Draft(earlier.number, acts.Merge(later.number))]


def shore(
    history: History,
    vessel: Vessel,
    number: int | None,
    given: Mapping[str, float | str],
    reason: str | None,
    confirmed: bool,
) -> list[Draft]:
    """`given` has keys of `Shore`. What it leaves out stands as it was."""
    loading = _standing(history, number)
    if not given:
        raise InputError(Message("nothing-given"))
    _check_density_pair(given)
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
    changed = {name: value for name in given if (value := getattr(whole, name)) != entered[name]}
    if (amended := [name for name in changed if entered[name] is not None]) and not reason:
        was = tuple(Message("value-is", key=name, value=entered[name]) for name in amended)
        raise InputError(Message("amendment-needs-reason", loading=loading.number, was=was))
    if (questions := _questions(history, vessel, loading, changed)) and not confirmed:
        raise QuestionedError(*questions)
    return [Draft(loading.number, acts.ShoreFigures(changed, tuple(questions)))] if changed else []


def change_cargo(
    history: History, vessel: Vessel, name: str, given: Mapping[str, float | str], tanks: Sequence[str]
) -> list[Draft]:
    """`given` has keys of a `[cargoes]` section. They amend the cargo of that name, if the ship knows one."""
    known = {**vessel.cargoes, **{it.name: it for it in history.cargoes(vessel).values() if it}}
    if not 0 < len(name) <= LONGEST_TEXT or not name.isprintable():
        raise InputError(Message("cargo-name-unfit", longest=LONGEST_TEXT))
    _check_density_pair(given)
    if name not in known and not {"group", "density_kg_m3"} <= given.keys():
        raise InputError(Message("cargo-unknown", name=name, hint=suggestion(name, known)))
    keys = {key: getattr(known[name], key) for key in CargoKeys.model_fields} if name in known else {}
    try:
        cargo = Cargo(name, **CargoKeys.model_validate(keys | dict(given)).model_dump())
        cargo.check()
    except ValidationError as error:
        raise InputError(*validation_faults(error)) from error
    except NoFigureError as error:
        raise InputError(Message("cargo-impossible", name=name, cause=error.reason)) from error
    configured = {it: configured_cargo(vessel, vessel.tank_named(it).tank.name) for it in tanks or vessel.tanks}
    return [Draft(None, acts.SetCargo(cargo, configured))]


def _check_density_pair(given: Mapping[str, float | str]) -> None:
    if ("density_kg_m3" in given) != ("density_at_c" in given):
        raise InputError(Message("density-pair"))


def _standing(history: History, number: int | None) -> Loading:
    loading = find(history, number)
    if loading.merged_into:
        raise InputError(Message("loading-merged", loading=loading.number, into=loading.merged_into))
    if loading.void:
        raise InputError(Message("loading-void", loading=loading.number, reason=loading.void))
    return loading


def _questions(history: History, vessel: Vessel, loading: Loading, changed: Mapping[str, float | str]) -> list[Message]:
    before, new = loading.figures(vessel.id), Shore().model_copy(update=changed)
    after, questions = before.model_copy(update=changed), []
    if new.shore_m3 is not None:
        factor = assess_journal(history, vessel).chosen
        try:
            ship_m3 = after.reduced_m3("physical") or after.reduced_ship_m3
        except NoFigureError:
            ship_m3 = None
        if not ship_m3 and after.ship_m3 is not None and after.residue_m3 is not None:
            ship_m3 = after.ship_m3 - after.residue_m3
        if ship_m3 and ship_m3 > 0:
            ratio = new.shore_m3 / ship_m3
            if all(abs(100 * (ratio / usual - 1)) > QUESTIONED_VOLUME_PCT for usual in (1.0, factor.k or 1.0)):
                questions.append(Message("shore-far", m3=new.shore_m3, pct=100 * (ratio - 1), ship_m3=ship_m3))
        elif loading.state == "open":
            questions.append(Message("shore-too-early"))
        elif new.shore_m3 > (capacity_m3 := after.capacity_m3 or vessel.capacity_m3):
            questions.append(Message("shore-over-capacity", m3=new.shore_m3, capacity_m3=capacity_m3))
    shore_c, ship_c = new.shore_temperature_c, after.ship_temperature_c
    if shore_c is not None and ship_c is not None and abs(shore_c - ship_c) > QUESTIONED_TEMPERATURE_C:
        questions.append(Message("shore-temperature-far", c=shore_c, ship_c=ship_c))
    if (new.shore_pressure_mpa or 0) > QUESTIONED_PRESSURE_MPA:
        questions.append(Message("shore-pressure-high", mpa=new.shore_pressure_mpa))
    was, oil = before.oil(), after.oil()
    if was and oil and abs(100 * (oil.density(15) / was.density(15) - 1)) > QUESTIONED_DENSITY_PCT:
        questions.append(Message("shore-density-far", density=oil.density(15), ship=was.density(15)))
    return questions
