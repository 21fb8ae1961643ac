"""Starting and finishing an operation by hand. A finish books each grade that moved as a parcel of its own."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import NamedTuple

from tankd.errors import InputError
from tankd.ledger.cargo.figures import Operation
from tankd.ledger.cargo.gaugings import ShipGauging, TankGauging, has_moved, renamed, tank_change
from tankd.ledger.journal import entries as acts
from tankd.ledger.journal.entries import Booking, Draft
from tankd.ledger.journal.history import History, cargo_capacity_m3, cargo_tanks, configured_cargo
from tankd.ledger.journal.loading import Loading
from tankd.metrology.oil import Cargo
from tankd.settings.vessel import Vessel
from tankd.words import Message


class SoFar(NamedTuple):
    """What the daemon has seen of an open parcel, and not yet written in the journal."""

    openings: Mapping[str, TankGauging]
    closings: Mapping[str, TankGauging]
    """Of the tanks that have gone on to another parcel."""
    incoming: Mapping[str, Cargo]
    regauged_m3: Mapping[str, float]
    filled: tuple[str, ...]
    """The tanks that have taken cargo from the shore."""
    filling: tuple[str, ...]

    def taken_by(self, planned: Collection[str]) -> list[str]:
        """A plan for these tanks takes over what came with no plan, and another plan's only while that flows."""
        is_flowing = any(name in planned for name in self.filling)
        return [name for name in self.filled if name in planned and (is_flowing or name not in self.incoming)]


def start(history: History, vessel: Vessel, gauge: ShipGauging, operation: Operation) -> list[Draft]:
    if under_way := history.under_way:
        raise InputError(Message("another-under-way", loading=under_way[0].number))
    tanks = cargo_tanks(vessel)
    return [Draft(history.next_number, acts.Start(operation, True, gauge.only(tanks), tanks=tanks))]


def finish(
    history: History, vessel: Vessel, number: int | None, present: ShipGauging, seen: Mapping[str, SoFar]
) -> list[Draft]:
    """`seen` is by the daemon's name for each parcel."""
    loading, present = _chosen(history, number), present.only(cargo_tanks(vessel))
    whole, so_far = loading.opening, seen.get(loading.parcel)
    assert whole
    whole = replace(whole, tanks=renamed(whole.tanks, history.renamed))
    opening, closing = whole.only(present.tanks), present.only(whole.tanks)
    regauged_m3 = so_far.regauged_m3 if so_far else {}
    if so_far and not loading.by_hand:
        opening, closing = opening.with_tanks(so_far.openings), closing.with_tanks(so_far.closings)
    elif so_far:
        opening = opening.with_tanks({name: it for name, it in so_far.openings.items() if name in regauged_m3})
    changes_m3 = _changes_m3(vessel, opening, closing)
    plans = {tank: plan.cargo for plan in history.plans.by_name.values() for tank in plan.tanks}
    rising = [name for name, m3 in changes_m3.items() if (loading.operation == "loading" if m3 is None else m3 > 0)]
    incoming = {name: plans[name] for name in rising if name in plans and (not so_far or changes_m3[name] is None)}
    incoming |= so_far.incoming if so_far else {}
    cargoes = history.cargoes(vessel) | incoming
    grades = {name: it.name if (it := cargoes[name]) else None for name in changes_m3}
    others: list[list[str]] = []
    if loading.is_whole_ship:
        own = list(changes_m3)
    elif loading.by_hand:
        own, *others = _by_grade(vessel, changes_m3, grades, loading.operation)
    else:
        joined = so_far.openings.keys() if so_far else set(loading.tanks)
        theirs = {tank for key, it in seen.items() if key != loading.parcel for tank in it.openings}
        names = {grades[name] for name in joined if name in grades}
        own = [it for it in changes_m3 if it in joined or (grades[it] in names and it not in theirs)]

    def finished(tanks: list[str], operation: Operation) -> acts.Finish:
        fuller = present.with_tanks(opening.only(tanks).tanks) if operation == "discharge" else present
        booking = Booking(
            opening.only(tanks),
            {name: incoming[name] for name in tanks if name in incoming},
            {name: configured_cargo(vessel, name) for name in tanks},
            fuller.volume_m3,
            cargo_capacity_m3(vessel),
            regauged_m3={name: regauged_m3[name] for name in tanks if name in regauged_m3},
        )
        return acts.Finish(operation, True, closing.only(tanks), booking)

    drafts = [Draft(loading.number, finished(own or list(closing.tanks), loading.operation))]
    for next_number, tanks in enumerate(others, history.next_number):
        operation: Operation = "loading" if sum(changes_m3[name] or 0.0 for name in tanks) > 0 else "discharge"
        started = acts.Start(operation, True, opening, tanks=tuple(tanks))
        drafts += [Draft(next_number, started), Draft(next_number, finished(tanks, operation))]
    return drafts


def _chosen(history: History, number: int | None) -> Loading:
    if not (under_way := history.under_way):
        raise InputError(Message("none-under-way"))
    if number is None and len(under_way) > 1:
        raise InputError(Message("several-under-way", loadings=tuple(str(it.number) for it in under_way)))
    if not (loading := next((it for it in under_way if number in (None, it.number)), None)):  # a form left open
        raise InputError(Message("not-under-way", loading=number))
    return loading


def _changes_m3(vessel: Vessel, opening: ShipGauging, closing: ShipGauging) -> dict[str, float | None]:
    """Of the tanks that moved. It is None for one whose gauges cannot show that it did not."""
    found: dict[str, float | None] = {}
    for name, new in closing.tanks.items():
        tank, old = vessel.tanks[name].tank, opening.tanks[name]
        if (change := tank_change(tank, old, new)) and has_moved(tank, old, new):
            found[name] = change.m3
        elif not change or old.doubt or new.doubt:
            found[name] = None
    return found


def _by_grade(
    vessel: Vessel, changes_m3: Mapping[str, float | None], grades: Mapping[str, str | None], operation: Operation
) -> list[list[str]]:
    """The first is the largest that runs the way the mate said. It keeps whatever is too small to stand alone."""
    groups: dict[str | None, list[str]] = {}
    for name, grade in grades.items():
        groups.setdefault(grade, []).append(name)
    sign, least_m3 = 1 if operation == "loading" else -1, vessel.loadings.least_pct / 100 * cargo_capacity_m3(vessel)
    nets_m3 = {grade: sign * sum(changes_m3[name] or 0.0 for name in tanks) for grade, tanks in groups.items()}
    others = [
        groups[grade]
        for grade in sorted(groups, key=lambda grade: -nets_m3[grade])[1:]
        if abs(nets_m3[grade]) > least_m3
        and not (operation == "discharge" and nets_m3[grade] < 0 and _are_slop_tanks(vessel, groups[grade]))
    ]
    return [[name for name in grades if not any(name in tanks for tanks in others)], *others]


def _are_slop_tanks(vessel: Vessel, tanks: list[str]) -> bool:
    return all(vessel.tanks[name].keys.role == "slop" for name in tanks)
