"""Reading the journal's entries in order gives each loading as it stands."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Literal

from tankd.ledger import entries as acts
from tankd.ledger.entries import At, Entry
from tankd.ledger.figures import Figures, Operation, Shore
from tankd.ledger.gauges import ShipGauge, TankGauge, ship_change
from tankd.ledger.ship_figures import ship_figures, tanks_taking_part
from tankd.metrology.oil import Cargo
from tankd.settings.vessel import Vessel
from tankd.words import Message

State = Literal["open", "finished", "imported", "void", "merged"]


@dataclass
class Loading:
    number: int
    operation: Operation = "loading"
    by_hand: bool = False
    shore: Shore = field(default_factory=Shore)
    imported: Figures | None = None
    void: Message | str | None = None
    merged_into: int | None = None
    entries: list[Entry] = field(default_factory=list)
    gauged_in: dict[At, list[Entry]] = field(default_factory=dict)
    """For the opening and the closing: the entry that took the gauge, then each that mended it."""
    _of_gauges: Figures = field(default_factory=Figures)

    @property
    def opening(self) -> ShipGauge | None:
        return self._gauge("opening")

    @property
    def closing(self) -> ShipGauge | None:
        return self._gauge("closing")

    @property
    def state(self) -> State:
        if self.void or self.merged_into:
            return "void" if self.void else "merged"
        return "imported" if self.imported else "finished" if self.gauged_in.get("closing") else "open"

    def figures(self, vessel_id: str) -> Figures:
        known = self.imported or self._of_gauges.model_copy(update={"vessel": vessel_id})
        excluded = known.excluded
        if self.void:
            excluded = Message("voided", reason=self.void)
        elif self.merged_into:
            excluded = Message("merged-into", loading=self.merged_into)
        return known.model_copy(update=self.shore.model_dump(exclude_none=True) | {"excluded": excluded})

    def tanks_taking_part(self) -> dict[str, TankGauge]:
        opening, closing = self.opening, self.closing
        assert opening and closing
        return tanks_taking_part(opening, closing, self.operation)

    def take_gauges(self, at: At, entries: list[Entry]) -> None:
        self.gauged_in[at] = entries
        opening, closing = self.opening, self.closing
        assert opening
        if closing and (net_m3 := ship_change(opening, closing).m3):
            self.operation = "loading" if net_m3 > 0 else "discharge"
        self._of_gauges = ship_figures(opening, closing, self.operation)

    def _gauge(self, at: At) -> ShipGauge | None:
        found = None
        for entry in self.gauged_in.get(at, ()):
            act = entry.act
            assert isinstance(act, acts.Start | acts.Finish | acts.Mend)
            new = act.gauge
            found = new if not found or new.tanks.keys() >= found.tanks.keys() else found.with_tanks(new.tanks)
        return found


class History:
    def __init__(self, entries: Iterable[Entry] = ()) -> None:
        self.loadings: dict[int, Loading] = {}
        self.last_id = 0
        self._cargo_changes: dict[str, acts.SetCargo] = {}
        for entry in entries:
            self.add(entry)

    @property
    def under_way(self) -> Loading | None:
        return next((loading for loading in reversed(self.loadings.values()) if loading.state == "open"), None)

    @property
    def next_number(self) -> int:
        return max(self.loadings, default=0) + 1

    def cargoes(self, vessel: Vessel) -> dict[str, Cargo | None]:
        """What each tank holds. A change by command stands until the config's own word on that tank is edited."""
        found = {}
        for name in vessel.tanks:
            found[name] = configured = configured_cargo(vessel, name)
            change = self._cargo_changes.get(name)
            if change and change.replaces[name] == configured:
                found[name] = change.cargo
        return found

    def add(self, entry: Entry) -> None:
        self.last_id, act = entry.id, entry.act
        if isinstance(act, acts.SetCargo):
            self._cargo_changes |= dict.fromkeys(act.replaces, act)
            return
        if entry.loading is None:
            raise ValueError(f"a {entry.action} entry names no loading")
        loading = self.loadings.setdefault(entry.loading, Loading(entry.loading))
        loading.entries.append(entry)
        match act:
            case acts.Start(operation, by_hand):
                loading.operation, loading.by_hand = operation, by_hand
                loading.take_gauges("opening", [entry])
            case acts.Finish():
                loading.take_gauges("closing", [entry])
            case acts.Mend(at):
                loading.take_gauges(at, [*loading.gauged_in[at], entry])
            case acts.ShoreFigures(changed):
                loading.shore = loading.shore.model_copy(update=changed)
            case acts.Void():
                loading.void = entry.stated_reason
            case acts.Restore():
                loading.void = None
            case acts.Merge(later):
                _merge(loading, self.loadings[later], entry)
            case acts.Import(figures):
                loading.imported, loading.operation = figures, figures.operation
                restated = figures.model_fields_set & Shore.model_fields.keys()
                loading.shore = loading.shore.model_copy(update=dict.fromkeys(restated))


def configured_cargo(vessel: Vessel, tank: str) -> Cargo | None:
    name = vessel.tanks[tank].keys.cargo
    return vessel.cargoes[name] if name else None


def _merge(earlier: Loading, later: Loading, entry: Entry) -> None:
    later.merged_into = earlier.number
    earlier.take_gauges("closing", later.gauged_in.get("closing", []))
    later.entries.append(entry)
    # Neither part's shore volume is that of the whole.
    both = later.shore.model_dump(exclude_none=True) | earlier.shore.model_dump(exclude_none=True)
    earlier.shore = Shore(**both | {"shore_m3": None})
