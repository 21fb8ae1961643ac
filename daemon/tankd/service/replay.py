"""Runs a capture through the pipeline again, into a database of its own."""

from collections.abc import Callable, Mapping
from dataclasses import asdict, replace
from typing import Any

from tankd.ledger.gauges import ShipGauge, tank_gauge
from tankd.ledger.history import configured_cargo
from tankd.metrology.gauging import gauge
from tankd.pipeline.items import Checkpoint, Detection, Item
from tankd.pipeline.pipeline import Pipeline
from tankd.settings.vessel import Vessel
from tankd.storage.store import Store
from tankd_drivers.capture import Note
from tankd_drivers.clock import Instant
from tankd_drivers.model import Report

BATCH = 500


class Replay:
    """Loadings are found afresh. Only what the mate started or ended by hand is taken from the capture."""

    def __init__(self, vessel: Vessel, store: Store, publish: Callable[[str, dict[str, Any]], None]) -> None:
        self._vessel, self._store, self._publish = vessel, store, publish
        self._pipeline: Pipeline | None = None
        self._pending: list[Item] = []
        self._steered = 0
        self._is_open = False
        self._gauge_by_hand: Any = None

    def take(self, item: Report | Note) -> None:
        if isinstance(item, Report):
            if self._pipeline:
                self._pipeline.report(item)
        elif "start" in item.body or (item.opening and not item.continues):
            self._begin(item.time, item.body.get("start", item.body))
        elif item.opening or not self._pipeline:
            return
        elif command := item.body.get("command"):
            self._command(self._pipeline, item.time, command)
        else:
            self._pipeline.tick(item.time)
        if len(self._pending) >= BATCH:
            self.flush()

    def flush(self) -> None:
        self._store.write(self._pending)
        self._pending = []

    def _begin(self, now: Instant, state: Mapping[str, Any]) -> None:
        saved, journal = self._with_these_tables(state["saved"]), self._with_these_tables(state["journal"])
        journal = self._with_these_cargoes(journal)
        self._steered = journal["steered_by_hand"]
        self._pipeline = Pipeline(self._vessel, now, saved, journal, self._publish, self._keep)
        self._mirror(now, journal["under_way"], None)

    def _command(self, pipeline: Pipeline, now: Instant, command: Mapping[str, Any]) -> None:
        if journal := command.get("journal"):
            if journal["steered_by_hand"] == self._steered:
                journal = {key: value for key, value in journal.items() if key != "under_way"}
            else:
                journal, self._steered = self._with_these_tables(journal), journal["steered_by_hand"]
                is_finish = journal["ended_by_hand"] == self._steered
                self._mirror(now, journal["under_way"], self._gauge_by_hand if is_finish else None)
            command = {"journal": self._with_these_cargoes(journal)}
        answer = pipeline.command(now, command)
        if "gauge" in command:
            self._gauge_by_hand = answer

    def _mirror(self, now: Instant, under_way: Mapping[str, Any] | None, closing: Any) -> None:
        """Bring the replay's own journal into step with the ship's."""
        if under_way and not self._is_open:
            self._keep(Detection(now.unix_s, "start", under_way["operation"], under_way["gauge"]))
        elif self._is_open and not under_way:
            assert self._pipeline
            present = closing or self._pipeline.command(now, {"gauge": True})
            self._keep(Detection(now.unix_s, "finish" if closing else "dismiss", "loading", present))

    def _keep(self, item: Item) -> None:
        if isinstance(item, Detection):
            self._is_open = item.finding == "start"
        if not isinstance(item, Checkpoint):
            self._pending.append(item)

    def _with_these_cargoes(self, journal: Mapping[str, Any]) -> dict[str, Any]:
        """This config's, but for those that the mate set."""
        cargoes = {name: (it := configured_cargo(self._vessel, name)) and asdict(it) for name in self._vessel.tanks}
        return {
            **journal,
            "cargoes": cargoes | {name: journal["cargoes"][name] for name in journal["cargo_by_command"]},
        }

    def _with_these_tables(self, state: Any) -> Any:
        """Every gauge within `state`, worked out again from its readings if the tables have been corrected."""
        if not isinstance(state, dict):
            return state
        if state.keys() != {"time", "config", "tables", "tanks"}:
            return {key: self._with_these_tables(value) for key, value in state.items()}
        old, vessel = ShipGauge.from_json(state), self._vessel
        if old.tables == vessel.tables_hash or not old.tanks.keys() <= vessel.tanks.keys():
            return state
        tanks = {}
        for name, was in old.tanks.items():
            tank = vessel.tanks[name].tank
            result = gauge(tank, was.seen, was.cargo, vessel.base_c)
            tanks[name] = tank_gauge(tank, was.time, was.seen, result, was.cargo, was.doubt)
        return replace(old, config=vessel.config_hash, tables=vessel.tables_hash, tanks=tanks).to_json()
