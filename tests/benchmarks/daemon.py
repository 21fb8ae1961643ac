"""What the whole daemon costs, beside modpoll on the same devices and broker."""

import asyncio
import contextlib
import gc
import multiprocessing
import random
import socket
import struct
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import structlog

from tankd.settings.vessel import load_vessel
from tankd.storage.database import opened
from tankd.storage.log import log
from tankd.words.encoding import shown_json
from tankd_sim import Simulation, load_scenario
from tests.benchmarks.release import FIRST, LATEST, installed_daemon, peak_mib, released_tankd
from tests.support.configs import amend, example
from tests.support.processes import Mosquitto, Process, Subscriber
from tests.support.rig import Rig
from tests.support.stepped import SteppedClock, running
from tests.system.test_voyages import SHIP

WARM_UP_S, MEASURED_S = 65, 60
CHANNELS = {"pv": ("m", 2.5, 0.0005), "pitch": ("deg", 0.4, 0.003), "roll": ("deg", 0.7, 0.003)}
CHANNELS |= {"vapour": ("kPa", 2, 0.01), "signal": ("mA", 12, 0.01)} | {f"t{at}": ("C", 24, 0.02) for at in range(5)}


def ship(folder, tanks, port, *changes):
    """A device for each tank, with the barge's tables by trim and for heel, and every setting at its default."""
    template = load_vessel(example("barge", folder)).tanks["2P"].keys.model_dump(exclude_unset=True, mode="json")
    channels = {
        name: {"register": 2 * at, "type": "float32", "unit": it[0]} for at, (name, it) in enumerate(CHANNELS.items())
    }
    numbers = range(1, tanks + 1)
    fresh = {
        "buses": {"net": {"protocol": "modbus-tcp", "port": f"tcp://127.0.0.1:{port}"}},
        "devices": {f"d{n}": {"bus": "net", "address": n, "channels": channels} for n in numbers},
        "attitude": {"pitch": "d1.pitch", "roll": "d1.roll"},
        "tanks": {
            f"T{n}": template
            | {"level": {"channel": f"d{n}.pv", "measures": "ullage"}, "pressure": f"d{n}.vapour"}
            | {"temperatures": [{"channel": f"d{n}.t{at}", "height_mm": 50 + 1000 * at} for at in range(5)]}
            for n in numbers
        },
    }
    return amend(folder / "vessel.toml", dict.fromkeys(fresh), fresh, *changes)


def _serve(listener, replied_s):
    while True:
        with listener.accept()[0] as connection:
            _answer(connection, replied_s)


def _answer(connection, replied_s):
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    with contextlib.suppress(ConnectionError):
        while request := connection.recv(256):
            data = struct.pack(">10f", *(random.gauss(mean, spread) for _, mean, spread in CHANNELS.values()))
            replied_s[request[6]] = time.monotonic()
            connection.sendall(
                request[:4] + struct.pack(">HBBB", 3 + len(data), request[6], request[7], len(data)) + data
            )


@contextlib.contextmanager
def devices():
    """Gives the port, and when each address last replied."""
    replied_s = multiprocessing.RawArray("d", 256)
    with socket.create_server(("127.0.0.1", 0)) as listener:
        process = multiprocessing.get_context("fork").Process(target=_serve, args=(listener, replied_s))
        process.start()
        try:
            yield listener.getsockname()[1], replied_s
        finally:
            process.kill()
            process.join()


def _modpoll(folder, port, broker):
    """It pins its own pymodbus, so it has its own environment."""
    home = Path(sys.prefix, "modpoll")
    if not (home / "bin/modpoll").exists():
        subprocess.run([sys.executable, "-m", "venv", home], check=True)
        subprocess.run([home / "bin/pip", "install", "--quiet", "modpoll==1.6.0"], check=True)
    refs = "".join(f"ref,{name},{2 * at},float32,r\n" for at, name in enumerate(CHANNELS))
    (folder / "modpoll.csv").write_text(
        "".join(f"device,d{n},{n}\npoll,holding_register,0,20,BE_BE\n{refs}" for n in range(1, 17))
    )
    options = f"-d -r 1 --interval 0 --tcp 127.0.0.1 --tcp-port {port}"
    options += f" --mqtt-version 5.0 --mqtt-host 127.0.0.1 --mqtt-port {broker.port}"
    return Process([home / "bin/modpoll", "-f", folder / "modpoll.csv", *options.split()], folder / "modpoll.log")


def _cpu_s(running):
    tasks = Path(f"/proc/{running.process.pid}/task").iterdir()
    return sum(int((task / "schedstat").read_text().split()[0]) for task in tasks) / 1e9


def _released(release, folder, port, to_broker):
    config = ship(folder / release, 16, port, to_broker, {"vessel": {"id": release}})
    return Process([released_tankd(release), "run", config], folder / f"{release}.log")


def _side_by_side(folder):
    with contextlib.ExitStack() as stack:
        (port, replied_s), (large_port, _), (their_port, _), (first_port, _), (latest_port, _) = (
            stack.enter_context(devices()) for _ in range(5)
        )
        broker = stack.enter_context(Mosquitto(folder))
        to_broker = {"brokers": {"ship": {"url": broker.url}}}
        ours = stack.enter_context(installed_daemon(ship(folder / "16", 16, port, to_broker)))
        large = stack.enter_context(
            installed_daemon(ship(folder / "160", 160, large_port, to_broker, {"vessel": {"id": "large"}}))
        )
        first = stack.enter_context(_released(FIRST, folder, first_port, to_broker))
        latest = stack.enter_context(_released(LATEST, folder, latest_port, to_broker))
        theirs = stack.enter_context(_modpoll(folder, their_port, broker))
        compared = ours, large, theirs, first, latest
        forwarded = stack.enter_context(Subscriber(broker.port, "modpoll/#", keep_all=True))
        delays_ms = []
        gc.disable()  # a full collection in this process takes 100 ms, which would pass for the daemon's delay
        stack.callback(gc.enable)
        with Subscriber(broker.port, "tankd/barge/tanks/+") as heard:
            time.sleep(WARM_UP_S)
            heard.client.on_message = lambda _, __, message: delays_ms.append(
                1000 * (time.monotonic() - replied_s[int(message.topic.rpartition("T")[2])])
            )
            forwarded.all.clear()
            before_s = [_cpu_s(it) for it in compared]
            time.sleep(MEASURED_S)
            shares = [100 * (_cpu_s(it) - was) / MEASURED_S for it, was in zip(compared, before_s, strict=True)]
        assert len(forwarded.all) > 0.9 * 16 * MEASURED_S, "modpoll did not keep up"
        assert ours.status()["totals"]["quality"] == large.status()["totals"]["quality"] == "good"
        our_mib, their_mib = peak_mib(ours), peak_mib(theirs)
    p99_ms = sorted(delays_ms)[int(0.99 * len(delays_ms))]
    return [
        (f"16 tanks, CPU against {LATEST}", f"{shares[0] / shares[4]:.2f} ×", "at most 1 ×"),
        (f"16 tanks, CPU against {FIRST}", f"{shares[0] / shares[3]:.2f} ×", "at most 0.8 ×"),
        (
            "16 tanks, CPU against modpoll's",
            f"{shares[0] / shares[2]:.2f} × ({shares[0]:.2f} and {shares[2]:.2f} % of a core)",
            "aim for 0.35 ×",
        ),
        ("16 tanks, peak resident", f"{our_mib:.1f} MiB (modpoll {their_mib:.0f})", "at most 100 MiB"),
        ("160 tanks, CPU against 16", f"{shares[1] / shares[0]:.1f} ×", "at most 10 ×"),
        ("last reply to MQTT message, p99", f"{p99_ms:.1f} ms, of {len(delays_ms)} messages", "at most 25 ms"),
    ]


def _log_size(folder):
    rig, hours = Rig(ship(folder, 16, 1)), 6
    rig.values = {name: CHANNELS[name.partition(".")[2]][1] for name in rig.values}
    rig.run(
        3600 * hours, 10, lambda _: {name: random.gauss(0, CHANNELS[name.partition(".")[2]][2]) for name in rig.values}
    )
    rig.store.close()
    with opened(rig.vessel.database) as db:
        payload_bytes = len(shown_json(next(log.entries(db, "kind = 'record'", order="seq DESC"))).encode())
    empty = Rig(ship(folder / "empty", 16, 1))
    empty.store.close()
    grown = rig.vessel.database.stat().st_size - empty.vessel.database.stat().st_size
    return [
        ("the log, 16 tanks", f"{grown * 24 / hours / 1e6:.1f} MB a day", "at most 25 MB"),
        ("a record on MQTT, 16 tanks", f"{payload_bytes} bytes", ""),
    ]


async def _satellite_bytes(folder):
    """Through a relay that counts, over a simulated day of the barge with a record every ten minutes."""
    counted, clock = 0, SteppedClock()

    async def pass_on(reader, writer):
        nonlocal counted
        while data := await reader.read(65536):
            counted += len(data)
            writer.write(data)
        writer.close()

    async def relay(reader, writer):
        far_reader, far_writer = await asyncio.open_connection("127.0.0.1", broker.port)
        await asyncio.gather(pass_on(reader, far_writer), pass_on(far_reader, writer), return_exceptions=True)

    steps = [{"duration_s": 7200}, {"duration_s": 28800, "fill_pct": 92}]
    with Mosquitto(folder) as broker:
        async with (
            Simulation(
                load_scenario(*SHIP, {"start": {"fill_pct": 3}, "steps": steps}), now=lambda: clock.now_s
            ) as sim,
            await asyncio.start_server(relay, "127.0.0.1", 0) as server,
        ):
            link = {"url": f"mqtt://127.0.0.1:{server.sockets[0].getsockname()[1]}", "live": False}
            config = example("barge", folder, sim.ports, {"brokers": {"shore": link}, "storage": {"record_s": 600}})
            amend(
                config,
                {
                    "devices": {
                        name: {"poll_s": 30}
                        for bus in load_vessel(config).buses
                        for name in (it.name for it in bus.devices)
                    }
                },
            )
            async with running(config, clock):
                await clock.run_until(86400)
    return [("a day of the barge to the shore, record_s = 600, one loading", f"{counted / 1e6:.2f} MB of MQTT", "")]


def run():
    structlog.configure(logger_factory=structlog.ReturnLoggerFactory())
    with tempfile.TemporaryDirectory() as scratch:
        folders = [Path(scratch, name) for name in "abc"]
        for folder in folders:
            folder.mkdir()
        yield from _side_by_side(folders[0])
        yield from _log_size(folders[1])
        yield from asyncio.run(_satellite_bytes(folders[2]))
