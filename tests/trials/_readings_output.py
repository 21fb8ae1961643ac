"""Plays a voyage over a socket through the drivers and the pipeline, and keeps what came out as plain values."""

import asyncio
import tempfile
from pathlib import Path
from typing import NamedTuple

import tomlkit

from tankd.times import unix_time
from tankd_drivers.poller import Poller
from tankd_sim import Simulation, load_scenario
from tests.support.rig import EPOCH_S, Rig

SAMPLED_EVERY_S = 4


class Shown(NamedTuple):
    """The fields of a tank's published state that are judged."""

    quality: str
    reasons: tuple
    observed_volume_m3: float | None
    uncertainty_m3: float | None
    standard_volume_m3: float | None
    standard_uncertainty_m3: float | None
    rate_m3_h: float | None


class Raised(NamedTuple):
    time_s: float
    kind: str
    subject: str | None
    priority: str


class Output(NamedTuple):
    times_s: list[float]
    tanks: dict[str, list[Shown]]
    active: list[set[str]]
    """The ids of the active alarms, at each time."""
    raised: list[Raised]
    operations: list[str]


def play(trial):
    with tempfile.TemporaryDirectory() as folder:
        return asyncio.run(_play(trial, Path(folder)))


async def _play(trial, folder):
    rig, scenario = None, load_scenario(trial.scenario)
    output = Output([], {name: [] for name in scenario.keys.tanks}, [], [], [])
    async with Simulation(scenario, now=lambda: rig.now_s if rig else 0.0) as sim:
        buses = {"net": {"protocol": "modbus-tcp", "port": sim.ports["net"], "timeout_s": 30}}
        (folder / "vessel.toml").write_text(tomlkit.dumps(trial.config | {"buses": buses}))
        rig = Rig(folder / "vessel.toml")
        [bus] = rig.vessel.buses
        poller = Poller(bus, rig, rig.pipeline.report)
        await poller.open()
        while rig.now_s < scenario.voyage.duration_s:
            rig.now_s += trial.poll_s
            for device in bus.devices:
                if (rig.now_s - trial.poll_s) % device.poll_s == 0:
                    await poller.poll(device)
            rig.pipeline.tick(rig.now())
            if rig.now_s % SAMPLED_EVERY_S == 0:
                _sample(rig, output)
            if rig.now_s % 20 == 0:
                rig.sync()
        poller.close()
    rig.sync()
    for alarm in (it["alarm"] for it in rig.logged("event") if it["event"] == "alarm-raised"):
        time_s = unix_time(alarm["since"]) - EPOCH_S
        output.raised.append(Raised(time_s, alarm["kind"], alarm["subject"], alarm["priority"]))
    output.operations.extend(it.operation for it in rig.loadings)
    rig.store.close()
    return output


def _sample(rig, output):
    output.times_s.append(rig.now_s)
    output.active.append({alarm.id for alarm in rig.live.states["alarms"].alarms if alarm.active})
    for name, states in output.tanks.items():
        state = rig.live.states[f"tanks/{name}"]
        shown = Shown(*(getattr(state, field) for field in Shown._fields))
        states.append(shown._replace(reasons=tuple(it.code for it in shown.reasons)))
