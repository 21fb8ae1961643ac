"""One loading or discharge: a parcel, with its own tanks and gauges."""

import datetime
import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

from tankd.ledger.cargo.contents import Booked, Share
from tankd.ledger.cargo.figures import QUANTITIES, Figures, Operation, Shore
from tankd.ledger.cargo.gaugings import ShipGauging, TankGauging
from tankd.ledger.journal import entries as acts
from tankd.ledger.journal.changes import Change, Facts, Value, gauge_facts
from tankd.ledger.journal.entries import At, Booking, Entry
from tankd.ledger.journal.order import Moment
from tankd.ledger.journal.reworking import Step
from tankd.ledger.journal.shares import rough_change_m3, shares_between
from tankd.ledger.journal.ship_figures import oil_figures, ship_figures, tanks_taking_part
from tankd.words import Message

State = Literal["open", "finished", "imported", "void", "merged"]

TOP_OFF_WAIT = 6
"""In multiples of `quiet_s`: for so long after its close, a parcel still takes a top-off or a plan."""


class _Layer(NamedTuple):
    """Where a gauge finds some of its tanks. Gauges are large, so they are left packed in their entries."""

    entry: Entry
    is_of_booking: bool
    tanks: frozenset[str]

    def gauge(self) -> ShipGauging:
        act = self.entry.act
        assert isinstance(act, acts.Start | acts.Finish | acts.TopOff | acts.Mend | acts.Split)
        if self.is_of_booking:
            assert isinstance(act, acts.Finish | acts.TopOff) and act.booking
            return act.booking.opening.only(self.tanks)
        return act.gauge.only(self.tanks)


Numbered = Callable[[int], "Loading"]


@dataclass
class Loading:
    number: int
    operation: Operation = "loading"
    by_hand: bool = False
    is_whole_ship: bool = False
    """It was started by a release that knew no parcels."""
    parcel: str = ""
    """The daemon's name for it, or for its latest part."""
    tanks: tuple[str, ...] = ()
    """While it is open, those that were moving at its start."""
    shore: Shore = field(default_factory=Shore)
    confirmed: bool = False
    imported: Figures | None = None
    void: Message | str | None = None
    merged_into: int | None = None
    entries: list[Entry] = field(default_factory=list)
    changes: dict[int, list[Change]] = field(default_factory=dict)
    """By the id of the entry that made them."""
    undone: frozenset[int] = frozenset()
    parts: tuple[int, ...] = ()
    """The loadings that were split from it."""
    booked: Booked | None = None
    _date: datetime.date | None = None
    _moments: dict[int, Moment] = field(default_factory=dict)
    """Of the entries that it has taken, by their ids."""
    _origin: "Loading | None" = None
    """If it was split from another, itself as it then stood."""
    _began: tuple[int, int] = (0, 0)
    """The number of the loading in which it began, and the id of that one's first entry."""
    _gauged: dict[At, Facts] = field(default_factory=dict)
    _is_closed: bool = False
    _is_regauged: bool = False
    """Its opening gauge was worked out again by the settings of its closing one."""
    _layers: dict[At, list[_Layer]] = field(default_factory=lambda: {"opening": [], "closing": []})
    _fixed: frozenset[str] = frozenset()
    """The tanks whose opening gauge no later booking may replace."""
    _booking: Booking | None = None
    """Without its gauge."""
    _opened: Moment | None = None
    _closed: Moment | None = None
    _earliest_s: Mapping[str, float] = field(default_factory=dict)
    """By tank, the place of the last change that had been booked when this one began."""
    _of_gauges: Figures = field(default_factory=Figures)

    @property
    def opening(self) -> ShipGauging | None:
        return self._restated("opening")

    @property
    def closing(self) -> ShipGauging | None:
        return self._restated("closing")

    @property
    def state(self) -> State:
        if self.void or self.merged_into:
            return "void" if self.void else "merged"
        return "imported" if self.imported else "finished" if self._is_closed else "open"

    @property
    def is_sealed(self) -> bool:
        """The shore has given its quantity, so only a person may add to it."""
        return any(getattr(self.shore, name) for name in QUANTITIES)

    @property
    def has_moved_cargo(self) -> bool:
        """One that a person voided still did. One that tankd voided was a false start."""
        return not self.merged_into and not isinstance(self.void, Message)

    @property
    def shares(self) -> list[Share]:
        return self.booked.shares if self.booked and self._is_closed else []

    @property
    def span(self) -> tuple[int, float]:
        """The ids of the entries that opened and closed it."""
        closings = [it.entry.id for it in self._layers["closing"] if it.entry.action == "finish"]
        return self._began[1], max(closings) if closings and self._is_closed else math.inf

    @property
    def rank(self) -> tuple[int, float]:
        """Loadings follow one another in this order, which is that of their numbers unless one has been split."""
        return self._began[0], min((share.order_s for share in self.shares), default=0.0)

    @property
    def pauses(self) -> list[acts.Pause]:
        """Those of its bookings that lie between its two gauges."""
        opening, closing = self._gauge("opening"), self._gauge("closing")
        booked = (it.entry.act for it in self._layers["opening"] if it.is_of_booking)
        found = [
            it
            for act in booked
            if isinstance(act, acts.Finish | acts.TopOff) and act.booking
            for it in act.booking.pauses
        ]
        return [it for it in found if opening and closing and opening.time < it.began and it.ended < closing.time]

    @property
    def standing(self) -> list[Entry]:
        """The entries that it is made of."""
        return [it for it in self.entries if it.id in self._moments and it.id not in self.undone]

    @property
    def entered_s(self) -> tuple[float, float]:
        """The places of its first entry and its closing one, in the order of events."""
        return self._opened.at_s if self._opened else 0.0, self._closed.at_s if self._closed else math.inf

    def steps(self) -> list[Step]:
        return [(share, self.booked) for share in self.booked.shares] if self.booked and self.has_moved_cargo else []

    def whole_opening(self) -> ShipGauging | None:
        """With the tanks that took no part, as they stood at the start."""
        return self._gauge("opening")

    def figures(self, vessel_id: str | None) -> Figures:
        known = self.imported or self._of_gauges.model_copy(
            update={"vessel": vessel_id, **oil_figures(self.shares, self.operation)}
        )
        excluded = known.excluded
        if self.void:
            excluded = Message("voided", reason=self.void)
        elif self.merged_into:
            excluded = Message("merged-into", loading=self.merged_into)
        own = {"excluded": excluded, "confirmed": self.confirmed, "date": self._date or known.date}
        return known.model_copy(update=self.shore.model_dump(exclude_none=True) | own)

    def tanks_taking_part(self) -> dict[str, TankGauging]:
        opening, closing = self.opening, self.closing
        assert opening and closing
        return tanks_taking_part(opening, closing, self.operation)

    def facts(self) -> Facts:
        """All that a person can amend."""
        figures = self.imported or self._of_gauges
        own: dict[str, Value] = {
            "state": self.state,
            "date": str(self._date or figures.date or "") or None,
            "tanks": ", ".join(self.tanks) or None,
            "ship_m3": figures.ship_m3,
            "residue_m3": figures.residue_m3,
            "reduced_ship_m3": figures.reduced_ship_m3,
            **{name: getattr(self.imported, name, None) if it is None else it for name, it in self.shore},
        }
        gauged = (pair for of_gauge in self._gauged.values() for pair in of_gauge.items())
        return {**{(name, None): it for name, it in own.items()}, **dict(gauged)}

    def take(self, entry: Entry, moment: Moment, booked_s: Mapping[str, float], numbered: Numbered) -> None:
        """Apply one entry. It changes no other loading, so `without` can do it again."""
        self._moments[entry.id] = moment
        self._began = self._began if any(self._began) else (self.number, entry.id)
        match act := entry.act:
            case acts.Start():
                self._start(entry, act, moment, booked_s)
            case acts.Finish() | acts.TopOff():
                self._close(entry, act, moment)
            case acts.Mend():
                self._mend(entry, act)
            case acts.ShoreFigures(changed, questioned):
                self._enter_shore(self.shore.model_copy(update=changed))
                self.confirmed |= bool(questioned)
            case acts.Void() | acts.Restore():
                self.void = entry.stated_reason if isinstance(act, acts.Void) else None
                self.book_again()
            case acts.Merge(later):
                self._absorb(numbered(later))
            case acts.Split():
                self._end_at(entry, act)
            case acts.WithdrawTank(tank):
                self._keep_only("closing", set(self.tanks) - {tank})
                self._book()
            case acts.Redate(day):
                self._date = day
            case acts.SetPlan():
                self._take_plan(act)
            case acts.Import(figures, questioned):
                self.imported, self.operation, self.confirmed = figures, figures.operation, bool(questioned)
                restated = figures.model_fields_set & Shore.model_fields.keys()
                self.shore, self._date = self.shore.model_copy(update=dict.fromkeys(restated)), None

    def without(self, entry_ids: Iterable[int], numbered: Numbered) -> "Loading":
        """As it would stand if those entries had not been made. It keeps its history."""
        undone = self.undone | set(entry_ids)
        fresh = self._origin._copy() if self._origin else Loading(self.number)
        for entry in self.standing:
            if entry.id not in undone:
                fresh.take(entry, self._moments[entry.id], self._earliest_s, numbered)
        fresh.book_again()
        kept = {name: getattr(self, name) for name in ("entries", "changes", "_moments", "_origin")}
        return replace(fresh, undone=undone, **kept)

    def moment_of(self, entry: Entry) -> Moment:
        return self._moments[entry.id]

    def later_part(self, entry: Entry, act: acts.Split) -> "Loading":
        """Call it before this loading takes the split."""
        part = replace(self._copy(), number=act.later, undone=frozenset(), parts=(), _origin=None, _opened=self._closed)
        part._keep_only("closing", act.later_tanks)
        part._layers["opening"].append(_Layer(entry, False, frozenset(act.gauge.tanks)))
        part.shore, part.confirmed = _without_quantities(self.shore), False
        if booking := self._booking:
            regauged_m3 = {tank: m3 for tank, m3 in booking.regauged_m3.items() if tank not in act.first_tanks}
            part._booking = replace(booking, regauged_m3=regauged_m3)
        part._book()
        if self.operation == "discharge":
            part._leave_out_of_aboard(_moved_m3(self._of_gauges) - _moved_m3(part._of_gauges))
        return replace(part, _origin=replace(part._copy(), booked=None))

    def book_again(self) -> None:
        """With nothing left of what was worked out from earlier loadings."""
        if self._layers["opening"]:
            self._book()

    def _copy(self) -> "Loading":
        layers = {at: list(it) for at, it in self._layers.items()}
        return replace(self, entries=[], changes={}, _moments={}, _layers=layers)

    def _end_at(self, entry: Entry, act: acts.Split) -> None:
        whole_m3 = _moved_m3(self._of_gauges)
        self._keep_only("closing", act.first_tanks)
        self._layers["closing"].append(_Layer(entry, False, frozenset(act.gauge.tanks)))
        self.shore, self.confirmed, self.parts = _without_quantities(self.shore), False, (*self.parts, act.later)
        self._book()
        if self.operation == "loading":
            self._leave_out_of_aboard(whole_m3 - _moved_m3(self._of_gauges))

    def _leave_out_of_aboard(self, m3: float) -> None:
        if self._booking and self._booking.aboard_m3 is not None:
            self._booking = replace(self._booking, aboard_m3=max(self._booking.aboard_m3 - m3, 0.0))
            self._book()

    def _keep_only(self, at: At, tanks: Iterable[str]) -> None:
        kept = frozenset(tanks)
        self._layers[at] = [it._replace(tanks=it.tanks & kept) for it in self._layers[at]]

    def _start(self, entry: Entry, act: acts.Start, moment: Moment, booked_s: Mapping[str, float]) -> None:
        self._opened, self._earliest_s = moment, dict(booked_s)
        self.operation, self.by_hand, self.is_whole_ship = act.operation, act.by_hand, not act.tanks
        self.parcel, self.tanks = act.parcel or f"no. {self.number}", act.tanks or tuple(act.gauge.tanks)
        self._layers["opening"].append(_Layer(entry, False, frozenset(act.gauge.tanks)))
        self._book()

    def _close(self, entry: Entry, act: acts.Finish | acts.TopOff, moment: Moment) -> None:
        if booking := act.booking:
            self._is_regauged |= isinstance(act, acts.Finish) and bool(booking.regauged_m3)
            self._layers["opening"].append(_Layer(entry, True, frozenset(booking.opening.tanks) - self._fixed))
            self._add_booking(replace(booking, opening=booking.opening.only(())))
        self._layers["closing"].append(_Layer(entry, False, frozenset(act.gauge.tanks)))
        self._fixed |= act.gauge.tanks.keys()
        self._is_closed, self._closed = True, moment
        self._book()

    def _mend(self, entry: Entry, act: acts.Mend) -> None:
        self._layers[act.at].append(_Layer(entry, False, frozenset(act.gauge.tanks)))
        self._fixed |= act.gauge.tanks.keys()
        self._book()

    def _enter_shore(self, shore: Shore) -> None:
        self.shore = shore
        if self.booked:
            self.booked.shore = shore

    def _take_plan(self, plan: acts.SetPlan) -> None:
        """As if the plan had been set before the flow."""
        if booking := self._booking:
            incoming = {name: plan.cargo for name in self.tanks if name in plan.tanks}
            self._booking = replace(booking, incoming={**booking.incoming, **incoming})
            self._book()

    def _absorb(self, later: "Loading") -> None:
        """Each tank runs from its first opening gauge to its last closing one."""
        self._layers["opening"] += [it._replace(tanks=it.tanks - self._fixed) for it in later._layers["opening"]]
        self._layers["closing"] += later._layers["closing"]
        self._fixed, self._is_regauged = self._fixed | later._fixed, False
        self.parcel, self.by_hand, self._is_closed = later.parcel, later.by_hand, later._is_closed
        self._closed = max(filter(None, (self._closed, later._closed)))
        if later._booking:
            self._add_booking(later._booking)
        # Neither part's shore quantity is that of the whole.
        both = later.shore.model_dump(exclude_none=True) | self.shore.model_dump(exclude_none=True)
        self._enter_shore(_without_quantities(Shore(**both)))
        self._book()

    def _add_booking(self, new: Booking) -> None:
        if old := self._booking:
            aboard_m3 = new.aboard_m3 if self.operation == "loading" else old.aboard_m3
            incoming, configured = {**old.incoming, **new.incoming}, {**old.configured, **new.configured}
            new = replace(new, incoming=incoming, configured=configured, aboard_m3=aboard_m3)
            new = replace(new, regauged_m3={**new.regauged_m3, **old.regauged_m3})
        self._booking = new

    def _book(self) -> None:
        whole, closing = self._gauge("opening"), self._gauge("closing")
        assert whole
        self._gauged = {"opening": gauge_facts("opening", whole), "closing": gauge_facts("closing", closing)}
        if not closing:
            self._of_gauges = ship_figures(whole, None, self.operation)
            return
        opening = whole.only(closing.tanks)
        opening = replace(opening, tables=closing.tables) if self._is_regauged else opening
        self.tanks = tuple(opening.tanks)
        assert self._opened and self._closed
        shares = shares_between(opening, closing, self._booking, (self._opened, self._closed), self._earliest_s)
        if net_m3 := sum(rough_change_m3(share) for share in shares):
            self.operation = "loading" if net_m3 > 0 else "discharge"
        self.booked = Booked(self.number, shares, self.operation == "loading", self.shore)
        self._of_gauges = ship_figures(opening, closing, self.operation, self._booking, whole)

    def _gauge(self, at: At) -> ShipGauging | None:
        if at == "closing" and not self._is_closed:
            return None
        found: ShipGauging | None = None
        for layer in self._layers[at]:
            new = layer.gauge()
            heading = new if not found or at == "closing" or layer.entry.action in ("gauge", "split") else found
            found = replace(heading, tanks={**(found.tanks if found else {}), **new.tanks})
        return found

    def _restated(self, at: At) -> ShipGauging | None:
        """The parcel's own tanks, each with the cargo that it is now known to have held."""
        if not (gauge := self._gauge(at)) or not self.shares:
            return gauge
        tanks = {
            it.tank: gauge.tanks[it.tank].holding(it.before if at == "opening" else it.after) for it in self.shares
        }
        return replace(gauge, tanks=tanks)


def _without_quantities(shore: Shore) -> Shore:
    return shore.model_copy(update=dict.fromkeys(QUANTITIES))


def _moved_m3(figures: Figures) -> float:
    return (figures.ship_m3 or 0.0) - (figures.residue_m3 or 0.0)
