"""What the demo needs: a simulator, a broker, a config with short waits, and some invented loadings."""

import asyncio
import json
import random
import socket
import sys
from collections.abc import AsyncIterator, Mapping
from contextlib import asynccontextmanager, suppress
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import tomlkit
from amqtt.broker import Broker

from tankd.errors import InputError
from tankd.ledger.cargo.figures import Figures
from tankd.ledger.journal.history import cargo_capacity_m3
from tankd.settings.vessel import Vessel

EARLIER_LOADINGS = 9


@asynccontextmanager
async def simulator(scenario: Path) -> AsyncIterator[dict[str, Any]]:
    """It ends when its standard input closes, however this process dies."""
    command = ["-m", "tankd", "simulate", str(scenario), "--free-ports", "--json", "--until-stdin-closes"]
    pipe = asyncio.subprocess.PIPE
    process = await asyncio.create_subprocess_exec(
        sys.executable, *command, stdin=pipe, stdout=pipe, start_new_session=True
    )
    assert process.stdin and process.stdout
    try:
        if not (ready := await process.stdout.readline()):
            raise InputError("the simulator did not start")
        yield json.loads(ready)
    finally:
        process.stdin.close()
        await process.wait()


@asynccontextmanager
async def broker() -> AsyncIterator[int]:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port: int = probe.getsockname()[1]
    listeners = {"default": {"type": "tcp", "bind": f"127.0.0.1:{port}"}}
    plugins = {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}}
    server = Broker({"listeners": listeners, "plugins": plugins})
    await server.start()
    try:
        yield port
    finally:
        with suppress(Exception):
            await asyncio.wait_for(server.shutdown(), 2)


def broker_keys(port: int) -> dict[str, str]:
    return {"url": f"mqtt://127.0.0.1:{port}", "mqtt_version": "3.1.1"}  # amqtt falls silent at MQTT 5


def adapt_config(config: Path, ports: Mapping[str, str], broker_port: int) -> None:
    """Point the example at this run's ports, and shorten its waits to suit a loading of about a minute."""
    document: Any = tomlkit.parse(config.read_text(encoding="utf-8"))
    for bus, port in ports.items():
        if "://" in port:
            document["buses"][bus]["port"] = port
    document["brokers"]["ship"].update(broker_keys(broker_port))
    document["web"]["listen"] = "127.0.0.1:0"
    document["storage"]["record_s"] = 2
    document["attitude"]["filter_s"] = 2
    document.setdefault("loadings", tomlkit.table()).update(settle_s=3, quiet_s=10)
    config.write_text(tomlkit.dumps(document), encoding="utf-8")


def earlier_loadings(vessel: Vessel, today: date, seed: int = 1) -> dict[str, Figures]:
    chance, rows, capacity_m3 = random.Random(seed), {}, cargo_capacity_m3(vessel)
    for count in range(EARLIER_LOADINGS, 0, -1):
        temperature_c = round(chance.uniform(15, 28), 1)
        row = Figures(
            date=today - timedelta(days=8 * count),
            port="invented",
            cargo="crude",
            ship_m3=round(capacity_m3 * chance.uniform(0.9, 0.95), 3),
            residue_m3=round(capacity_m3 * chance.uniform(0.005, 0.03), 3),
            ship_temperature_c=temperature_c,
            shore_temperature_c=temperature_c,
            shore_pressure_mpa=0,
            density_kg_m3=870,
            density_at_c=15,
            level_mm=4600,
            capacity_m3=capacity_m3,
        )
        shore_m3 = round((row.reduced_m3("printed") or 0.0) * chance.gauss(1, 0.0005), 3)
        rows[str(count)] = row.model_copy(update={"shore_m3": shore_m3})
    return rows
