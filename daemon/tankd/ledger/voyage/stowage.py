"""Where a plan will leave each tank, and whether the cargo will then have room to expand."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from tankd.ledger.journal.plans import Plan
from tankd.metrology.blend import filling_limit_pct
from tankd.metrology.tables import Index, NoFigureError, Trace
from tankd.metrology.tank import Tank
from tankd.metrology.volume import Surface, table_volume_m3
from tankd.settings.vessel import Vessel
from tankd.words import Message

HIGHEST_FILL_PCT = 98.0
TARGET_MISSED_PCT = 0.5
_HALVINGS = 30


@dataclass(frozen=True)
class Final:
    """On an even keel, upright."""

    fill_pct: float
    level_mm: float | None
    ullage_mm: float | None
    is_stop: bool
    """The mate stated it. Otherwise it is where an even share of the target would come to."""


@dataclass(frozen=True)
class Stowage:
    finals: Mapping[str, Final]
    limit_pct: float
    warnings: tuple[Message, ...]


def stowage(plan: Plan, vessel: Vessel) -> Stowage:
    tanks = {name: vessel.tanks[name].tank for name in plan.tanks if name in vessel.tanks}
    loading_c = vessel.base_c if plan.loading_c is None else plan.loading_c
    hottest_c = loading_c if plan.hottest_c is None else plan.hottest_c
    limit_pct = filling_limit_pct(plan.cargo, loading_c, hottest_c, HIGHEST_FILL_PCT)
    fills_pct = {name: plan.stops_pct[name] for name in tanks if name in plan.stops_pct}
    held_m3 = {name: plan.held_m3.get(name, 0.0) for name in tanks}
    warnings = []
    if target_t := plan.target_t or (plan.target_m3 or 0.0) * plan.cargo.density(vessel.base_c) / 1000:
        target_m3 = 1000 * target_t / plan.cargo.density(loading_c)
        stopped_m3 = sum(
            max(pct / 100 * tanks[name].capacity_m3 - held_m3[name], 0.0) for name, pct in fills_pct.items()
        )
        if free := {name: tank for name, tank in tanks.items() if name not in fills_pct}:
            fills_pct |= _shared_evenly(max(target_m3 - stopped_m3, 0.0), free, held_m3)
        short_pct = 100 * (1 - stopped_m3 / target_m3)
        if short_pct < -TARGET_MISSED_PCT or (short_pct > TARGET_MISSED_PCT and not free):
            warnings.append(Message("stops-miss-target", m3=stopped_m3, target_m3=target_m3, c=loading_c))
        if unknown := tuple(name for name in tanks if name not in plan.held_m3):
            warnings.append(Message("taken-as-empty", tanks=unknown))
    finals = {name: _final(tanks[name], fills_pct[name], name in plan.stops_pct) for name in tanks if name in fills_pct}
    return Stowage(finals, limit_pct, (*_overfills(finals, limit_pct, hottest_c), *warnings))


def fill_at_pct(tank: Tank, level_mm: float, measures: Index) -> float:
    """Raises NoFigureError for a level that the tables do not have."""
    return 100 * table_volume_m3(tank, Surface(level_mm, measures, 0.0, 0.0), Trace()) / tank.capacity_m3


def _overfills(finals: Mapping[str, Final], limit_pct: float, hottest_c: float) -> Iterator[Message]:
    if over := tuple(name for name, final in finals.items() if final.fill_pct > limit_pct + 0.005):
        reached_pct = max(final.fill_pct for final in finals.values()) * HIGHEST_FILL_PCT / limit_pct
        yield Message("no-room-to-expand", tanks=over, pct=reached_pct, c=hottest_c, limit=limit_pct)


def _shared_evenly(m3: float, tanks: Mapping[str, Tank], held_m3: Mapping[str, float]) -> dict[str, float]:
    """All to one fill, but for a tank that is fuller than that already."""
    held_pct = {name: 100 * held_m3[name] / tank.capacity_m3 for name, tank in tanks.items()}
    taking = sorted(tanks, key=lambda name: held_pct[name])
    while True:
        fill_pct = 100 * (m3 + sum(held_m3[it] for it in taking)) / sum(tanks[it].capacity_m3 for it in taking)
        if len(taking) == 1 or held_pct[taking[-1]] <= fill_pct:
            return {name: max(held_pct[name], fill_pct) for name in tanks}
        taking.pop()


def _final(tank: Tank, fill_pct: float, is_stop: bool) -> Final:
    if fill_pct > 100:
        return Final(fill_pct, None, None, is_stop)
    index: Index = tank.capacity.index if tank.capacity else "sounding"
    low_mm, high_mm = (tank.capacity.index_mm[0], tank.capacity.index_mm[-1]) if tank.capacity else (0, tank.height_mm)
    try:
        for _ in range(_HALVINGS):
            mm = (low_mm + high_mm) / 2
            is_above = (fill_at_pct(tank, mm, index) < fill_pct) == (index == "sounding")
            low_mm, high_mm = (mm, high_mm) if is_above else (low_mm, mm)
    except NoFigureError:
        return Final(fill_pct, None, None, is_stop)
    other_mm = None if tank.reference_height_mm is None else tank.reference_height_mm - mm
    level_mm, ullage_mm = (mm, other_mm) if index == "sounding" else (other_mm, mm)
    return Final(fill_pct, level_mm, ullage_mm, is_stop)
