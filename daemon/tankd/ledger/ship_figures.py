"""The ship's side of a loading's figures, from its two gauges."""

from datetime import date
from statistics import fmean

from tankd.ledger.figures import Figures, Operation
from tankd.ledger.gauges import ShipGauge, TankGauge, tank_change
from tankd.words import Message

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


def ship_figures(opening: ShipGauge, closing: ShipGauge | None, operation: Operation) -> Figures:
    """They are measurements, so the limits that guard typed figures are not applied."""
    last = closing or opening
    known = Figures.model_construct(
        date=date.fromisoformat(last.time[:10]),
        operation=operation,
        tables=last.tables,
        capacity_m3=sum(tank.capacity_m3 for tank in last.tanks.values()),
        excluded=_flaw(opening, closing) if closing else Message("under-way"),
    )
    if not closing:
        return known
    full, empty = (closing, opening) if operation == "loading" else (opening, closing)
    known = known.model_copy(update={"ship_m3": full.volume_m3, "residue_m3": empty.volume_m3})
    if not (tanks := list(tanks_taking_part(opening, closing, operation).values())):
        return known
    return known.model_copy(update={**_conditions(tanks), **_oil(tanks[0], full, empty)})


def _conditions(tanks: list[TankGauge]) -> dict[str, float | None]:
    temperatures = [tank.result.temperature_c for tank in tanks if tank.result.temperature_c is not None]
    return {
        "ship_temperature_c": fmean(temperatures) if temperatures else None,
        "level_mm": fmean(tank.depth_mm or 0.0 for tank in tanks) or None,
        "shell_per_c": fmean(tank.shell_per_c for tank in tanks),
        "shell_reference_c": fmean(tank.shell_reference_c for tank in tanks),
    }


def _oil(tank: TankGauge, full: ShipGauge, empty: ShipGauge) -> dict[str, float | str]:
    if not (cargo := tank.cargo):
        return {}
    known: dict[str, float | str] = {"cargo": cargo.name, "density_kg_m3": cargo.density(15), "density_at_c": 15.0}
    if cargo.alpha_per_f:
        known["beta_per_c"] = 1.8 * cargo.alpha_per_f
    else:
        known["group"] = cargo.group
    if full.total_m3 is not None and empty.total_m3 is not None:
        to_15 = cargo.density(tank.result.base_temperature_c) / cargo.density(15)
        known["ship_standard_m3"] = (full.total_m3 - empty.total_m3) * to_15
    return known


def _flaw(opening: ShipGauge, closing: ShipGauge) -> Message | None:
    if opening.tables != closing.tables:
        return Message("tables-changed")
    for at, gauge in (("opening", opening), ("closing", closing)):
        if blind := tuple(name for name, tank in gauge.tanks.items() if tank.volume_m3 is None):
            return Message("gauge-lacks-level", at=at, tanks=blind)
        for name, tank in gauge.tanks.items():
            if tank.doubt:
                return Message("gauge-doubted", at=at, tank=name, doubt=tank.doubt)
    return None
