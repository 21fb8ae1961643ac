"""Reading the journal's entries in order gives each loading as it stands, and what each tank holds."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

from tankd.ledger.cargo.contents import Booked, Holding, Named, work_out
from tankd.ledger.cargo.figures import Shore
from tankd.ledger.cargo.gaugings import renamed, whole_sum
from tankd.ledger.journal import entries as acts
from tankd.ledger.journal.entries import DAEMON, Entry
from tankd.ledger.journal.loading import Loading, shares_between
from tankd.ledger.journal.manual import ClearManual, ConfirmReadings, Manuals, SetManual
from tankd.ledger.journal.plans import Loaded, Plan, Plans
from tankd.metrology.oil import Cargo
from tankd.settings.vessel import Vessel
from tankd.times import unix_time


class BookedTransfer(NamedTuple):
    entry: Entry
    booked: Booked


@dataclass(frozen=True)
class Ending:
    """A person finished or voided an operation that was under way."""

    entry: int
    parcel: str
    is_void: bool = False


class History:
    def __init__(self, entries: Iterable[Entry] = ()) -> None:
        self.last_id = 0
        self.plans, self.manuals = Plans(), Manuals()
        self.endings: dict[str, Ending] = {}
        """By tank, the latest."""
        self.parcels: dict[str, int | None] = {}
        """By the daemon's name for a movement: its loading, or None for a transfer."""
        self.renamed: dict[str, str] = {}
        """The present name of each tank that had another."""
        self._loadings: dict[int, Loading] = {}
        self._transfers: list[BookedTransfer] = []
        self._named: list[Named] = []
        self._stated: dict[str, Cargo] = {}
        self._holdings: Mapping[str, Holding] | None = None
        self._last_s = self._clock_offset_s = 0.0
        for entry in entries:
            self.add(entry)

    @property
    def loadings(self) -> Mapping[int, Loading]:
        self._work_out()
        return self._loadings

    @property
    def transfers(self) -> list[BookedTransfer]:
        self._work_out()
        return self._transfers

    @property
    def under_way(self) -> list[Loading]:
        return [loading for loading in self._loadings.values() if loading.state == "open"]

    @property
    def next_number(self) -> int:
        return max(self._loadings, default=0) + 1

    def loading_of(self, parcel: str) -> Loading | None:
        loading = self._loadings.get(self.parcels.get(parcel) or 0)
        while loading and loading.merged_into:
            loading = self._loadings[loading.merged_into]
        return loading

    def holdings(self, vessel: Vessel) -> dict[str, Holding]:
        """What the journal says of a tank stands until that tank's own `cargo` key is changed."""
        holdings = self._work_out()
        return {
            name: (holdings.get(name) or holdings.get(it.keys.was or "", Holding())).under(
                configured_cargo(vessel, name)
            )
            for name, it in vessel.tanks.items()
        }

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
        self.last_id, act, self._holdings = entry.id, entry.act, None
        # The journal's order holds even if the ship's clock has been put back.
        self._clock_offset_s = max(self._clock_offset_s, self._last_s - unix_time(entry.time))
        self._last_s = unix_time(entry.time) + self._clock_offset_s
        if isinstance(act, acts.SetCargo | acts.SetPlan):
            self._stated[act.cargo.name] = act.cargo
        match act:
            case SetManual() | ClearManual() | ConfirmReadings():
                self.manuals = self.manuals.after(act, entry.id, entry.time, entry.who)
            case acts.SetCargo(cargo, replaces):
                order_s = self._last_s + 0.0005  # after a gauge of the same instant
                self._named += [Named(order_s, tank, Holding(cargo, was, entry.id)) for tank, was in replaces.items()]
                self.plans.on_named(act)
            case acts.SetPlan():
                self.plans.set(entry, act)
                for number in act.takes_over:
                    self._loadings[number].take_plan(act)
            case acts.SettingsChange():
                self._rename(act.renamed)
            case acts.ClearPlan(names):
                self.plans.clear(names)
            case acts.Transfer(parcel, gauge, booking):
                shares = shares_between(booking.opening, gauge, booking, self._clock_offset_s)
                self._transfers.append(BookedTransfer(entry, Booked(None, shares)))
                self.parcels[parcel] = None
            case _ if entry.loading is None:
                raise ValueError(f"a {entry.action} entry names no loading")
            case _:
                self._add_to(self._loadings.setdefault(entry.loading, Loading(entry.loading)), entry, act)

    def _rename(self, names: Mapping[str, str]) -> None:
        pairs = {**{old: names.get(new, new) for old, new in self.renamed.items()}, **names}
        self.renamed = {old: new for old, new in pairs.items() if old not in names.values()}
        self.manuals = replace(self.manuals, figures=renamed(self.manuals.figures, names))
        self.plans.rename(names)

    def _add_to(self, loading: Loading, entry: Entry, act: acts.Act) -> None:
        loading.entries.append(entry)
        was_open = loading.state == "open"
        match act:
            case acts.Start():
                loading.start(entry, act)
                self.parcels[loading.parcel] = loading.number
                if act.operation == "discharge" and not act.by_hand:
                    self.plans.on_discharged(loading.number, loading.tanks)
            case acts.Finish() | acts.TopOff():
                loading.close(entry, act, self._clock_offset_s)
                self._follow_plans(loading, act.booking.incoming if act.booking else {})
            case acts.Mend():
                loading.mend(entry, act)
            case acts.ShoreFigures(changed, questioned):
                loading.enter_shore(loading.shore.model_copy(update=changed))
                loading.confirmed |= bool(questioned)
            case acts.Void():
                loading.void = entry.stated_reason
            case acts.Restore():
                loading.void = None
            case acts.Merge(later):
                loading.absorb(self._loadings[later])
                self._loadings[later].entries.append(entry)
            case acts.Import(figures, questioned):
                loading.imported, loading.operation, loading.confirmed = figures, figures.operation, bool(questioned)
                restated = figures.model_fields_set & Shore.model_fields.keys()
                loading.shore = loading.shore.model_copy(update=dict.fromkeys(restated))
        if was_open and entry.who != DAEMON and isinstance(act, acts.Finish | acts.Void):
            self.endings |= dict.fromkeys(loading.tanks, Ending(entry.id, loading.parcel, isinstance(act, acts.Void)))

    def _follow_plans(self, loading: Loading, incoming: Mapping[str, Cargo]) -> None:
        if loading.operation == "loading":
            self.plans.on_loaded(loading.number, loading.entries[0].id, loading.tanks, incoming)
        else:
            self.plans.on_discharged(loading.number, loading.tanks)

    def _work_out(self) -> Mapping[str, Holding]:
        if self._holdings is None:
            parcels = [it.booked for it in self._loadings.values() if it.booked and it.has_moved_cargo]
            self._holdings = work_out(self._named, [*parcels, *(it.booked for it in self._transfers)], self.renamed)
        return self._holdings


def configured_cargo(vessel: Vessel, tank: str) -> Cargo | None:
    name = vessel.tanks[tank].keys.cargo
    return vessel.cargoes[name] if name else None


def cargo_tanks(vessel: Vessel) -> tuple[str, ...]:
    """All but the ballast and service tanks."""
    return tuple(name for name, setup in vessel.tanks.items() if setup.keys.role in ("cargo", "slop"))


def cargo_capacity_m3(vessel: Vessel) -> float:
    return sum(vessel.tanks[name].tank.capacity_m3 for name in cargo_tanks(vessel))
