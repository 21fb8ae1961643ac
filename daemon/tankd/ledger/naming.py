"""Saying what the tanks hold, and what is about to come in. Each function checks the act, and gives its entries."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from pydantic import ValidationError

from tankd.errors import InputError, NotFoundError
from tankd.files.toml_file import suggestion
from tankd.files.validation import validation_faults
from tankd.ledger import entries as acts
from tankd.ledger.entries import Draft
from tankd.ledger.figures import LONGEST_TEXT
from tankd.ledger.history import History, cargo_tanks, configured_cargo
from tankd.metrology.oil import Cargo
from tankd.metrology.tables import NoFigureError
from tankd.settings.vessel import Vessel
from tankd.settings.vessel_keys import CargoKeys
from tankd.words import Message

Given = Mapping[str, float | str]
"""Keys of a `[cargoes]` section. They amend the cargo of that name, if the ship knows one."""


class Target(NamedTuple):
    t: float | None = None
    m3: float | None = None


def known_cargoes(history: History, vessel: Vessel) -> dict[str, Cargo]:
    """Each as it was last stated, and not as any tank has since blended it."""
    held = {it.name: it for it in history.cargoes(vessel).values() if it}
    return {**held, **vessel.cargoes, **history.stated_cargoes(vessel)}


def change_cargo(history: History, vessel: Vessel, name: str, given: Given, tanks: Sequence[str]) -> list[Draft]:
    """With no `tanks`, every cargo tank."""
    cargo, names = _cargo(history, vessel, name, given), [vessel.tank_named(it).tank.name for it in tanks]
    return [
        Draft(None, acts.SetCargo(cargo, {it: configured_cargo(vessel, it) for it in names or cargo_tanks(vessel)}))
    ]


def set_plan(
    history: History, vessel: Vessel, name: str, given: Given, tanks: Sequence[str], target: Target
) -> list[Draft]:
    """It adds to a plan for the same cargo by which nothing has been loaded yet."""
    cargo, names = _cargo(history, vessel, name, given), {vessel.tank_named(it).tank.name for it in tanks}
    if other := tuple(sorted(names - set(cargo_tanks(vessel)))):
        raise InputError(Message("not-cargo-tanks", tanks=other))
    if None not in target:
        raise InputError(Message("two-targets"))
    if (old := history.plans.by_name.get(name)) and not (old.loadings and names):
        names |= set(old.tanks)
        target = target if any(target) else Target(old.target_t, old.target_m3)
    if not names:
        raise InputError(Message("no-tank-chosen"))
    capacity_m3 = sum(vessel.tanks[it].tank.capacity_m3 for it in names)
    if (target_m3 := target.m3 or 1000 * (target.t or 0.0) / cargo.density(vessel.base_c)) > capacity_m3:
        raise InputError(Message("target-over-capacity", m3=target_m3, capacity_m3=capacity_m3))
    return [Draft(None, acts.SetPlan(cargo, tuple(it for it in vessel.tanks if it in names), *target))]


def clear_plan(history: History, name: str | None) -> list[Draft]:
    """With no `name`, every plan."""
    plans = history.plans.by_name
    if name is not None and name not in plans:
        raise NotFoundError(Message("no-such-plan", name=name, hint=suggestion(name, plans)))
    return [Draft(None, acts.ClearPlan((name,) if name else tuple(plans)))] if plans else []


def check_density_pair(given: Mapping[str, object]) -> None:
    if ("density_kg_m3" in given) != ("density_at_c" in given):
        raise InputError(Message("density-pair"))


def _cargo(history: History, vessel: Vessel, name: str, given: Given) -> Cargo:
    known = known_cargoes(history, vessel)
    if not 0 < len(name) <= LONGEST_TEXT or not name.isprintable():
        raise InputError(Message("cargo-name-unfit", longest=LONGEST_TEXT))
    check_density_pair(given)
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
    return cargo
