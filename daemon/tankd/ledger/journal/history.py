"""Reading the journal's entries in order gives each loading as it stands, and what each tank holds.

The result is kept in the books, so each entry is read once. A new attribute of `History` or `Loading` is kept with it.
"""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

from tankd.ledger.cargo.contents import Booked, Holding, Named
from tankd.ledger.cargo.figures import Figures
from tankd.ledger.cargo.gaugings import renamed, whole_sum
from tankd.ledger.journal import entries as acts
from tankd.ledger.journal.books import Books, Rows
from tankd.ledger.journal.changes import Change, changes_between
from tankd.ledger.journal.entries import DAEMON, Entry
from tankd.ledger.journal.loading import Loading, State
from tankd.ledger.journal.manual import ClearManual, ConfirmReadings, Manuals, SetManual
from tankd.ledger.journal.order import TICK_S, Order
from tankd.ledger.journal.packing import code_mark, pack
from tankd.ledger.journal.plans import Loaded, Plan, Plans
from tankd.ledger.journal.reworking import BookedTransfer, Naming, Reworking
from tankd.ledger.journal.shares import shares_between
from tankd.metrology.oil import Cargo
from tankd.metrology.tables import NoFigureError
from tankd.settings.vessel import Vessel
from tankd.words import Message

SETTLED_EVERY = 100
"""Entries. It bounds the memory that reading a long journal takes."""


@dataclass(frozen=True)
class Ending:
    """A person finished or voided an operation that was under way."""

    entry: int
    parcel: str
    is_void: bool = False


class History:
    """It goes on from where `books` left off. With none, it keeps its own, and the entries in them."""

    def __init__(self, entries: Iterable[Entry] = (), books: Books | None = None) -> None:
        self._is_apart = books is None
        books = books or Books.apart(None, may_spill=True)
        self._books, self._unsettled = books, 0
        self._loadings: Rows[Loading] = Rows(books, "loading")
        self._transfers: Rows[BookedTransfer] = Rows(books, "transfer")
        self._namings: Rows[Naming] = Rows(books, "naming")
        self._owners: dict[str, Rows[Any]] = {it.kind: it for it in (self._loadings, self._transfers, self._namings)}
        self._reworking = Reworking(books, self._owners)
        self._not_kept = {*vars(self), "_not_kept"}

        self.last_id, self.next_number = 0, 1
        self.fault: Message | None = None
        """Of the first entry that was missing, altered or unreadable."""
        self.plans, self.manuals = Plans(), Manuals()
        self.endings: dict[str, Ending] = {}
        """By tank, the latest."""
        self.renamed: dict[str, str] = {}
        """The present name of each tank that had another."""
        self._first_names: dict[str, str] = {}
        """By these the accounts are kept, so that a renaming changes none of them."""
        self._open: set[int] = set()
        self._stated: dict[str, Cargo] = {}
        self._order = Order()
        vars(self).update(head := books.get("head", code_mark()) or {})
        self._unsettled = int(not head)
        for entry in entries:
            self.add(entry)

    @property
    def books(self) -> Books:
        self.settle()
        return self._books

    @property
    def loadings(self) -> Rows[Loading]:
        self.settle()
        return self._loadings

    @property
    def transfers(self) -> list[BookedTransfer]:
        return list(self.transfer_rows.values())

    @property
    def transfer_rows(self) -> Rows[BookedTransfer]:
        """By the id of the entry."""
        self.settle()
        return self._transfers

    @property
    def figures(self) -> Rows[Figures]:
        """Of each loading. One that tankd gauged names no vessel."""
        return Rows(self.books, "figures")

    @property
    def under_way(self) -> list[Loading]:
        return [self._loadings[number] for number in sorted(self._open)]

    def states(self, first: int = 0, last: int = 2**62) -> dict[int, State]:
        return dict(self.books.rows("key, place", "figures", "AND key BETWEEN ? AND ?", first, last))

    def latest(self, *states: State) -> int | None:
        rest = "AND place = ? ORDER BY key DESC LIMIT 1"
        return max((key for it in states for (key,) in self.books.rows("key", "figures", rest, it)), default=None)

    def following(self, loading: Loading) -> Iterator[Loading]:
        """The gauged loadings that began after this one, in their order."""

        def with_parts(whole: Loading) -> list[Loading]:
            return [whole, *(it for number in whole.parts for it in with_parts(self.loadings[number]))]

        for whole in self.loadings.after(loading.rank[0] - 1):
            if whole.rank[0] == whole.number and not whole.imported:
                later = (it for it in with_parts(whole) if it.rank > loading.rank)
                yield from sorted(later, key=lambda it: it.rank)

    def loadings_within(self, from_s: float, to_s: float) -> Iterator[Loading]:
        """Those that moved cargo between two places in the order of events."""
        self.settle()
        return self._reworking.within("loading", from_s, to_s)

    def is_booked(self, parcel: str) -> bool:
        """`parcel` is the daemon's name for a movement, which may have been a transfer."""
        return self._books.raw("parcel", parcel) is not None

    def loading_of(self, parcel: str) -> Loading | None:
        loading = self._loadings.get(self._books.raw("parcel", parcel) or 0)
        while loading and loading.merged_into:
            loading = self._loadings[loading.merged_into]
        return loading

    def holdings(self, vessel: Vessel) -> dict[str, Holding]:
        """What the journal says of a tank stands until that tank's own `cargo` key is changed."""
        self.settle()
        accounts, found = self._reworking.accounts(), {}
        for name, setup in vessel.tanks.items():
            own = (accounts.get(self._first_names.get(it, it)) for it in (name, setup.keys.was or ""))
            found[name] = next((it.holding for it in own if it), Holding()).under(configured_cargo(vessel, name))
        return found

    def cargoes(self, vessel: Vessel) -> dict[str, Cargo | None]:
        return {name: it.cargo or it.replaces for name, it in self.holdings(vessel).items()}

    def loaded_by(self, plan: Plan, vessel: Vessel) -> Loaded:
        figures = [
            self.loadings[it].figures(vessel.id) for it in plan.loadings if self.loadings[it].state == "finished"
        ]
        at_15_m3 = whole_sum(it.ship_standard_m3 for it in figures)
        at_base_m3 = at_15_m3 and at_15_m3 * plan.cargo.density(15) / plan.cargo.density(vessel.base_c)
        return Loaded(whole_sum(it.ship_mass_t for it in figures), at_base_m3)

    def stated_cargoes(self, vessel: Vessel) -> dict[str, Cargo]:
        """As people last stated them. One that the config also has stands only while a tank or a plan has it."""
        in_use = [*self.cargoes(vessel).values(), *(plan.cargo for plan in self.plans.by_name.values())]
        return {name: it for name, it in self._stated.items() if name not in vessel.cargoes or it in in_use}

    def add(self, entry: Entry) -> None:
        number = entry.loading if entry.action in ("gauge", "undo", "withdraw-tank") else None
        if number is None or number not in self._loadings:
            self._take(entry)
            return
        old_t = self._mass_t(number)
        self._take(entry)
        if (new_t := self._mass_t(number)) != old_t:
            self.pass_over(entry.id)  # the books were settled to find the mass, and now change again
            self._loadings[number].changes.setdefault(entry.id, []).append(Change("ship_mass_t", None, old_t, new_t))

    def _mass_t(self, number: int) -> float | None:
        """It rests on what the tanks held before, so it is known only once the books are settled."""
        mass_t = self.loadings[number].figures(None).ship_mass_t
        return mass_t and round(mass_t, 3)

    def _take(self, entry: Entry) -> None:
        if self._unsettled >= SETTLED_EVERY:
            self.settle()
        if self._is_apart:
            self._books.keep_entry(entry)
        self.pass_over(entry.id)
        act, order = entry.act, self._order
        order.advance(entry.time)
        if isinstance(act, acts.SetCargo | acts.SetPlan):
            self._stated[act.cargo.name] = act.cargo
        match act:
            case SetManual() | ClearManual() | ConfirmReadings():
                self.manuals = self.manuals.after(act, entry.id, entry.time, entry.who)
            case acts.SetCargo(cargo, replaces):
                order_s = order.now.at_s + TICK_S / 2  # after a gauge of the same instant
                named = [Named(order_s, tank, Holding(cargo, was, entry.id)) for tank, was in replaces.items()]
                self._namings.add(entry.id, Naming(named))
                self.plans.on_named(act)
            case acts.SetPlan():
                self.plans.set(entry, act)
                for number in act.takes_over:
                    self._add_to(self._loadings[number], entry, act)
            case acts.SettingsChange():
                self._rename(act.renamed)
            case acts.ClearPlan(names):
                self.plans.clear(names)
            case acts.Transfer(parcel, gauge, booking):
                shares = shares_between(booking.opening, gauge, booking, (order.now, order.now), order.booked_s)
                self._transfers.add(entry.id, BookedTransfer(entry, Booked(None, shares)))
                self._books.put("parcel", parcel, 0)
                order.booked_s |= {it.tank: it.order_s for it in shares}
            case _ if entry.loading is None:
                raise ValueError(f"a {entry.action} entry names no loading")
            case _:
                loading = self._loadings.get(entry.loading) or self._loadings.add(entry.loading, Loading(entry.loading))
                self._add_to(loading, entry, act)

    def pass_over(self, entry_id: int, fault: Message | None = None) -> None:
        self.last_id, self.fault = entry_id, self.fault or fault
        self._unsettled += 1
        for rows in self._owners.values():
            rows.is_changing = True

    def settle(self) -> None:
        """Bring the books up to the last entry."""
        if not self._unsettled:
            return
        books = self._books
        with self._unfit_as_fault():
            self._reworking.rework(self._first_names)
        self._transfers.save()
        self._namings.save()
        for number, loading in self._loadings.save().items():
            figures = Figures(excluded=Message("loading-unread"))
            with self._unfit_as_fault():
                figures = loading.figures(None)
            if (packed := pack(figures)) != books.raw("figures", number):
                books.put("brief", number, None, str(figures.date or ""))  # to be weighed again
                books.drop("findings")
            books.put("figures", number, packed, loading.state)
        head = {name: it for name, it in vars(self).items() if name not in self._not_kept}
        books.put("head", code_mark(), pack(head))
        self._unsettled = 0

    @contextmanager
    def _unfit_as_fault(self) -> Iterator[None]:
        """Figures that cannot be worked out must not keep later entries out of the journal."""
        try:
            yield
        except (ArithmeticError, AssertionError, AttributeError, NoFigureError, TypeError, ValueError):
            self.fault = self.fault or Message("entry-unfit", entry=self.last_id)

    def _rename(self, names: Mapping[str, str]) -> None:
        pairs = {**{old: names.get(new, new) for old, new in self.renamed.items()}, **names}
        self.renamed = {old: new for old, new in pairs.items() if old not in names.values()}
        self.manuals = replace(self.manuals, figures=renamed(self.manuals.figures, names))
        self.plans.rename(names)
        booked_s, first = self._order.booked_s, self._first_names
        first |= {new: first.get(old, old) for old, new in names.items() if new not in booked_s}
        booked_s |= renamed(booked_s, names)

    def _add_to(self, loading: Loading, entry: Entry, act: acts.Act) -> None:
        undone = next(it.act for it in loading.standing if it.id == act.undone) if isinstance(act, acts.Undo) else act
        if isinstance(act, acts.Split):
            self._loadings.add(act.later, loading.later_part(entry, act))
        numbers = [loading.number, *([undone.later] if isinstance(undone, acts.Merge | acts.Split) else ())]
        before = {number: self._loadings[number].facts() for number in numbers}
        if isinstance(act, acts.ShoreFigures):
            before[loading.number] |= {(name, None): it for name, it in act.replaces.items()}
        was_open = loading.state == "open"
        if isinstance(act, acts.Undo):
            self._undo(loading, act.undone, undone)
        else:
            loading.take(entry, self._order.now, self._order.booked_s, self._loadings.__getitem__)
            self._follow(loading, act)
        for number in numbers:
            (each := self._loadings[number]).entries.append(entry)
            if entry.action not in ("start", "finish") and len(each.entries) > 1:
                each.changes[entry.id] = changes_between(
                    before[number], each.facts(), entry.action in ("gauge", "undo")
                )
        self.next_number = max(self.next_number, max(numbers) + 1)
        self._open = {it for it in (*self._open, *numbers) if self._loadings[it].state == "open"}
        if was_open and entry.who != DAEMON and isinstance(act, acts.Finish | acts.Void):
            self.endings |= dict.fromkeys(loading.tanks, Ending(entry.id, loading.parcel, isinstance(act, acts.Void)))

    def _follow(self, loading: Loading, act: acts.Act) -> None:
        """What an entry of one loading does to the rest."""
        match act:
            case acts.Start():
                self._books.put("parcel", loading.parcel, loading.number)
                if act.operation == "discharge" and not act.by_hand:
                    self.plans.on_discharged(loading.number, loading.tanks)
            case acts.Finish() | acts.TopOff():
                for step, _ in loading.steps():
                    self._order.booked_s[step.tank] = max(step.order_s, self._order.booked_s.get(step.tank, 0.0))
                self._follow_plans(loading, act.booking.incoming if act.booking else {})
            case acts.Merge(later):
                self._set_merged(later, loading.number)
            case acts.Split(later):
                self._books.put("parcel", loading.parcel, later)
                self._join_plans(later, loading.number)

    def _undo(self, loading: Loading, entry_id: int, undone: acts.Act) -> None:
        theirs = []
        if isinstance(undone, acts.Merge):  # what has moved since is the later one's
            theirs = [it for it in loading.standing if it.id > entry_id and it.action in ("finish", "top-off")]
            later = self._set_merged(undone.later, None)
            for it in theirs:
                later.take(it, loading.moment_of(it), {}, self._loadings.__getitem__)
                later.entries.append(it)
                self._join_plans(later.number, loading.number)
        elif isinstance(undone, acts.Split):
            self._set_merged(undone.later, loading.number)
        left_out = [entry_id, *(it.id for it in theirs)]
        self._loadings.add(loading.number, loading.without(left_out, self._loadings.__getitem__))

    def _set_merged(self, number: int, into: int | None) -> Loading:
        loading = self._loadings[number]
        loading.merged_into = into
        loading.book_again()
        return loading

    def _join_plans(self, number: int, like: int) -> None:
        for name, plan in self.plans.by_name.items():
            if like in plan.loadings and number not in plan.loadings:
                self.plans.by_name[name] = replace(plan, loadings=(*plan.loadings, number))

    def _follow_plans(self, loading: Loading, incoming: Mapping[str, Cargo]) -> None:
        if loading.operation == "loading":
            self.plans.on_loaded(loading.number, loading.entries[0].id, loading.tanks, incoming)
        else:
            self.plans.on_discharged(loading.number, loading.tanks)


def configured_cargo(vessel: Vessel, tank: str) -> Cargo | None:
    name = vessel.tanks[tank].keys.cargo
    return vessel.cargoes[name] if name else None


def cargo_tanks(vessel: Vessel) -> tuple[str, ...]:
    """All but the ballast and service tanks."""
    return tuple(name for name, setup in vessel.tanks.items() if setup.keys.role in ("cargo", "slop"))


def cargo_capacity_m3(vessel: Vessel) -> float:
    return sum(vessel.tanks[name].tank.capacity_m3 for name in cargo_tanks(vessel))
