"""Saying what the tanks hold, and what is about to come in. Each function checks the act, and gives its entries."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from pydantic import ValidationError

from tankd.errors import InputError, NotFoundError
from tankd.files.toml_file import suggestion
from tankd.files.validation import validation_faults
from tankd.ledger.actions.finishing import SoFar
from tankd.ledger.actions.questioning import OvertakenError, answered
from tankd.ledger.cargo.figures import LONGEST_TEXT
from tankd.ledger.cargo.gaugings import ShipGauging
from tankd.ledger.journal import entries as acts
from tankd.ledger.journal.entries import Draft
from tankd.ledger.journal.history import History, cargo_tanks, configured_cargo
from tankd.ledger.journal.loading import TOP_OFF_WAIT, Loading
from tankd.ledger.journal.plans import MORE_OR_LESS
from tankd.ledger.voyage.stowage import fill_at_pct
from tankd.metrology.oil import Cargo
from tankd.metrology.tables import NoFigureError
from tankd.settings.vessel import Vessel
from tankd.settings.vessel_keys import CargoKeys
from tankd.times import unix_time
from tankd.words import Message

LEAST_STOP_PCT = 2.0

Given = Mapping[str, float | str]
"""Keys of a `[cargoes]` section. They amend the cargo of that name, if the ship knows one."""


class Order(NamedTuple):
    """What the mate says of a plan, beside its cargo. What is left out stands as it was."""

    tanks: Sequence[str]
    target_t: float | None
    target_m3: float | None
    stop_pct: Mapping[str, float]
    stop_ullage_mm: Mapping[str, float]
    loading_c: float | None
    hottest_c: float | None
    notice_min: float | None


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
    history: History, vessel: Vessel, name: str, given: Given, order: Order, present: ShipGauging,
    confirmed: bool = False, seen_entry: int | None = None, so_far: Iterable[SoFar] = (),
) -> list[Draft]:  # fmt: skip
    """It amends the plan for the same cargo, unless it names tanks after something has been loaded by that."""
    cargo, stops_pct = _cargo(history, vessel, name, given), _stops_pct(vessel, order)
    names = {vessel.tank_named(it).tank.name for it in (*order.tanks, *stops_pct)}
    if other := tuple(sorted(names - set(cargo_tanks(vessel)))):
        raise InputError(Message("not-cargo-tanks", tanks=other))
    if order.target_t and order.target_m3:
        raise InputError(Message("two-targets"))
    old = history.plans.by_name.get(name)
    if old and seen_entry is not None and old.entry > seen_entry:
        raise OvertakenError(Message("changed-meanwhile", who=old.who, entry=old.entry))
    was = old if old and not (old.loadings and order.tanks) else acts.SetPlan(cargo, ())
    if not (tanks := tuple(it for it in vessel.tanks if it in names or it in was.tanks)):
        raise InputError(Message("no-tank-chosen"))
    target = order if order.target_t or order.target_m3 else was
    capacity_m3 = sum(vessel.tanks[it].tank.capacity_m3 for it in tanks)
    if (target_m3 := target.target_m3 or 1000 * (target.target_t or 0.0) / cargo.density(vessel.base_c)) > capacity_m3:
        raise InputError(Message("target-over-capacity", m3=target_m3, capacity_m3=capacity_m3))
    present = present.with_tanks({name: it.openings[name] for it in so_far for name in it.taken_by(tanks)})
    gauged = {it: present.tanks[it].result for it in tanks if it in present.tanks}
    held_m3 = {tank: it.table_volume_m3 for tank, it in gauged.items() if it.table_volume_m3 is not None}
    loading_c = was.loading_c if order.loading_c is None else order.loading_c
    hottest_c = was.hottest_c if order.hottest_c is None else order.hottest_c
    if hottest_c is not None and loading_c is None:
        raise InputError(Message("hottest-needs-loading"))
    notice_s = 60 * order.notice_min if order.notice_min else was.notice_s
    late = _unplanned_loadings(history, vessel, tanks, target_m3, present.time)
    for opening in filter(None, (it.opening for it in reversed(late))):
        held_m3 |= {tank: it.volume_m3 for tank, it in opening.only(tanks).tanks.items() if it.volume_m3 is not None}
    stops_pct, held_m3 = {**was.stops_pct, **stops_pct}, {**held_m3, **was.held_m3}
    plan = acts.SetPlan(
        cargo, tanks, target.target_t, target.target_m3, stops_pct, held_m3, loading_c, hottest_c, notice_s, was is old
    )
    made = [history.loadings[it] for it in old.loadings] if old and was is old and cargo != old.cargo else []
    fixed = [it for it in made if it.state == "finished" and (it.is_sealed or it.shore.density_kg_m3 is not None)]
    late += [it for it in made if it.state == "finished" and it.number not in {other.number for other in fixed}]
    questions = [Message("plan-density-late", loading=it.number) for it in fixed]
    for rival in history.plans.by_name.values():
        if rival is not old and (taken := tuple(it for it in rival.tanks if it in tanks)):
            questions.append(Message("plan-takes-tank", tanks=taken, cargo=rival.cargo.name))
    answered(questions, confirmed)
    return [Draft(None, replace(plan, takes_over=tuple(dict.fromkeys(it.number for it in late))))]


def _unplanned_loadings(
    history: History, vessel: Vessel, tanks: Sequence[str], target_m3: float, time: str
) -> list[Loading]:
    """Those that have just gone into these tanks with no plan, and have no bill. A plan for less is not theirs."""
    found, left = [], set(tanks)
    for number in range(history.next_number - 1, 0, -1):
        loading = history.loadings.get(number)
        if not loading or loading.state != "finished":
            continue
        if not left or not (closing := loading.closing):
            break
        if abs(unix_time(time) - unix_time(closing.time)) > TOP_OFF_WAIT * vessel.loadings.quiet_s:
            break
        own = [it for it in loading.shares if it.tank in left]
        is_unnamed = not loading.is_sealed and all(it.rises and not it.planned for it in own)
        if own and loading.operation == "loading" and is_unnamed:
            found.append((loading, sum(it.gross_m3 or 0.0 for it in own)))
        left -= set(loading.tanks)
    is_for_less = 0 < target_m3 * (1 + MORE_OR_LESS) < sum(m3 for _, m3 in found)
    return [] if is_for_less else [loading for loading, _ in reversed(found)]


def _stops_pct(vessel: Vessel, order: Order) -> dict[str, float]:
    stops_pct = dict(order.stop_pct)
    for name, ullage_mm in order.stop_ullage_mm.items():
        if name in stops_pct:
            raise InputError(Message("of-tank", tank=name, cause=Message("two-stops")))
        try:
            stops_pct[name] = fill_at_pct(vessel.tank_named(name).tank, ullage_mm, "ullage")
        except NoFigureError as error:
            raise InputError(Message("of-tank", tank=name, cause=error.reason)) from error
    for name, pct in stops_pct.items():
        limit_pct = vessel.tank_named(name).alarms.high_high_pct
        if not LEAST_STOP_PCT <= pct <= limit_pct:
            cause = Message("stop-outside", pct=pct, least=LEAST_STOP_PCT, most=limit_pct)
            raise InputError(Message("of-tank", tank=name, cause=cause))
    return stops_pct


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
