"""Runs a capture through the pipeline again, into a database of its own."""

from dataclasses import replace
from typing import Any

from tankd.ledger.gauges import ShipGauge, tank_gauge
from tankd.ledger.history import configured_cargo
from tankd.ledger.standing import Standing, UnderWay
from tankd.metrology.gauging import gauge
from tankd.pipeline.commands import Command, FollowJournal, TakeGauge
from tankd.pipeline.items import Checkpoint, Detection, Item, Saved
from tankd.pipeline.pipeline import Pipeline
from tankd.pipeline.ship import Publish
from tankd.service.notes import Beginning, noted_command
from tankd.settings.vessel import Vessel
from tankd.storage.records import Stored, packed
from tankd.storage.store import Store
from tankd.words.encoding import restored
from tankd_drivers.capture import Note
from tankd_drivers.clock import Instant
from tankd_drivers.model import Report

BATCH = 500


class Replay:
    """Loadings are found afresh. Only what the mate started or ended by hand is taken from the capture."""

    def __init__(self, vessel: Vessel, store: Store, publish: Publish) -> None:
        self._vessel, self._store, self._publish = vessel, store, publish
        self._pipeline: Pipeline | None = None
        self._pending: list[Stored] = []
        self._steered = 0
        self._is_open = False
        self._gauge_by_hand: ShipGauge | None = None

    def take(self, item: Report | Note) -> None:
        if isinstance(item, Report):
            if self._pipeline:
                self._pipeline.report(item)
        elif "start" in item.body or (item.opening and not item.continues):
            self._begin(item.time, restored(Beginning, item.body.get("start", item.body)))
        elif item.opening or not self._pipeline:
            return
        elif command := item.body.get("command"):
            self._command(self._pipeline, item.time, noted_command(command))
        else:
            self._pipeline.tick(item.time)
        if len(self._pending) >= BATCH:
            self.flush()

    def flush(self) -> None:
        self._store.write(self._pending)
        self._pending = []

    def _begin(self, now: Instant, beginning: Beginning) -> None:
        journal = self._journal_here(beginning.journal)
        self._steered = journal.steered_by_hand
        self._pipeline = Pipeline(
            self._vessel, now, self._saved_here(beginning.saved), journal, self._publish, self._keep
        )
        self._mirror(self._pipeline, now, journal.under_way, None)

    def _command(self, pipeline: Pipeline, now: Instant, command: Command) -> None:
        if isinstance(command, FollowJournal):
            journal = self._journal_here(command.journal)
            if journal.steered_by_hand == self._steered:
                command = FollowJournal(replace(journal, under_way=None), finds_own_operation=True)
            else:
                command, self._steered = FollowJournal(journal), journal.steered_by_hand
                is_finish = journal.ended_by_hand == self._steered
                self._mirror(pipeline, now, journal.under_way, self._gauge_by_hand if is_finish else None)
        if isinstance(answer := pipeline.command(now, command), ShipGauge):
            self._gauge_by_hand = answer

    def _mirror(self, pipeline: Pipeline, now: Instant, under_way: UnderWay | None, closing: ShipGauge | None) -> None:
        """Bring the replay's own journal into step with the ship's."""
        if under_way and not self._is_open:
            self._keep(Detection(now.unix_s, "start", under_way.operation, under_way.gauge))
        elif self._is_open and not under_way:
            present = closing or pipeline.command(now, TakeGauge())
            assert isinstance(present, ShipGauge)
            self._keep(Detection(now.unix_s, "finish" if closing else "dismiss", "loading", present))

    def _keep(self, item: Item) -> None:
        if isinstance(item, Detection):
            self._is_open = item.finding == "start"
        if not isinstance(item, Checkpoint):
            self._pending.append(packed(item))

    def _journal_here(self, journal: Standing) -> Standing:
        """With this config's tables, and its cargoes but for those that the mate set."""
        cargoes = {name: configured_cargo(self._vessel, name) for name in self._vessel.tanks}
        cargoes |= {name: journal.cargoes[name] for name in journal.cargo_by_command}
        if under_way := journal.under_way:
            under_way = replace(under_way, gauge=self._regauged(under_way.gauge))
        return replace(journal, cargoes=cargoes, under_way=under_way)

    def _saved_here(self, saved: Saved) -> Saved:
        if not (cargo := saved.cargo):
            return saved
        gauges: dict[str, Any] = {name: self._regauged(it) for name, it in vars(cargo).items() if type(it) is ShipGauge}
        return replace(saved, cargo=replace(cargo, **gauges))

    def _regauged(self, old: ShipGauge) -> ShipGauge:
        """Worked out again from its readings, if the tables have been corrected."""
        vessel = self._vessel
        if old.tables == vessel.tables_hash or not old.tanks.keys() <= vessel.tanks.keys():
            return old
        tanks = {}
        for name, was in old.tanks.items():
            tank = vessel.tanks[name].tank
            result = gauge(tank, was.seen, was.cargo, vessel.base_c)
            tanks[name] = tank_gauge(tank, was.time, was.seen, result, was.cargo, was.doubt)
        return replace(old, config=vessel.config_hash, tables=vessel.tables_hash, tanks=tanks)
