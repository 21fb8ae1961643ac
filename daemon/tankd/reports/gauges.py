"""A ship's gauge as the rows of a document."""

from dataclasses import replace
from typing import Any

from tankd.ledger.cargo.gaugings import ShipGauging, TankGauging
from tankd.metrology.gauging import gauge
from tankd.reports.forms import rounded
from tankd.settings.tanks import HYDROSTATIC_ERROR_MM, TankSetup
from tankd.settings.vessel import Vessel
from tankd.words import Message
from tankd.words.encoding import fields_of

SUMMED = ("table_volume_m3", "observed_volume_m3", "water_volume_m3", "standard_volume_m3", "mass_t", "mass_in_air_t")


def gauge_rows(ship: ShipGauging, language: str) -> list[dict[str, Any]]:
    return [{"tank": name, **_row(tank, language)} for name, tank in ship.tanks.items()]


def as_printed(rows: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Rounded before they are summed, so that the printed columns add up."""
    return [row | {name: rounded(row[name], 3) for name in SUMMED} for row in rows]


def gauge_total(rows: list[dict[str, Any]]) -> dict[str, float | None]:
    """A sum that lacks a tank is none. Water is the exception: it is what was deducted, where any was measured."""
    total = {}
    for name in SUMMED:
        known = [row[name] for row in rows if row[name] is not None]
        total[name] = sum(known) if len(known) == len(rows) or (known and name == "water_volume_m3") else None
    return total


def steps_of(setup: TankSetup, kept: TankGauging) -> list[Message]:
    """The calculation done again, if it still gives the figures that were kept."""
    errors, found = setup.tank.errors, []
    gauges = [keys for keys in (setup.keys.level, setup.keys.fallback) if keys]
    in_use_mm = [it.error_mm or (HYDROSTATIC_ERROR_MM if it.measures == "pressure" else None) for it in gauges]
    # Which level gauge was in use is not kept, but it shows in the uncertainty.
    for error_mm in dict.fromkeys([errors.level_mm, *filter(None, in_use_mm)]):
        steps: list[Message] = []
        tank = replace(setup.tank, errors=replace(errors, level_mm=error_mm))
        result = gauge(tank, kept.seen, kept.cargo, kept.result.base_temperature_c, steps)
        if kept.volume_m3 is not None and replace(result, reasons=()) == replace(kept.result, reasons=()):
            found = steps
    return found


def table_steps(vessel: Vessel, ship: ShipGauging) -> dict[str, list[Message]]:
    """How each table volume follows from its level, for the tanks whose tables are still those in force."""
    found = {}
    for name, kept in ship.tanks.items():
        if name in vessel.tanks and (steps := steps_of(vessel.tanks[name], kept)):
            last = next(at for at, step in enumerate(steps) if step.code == "step-table-volume")
            found[name] = [step for step in steps[: last + 1] if step.code != "step-table-row"]
    return found


def remarks_of(tank: TankGauging, language: str) -> list[str]:
    remarks = list(dict.fromkeys(filter(None, [tank.doubt, *tank.result.reasons])))
    if tank.dips_mm:
        remarks.insert(0, Message("dipped-by-tape", dips=tank.dips_mm))
    return [remark.worded(language) for remark in remarks]


def _row(tank: TankGauging, language: str) -> dict[str, Any]:
    result, vcf = tank.result, None
    if tank.cargo and result.standard_volume_m3 is not None and result.temperature_c is not None:
        vcf = tank.cargo.correction(result.temperature_c, result.base_temperature_c).vcf
    return fields_of(result) | {
        "time": tank.time,
        "vcf": vcf,
        "density_kg_m3": tank.cargo and tank.cargo.density(result.base_temperature_c),
        "remarks": remarks_of(tank, language),
    }
