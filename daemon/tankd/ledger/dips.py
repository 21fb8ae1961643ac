"""Mending a loading's opening or closing gauge: tape readings for a tank, or trim and heel read from the draughts."""

from dataclasses import dataclass, replace
from typing import Literal

from tankd.errors import InputError
from tankd.ledger.actions import QUESTIONED_TEMPERATURE_C, Draft, find
from tankd.ledger.gauges import NO_ATTITUDE, ShipGauge, TankGauge, tank_gauge
from tankd.ledger.history import History
from tankd.metrology.dips import accepted_dip_mm
from tankd.metrology.gauging import Observation, gauge
from tankd.metrology.tables import Index, NoFigureError
from tankd.settings.vessel import Vessel

At = Literal["opening", "closing"]


@dataclass(frozen=True)
class Dip:
    """With no `tank`, trim and heel are set for every tank. What is None stays as the instruments had it."""

    tank: str | None = None
    readings_mm: tuple[float, ...] = ()
    measures: Index = "ullage"
    temperature_c: float | None = None
    water_mm: float | None = None
    trim_m: float | None = None
    heel_deg: float | None = None


def blank_gauge(vessel: Vessel, history: History, time: str) -> ShipGauge:
    """For a start or finish with no daemon running, to be filled in with dips."""
    seen, cargoes = Observation(None, reasons=("tankd was not running",)), history.cargoes(vessel)
    tanks = {
        name: tank_gauge(setup.tank, time, seen, gauge(setup.tank, seen, cargoes[name], vessel.base_c), cargoes[name])
        for name, setup in vessel.tanks.items()
    }
    return ShipGauge(time, vessel.config_hash, vessel.tables_hash, tanks)


def retake(history: History, number: int | None, at: At, present: ShipGauge, reason: str | None) -> list[Draft]:
    number, old = _gauge_of(history, number, at)
    later = (it for it in history.loadings.values() if it.number > number and it.state not in ("imported", "merged"))
    if since := next(later, None):
        raise InputError(f"cargo has moved since, in loading {since.number}; the tanks no longer show loading {number}")
    if not reason and all(tank.volume_m3 is not None and not tank.doubt for tank in old.tanks.values()):
        raise InputError(f"loading {number} already has a sound {at} gauge; replacing it needs a reason")
    if at == "opening" and history.loadings[number].closing:
        raise InputError(f"loading {number} has finished; the tanks no longer show its opening gauge")
    return [Draft("gauge", number, {"at": at, "gauge": present.to_json()})]


def dip(history: History, vessel: Vessel, number: int | None, at: At, given: Dip, reason: str | None) -> list[Draft]:
    number, old = _gauge_of(history, number, at)
    if old.tables not in (vessel.tables_hash, *vessel.factor.same_tables) or old.tanks.keys() != vessel.tanks.keys():
        raise InputError(f"loading {number} was gauged with other tables than {vessel.path} now has")
    if given.tank is not None:
        was = old.tanks[vessel.tank_named(given.tank).tank.name]
        if was.volume_m3 is not None and not was.doubt and not reason:
            raise InputError(f"tank {given.tank} already has a sound {at} gauge; replacing it needs a reason")
        others_c = [it.seen.temperature_c for it in old.tanks.values() if it.seen.temperature_c is not None]
        apart_c = [abs(it - given.temperature_c) for it in others_c if given.temperature_c is not None]
        if min(apart_c, default=0) > QUESTIONED_TEMPERATURE_C and not reason:
            raise InputError(f"{given.temperature_c:g} °C is far from every tank's; if it is right, give a reason")
        tanks = {given.tank: _dipped(vessel, given.tank, was, given, old.time)}
    elif given.readings_mm or given.temperature_c is not None or given.water_mm is not None:
        raise InputError("name the tank that was dipped")
    elif given.trim_m is None and given.heel_deg is None:
        raise InputError("give a tank and its dips, or the trim and heel")
    elif not reason and all(None not in (it.seen.trim_m, it.seen.heel_deg) for it in old.tanks.values()):
        raise InputError("trim and heel were measured; replacing them needs a reason")
    else:
        tanks = {name: _regauged(vessel, name, was, _with_attitude(was.seen, given)) for name, was in old.tanks.items()}
    return [Draft("gauge", number, {"at": at, "gauge": replace(old, tanks=tanks).to_json()})]


def _gauge_of(history: History, number: int | None, at: At) -> tuple[int, ShipGauge]:
    loading = find(history, number)
    if loading.state not in ("open", "finished"):
        raise InputError(f"loading {loading.number} is {loading.state}, and its gauges cannot be changed")
    if not (found := loading.opening if at == "opening" else loading.closing):
        raise InputError(f"loading {loading.number} is still under way; finish it first")
    return loading.number, found


def _dipped(vessel: Vessel, name: str, was: TankGauge, given: Dip, time: str) -> TankGauge:
    try:
        level_mm = accepted_dip_mm(given.readings_mm)
    except NoFigureError as error:
        raise InputError(f"tank {name}: {error}") from error
    seen = replace(
        _with_attitude(was.seen, given), level_mm=level_mm, measures=given.measures, by_tape=True, reasons=()
    )
    if given.temperature_c is not None:
        seen = replace(seen, temperature_c=given.temperature_c)
    if given.water_mm is not None:
        seen = replace(seen, water_mm=given.water_mm, water_measures="sounding")
    tank = vessel.tanks[name].tank
    needs = [
        value is None and bool(tank.shape or what in tank.tabulated)
        for what, value in (("trim", seen.trim_m), ("heel", seen.heel_deg))
    ]
    fresh = replace(was, time=time, doubt=NO_ATTITUDE if any(needs) else None, dips_mm=given.readings_mm)
    return _regauged(vessel, name, fresh, seen)


def _with_attitude(seen: Observation, given: Dip) -> Observation:
    trim_m = seen.trim_m if given.trim_m is None else given.trim_m
    return replace(seen, trim_m=trim_m, heel_deg=seen.heel_deg if given.heel_deg is None else given.heel_deg)


def _regauged(vessel: Vessel, name: str, was: TankGauge, seen: Observation) -> TankGauge:
    tank = vessel.tanks[name].tank
    result = gauge(tank, seen, was.cargo, was.result.base_temperature_c)
    if seen.level_mm is not None and result.table_volume_m3 is None:
        raise InputError(f"tank {name}: {result.reasons[0]}")
    is_mended = was.doubt == NO_ATTITUDE and None not in (seen.trim_m, seen.heel_deg)
    return replace(
        tank_gauge(tank, was.time, seen, result, was.cargo, None if is_mended else was.doubt), dips_mm=was.dips_mm
    )
