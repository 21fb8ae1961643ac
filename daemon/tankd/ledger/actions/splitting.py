"""Splitting a loading in two, at one of its pauses or at what the log recorded."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from tankd.errors import InputError
from tankd.ledger.actions.loadings import in_force
from tankd.ledger.actions.questioning import answered
from tankd.ledger.cargo.gaugings import UNSETTLED, BriefGauging, ShipGauging, TankGauging, has_moved
from tankd.ledger.journal.entries import Draft, Split
from tankd.ledger.journal.history import History
from tankd.ledger.journal.loading import Loading
from tankd.metrology.gauging import Gauging
from tankd.metrology.tank import Tank
from tankd.settings.vessel import Vessel
from tankd.times import iso_time, unix_time
from tankd.words import Message

Logged = Callable[[Sequence[str], Sequence[float]], Mapping[float, Mapping[str, Gauging]]]
"""Gives what the log has of some tanks, by the time of the first record at or after each moment."""

STILL_FOR_S = 60.0


def split(
    history: History, vessel: Vessel, number: int | None, at_s: float, logged: Logged, confirmed: bool
) -> list[Draft]:
    """A tank that moved on one side only keeps both its gauges, so the two parts always add up to the whole."""
    loading = in_force(history, number)
    opening, closing = loading.opening, loading.closing
    if not opening or not closing:
        raise InputError(Message("needs-finished", loading=loading.number))
    if not unix_time(opening.time) < at_s < unix_time(closing.time):
        raise InputError(Message("split-outside", loading=loading.number, began=opening.time, ended=closing.time))
    if blind := tuple(name for it in (opening, closing) for name, tank in it.tanks.items() if tank.volume_m3 is None):
        raise InputError(Message("split-needs-levels", tanks=tuple(dict.fromkeys(blind))))
    tanks = {name: vessel.tank_named(history.renamed.get(name, name)).tank for name in closing.tanks}
    between = _at_pause(loading, closing, at_s) or _as_logged(loading, closing, tanks, at_s, logged)
    first = [name for name, it in tanks.items() if has_moved(it, opening.tanks[name], between.tanks[name])]
    later = [name for name, it in tanks.items() if has_moved(it, between.tanks[name], closing.tanks[name])]
    if not first or not later:
        raise InputError(Message("split-leaves-nothing", loading=loading.number))
    both = between.only(set(first) & set(later))
    questions = [Message("split-drops-bill", loading=loading.number)] * loading.is_sealed
    if flowing := tuple(name for name, it in both.tanks.items() if it.doubt):
        questions.append(Message("split-in-flow", tanks=flowing, pauses=_pauses(loading)))
    first_tanks = tuple(name for name in tanks if name in first or name not in later)
    act = Split(history.next_number, both, first_tanks, tuple(later), answered(questions, confirmed))
    return [Draft(loading.number, act)]


def _at_pause(loading: Loading, closing: ShipGauging, at_s: float) -> ShipGauging | None:
    for pause in loading.pauses:
        if unix_time(pause.began) - 1 <= at_s <= unix_time(pause.ended) and pause.tanks.keys() >= closing.tanks.keys():
            return _whole(pause.tanks, pause.began, closing)
    return None


def _as_logged(
    loading: Loading, closing: ShipGauging, tanks: Mapping[str, Tank], at_s: float, logged: Logged
) -> ShipGauging:
    """A single record is in doubt unless the next shows that its tanks were at rest."""
    gauges = [
        _whole({name: _brief(it) for name, it in results.items()}, iso_time(time_s), closing)
        for time_s, results in logged(list(tanks), (at_s, at_s + STILL_FOR_S)).items()
        if all(it.table_volume_m3 is not None and it.quality in ("good", "degraded") for it in results.values())
    ]
    if not gauges or closing.time <= gauges[0].time:
        raise InputError(Message("split-no-record", time=iso_time(at_s), pauses=_pauses(loading)))

    def checked(name: str, gauging: TankGauging) -> TankGauging:
        is_still = len(gauges) > 1 and not has_moved(tanks[name], gauging, gauges[1].tanks[name])
        return gauging if is_still else gauging.doubted(UNSETTLED)

    return replace(gauges[0], tanks={name: checked(name, it) for name, it in gauges[0].tanks.items()})


def _brief(result: Gauging) -> BriefGauging:
    return BriefGauging._make(getattr(result, name) for name in BriefGauging._fields)


def _whole(briefs: Mapping[str, BriefGauging], time: str, closing: ShipGauging) -> ShipGauging:
    return replace(closing, time=time, tanks={name: briefs[name].whole(time, it) for name, it in closing.tanks.items()})


def _pauses(loading: Loading) -> tuple[str, ...] | str:
    return tuple(f"{it.began[:19]} – {it.ended[11:19]}" for it in loading.pauses) or "—"
