"""Runs a capture through the pipeline again, into a database of its own."""

from dataclasses import replace
from typing import NamedTuple

from tankd.ledger.cargo.gaugings import ShipGauging
from tankd.ledger.journal.history import configured_cargo
from tankd.ledger.summary import JournalSummary
from tankd.pipeline.booking.first_records import brought_up
from tankd.pipeline.booking.regauging import regauged
from tankd.pipeline.commands import FollowJournal
from tankd.pipeline.items import Checkpoint, Detection, Event, Item, Record
from tankd.pipeline.pipeline import Pipeline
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
        self._names: dict[str, str] = {}
        """This replay's name for a parcel that it had found before a restart, by the capture's name for it."""

    def take(self, item: Report | Note) -> None:
        if item.time.unix_s >= self._span.to_s:
            return
        if isinstance(item, Report):
            if self._pipeline:
                self._pipeline.report(item)
        elif "start" in item.body or (item.opening and not item.continues):
            began = noted_beginning(item.body.get("start", item.body))
            saved, journal = began.saved, self._journal_here(began.journal)
            self._match_parcels(journal)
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

    def _match_parcels(self, journal: JournalSummary) -> None:
        """Another release, or other settings, may have found the same parcel at another moment."""
        memory = self._pipeline.saved().cargo if self._pipeline else None
        for own in brought_up(memory).opened if memory else ():
            for theirs in journal.parcels:
                if own.operation == theirs.operation and own.openings.keys() & theirs.tanks:
                    self._names.setdefault(theirs.parcel, self._names.get(own.parcel, own.parcel))

    def _keep(self, item: Item) -> None:
        if isinstance(item, Detection):
            topped_off = item.topped_off and self._names.get(item.topped_off, item.topped_off)
            item = replace(item, parcel=self._names.get(item.parcel, item.parcel), topped_off=topped_off)
        is_early = isinstance(item, Record | Event) and item.unix_s < self._span.from_s
        if not (is_early or isinstance(item, Checkpoint)):
            self._pending.append(packed(item))

    def _journal_here(self, journal: JournalSummary) -> JournalSummary:
        """With this config's tables, and its cargoes but for those that the journal gave."""
        cargoes = {name: configured_cargo(self._vessel, name) for name in self._vessel.tanks}
        cargoes |= {name: journal.cargoes[name] for name in journal.cargo_by_command}
        parcels = tuple(replace(it, gauge=self._regauged(it.gauge)) for it in journal.parcels)
        return replace(journal, cargoes=cargoes, parcels=parcels)

    def _regauged(self, old: ShipGauging) -> ShipGauging:
        """Worked out again from its readings, if the tables have been corrected."""
        vessel = self._vessel
        if old.tables == vessel.tables_hash or not old.tanks.keys() <= vessel.tanks.keys():
            return old
        tanks = {name: regauged(vessel, name, it) for name, it in old.tanks.items()}
        return replace(old, config=vessel.config_hash, tables=vessel.tables_hash, tanks=tanks)
