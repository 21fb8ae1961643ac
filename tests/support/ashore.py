"""An office for tests, ships with no instruments, and commands as processes that start in a moment."""

import json
import multiprocessing
import os
import sqlite3
import zlib
from contextlib import closing

import tomlkit

from tankd.cli import main
from tankd.desk.control import ShowStatus, ask
from tankd.office.database import reading
from tankd.office.settings import load_office
from tankd.storage.database import opened
from tankd.storage.log import log
from tankd.words.catalogue import catalogue
from tests.support.configs import boxes
from tests.support.processes import tankd_json, wait_for

BLIND = {"A": {"capacity": {"file": "box.csv", "index": "sounding", "index_unit": "cm"}}}

# Once, for every fork.
catalogue("en")
_forks = multiprocessing.get_context("forkserver")
_forks.set_forkserver_preload([__name__, "tankd.cli.run", "tankd.cli.office.office"])


def _command(arguments, output, prepare):
    descriptor = os.open(output, os.O_WRONLY | os.O_APPEND | os.O_CREAT)
    os.dup2(descriptor, 1)
    os.dup2(descriptor, 2)
    if prepare:
        prepare()
    main(arguments)


class Forked:
    """`tankd ARGUMENTS` in a real process, forked from one that has done the imports already."""

    def __init__(self, arguments, output, prepare=None):
        self.arguments, self.output, self._prepare = list(map(str, arguments)), output, prepare

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.kill()

    def start(self, wait=True):
        self.output.touch()
        self._begins_at = self.output.stat().st_size
        self.process = _forks.Process(target=_command, args=(self.arguments, self.output, self._prepare), daemon=True)
        self.process.start()
        if wait:
            wait_for(lambda: not self.process.is_alive() or self.is_ready(), f"{self.arguments} to start")
            assert self.process.is_alive(), self.said
        return self

    def is_ready(self):
        return b'"running"' in self.output.read_bytes()[self._begins_at :]

    def kill(self):
        self.process.kill()
        self.process.join()

    def terminate(self):
        self.process.terminate()
        self.process.join()
        return self.process.exitcode

    @property
    def said(self):
        return self.output.read_text()


class Ship(Forked):
    def __init__(self, config, prepare=None):
        super().__init__(["run", config], config.parent / "daemon.log", prepare)
        self.config, self.database = config, config.parent / "tankd.db"

    def is_ready(self):
        return self.status()

    def status(self):
        return ask(self.database, ShowStatus())

    @property
    def seq(self):
        return self.status()["health"]["seq"]

    @property
    def link(self):
        return next(iter(self.status()["health"]["brokers"].values()))

    def alarm(self, kind):
        """Its words, once it is listed."""
        return wait_for(lambda: [it for it in self.status()["alarms"] if it["kind"] == kind], kind)[0]["message"]

    @property
    def active(self):
        return {it["kind"] for it in self.status()["alarms"] if it["active"]}

    def advance(self, entries):
        wanted = self.seq + entries
        return wait_for(lambda: (seq := self.seq) >= wanted and seq, "more entries")


class Office(Forked):
    def __init__(self, folder, broker_url, database="fleet.db", name="office", broker=None, **keys):
        folder.mkdir(parents=True, exist_ok=True)
        self.config = folder / f"{name}.toml"
        brokers = {"brokers": {"fleet": {"url": broker_url, **(broker or {})}}}
        self.config.write_text(tomlkit.dumps({"database": database, **keys, **brokers}))
        super().__init__(["office", "run", self.config], folder / f"{name}.log")

    def status(self):
        return tankd_json("office", "status", self.config)

    def ship(self, vessel="boxes"):
        return self.status()["vessels"].get(vessel)

    def is_ready(self):
        return b"connected to the broker" in self.output.read_bytes()[self._begins_at :]

    def rows(self, statement, *values):
        with reading(load_office(self.config).database) as sql:
            return sql.rows(statement, *values)

    def catch_up(self, seq, vessel="boxes", timeout_s=120):
        """Her status, once nothing is missing up to `seq`."""

        def whole():
            return (ship := self.ship(vessel)) and ship["seq"] >= seq and not ship["missing"] and ship

        return wait_for(whole, f"{vessel} up to seq {seq}", timeout_s)

    def entries(self, vessel="boxes"):
        rows = self.rows("SELECT body FROM entries WHERE vessel = ? ORDER BY seq, log", vessel)
        return [json.loads(zlib.decompress(body)) for (body,) in rows]


def blind_ship(folder, broker_url=None, *changes, **broker_keys):
    """She has one tank and no instruments, and records twenty times a second."""
    link = {"brokers": {"shore": {"url": broker_url, **broker_keys}}} if broker_url else {}
    bare = {"storage": {"record_s": 0.05}, "buses": None, "devices": None, "tanks": None}
    return boxes(folder, bare, {"tanks": BLIND}, link, *changes)


def aboard(database):
    """Every entry, as she publishes it."""
    with opened(database) as db:
        return [json.loads(log.published(db, it)) for it in log.checked(db)]


def edit(database, script):
    with closing(sqlite3.connect(database)) as connection:
        connection.executescript(script)
