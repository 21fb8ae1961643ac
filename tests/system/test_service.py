"""The daemon under a supervisor: the unit, the notify protocol, signals and its lock."""

import json
import re
import socket
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

from tests.support.configs import EXAMPLES, boxes
from tests.support.processes import TANKD, RunningDaemon, program, wait_for

UNIT = EXAMPLES.parent / "systemd" / "tankd.service"


def test_the_unit_is_valid_and_hardened(tmp_path):
    unit, analyze = tmp_path / UNIT.name, program("systemd-analyze")
    unit.write_text(UNIT.read_text().replace("/opt/tankd/bin", str(Path(sys.executable).parent)))
    subprocess.run([analyze, "verify", "--recursive-errors=no", unit], check=True)
    report = subprocess.run([analyze, "security", "--offline=true", unit], capture_output=True, text=True).stdout
    assert float(re.search(r"exposure level for \S+ ([\d.]+)", report)[1]) <= 2.0


def test_readiness_the_watchdog_and_stopping_are_notified(tmp_path):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(f"\0{tmp_path.name}-{id(tmp_path)}")
        systemd.settimeout(60)
        env = {"NOTIFY_SOCKET": f"@{tmp_path.name}-{id(tmp_path)}", "WATCHDOG_USEC": "400000"}
        with RunningDaemon(boxes(tmp_path), env) as daemon:
            assert [systemd.recv(100) for _ in range(4)] == [b"READY=1", *[b"WATCHDOG=1"] * 3]
            assert daemon.terminate() == 0
        assert (
            next(message for message in iter(lambda: systemd.recv(100), b"") if b"WATCHDOG" not in message)
            == b"STOPPING=1"
        )
    assert [json.loads(line)["event"] for line in daemon.said.splitlines()][-1] == "stopped"


def test_sigterm_in_mid_request_flushes_and_exits_cleanly(tmp_path):
    """The daemon's own deadline is under five seconds, and ends it with status 1."""
    with socket.create_server(("127.0.0.1", 0)) as deaf, socket.create_server(("127.0.0.1", 0)) as deaf_broker:
        bus = {
            "protocol": "modbus-tcp",
            "port": f"tcp://127.0.0.1:{deaf.getsockname()[1]}",
            "timeout_s": 30,
            "baud": None,
        }
        broker = {"url": f"mqtts://127.0.0.1:{deaf_broker.getsockname()[1]}"}
        with RunningDaemon(boxes(tmp_path, {"buses": {"plc": bus}, "brokers": {"shore": broker}})) as daemon:
            with deaf.accept()[0] as device, deaf_broker.accept()[0]:
                assert device.recv(100)
                assert daemon.terminate() == 0
    with closing(sqlite3.connect(daemon.database)) as connection:
        assert connection.execute("SELECT event FROM events ORDER BY seq DESC").fetchone() == ("stop",)


def test_it_logs_with_no_broker_and_no_instruments_and_a_second_daemon_is_refused(tmp_path):
    config = boxes(tmp_path / ("deep" * 30), {"storage": {"record_s": 0.1}})
    with RunningDaemon(config) as daemon:
        second = subprocess.run([*TANKD, "run", config], capture_output=True, text=True, timeout=60)
        assert (second.returncode, "another tankd is already running" in second.stderr) == (2, True)
        wait_for(lambda: daemon.status()["health"]["seq"] > 5)
    with closing(sqlite3.connect(daemon.database)) as connection:
        assert set(connection.execute("SELECT quality, observed_volume_m3 FROM results")) == {("bad", None)}
