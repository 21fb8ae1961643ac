"""What an entry changed in a loading, for its history."""

from typing import NamedTuple

from tankd.ledger.cargo.gaugings import ShipGauging, TankGauging
from tankd.ledger.journal.entries import At

Value = float | str | None
Facts = dict[tuple[str, str | None], Value]
"""By name and tank."""


class Change(NamedTuple):
    """Of one figure of a loading, or of one tank's gauging."""

    name: str
    tank: str | None
    old: Value
    new: Value


def gauge_facts(at: At, gauge: ShipGauging | None) -> Facts:
    return {
        (f"{at}_{name}", tank): value and round(value, 3)
        for tank, it in (gauge.tanks.items() if gauge else ())
        for name, value in _figures(it).items()
    }


def _figures(gauging: TankGauging) -> dict[str, float | None]:
    result = gauging.result
    level = "level_mm" if result.ullage_mm is None else "ullage_mm"
    names = (level, "temperature_c", "trim_m", "heel_deg", "table_volume_m3")
    return {name: getattr(result, name) for name in names} | {"water_mm": gauging.water_depth_mm}


def changes_between(before: Facts, after: Facts, with_tanks: bool) -> list[Change]:
    found = [Change(*key, before.get(key), after.get(key)) for key in {**before, **after}]
    return [it for it in found if it.old != it.new and (with_tanks or not it.tank)]
