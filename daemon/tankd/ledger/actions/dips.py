"""Mending a loading's opening or closing gauge: tape readings for a tank, or trim and heel read from the draughts."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from tankd.errors import InputError
from tankd.ledger.actions.dip_questions import excess_m3, far_figures
from tankd.ledger.actions.loadings import find
from tankd.ledger.actions.questioning import answered, check_unchanged
from tankd.ledger.cargo.gaugings import NO_ATTITUDE, ShipGauging, TankGauging, tank_gauging
from tankd.ledger.factor.questions import QUESTIONED_TEMPERATURE_C
from tankd.ledger.journal.entries import At, Draft, Mend
from tankd.ledger.journal.history import History, cargo_tanks
from tankd.ledger.journal.loading import Loading
from tankd.metrology.dips import accepted_dip_mm
from tankd.metrology.gauging import Observation, gauge
from tankd.metrology.sources import Sources
from tankd.metrology.tables import Index, NoFigureError
from tankd.settings.vessel import Vessel
from tankd.times import day_of, unix_time
from tankd.words import Message

SEEN_DRY = Message("seen-dry")
LONGEST_PARCEL_S = 30 * 86400.0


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
    dry: bool = False
    """The tank was seen to be empty."""


def blank_gauge(vessel: Vessel, history: History, time: str) -> ShipGauging:
    """For a start or finish with no daemon running, to be filled in with dips."""
    seen, cargoes = Observation(None, reasons=(Message("not-running"),)), history.cargoes(vessel)
    tanks = {
        name: tank_gauging(setup.tank, time, seen, gauge(setup.tank, seen, cargoes[name], vessel.base_c), cargoes[name])
        for name, setup in vessel.tanks.items()
    }
    return ShipGauging(time, vessel.config_hash, vessel.tables_hash, tanks)


def retake(history: History, number: int | None, at: At, present: ShipGauging, reason: str | None) -> list[Draft]:
    loading, old = _gauge_of(history, number, at)
    for later in history.following(loading):
        if later.state != "merged" and set(later.tanks) & set(old.tanks):
            raise InputError(Message("moved-since", since=later.number, loading=loading.number))
    for transfer in history.transfer_rows.after(loading.span[0]):
        if any(it.tank in old.tanks for it in transfer.booked.shares):
            raise InputError(Message("transferred-since", loading=loading.number))
    if not reason and all(map(_is_sound, old.tanks.values())):
        raise InputError(Message("gauge-sound", loading=loading.number, at=at))
    if at == "opening" and loading.closing:
        raise InputError(Message("opening-gone", loading=loading.number))
    return [Draft(loading.number, Mend(at, present.only(old.tanks)))]


def dip(
    history: History, vessel: Vessel, number: int | None, at: At, given: Dip, reason: str | None,
    confirmed: bool = False, seen_entry: int | None = None,
) -> list[Draft]:  # fmt: skip
    """A dip of a tank that was thought to have taken no part adds it to the parcel."""
    loading, old = _gauge_of(history, number, at)
    whole = loading.whole_opening()
    assert whole
    check_unchanged(loading, seen_entry, lambda it: it.name.startswith(at) and given.tank in (None, it.tank))
    if old.tables not in (vessel.tables_hash, *vessel.factor.same_tables) or old.tanks.keys() - vessel.tanks.keys():
        raise InputError(Message("tables-differ", loading=loading.number, config=str(vessel.path)))
    if given.tank is not None:
        name = vessel.tank_named(given.tank).tank.name
        if not (was := old.tanks.get(name) or whole.tanks.get(name)) or name not in cargo_tanks(vessel):
            raise InputError(Message("not-cargo-tanks", tanks=(name,)))
        if name not in old.tanks and (other := _booked_meanwhile(history, loading, name)):
            raise InputError(Message("tank-in-other-parcel", tank=name, loading=other))
        if _is_sound(was) and not reason:
            raise InputError(Message("tank-gauge-sound", tank=given.tank, at=at))
        others_c = [it.seen.temperature_c for it in old.tanks.values() if it.seen.temperature_c is not None]
        apart_c = [abs(it - given.temperature_c) for it in others_c if given.temperature_c is not None]
        if min(apart_c, default=0) > QUESTIONED_TEMPERATURE_C and not reason:
            raise InputError(Message("dip-temperature-far", c=given.temperature_c))
        tanks = {given.tank: _dipped(vessel, given.tank, was, given, old.time)}
    elif given.dry or given.readings_mm or given.temperature_c is not None or given.water_mm is not None:
        raise InputError(Message("dip-needs-tank"))
    elif given.trim_m is None and given.heel_deg is None:
        raise InputError(Message("dip-empty"))
    elif not reason and all(
        it.doubt != NO_ATTITUDE and None not in (it.seen.trim_m, it.seen.heel_deg) for it in old.tanks.values()
    ):
        raise InputError(Message("attitude-sound"))
    else:
        tanks = {name: _regauged(vessel, name, was, _with_attitude(was.seen, given)) for name, was in old.tanks.items()}
    questions = _questions(vessel, loading, whole.with_tanks(old.tanks), tanks)
    return [Draft(loading.number, Mend(at, replace(old, tanks=tanks), answered(questions, confirmed)))]


def _questions(
    vessel: Vessel, loading: Loading, before: ShipGauging, dipped: Mapping[str, TankGauging]
) -> list[Message]:
    """Of trim and heel for all tanks, only the tank that they change most is named."""
    if loading.closing and (added := next((name for name in dipped if name not in loading.tanks), None)):
        return [Message("dip-adds-tank", tank=added, loading=loading.number, tanks=loading.tanks)]
    pairs = [(vessel.tanks[name].tank, before.tanks[name], it) for name, it in dipped.items()]
    far = [it for it in pairs if _is_sound(it[1]) and excess_m3(*it) > 0]
    return list(far_figures(*max(far, key=lambda it: excess_m3(*it)))) if far else []


def _booked_meanwhile(history: History, loading: Loading, tank: str) -> int | None:
    """A finish by hand starts the other grades' loadings in the entries that follow it."""
    first, last = loading.span
    finish_times = {entry.time for entry in loading.entries if entry.action == "finish"}
    from_s, to_s = loading.entered_s
    for other in (*history.loadings_within(from_s - LONGEST_PARCEL_S, to_s + LONGEST_PARCEL_S), *history.under_way):
        is_meanwhile = (other.span[0] < last and first < other.span[1]) or other.entries[0].time in finish_times
        if is_meanwhile and other.number != loading.number and tank in other.tanks and other.has_moved_cargo:
            return other.number
    return None


def _is_sound(gauge: TankGauging) -> bool:
    return gauge.volume_m3 is not None and not gauge.doubt and not gauge.is_wedge_unseen


def _gauge_of(history: History, number: int | None, at: At) -> tuple[Loading, ShipGauging]:
    loading = find(history, number)
    if loading.state not in ("open", "finished"):
        raise InputError(Message("gauges-fixed", loading=loading.number, state=loading.state))
    if not (found := loading.opening if at == "opening" else loading.closing):
        raise InputError(Message("finish-first", loading=loading.number))
    return loading, found


def _dipped(vessel: Vessel, name: str, was: TankGauging, given: Dip, time: str) -> TankGauging:
    lapses = tuple(vessel.tanks[name].lapses(day_of(unix_time(time))))
    if given.dry:
        if given.readings_mm or given.water_mm:
            raise InputError(Message("dry-with-readings"))
        seen = Observation(
            0.0, "sounding", was.seen.trim_m, was.seen.heel_deg, reasons=(SEEN_DRY, *lapses), is_dry=True
        )
        return _regauged(vessel, name, replace(was, time=time, doubt=None, dips_mm=()), seen)
    try:
        level_mm = accepted_dip_mm(given.readings_mm)
    except NoFigureError as error:
        raise InputError(Message("of-tank", tank=name, cause=error.reason)) from error
    seen = replace(
        _with_attitude(was.seen, given), level_mm=level_mm, measures=given.measures, by_tape=True, reasons=lapses
    )
    seen = replace(seen, is_dry=False, margins=replace(seen.margins, level_mm=0.0, volume_m3=0.0))
    if given.temperature_c is not None:
        seen = replace(seen, temperature_c=given.temperature_c, margins=replace(seen.margins, temperature_c=0.0))
        seen = replace(seen, sources=replace(seen.sources or Sources(), temperature="hand"))
    if given.water_mm is not None:
        seen = replace(
            seen, water_mm=given.water_mm, water_measures="sounding", margins=replace(seen.margins, water_mm=0.0)
        )
        seen = replace(seen, sources=seen.sources and replace(seen.sources, water=None))
    tank = vessel.tanks[name].tank
    needs = [
        (value is None or (was.doubt == NO_ATTITUDE and margin > 0)) and bool(tank.shape or what in tank.tabulated)
        for what, value, margin in (
            ("trim", seen.trim_m, seen.margins.pitch_deg),
            ("heel", seen.heel_deg, seen.margins.heel_deg),
        )
    ]
    fresh = replace(was, time=time, doubt=NO_ATTITUDE if any(needs) else None, dips_mm=given.readings_mm)
    return _regauged(vessel, name, fresh, seen)


def _has_attitude(seen: Observation) -> bool:
    """Measured or given, and not just kept from before an inclinometer failed."""
    return None not in (seen.trim_m, seen.heel_deg) and not (seen.margins.pitch_deg or seen.margins.heel_deg)


def _with_attitude(seen: Observation, given: Dip) -> Observation:
    if given.trim_m is not None:
        seen = replace(seen, trim_m=given.trim_m, margins=replace(seen.margins, pitch_deg=0.0))
    if given.heel_deg is not None:
        seen = replace(seen, heel_deg=given.heel_deg, margins=replace(seen.margins, heel_deg=0.0))
    return seen


def _regauged(vessel: Vessel, name: str, was: TankGauging, seen: Observation) -> TankGauging:
    tank = vessel.tanks[name].tank
    result = gauge(tank, seen, was.cargo, was.result.base_temperature_c)
    if seen.level_mm is not None and result.table_volume_m3 is None:
        raise InputError(Message("of-tank", tank=name, cause=result.reasons[0]))
    is_mended = was.doubt == NO_ATTITUDE and _has_attitude(seen)
    return replace(
        tank_gauging(tank, was.time, seen, result, was.cargo, None if is_mended else was.doubt), dips_mm=was.dips_mm
    )
