"""The running daemon among troubles of its own. It goes on gauging, names each, and mends what it can."""

import resource
import shutil
import socket
import sqlite3
import subprocess
import time
from contextlib import closing

import pytest

from tankd.settings.vessel import load_vessel
from tankd.storage.database import transaction
from tankd.storage.log import log
from tankd.storage.store import Store
from tests.support.ashore import Ship, aboard, blind_ship, edit
from tests.support.configs import amend
from tests.support.processes import Mosquitto, Subscriber, free_port, program, tankd, tankd_json, wait_for
from tests.web.served import Client

PAGE = {"web": {"listen": "127.0.0.1:0"}}


def healthz(ship):
    answer = Client(ship.status()["page"]).get("/healthz")
    return answer.status, " ".join(answer.json["faults"])


def is_gauging(ship):
    was = wait_for(lambda: ship.status()["totals"])["time"]
    return wait_for(lambda: ship.status()["totals"]["time"] != was)


def test_a_garbled_unsent_record_is_named_and_all_after_it_reach_the_broker(tmp_path):
    port = free_port()
    with Ship(blind_ship(tmp_path, f"mqtt://127.0.0.1:{port}", PAGE)) as ship:
        last = ship.advance(10)
        edit(ship.database, "UPDATE log SET body = x'7bff' WHERE seq = 5")
        assert healthz(ship) == (200, "")  # a broker out of reach is nothing unusual at sea
        ship.kill()
        with Mosquitto(tmp_path, port=port), Subscriber(port) as heard:
            ship.start()
            wait_for(lambda: len(heard.log) > last)
        assert [entry["seq"] for entry in heard.log[:6]] == [1, 2, 3, 4, 6, 7]
        assert healthz(ship) == (503, ship.alarm("recovery")) and "seq 5" in ship.alarm("recovery")
        tankd("alarm", "ack", ship.config, "recovery")
        assert healthz(ship) == (200, "")


def no_room():
    resource.setrlimit(resource.RLIMIT_FSIZE, (0, resource.RLIM_INFINITY))


def test_it_starts_on_a_disk_that_takes_no_write_and_logs_all_once_it_does(tmp_path):
    with Ship(config := blind_ship(tmp_path, None, PAGE)) as ship:
        ship.advance(5)
        tankd("loading", "start", config)
    with Ship(config, no_room) as ship:
        assert "cannot be written" in ship.alarm("storage") and healthz(ship)[0] == 503
        assert is_gauging(ship) and ship.status()["totals"]["operation"]["loading"] == 1
        resource.prlimit(ship.process.pid, resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
        wait_for(lambda: "storage" not in ship.active)
    entries = aboard(ship.database)
    assert [it.get("event") for it in entries].count("start") == 2 and len({it["log"] for it in entries}) == 1
    assert tankd_json("verify", config)["ok"]


def test_a_page_whose_address_is_taken_comes_up_when_it_is_free(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        listen = f"127.0.0.1:{taken.getsockname()[1]}"
        with Ship(blind_ship(tmp_path, None, {"web": {"listen": listen}})) as ship:
            assert f"cannot listen on {listen}" in ship.alarm("page") and is_gauging(ship)
            taken.close()
            wait_for(lambda: "page" not in ship.active)
            assert healthz(ship) == (200, "")


def test_a_passing_io_error_removes_nothing(tmp_path):
    vessel = load_vessel(blind_ship(tmp_path, f"mqtt://127.0.0.1:{free_port()}"))
    with closing(Store(vessel, vessel.database, time.time())) as store, transaction(store.db):
        for _ in range(500):
            log.append(store.db, time.time(), "event", 1, {"event": "long", "text": "x" * 20_000})
    with Ship(vessel.path) as ship:
        fault = ["-e", "trace=fdatasync,fsync", "-e", "inject=fdatasync,fsync:error=EIO:when=1..4"]
        tracing = [program("strace"), "-f", "-o", tmp_path / "trace", *fault, "-p", str(ship.process.pid)]
        with subprocess.Popen(tracing) as tracer:
            try:
                assert "disk I/O error" in ship.alarm("storage")
                wait_for(lambda: "storage" not in ship.active)
            finally:
                tracer.terminate()
        last = ship.advance(3)
    assert [entry["seq"] for entry in aboard(ship.database)][:last] == list(range(1, last + 1))


@pytest.mark.parametrize("pattern", ["tankd.db", "tankd.db-wal", "tankd.db*", "replaced"])
def test_a_database_deleted_under_the_daemon_is_written_back_whole(tmp_path, pattern):
    with Ship(config := blind_ship(tmp_path, None, PAGE)) as ship:
        tankd("backup", config, tmp_path / "old.db")
        tankd("loading", "start", config)
        last = ship.advance(5)
        for path in list(tmp_path.glob(pattern)):
            path.unlink(missing_ok=True)
        if pattern == "replaced":
            shutil.move(tmp_path / "old.db", ship.database)
        wait_for(ship.status)
        assert "deleted or replaced" in ship.alarm("recovery") and healthz(ship)[0] == 503
        assert (last := ship.advance(5)) < 1000
    assert [entry["seq"] for entry in aboard(ship.database)][:last] == list(range(1, last + 1))
    assert tankd_json("verify", config)["entries"]["journal"] == 1


def test_a_reader_that_holds_the_wal_past_the_limit_is_named_and_costs_no_record(tmp_path):
    config = amend(blind_ship(tmp_path, None, PAGE), {"storage": {"max_mb": 1}})
    with Ship(config) as ship, closing(sqlite3.connect(ship.database, isolation_level=None)) as reader:
        reader.execute("BEGIN")
        reader.execute("SELECT count(*) FROM log").fetchone()
        assert healthz(ship)[0] == 200
        assert "another program holds the database" in ship.alarm("log-size") and healthz(ship)[0] == 503
        assert (tmp_path / "tankd.db-wal").stat().st_size < 1.5e6
        reader.execute("COMMIT")
        wait_for(lambda: "log-size" not in ship.active)
        ship.advance(5)
        health = ship.status()["health"]
    assert (health["database_bytes"] + health["wal_bytes"] < 1e6, health["unlogged"]) == (True, 0)
