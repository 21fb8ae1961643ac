"""A ship's gauge as the rows of a document."""

from typing import Any

from tankd.ledger.cargo.gaugings import ShipGauging, TankGauging
from tankd.reports.forms import rounded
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
