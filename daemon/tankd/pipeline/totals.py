"""The whole ship's cargo, and each grade apart. A sum that lacks a tank is never passed off as the total."""

from collections.abc import Iterator, Mapping
from dataclasses import fields, replace
from operator import attrgetter

from tankd.ledger.factor.rows import CREDIBLE_K
from tankd.ledger.journal.history import cargo_capacity_m3, cargo_tanks
from tankd.metrology.factor import FULL_PCT
from tankd.metrology.gauging import Quality
from tankd.pipeline.ship import Ship
from tankd.pipeline.states import (
    CargoSums,
    Countdown,
    FactorState,
    OperationState,
    PartialSums,
    Sums,
    TankState,
    Totals,
)
from tankd.times import iso_time
from tankd.words import Message

# The tanks' errors share their causes, so they add up like the rest, rather than in quadrature.
SUMMED = tuple(field.name for field in fields(Sums))
_summed = attrgetter(*SUMMED)
_QUANTITIES = ("table_volume_m3", "observed_volume_m3", "standard_volume_m3", "mass_t", "rate_m3_h")

Tanks = Mapping[str, TankState]


def totals_of(
    ship: Ship, operations: tuple[OperationState, ...], countdowns: tuple[Countdown, ...], unbooked_m3: float,
    booking_fault: Message | None,
) -> Totals:  # fmt: skip
    tanks, factor = {name: ship.tanks[name].state for name in cargo_tanks(ship.vessel)}, ship.journal.factor
    sums, capacity_m3 = _sums(tanks), cargo_capacity_m3(ship.vessel)
    missing = tuple(name for name, tank in tanks.items() if tank.table_volume_m3 is None)
    fill_pct = None if sums.table_volume_m3 is None or not tanks else 100 * sums.table_volume_m3 / capacity_m3
    k, k_standard = _credible(factor.k), _credible(factor.k_standard)
    reasons = [*_reasons(tanks, missing), *filter(None, [booking_fault])]
    if (k, k_standard) != (factor.k, factor.k_standard):
        reasons.append(Message("k-incredible"))
    if (k or k_standard) and fill_pct is not None and fill_pct < FULL_PCT:
        reasons.append(Message("corrected-part-cargo", least=FULL_PCT))
    assumed = tuple(name for name, tank in tanks.items() if tank.mass_assumed)
    partial = _partial(tanks) if any(getattr(sums, name) is None for name in _QUANTITIES) else None
    if partial and sums.rate_m3_h is None and partial.rate_m3_h is not None:  # a rate settles nothing, and is needed
        sums.rate_m3_h = partial.rate_m3_h
        reasons.append(Message("tanks-without-rate", tanks=partial.lacks["rate_m3_h"]))
    return Totals(
        **vars(sums),
        time=iso_time(ship.now.unix_s),
        quality=_quality(tanks, missing),
        reasons=tuple(reasons),
        complete=not missing,
        missing=missing,
        partial=partial,
        base_temperature_c=ship.vessel.base_c,
        fill_pct=fill_pct,
        trim_m=ship.attitude.trim_m,
        heel_deg=ship.attitude.heel_deg,
        k=factor.k,
        k_provisional=factor.provisional,
        k_standard=factor.k_standard,
        corrected_volume_m3=_times(k, sums.observed_volume_m3),
        corrected_standard_volume_m3=_times(k_standard, sums.standard_volume_m3),
        corrected_mass_t=_times(k_standard, sums.mass_t),
        operation=operations[0] if operations else None,
        operations=operations,
        countdowns=countdowns,
        unbooked_m3=unbooked_m3,
        cargoes=_cargoes(tanks),
        mass_assumed=bool(assumed),
        prompts=(Message("name-the-cargo", tanks=assumed),) if assumed else (),
    )


def unknown_totals(ship: Ship, fault: Message) -> Totals:
    return Totals(
        **dict.fromkeys(SUMMED), time=iso_time(ship.now.unix_s), quality="bad", reasons=(fault,), complete=False,
        missing=cargo_tanks(ship.vessel), partial=None, base_temperature_c=ship.vessel.base_c, fill_pct=None,
        trim_m=None, heel_deg=None, k=None, k_provisional=True, k_standard=None, corrected_volume_m3=None,
        corrected_standard_volume_m3=None, corrected_mass_t=None, operation=None, operations=(), countdowns=(),
        unbooked_m3=0.0, cargoes={}, mass_assumed=False, prompts=(),
    )  # fmt: skip


def publish_factor(ship: Ship) -> None:
    totals = ship.totals
    caveats = [it for it in totals.reasons if it.code == "corrected-part-cargo"]
    state = FactorState(
        **vars(replace(ship.journal.factor, notes=(*ship.journal.factor.notes, *caveats))),
        time=totals.time,
        corrected_volume_m3=totals.corrected_volume_m3,
        corrected_standard_volume_m3=totals.corrected_standard_volume_m3,
        corrected_mass_t=totals.corrected_mass_t,
    )
    ship.publish("factor", state)


def _sums(tanks: Tanks) -> Sums:
    columns = zip(*map(_summed, tanks.values()), strict=True) if tanks else [()] * len(SUMMED)
    return Sums(*[None if None in column else sum(column, 0.0) for column in columns])


def _partial(tanks: Tanks) -> PartialSums:
    sums: dict[str, float | None] = {}
    lacks: dict[str, tuple[str, ...]] = {}
    for figure in SUMMED:
        known = {name: value for name, tank in tanks.items() if (value := getattr(tank, figure)) is not None}
        sums[figure] = sum(known.values()) if known else None
        lacks[figure] = tuple(name for name in tanks if name not in known)
    return PartialSums(**sums, lacks=lacks)


def _cargoes(tanks: Tanks) -> dict[str, CargoSums]:
    grades: dict[str, dict[str, TankState]] = {}
    for name, tank in tanks.items():
        if tank.cargo is not None:
            grades.setdefault(tank.cargo, {})[name] = tank
    return {
        grade: CargoSums(**vars(_sums(its)), tanks=tuple(its), mass_assumed=any(it.mass_assumed for it in its.values()))
        for grade, its in grades.items()
    }


def _quality(tanks: Tanks, missing: tuple[str, ...]) -> Quality:
    if missing:
        return "stale" if all(tanks[name].quality == "stale" for name in missing) else "bad"
    return "degraded" if any(tank.quality == "degraded" for tank in tanks.values()) else "good"


def _reasons(tanks: Tanks, missing: tuple[str, ...]) -> Iterator[Message]:
    if missing:
        yield Message("tanks-without-volume", tanks=missing)
    if degraded := tuple(name for name, tank in tanks.items() if tank.quality == "degraded"):
        yield Message("tanks-degraded", tanks=degraded)
    if unreduced := tuple(name for name, it in tanks.items() if it.standard_volume_m3 is None and name not in missing):
        yield Message("tanks-without-standard-volume", tanks=unreduced)


def _credible(k: float | None) -> float | None:
    return k if k is not None and abs(k - 1) <= CREDIBLE_K else None


def _times(k: float | None, figure: float | None) -> float | None:
    return None if k is None or figure is None else k * figure
