"""What the mate's entries do to the open tail."""

from collections.abc import Mapping
from dataclasses import replace

from tankd.ledger.cargo.gaugings import TankGauging, renamed, tank_change
from tankd.ledger.journal.history import Ending
from tankd.ledger.summary import UnderWay
from tankd.pipeline.booking.records import OpenParcel, Span
from tankd.pipeline.booking.tail import Tail
from tankd.pipeline.items import Detection


def follow_endings(tail: Tail, endings: Mapping[str, Ending], taken: Mapping[str, TankGauging] | None) -> set[str]:
    """Of parcels that a person has finished or voided. Gives the tanks that start afresh.

    A replay's own journal needs the finish too, with the gauge that was `taken` for it.
    """
    under_way, tanks = {it.parcel for it in tail.ship.journal.parcels}, endings.keys() & tail.tracks.keys()
    for movement in tail.movements:
        present = {name: it for name, it in movement.parts.items() if not it.has_left}
        own = [it for tank, it in endings.items() if it.parcel == movement.parcel or tank in present]
        if not own and not (movement.opened and movement.opened.by_hand and movement.parcel not in under_way):
            continue
        if movement.opened and taken is not None:
            for name in present.keys() & taken.keys():
                change = tank_change(tail.tracks[name].tank, present[name].opening, taken[name])
                present[name] = present[name]._replace(closing=taken[name], change=change)
            tail.end("finish" if own and not own[0].is_void else "dismiss", replace(movement, stated=present))
        tail.drop(movement)
        tanks |= present.keys()
    for name, ending in endings.items():
        tail.opened.pop(ending.parcel, None)
        tail.regauged_m3.pop(name, None)
    return tanks


def adopt(tail: Tail, under_way: UnderWay, is_first: bool) -> None:
    """Takes up an operation that the mate started, or one of which nothing is remembered."""
    ship, grades, by_hand = tail.ship, tail.grades, under_way.by_hand
    names = {was: name for name, it in ship.vessel.tanks.items() if (was := it.keys.was)}
    gaugings = {name: it for name, it in renamed(under_way.gauge.tanks, names).items() if name in tail.tracks}
    own = tuple(name for it in under_way.tanks if (name := names.get(it, it)) in gaugings) or tuple(gaugings)
    grade = {
        name: grades.label(name, (), grades.held(name), under_way.operation == "loading").grade for name in gaugings
    }
    if by_hand:  # the mate has taken over every tank
        tail.work_out()
        for movement in (it for it in tail.movements if not it.operation):
            tail.close(movement)
        tail.opened.clear()
    for name, gauging in gaugings.items():
        track, is_its_grade = tail.tracks[name], grade[name] in (grade[it] for it in own)
        if gauging.volume_m3 is not None and (by_hand or (is_its_grade and not track.known)):
            track.restart([Span("rest", tail.clock_s, tail.clock_s, gauging)])
    openings = gaugings if by_hand else {name: gaugings[name] for name in own}
    opened = OpenParcel(under_way.parcel, under_way.operation, dict.fromkeys(own), openings, by_hand=by_hand)
    tail.opened[under_way.parcel], tail.must_save = opened, True
    if not (by_hand and is_first):
        ship.keep(Detection(ship.now.unix_s, "start", under_way.operation, under_way.gauge, under_way.parcel, own))


def follow_names(tail: Tail) -> set[str]:
    """A plan or a cargo that is entered late takes over the flows that it would have named.

    Gives the tanks at rest whose level comes from pressure, and so has changed with their density.
    """
    taken_from_s: dict[str, float | None] = {}
    for record in map(tail.record, tail.movements):
        for plan in tail.ship.journal.plans:
            taken_from_s |= {name: record.began_s.get(name) for name in record.so_far({}).taken_by(plan.tanks)}
    reweighed, moving = set(), {name for it in tail.movements for name in it.parts}
    for name, track in tail.tracks.items():
        spans = list(tail.grades.relabelled(name, track.spans, taken_from_s.get(name)))
        tail.must_save |= spans != track.spans
        track.spans, level = spans, tail.ship.vessel.tanks[name].keys.level
        is_weighed = level and level.measures == "pressure" and name not in moving
        if is_weighed and track.known and track.known.cargo != tail.grades.held(name):
            reweighed.add(name)
    return reweighed
