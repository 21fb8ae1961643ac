"""Real processes for system tests: the command, the daemon, the simulator and Mosquitto. All are on loopback."""

import atexit
import getpass
import json
import os
import shutil
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, suppress

import paho.mqtt.client as paho
import pytest
from click.testing import CliRunner

from tankd.cli import main
from tankd.desk.control import ShowStatus, ask

TANKD = [sys.executable, "-m", "tankd"]


def tankd(*arguments, exit_code=0):
    """Run a command in this process. Any exception but the command's own exit fails the test."""
    result = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == exit_code, result.output
    return result


def tankd_json(*arguments):
    return json.loads(tankd(*arguments, "--json").stdout)


def refusal(*arguments):
    return tankd(*arguments, exit_code=2).stderr


def wait_for(condition, what="the condition", timeout_s=120):
    """It asks less often as it waits, since asking a daemon takes processor time from it."""
    deadline, pause_s = time.monotonic() + timeout_s, 0.01
    while not (found := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(pause_s := min(1.2 * pause_s, 0.1))
    return found


def free_port():
    """It stays bound, without listening, so that the kernel gives it to no other test while its server is down."""
    holder = socket.socket()
    atexit.register(holder.close)
    holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    holder.bind(("127.0.0.1", 0))
    return holder.getsockname()[1]


def program(name):
    if path := shutil.which(name, path=f"{os.environ['PATH']}:/usr/sbin:/usr/local/sbin"):
        return path
    return pytest.skip(f"{name} is not installed")


class Process:
    """Started on entry and killed on exit; it can be stopped and started again between."""

    def __init__(self, command, output, env=None):
        self.command, self.output, self._env = list(map(str, command)), output, os.environ | (env or {})

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.kill()

    def start(self):
        with self.output.open("ab") as output:
            self.process = subprocess.Popen(self.command, stdout=output, stderr=output, env=self._env)
        wait_for(lambda: self.process.poll() is not None or self.is_ready(), f"{self.command} to start")
        assert self.process.poll() is None, self.said
        return self

    def is_ready(self):
        return True

    def kill(self):
        self.process.kill()
        self.process.wait()

    def terminate(self):
        self.process.terminate()
        return self.process.wait(30)

    @property
    def said(self):
        return self.output.read_text()


class RunningDaemon(Process):
    def __init__(self, config, env=None, command=TANKD):
        super().__init__([*command, "run", config], config.parent / "daemon.log", env)
        self.database = config.parent / "tankd.db"

    def is_ready(self):
        return self.status()

    def status(self):
        return ask(self.database, ShowStatus())


class Mosquitto(Process):
    def __init__(self, folder, settings="allow_anonymous true", port=None):
        self.port = port or free_port()
        self.url, config = f"mqtt://127.0.0.1:{self.port}", folder / f"mosquitto-{self.port}.conf"
        config.write_text(
            f"user {getpass.getuser()}\nlistener {self.port} 127.0.0.1\nset_tcp_nodelay true\n{settings}\n"
        )
        super().__init__([program("mosquitto"), "-c", config], config.with_suffix(".log"))

    def is_ready(self):
        with suppress(ConnectionError), socket.create_connection(("127.0.0.1", self.port)):
            return True
        return False


class Subscriber:
    """Keeps the latest payload of each topic, by its name under the vessel's, and every entry of the log."""

    def __init__(self, port, topic="tankd/#", lasting_id=None, prepare=None, keep_all=False):
        self.latest, self.log, self.all, self._is_subscribed = {}, [], [], False
        self._port, self._keep_all = port, keep_all
        self.client = client = paho.Client(paho.CallbackAPIVersion.VERSION2, lasting_id or "", not lasting_id)
        client.on_connect = lambda *_: client.subscribe(topic, qos=1)
        client.on_subscribe = lambda *_: setattr(self, "_is_subscribed", True)
        client.on_message = self._on_message
        client.reconnect_delay_set(0.1, 0.2)
        if prepare:
            prepare(client)

    def __enter__(self):
        self.client.connect("127.0.0.1", self._port)
        self.client.loop_start()
        wait_for(lambda: self._is_subscribed, "the subscription")
        return self

    def __exit__(self, *_):
        self.client.disconnect()
        self.client.loop_stop()

    def wait(self, topic, holds=lambda payload: True):
        return wait_for(lambda: (payload := self.latest.get(topic)) and holds(payload) and payload, topic)

    def _on_message(self, client, userdata, message):
        topic, text = message.topic.split("/", 2)[2], message.payload.decode()
        payload = text if topic == "status" or not text else json.loads(text, parse_constant=pytest.fail)
        if topic == "log":
            self.log.append(payload)
        if self._keep_all:
            self.all.append((topic, payload))
        self.latest[topic] = payload


@contextmanager
def simulator(scenario, folder, speed=1):
    """Gives the ready line: `ports`, `truth` and `duration_s`."""
    options = ["--dir", folder, "--speed", speed, "--free-ports", "--json", "--until-stdin-closes"]
    command = list(map(str, [*TANKD, "simulate", scenario, *options]))
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        yield json.loads(process.stdout.readline())
