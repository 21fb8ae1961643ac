"""The whole ship's cargo. A sum that lacks a tank is never passed off as the total."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import fields

from tankd.metrology.gauging import Quality
from tankd.pipeline.ship import Ship
from tankd.pipeline.states import FactorState, OperationState, Sums, TankState, Totals
from tankd.times import iso_time
from tankd.words import Message

# The tanks' errors share their causes, so they add up like the rest, rather than in quadrature.
SUMMED = tuple(field.name for field in fields(Sums))
CREDIBLE_K = 0.05


def publish_totals(ship: Ship, under_way: Callable[[float | None], OperationState | None]) -> None:
    tanks, factor = {name: tank.state for name, tank in ship.tanks.items()}, ship.journal.factor
    known = [[it for tank in tanks.values() if (it := getattr(tank, name)) is not None] for name in SUMMED]
    sums = Sums(*(sum(values) if len(values) == len(tanks) else None for values in known))
    missing = tuple(name for name, tank in tanks.items() if tank.table_volume_m3 is None)
    k = factor.k if factor.k is not None and abs(factor.k - 1) <= CREDIBLE_K else None
    ship.totals = Totals(
        **vars(sums),
        time=iso_time(ship.now.unix_s),
        quality=_quality(tanks, missing),
        reasons=(*_reasons(tanks, missing), *([] if k == factor.k else [Message("k-incredible")])),
        complete=not missing,
        missing=missing,
        partial=Sums(*(sum(values) if values else None for values in known)) if missing else None,
        base_temperature_c=ship.vessel.base_c,
        fill_pct=None if sums.table_volume_m3 is None else 100 * sums.table_volume_m3 / ship.vessel.capacity_m3,
        trim_m=ship.attitude.trim_m,
        heel_deg=ship.attitude.heel_deg,
        k=factor.k,
        k_provisional=factor.provisional,
        corrected_volume_m3=_times(k, sums.observed_volume_m3),
        corrected_standard_volume_m3=_times(k, sums.standard_volume_m3),
        corrected_mass_t=_times(k, sums.mass_t),
        operation=under_way(sums.table_volume_m3),
    )
    ship.publish("totals", ship.totals)


def publish_factor(ship: Ship) -> None:
    totals = ship.totals
    state = FactorState(
        **vars(ship.journal.factor),
        time=totals.time,
        corrected_volume_m3=totals.corrected_volume_m3,
        corrected_standard_volume_m3=totals.corrected_standard_volume_m3,
        corrected_mass_t=totals.corrected_mass_t,
    )
    ship.publish("factor", state)


def _quality(tanks: Mapping[str, TankState], missing: tuple[str, ...]) -> Quality:
    if missing:
        return "stale" if all(tanks[name].quality == "stale" for name in missing) else "bad"
    return "degraded" if any(tank.quality == "degraded" for tank in tanks.values()) else "good"


def _reasons(tanks: Mapping[str, TankState], missing: tuple[str, ...]) -> Iterator[Message]:
    if missing:
        yield Message("tanks-without-volume", tanks=missing)
    if degraded := tuple(name for name, tank in tanks.items() if tank.quality == "degraded"):
        yield Message("tanks-degraded", tanks=degraded)
    if unreduced := tuple(name for name, it in tanks.items() if it.standard_volume_m3 is None and name not in missing):
        yield Message("tanks-without-standard-volume", tanks=unreduced)


def _times(k: float | None, figure: float | None) -> float | None:
    return None if k is None or figure is None else k * figure
