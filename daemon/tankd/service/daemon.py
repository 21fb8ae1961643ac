"""Wires the buses, the pipeline, the database and the brokers together, and keeps them running."""

import asyncio
import os
import time
from collections.abc import Awaitable, Callable, Coroutine
from contextlib import AsyncExitStack
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import structlog

from tankd import __version__
from tankd.desk import control
from tankd.ledger.factor.assessment import rules_of
from tankd.ledger.factor.rows import Rules
from tankd.pipeline.alarms.records import recalled_alarm
from tankd.pipeline.commands import Acknowledge, Command, Shelve, Stop, TakeGauging
from tankd.pipeline.containment import Contained
from tankd.pipeline.items import AlarmChange, Detection, Event, Failure, Happening, Item
from tankd.pipeline.pipeline import Answer, Pipeline
from tankd.pipeline.ship import tick_s
from tankd.pipeline.states import Alarm
from tankd.publish.health import BrokerHealth, Health
from tankd.publish.live import Live, Status
from tankd.publish.mqtt.broker import Broker
from tankd.publish.supervision import RESTART_S
from tankd.service.auxiliary_servers import AuxiliaryServers
from tankd.service.notes import Beginning, command_note
from tankd.service.notify import notify, watchdog_s
from tankd.settings.vessel import Vessel
from tankd.storage.database import beside
from tankd.storage.store import Store
from tankd.storage.troubles import BROKER
from tankd.storage.writer import LOOK_AGAIN_S, Writer
from tankd.times import iso_time
from tankd.words import Message
from tankd.words.encoding import fields_of, shown_json, stored, stored_json
from tankd_drivers.capture import CaptureWriter
from tankd_drivers.clock import Clock, Instant
from tankd_drivers.model import Bus, Report
from tankd_drivers.poller import Poller

HEALTH_S = 10.0
LONGEST_BACKOFF_S = 60.0

logger = structlog.get_logger()


def capture_folder(vessel: Vessel) -> Path:
    return vessel.locate(vessel.capture.folder) if vessel.capture.folder else beside(vessel.database, ".capture")


@dataclass(frozen=True)
class Started(Happening):
    """It also tells an office what she cannot know from the other entries."""

    version: str
    tables: str
    name: str
    factor_rules: Rules
    alarms: tuple[Alarm, ...]
    settings_seal: str | None


class Daemon:
    def __init__(self, vessel: Vessel, clock: Clock) -> None:
        self.vessel, self._clock = vessel, clock
        self.live = Live()
        self.ready = asyncio.Event()
        self._servers = AuxiliaryServers(vessel, self.live, clock, self._answer, self.command)
        self._started = clock.now()
        self._capture: CaptureWriter | None = None
        # Not through `command`, which would turn to the capture again.
        self._contained_capture = Contained("capture", lambda failed: self._pipeline.command(clock.now(), failed))
        self._progress_s: dict[str | None, float] = {}
        """When each bus last reported, and under None, when the pipeline last ticked."""

    @property
    def web_url(self) -> str | None:
        return self._servers.web_url

    async def run(self, stop: asyncio.Event) -> None:
        """Until `stop` is set. Everything is then flushed."""
        async with AsyncExitStack() as stack:
            self._servers.take_lock()
            stack.push_async_callback(self._servers.release_lock)
            self._open(stack)
            await self._writer.flush()
            stack.push_async_callback(self._servers.close)
            with Contained("servers", self.command):
                await self._servers.attend(self._writer.troubles)
            async with asyncio.TaskGroup() as group:
                tasks = [group.create_task(work) for work in self._work()]
                notify("READY=1")
                logger.info("running", vessel=self.vessel.id, database=str(self.vessel.database), page=self.web_url)
                self.ready.set()
                await stop.wait()
                notify("STOPPING=1")
                self.command(Stop())
                self._keep(Event(self._clock.now().unix_s, Happening("stop")))
                await self._writer.flush()
                await self._let_brokers_finish()
                for task in tasks:
                    task.cancel()
        logger.info("stopped")

    def command(self, command: Command) -> Answer:
        now = self._clock.now()
        self._note(now, lambda: command_note(command))
        return self._pipeline.command(now, command)

    def _open(self, stack: AsyncExitStack) -> None:
        vessel, now = self.vessel, self._started
        store = Store(vessel, vessel.database, now.unix_s, may_fail=True)
        saved, summary, former_topics = store.saved(), store.summary(), store.former_topics()
        self._writer = Writer(store, self._clock, self.command)
        assert summary
        self._brokers = [Broker(name, vessel, self.live, self._writer, former_topics) for name in vessel.brokers]
        alarms = tuple(map(recalled_alarm, saved.alarms))
        about = (vessel.tables_hash, vessel.name, rules_of(vessel), alarms, store.settings_seal())
        self._keep(Event(now.unix_s, Started("start", __version__, *about)))
        self._pipeline = Pipeline(vessel, now, saved, summary, self.live.publish, self._keep)
        if vessel.capture.max_mb and vessel.buses:
            self._capture = CaptureWriter(capture_folder(vessel), int(vessel.capture.max_mb * 1e6), self._resume_note)
            stack.callback(self._capture.close)
            self._note(now, lambda: {"start": stored(Beginning(saved, summary))})
        stack.push_async_callback(self._writer.close)
        with Contained("health", self.command):
            self._publish_health()

    def _note(self, now: Instant, body: Callable[[], dict[str, Any]]) -> None:
        if self._capture:
            with self._contained_capture:
                self._capture.note(now, body())

    def _resume_note(self) -> dict[str, Any]:
        with self._contained_capture:
            return dict(stored(Beginning(self._pipeline.saved(), self._pipeline.ship.journal)))
        return {}

    def _work(self) -> list[Coroutine[Any, Any, None]]:
        tasks: dict[str, Callable[[], Awaitable[None]]] = {
            "tick": self._tick,
            "log": self._writer.run,
            "servers": lambda: self._servers.run(self._writer.troubles),
            **{f"bus.{bus.name}": self._poller(bus) for bus in self.vessel.buses if bus.devices},
            **{f"broker.{broker.name}": broker.run for broker in self._brokers},
        }
        work = [self._keep_running(stage, task) for stage, task in tasks.items()]
        if limit_s := watchdog_s():
            work.append(self._feed_watchdog(limit_s))
        return work

    async def _keep_running(self, stage: str, task: Callable[[], Awaitable[None]]) -> None:
        while True:
            with Contained(stage, self.command):
                await task()
            await asyncio.sleep(RESTART_S)

    def _poller(self, bus: Bus) -> Callable[[], Awaitable[None]]:
        def on_report(report: Report) -> None:
            self._progress_s[bus.name] = report.time.monotonic_s
            self._pipeline.report(report)

        return lambda: Poller(bus, self._clock, on_report, self._capture).run()

    async def _tick(self) -> None:
        period_s = tick_s(self.vessel)
        # Late in the period, when the polls that began with it have been answered.
        due_s = health_due_s = self._clock.now().monotonic_s + 0.75 * period_s
        while True:
            await self._clock.sleep_until(due_s)
            now = self._clock.now()
            self._note(now, dict)
            self._pipeline.tick(now)
            self._progress_s[None] = now.monotonic_s
            due_s = max(due_s + period_s, now.monotonic_s + period_s / 2)
            with Contained("health", self.command):
                self._watch_brokers()
                if now.monotonic_s >= health_due_s:
                    health_due_s = now.monotonic_s + HEALTH_S
                    self._publish_health()

    def _watch_brokers(self) -> None:
        refusals = tuple(Message("of-broker", name=it.name, cause=it.refusal) for it in self._brokers if it.refusal)
        self._writer.troubles.set(BROKER, Message("several", messages=refusals) if refusals else None)

    async def _feed_watchdog(self, limit_s: float) -> None:
        """Only while polls and writes advance. A write that fails is an advance: a restart would lose its queue."""
        allowed_s: dict[str | None, float] = {None: 3 * tick_s(self.vessel)}
        for bus in self.vessel.buses:
            if bus.devices:
                allowed_s[bus.name] = LONGEST_BACKOFF_S + min(device.poll_s for device in bus.devices)
        writer_allowed_s = 2 * min(self.vessel.storage.record_s, LOOK_AGAIN_S) + limit_s / 2
        rounds, wrote_s = -1, 0.0
        while True:
            now_s = self._clock.now().monotonic_s
            if self._writer.rounds != rounds:
                rounds, wrote_s = self._writer.rounds, now_s
            ages_s = {name: now_s - self._progress_s.get(name, self._started.monotonic_s) for name in allowed_s}
            if now_s - wrote_s <= writer_allowed_s and all(ages_s[name] <= allowed_s[name] for name in allowed_s):
                notify("WATCHDOG=1")
            await asyncio.sleep(limit_s / 4)

    async def _let_brokers_finish(self) -> None:
        """A second for the last entries. Whatever is left is sent after the next start."""
        for _ in range(50):
            cursors = [self._writer.cursors[broker.name] for broker in self._brokers if broker.is_connected]
            if min(cursors, default=self._writer.figures.seq) >= self._writer.figures.seq:
                return
            await asyncio.sleep(0.02)

    async def _answer(self, request: control.Request) -> str:
        with Contained("commands", self.command):
            return await self._answer_to(request)
        return "null"

    def status(self) -> Status:
        """With the totals of these very tanks: those that were last published may be a tick older."""
        return replace(self.live.status(), totals=self._pipeline.totals())

    async def _answer_to(self, request: control.Request) -> str:
        match request:
            case control.ShowStatus():
                self._publish_health()
                return shown_json({"vessel": self.vessel.id, "page": self.web_url, **fields_of(self.status())})
            case control.ReadJournal():
                return shown_json(await self._writer.flush())
            case TakeGauging():
                return stored_json(self.command(request))
            case Acknowledge() | Shelve():
                alarms = self.command(request)
                await self._writer.flush()
                return shown_json(alarms)

    def _keep(self, item: Item) -> None:
        match item:
            case Event(_, AlarmChange(event, alarm)):
                say = logger.warning if event == "alarm-raised" else logger.info
                say(event.replace("-", " "), alarm=alarm.id, detail=str(alarm.message))
            case Detection(_, finding, operation):
                logger.info(f"{operation}: {finding}")
            case Failure(_, stage, trace):
                logger.error("a stage failed", stage=stage, exception=trace)
        self._writer.keep(item)

    def _publish_health(self) -> None:
        now, writer = self._clock.now(), self._writer
        brokers = {}
        for broker in self._brokers:
            backlog, receipted = writer.figures.seq - writer.cursors[broker.name], writer.receipted.get(broker.name)
            unreceipted = None if receipted is None else max(0, writer.figures.seq - receipted)
            brokers[broker.name] = BrokerHealth(broker.is_connected, max(0, backlog), broker.error, unreceipted)
        health = Health(
            **vars(writer.figures),
            time=iso_time(now.unix_s),
            version=__version__,
            config=self.vessel.config_hash,
            uptime_s=round(now.monotonic_s - self._started.monotonic_s),
            cpu_s=round(time.process_time(), 2),
            resident_bytes=_resident_bytes(),
            unlogged=writer.dropped,
            uncaptured=self._capture.lost if self._capture else 0,
            capture_error=self._capture.error if self._capture else None,
            brokers=brokers,
        )
        self.live.publish("health", health)


def _resident_bytes() -> int | None:
    try:
        return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE")
    except OSError:
        return None
