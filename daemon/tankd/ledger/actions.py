"""What the mate can do to the journal. Each function checks the act, and gives the entries that record it."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any, NamedTuple

from pydantic import ValidationError

from tankd.errors import InputError
from tankd.files.toml_file import suggestion
from tankd.ledger.assessment import assess_journal
from tankd.ledger.figures import LONGEST_TEXT, Operation, Shore, validation_faults
from tankd.ledger.gauges import ShipGauge
from tankd.ledger.history import Action, History, Loading, configured_cargo
from tankd.metrology.oil import Cargo
from tankd.metrology.tables import NoFigureError
from tankd.settings.vessel import Vessel
from tankd.settings.vessel_keys import CargoKeys

# Past these, a shore figure is more likely a slip of the finger than a measurement.
QUESTIONED_VOLUME_PCT = 1.0
QUESTIONED_TEMPERATURE_C = 15.0
QUESTIONED_PRESSURE_MPA = 2.5
QUESTIONED_DENSITY_PCT = 2.0


class Draft(NamedTuple):
    action: Action
    loading: int | None
    body: Mapping[str, Any]


class QuestionedError(InputError):
    """The figures are possible but unlikely. They are taken once confirmed."""


def find(history: History, number: int | None) -> Loading:
    """None is the ship's latest loading that stands."""
    if number is None:
        standing = [it for it in history.loadings.values() if it.state in ("open", "finished")]
        if not standing:
            raise InputError("the journal has no loading of this ship's own yet")
        return standing[-1]
    if number not in history.loadings:
        known = f"they run from 1 to {max(history.loadings)}" if history.loadings else "the journal is empty"
        raise InputError(f"there is no loading {number}; {known}")
    return history.loadings[number]


def start(history: History, gauge: ShipGauge, operation: Operation) -> list[Draft]:
    if under_way := history.under_way:
        raise InputError(f"loading {under_way.number} is still under way; finish or void it first")
    return [Draft("start", history.next_number, {"operation": operation, "by_hand": True, "gauge": gauge.to_json()})]


def finish(history: History, gauge: ShipGauge) -> list[Draft]:
    if not (under_way := history.under_way):
        raise InputError("no loading is under way")
    body = {"operation": under_way.operation, "by_hand": True, "gauge": gauge.to_json()}
    return [Draft("finish", under_way.number, body)]


def void(history: History, number: int | None) -> list[Draft]:
    loading = _standing(history, number)
    return [Draft("void", loading.number, {})]


def restore(history: History, number: int | None) -> list[Draft]:
    loading = find(history, number)
    if not loading.void:
        raise InputError(f"loading {loading.number} is not void")
    if not loading.closing and not loading.imported:
        raise InputError(f"loading {loading.number} was never finished, so it has no figures to restore")
    for merged in history.loadings.values():
        if merged.merged_into and merged.merged_into < loading.number < merged.number and not loading.imported:
            raise InputError(f"its cargo is now part of loading {merged.merged_into}")
    return [Draft("restore", loading.number, {})]


def merge(history: History, one: int, other: int) -> list[Draft]:
    earlier, later = (_standing(history, number) for number in sorted((one, other)))
    if earlier is later or earlier.state != "finished" or later.state == "imported":
        raise InputError("a merge takes two different loadings that this ship gauged")
    if earlier.operation != later.operation:
        raise InputError(f"{earlier.number} is a {earlier.operation}, but {later.number} is a {later.operation}")
    for number in range(earlier.number + 1, later.number):
        if history.loadings[number].state == "finished":
            raise InputError(f"loading {number} lies between them; merge or void it first")
    return [Draft("merge", earlier.number, {"later": later.number})]


def shore(
    history: History, vessel: Vessel, number: int | None, given: Mapping[str, Any], reason: str | None, confirmed: bool
) -> list[Draft]:
    """`given` has keys of `Shore`. What it leaves out stands as it was."""
    loading = _standing(history, number)
    if not given:
        raise InputError("no shore figure was given")
    before = loading.figures(vessel.id)
    entered = {name: getattr(before if loading.imported else loading.shore, name) for name in Shore.model_fields}
    try:
        whole = Shore.model_validate(entered | dict(given))
        if oil := before.model_copy(update=whole.model_dump(exclude_none=True)).oil():
            oil.check()
    except ValidationError as error:
        raise InputError(*validation_faults(error)) from error
    except NoFigureError as error:
        raise InputError(f"density_kg_m3: {error}") from error
    changed = {name: value for name in given if (value := getattr(whole, name)) != entered[name]}
    if (amended := [name for name in changed if entered[name] is not None]) and not reason:
        was = ", ".join(f"{name} = {entered[name]}" for name in amended)
        raise InputError(f"loading {loading.number} already has {was}; an amendment needs a reason")
    if (questions := _questions(history, vessel, loading, changed)) and not confirmed:
        raise QuestionedError(*questions)
    return [Draft("shore", loading.number, {"shore": changed, "questioned": questions})] if changed else []


def change_cargo(
    history: History, vessel: Vessel, name: str, given: Mapping[str, Any], tanks: Sequence[str]
) -> list[Draft]:
    """`given` has keys of a `[cargoes]` section. They amend the cargo of that name, if the ship knows one."""
    known = {**vessel.cargoes, **{it.name: it for it in history.cargoes(vessel).values() if it}}
    if not 0 < len(name) <= LONGEST_TEXT or not name.isprintable():
        raise InputError(f"a cargo's name is 1 to {LONGEST_TEXT} printable characters")
    if ("density_kg_m3" in given) != ("density_at_c" in given):
        raise InputError("a density needs the temperature that it is stated at")
    if name not in known and not {"group", "density_kg_m3"} <= given.keys():
        raise InputError(
            f"a new cargo needs its group and density, and none is named {name!r}{suggestion(name, known)}"
        )
    keys = {key: getattr(known[name], key) for key in CargoKeys.model_fields} if name in known else {}
    try:
        cargo = Cargo(name, **CargoKeys.model_validate(keys | dict(given)).model_dump())
        cargo.check()
    except ValidationError as error:
        raise InputError(*validation_faults(error)) from error
    except NoFigureError as error:
        raise InputError(f"cargo {name!r}: {error}") from error
    configured = {it: configured_cargo(vessel, vessel.tank_named(it).tank.name) for it in tanks or vessel.tanks}
    replaces = {tank: it and asdict(it) for tank, it in configured.items()}
    return [Draft("cargo", None, {"cargo": asdict(cargo), "replaces": replaces})]


def _standing(history: History, number: int | None) -> Loading:
    loading = find(history, number)
    if loading.merged_into:
        raise InputError(f"loading {loading.number} was merged into {loading.merged_into}")
    if loading.void:
        raise InputError(f"loading {loading.number} is void: {loading.void}")
    return loading


def _questions(history: History, vessel: Vessel, loading: Loading, changed: Mapping[str, Any]) -> list[str]:
    before = loading.figures(vessel.id)
    after, questions = before.model_copy(update=changed), []
    if "shore_m3" in changed:
        factor = assess_journal(history, vessel).chosen
        try:
            ship_m3 = after.reduced_m3("physical") or after.reduced_ship_m3
        except NoFigureError:
            ship_m3 = None
        if not ship_m3 and after.ship_m3 is not None and after.residue_m3 is not None:
            ship_m3 = after.ship_m3 - after.residue_m3
        if ship_m3 and ship_m3 > 0:
            ratio = changed["shore_m3"] / ship_m3
            if all(abs(100 * (ratio / usual - 1)) > QUESTIONED_VOLUME_PCT for usual in (1.0, factor.k or 1.0)):
                off = f"{100 * (ratio - 1):+.2f} %"
                questions.append(f"the shore's {changed['shore_m3']:.3f} m³ is {off} from the ship's {ship_m3:.3f} m³")
        elif loading.state == "open":
            questions.append("the loading is still under way, so the volume cannot be checked yet")
        elif changed["shore_m3"] > (capacity_m3 := after.capacity_m3 or vessel.capacity_m3):
            questions.append(f"the shore's {changed['shore_m3']:.3f} m³ is more than the ship's {capacity_m3:.0f} m³")
    shore_c, ship_c = changed.get("shore_temperature_c"), after.ship_temperature_c
    if shore_c is not None and ship_c is not None and abs(shore_c - ship_c) > QUESTIONED_TEMPERATURE_C:
        questions.append(f"the shore's {shore_c:g} °C is far from the ship's {ship_c:.1f} °C")
    if changed.get("shore_pressure_mpa", 0) > QUESTIONED_PRESSURE_MPA:
        questions.append(f"{changed['shore_pressure_mpa']:g} MPa is high for a shore meter; is it in bar?")
    old, new = before.oil(), after.oil()
    if old and new and abs(100 * (new.density(15) / old.density(15) - 1)) > QUESTIONED_DENSITY_PCT:
        questions.append(f"{new.density(15):.1f} kg/m³ at 15 °C is far from the ship's {old.density(15):.1f} kg/m³")
    return questions
