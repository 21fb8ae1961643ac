"""What the page reads, beyond the live payloads. All but `vessel_document` block."""

from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Any

from pydantic import ValidationError

from tankd import __version__
from tankd.desk.desk import Desk
from tankd.errors import InputError
from tankd.files.validation import validation_faults
from tankd.ledger.actions.loadings import find
from tankd.ledger.actions.naming import known_cargoes
from tankd.ledger.factor.assessment import assess_journal
from tankd.ledger.journal.history import cargo_capacity_m3
from tankd.pipeline.states import TankState
from tankd.reports.calculation import calculation_lines
from tankd.reports.documents import Page, factors_alone, journal_document, loading_document, plan_documents
from tankd.settings.tanks import TankSetup
from tankd.settings.vessel import Vessel
from tankd.storage.database import opened
from tankd.storage.log import trends
from tankd.web.plan import vessel_places
from tankd.words import Message
from tankd.words.encoding import fields_of

LONGEST_SPAN_S = 3660 * 86400.0


def vessel_document(vessel: Vessel) -> dict[str, Any]:
    plan = vessel_places(vessel)
    return {
        "id": vessel.id,
        "name": vessel.name,
        "version": __version__,
        "config": vessel.config_hash,
        "lbp_m": vessel.lbp_m,
        "capacity_m3": cargo_capacity_m3(vessel),
        "base_temperature_c": vessel.base_c,
        "utc_offset_h": vessel.utc_offset_h,
        "needs_password": bool(vessel.web and vessel.web.password_file),
        "tanks": [
            {"name": name, "place": plan and plan[name]._asdict(), **_tank(setup)}
            for name, setup in vessel.tanks.items()
        ],
        "buses": [
            {
                "name": bus.name,
                "protocol": bus.protocol,
                "port": bus.port,
                "devices": [{"name": it.name, "address": it.address, "profile": it.profile} for it in bus.devices],
            }
            for bus in vessel.buses
        ],
    }


def calculation(desk: Desk, tank: str) -> dict[str, Any]:
    desk.vessel.tank_named(tank)
    ship = desk.present_gauge()
    state = TankState(**vars(ship.tanks[tank].result), time=ship.tanks[tank].time)
    return fields_of(state) | {"steps": calculation_lines(desk.vessel, ship, tank)}


def trend(desk: Desk, tank: str, asked: Mapping[str, str]) -> dict[str, Any]:
    desk.vessel.tank_named(tank)
    try:
        span_s = float(asked.get("span_s", 3600))
        to = datetime.fromisoformat(asked["to"]) if "to" in asked else None
    except ValueError:
        raise InputError(Message("trend-unreadable")) from None
    if not 1 <= span_s <= LONGEST_SPAN_S or (to and not 1970 <= to.year < 9000):
        raise InputError(Message("trend-outside"))
    to_s = to.replace(tzinfo=to.tzinfo or UTC).timestamp() if to else desk.clock.now().unix_s
    with opened(desk.vessel.database) as db:
        return trends.trend(db, tank, to_s - span_s, to_s, desk.vessel.storage.record_s)


def alarm_history(desk: Desk, asked: Mapping[str, str]) -> dict[str, Any]:
    return {"changes": desk.alarm_history(**{name: it for name, it in asked.items() if name != "language"})}


def journal(desk: Desk, asked: Mapping[str, str]) -> dict[str, Any]:
    try:
        page = Page.model_validate({name: asked.get(name) for name in Page.model_fields})
    except ValidationError as error:
        raise InputError(*validation_faults(error)) from None
    history = desk.history()
    assessment = assess_journal(history, desk.vessel)
    return factors_alone(assessment, is_whole=not page.limit) | journal_document(history, assessment, page)


def loading(desk: Desk, number: int) -> dict[str, Any]:
    history = desk.history()
    return loading_document(history, find(history, number), assess_journal(history, desk.vessel))


def cargoes(desk: Desk) -> dict[str, Any]:
    history, vessel = desk.history(), desk.vessel
    known = list(known_cargoes(history, vessel).values())
    return {"tanks": history.cargoes(vessel), "known": known, "plans": plan_documents(history, vessel)}


def _tank(setup: TankSetup) -> dict[str, Any]:
    keys = setup.keys
    levels = {"level": keys.level, "fallback": keys.fallback, "water": keys.water}
    instruments = [(role, it.channel, it.height_mm) for role, it in levels.items() if it]
    instruments += [("temperature", it.channel, it.height_mm) for it in keys.temperatures]
    instruments += [("pressure", keys.pressure, None)] if keys.pressure else []
    by_ullage = keys.reference_height_mm or (keys.level and keys.level.measures == "ullage")
    return {
        "role": keys.role,
        "capacity_m3": setup.tank.capacity_m3,
        "shows": "ullage_mm" if by_ullage else "level_mm",
        **setup.alarms.model_dump(include={"stop_pct", "high_pct", "high_high_pct"}),
        "instruments": [dict(zip(("role", "channel", "height_mm"), it, strict=True)) for it in instruments],
    }
