"""The ship's side of a loading's figures, from its two gauges."""

from datetime import date
from statistics import fmean
from typing import Any

from tankd.ledger.figures import Operation
from tankd.ledger.gauges import ShipGauge, TankGauge, tank_change

# A tank takes part in a loading if it changes by this share of its capacity.
TAKING_PART = 0.01


def tanks_taking_part(opening: ShipGauge, closing: ShipGauge, operation: Operation) -> dict[str, TankGauge]:
    """As they stood when fuller, the largest change first."""
    full = closing if operation == "loading" else opening
    moved_m3 = {
        name: abs(change.m3)
        for name, tank in closing.tanks.items()
        if (change := tank_change(opening.tanks.get(name), tank))
    }
    names = [name for name in moved_m3 if moved_m3[name] > TAKING_PART * full.tanks[name].capacity_m3]
    return {name: full.tanks[name] for name in sorted(names or moved_m3, key=lambda name: -moved_m3[name])}


def ship_figures(opening: ShipGauge, closing: ShipGauge | None, operation: Operation) -> dict[str, Any]:
    """Fields of `Figures`."""
    last = closing or opening
    known: dict[str, Any] = {
        "date": date.fromisoformat(last.time[:10]),
        "operation": operation,
        "tables": last.tables,
        "capacity_m3": sum(tank.capacity_m3 for tank in last.tanks.values()),
        "excluded": _flaw(opening, closing) if closing else "still under way",
    }
    if not closing:
        return known
    full, empty = (closing, opening) if operation == "loading" else (opening, closing)
    known |= {"ship_m3": full.volume_m3, "residue_m3": empty.volume_m3}
    if not (tanks := list(tanks_taking_part(opening, closing, operation).values())):
        return known
    temperatures = [tank.result.temperature_c for tank in tanks if tank.result.temperature_c is not None]
    known |= {
        "ship_temperature_c": fmean(temperatures) if temperatures else None,
        "level_mm": fmean(tank.depth_mm or 0.0 for tank in tanks) or None,
        "shell_per_c": fmean(tank.shell_per_c for tank in tanks),
        "shell_reference_c": fmean(tank.shell_reference_c for tank in tanks),
    }
    if cargo := tanks[0].cargo:
        known |= {"cargo": cargo.name, "density_kg_m3": cargo.density(15), "density_at_c": 15.0}
        if cargo.alpha_per_f:
            known["beta_per_c"] = 1.8 * cargo.alpha_per_f
        else:
            known["group"] = cargo.group
        if full.total_m3 is not None and empty.total_m3 is not None:
            to_15 = cargo.density(tanks[0].result.base_temperature_c) / cargo.density(15)
            known["ship_standard_m3"] = (full.total_m3 - empty.total_m3) * to_15
    return known


def _flaw(opening: ShipGauge, closing: ShipGauge) -> str | None:
    if opening.tables != closing.tables:
        return "the tables changed between its two gauges"
    for at, gauge in (("opening", opening), ("closing", closing)):
        if blind := [name for name, tank in gauge.tanks.items() if tank.volume_m3 is None]:
            return f"no {at} level for {', '.join(blind)}; enter dips"
        for name, tank in gauge.tanks.items():
            if tank.doubt:
                return f"{at} gauge of {name}: {tank.doubt}"
    return None
