"""Runs a capture through the pipeline again, into a database of its own."""

from dataclasses import replace
from typing import NamedTuple

from tankd.ledger.cargo.gaugings import ShipGauging, TankGauging, tank_gauging
from tankd.ledger.journal.history import configured_cargo
from tankd.ledger.summary import JournalSummary
from tankd.metrology.gauging import gauge
from tankd.pipeline.booking.movements import Gauges
from tankd.pipeline.booking.records import MovementRecord, TankMovementRecord
from tankd.pipeline.commands import FollowJournal
from tankd.pipeline.items import Checkpoint, Event, Item, Record
from tankd.pipeline.pipeline import Pipeline
from tankd.pipeline.saved import Saved
from tankd.pipeline.ship import Publish
from tankd.service.notes import noted_beginning, noted_command
from tankd.settings.vessel import Vessel
from tankd.storage.log.records import Stored, packed
from tankd.storage.store import Store
from tankd_drivers.capture import Note
from tankd_drivers.model import Report

BATCH = 500


class Span(NamedTuple):
    """In Unix time. What comes before it only fills the filters."""

    from_s: float
    to_s: float


class Replay:
    """Loadings are found afresh. Only what the mate started or ended by hand is taken from the capture."""

    def __init__(self, vessel: Vessel, store: Store, publish: Publish, span: Span) -> None:
        self._vessel, self._store, self._publish, self._span = vessel, store, publish, span
        self._pipeline: Pipeline | None = None
        self._pending: list[Stored] = []

    def take(self, item: Report | Note) -> None:
        if item.time.unix_s >= self._span.to_s:
            return
        if isinstance(item, Report):
            if self._pipeline:
                self._pipeline.report(item)
        elif "start" in item.body or (item.opening and not item.continues):
            began = noted_beginning(item.body.get("start", item.body))
            saved, journal = self._saved_here(began.saved), self._journal_here(began.journal)
            self._pipeline = Pipeline(self._vessel, item.time, saved, journal, self._publish, self._keep)
        elif item.opening or not self._pipeline:
            return
        elif note := item.body.get("command"):
            if isinstance(command := noted_command(note), FollowJournal):
                command = FollowJournal(self._journal_here(command.journal))
            self._pipeline.command(item.time, command)
        else:
            self._pipeline.tick(item.time)
        if len(self._pending) >= BATCH:
            self.flush()

    def flush(self) -> None:
        self._store.write(self._pending)
        self._pending = []

    def _keep(self, item: Item) -> None:
        is_early = isinstance(item, Record | Event) and item.unix_s < self._span.from_s
        if not (is_early or isinstance(item, Checkpoint)):
            self._pending.append(packed(item))

    def _journal_here(self, journal: JournalSummary) -> JournalSummary:
        """With this config's tables, and its cargoes but for those that the journal gave."""
        cargoes = {name: configured_cargo(self._vessel, name) for name in self._vessel.tanks}
        cargoes |= {name: journal.cargoes[name] for name in journal.cargo_by_command}
        parcels = tuple(replace(it, gauge=self._regauged(it.gauge)) for it in journal.parcels)
        return replace(journal, cargoes=cargoes, parcels=parcels)

    def _saved_here(self, saved: Saved) -> Saved:
        if not (cargo := saved.cargo) or cargo.baseline.tables == self._vessel.tables_hash:
            return saved
        anchor, before, known = (it and self._regauged(it) for it in (cargo.anchor, cargo.before, cargo.known))
        movements, baseline = tuple(map(self._movement_here, cargo.movements)), self._regauged(cargo.baseline)
        cargo = replace(cargo, anchor=anchor, before=before, known=known, movements=movements, baseline=baseline)
        return replace(saved, cargo=cargo)

    def _movement_here(self, old: MovementRecord) -> MovementRecord:
        legs = {name: self._part_here(name, it) for name, it in old.legs.items()}
        peak, candidate, lull = (it and self._tanks_here(it) for it in (old.peak, old.candidate, old.lull))
        return replace(old, legs=legs, peak=peak, candidate=candidate, lull=lull)

    def _part_here(self, name: str, old: TankMovementRecord) -> TankMovementRecord:
        opening, last, moved = (self._tank_here(name, it) for it in (old.opening, old.last, old.moved))
        return replace(old, opening=opening, last=last, moved=moved, rest=old.rest and self._tank_here(name, old.rest))

    def _regauged(self, old: ShipGauging) -> ShipGauging:
        """Worked out again from its readings, if the tables have been corrected."""
        vessel = self._vessel
        if old.tables == vessel.tables_hash or not old.tanks.keys() <= vessel.tanks.keys():
            return old
        return replace(old, config=vessel.config_hash, tables=vessel.tables_hash, tanks=self._tanks_here(old.tanks))

    def _tanks_here(self, old: Gauges) -> dict[str, TankGauging]:
        return {name: self._tank_here(name, was) for name, was in old.items()}

    def _tank_here(self, name: str, was: TankGauging) -> TankGauging:
        if name not in self._vessel.tanks or was.volume_m3 is None:
            return was
        tank = self._vessel.tanks[name].tank
        result = gauge(tank, was.seen, was.cargo, self._vessel.base_c)
        return tank_gauging(tank, was.time, was.seen, result, was.cargo, was.doubt)
