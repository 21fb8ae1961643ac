"""How closely the examples' tables meet the simulator's truth, and what a simulated reply costs."""

import asyncio
import time

from tankd_sim import Simulation
from tests.simulators.example_tables import CONFIG
from tests.simulators.line import Line
from tests.simulators.test_examples import worst_error_pct

REQUESTS = 5000
RADAR_STATUS = bytes.fromhex("010407D000027146")
RADAR_LEVEL = bytes.fromhex("010407D20002D086")


async def _cpu_s(request: bytes) -> float:
    async with Simulation(CONFIG / "barge/loading.toml", speed=5000) as sim:
        with Line(sim.ports["deck"]) as line:
            began = time.process_time()
            for _ in range(REQUESTS):
                await line.ask(request, 9)
            return time.process_time() - began


def run() -> list[tuple[str, str, str]]:
    rows = [
        (f"Example {name}: worst volume error, of capacity", f"{worst_error_pct(name):.3f} %", "under 0.05 %")
        for name in ("barge", "tanker")
    ]
    ratio = asyncio.run(_cpu_s(RADAR_LEVEL)) / asyncio.run(_cpu_s(RADAR_STATUS))
    return [*rows, ("Simulator: CPU of a poll that finds a moving level, to one that does not", f"{ratio:.1f}×", "")]
