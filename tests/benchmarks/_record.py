"""Records a voyage of the barge: `python _record.py FOLDER HOURS`. It is run by the first release, on its own files."""

import asyncio
import sys
from pathlib import Path

from tankd_sim import Simulation, load_scenario
from tests.support.configs import EXAMPLES, example
from tests.support.stepped import SteppedClock, running


async def record(folder, duration_s):
    """She lies empty, loads for a third of the time, and lies full."""
    steps, clock = [{"duration_s": duration_s / 12}, {"duration_s": duration_s / 3, "fill_pct": 92}], SteppedClock()
    voyage = {"buses": {"deck": {"port": "tcp://127.0.0.1:0"}}, "start": {"fill_pct": 3}, "steps": steps}
    async with Simulation(load_scenario(EXAMPLES / "barge/ship.toml", voyage), now=lambda: clock.now_s) as sim:
        async with running(example("barge", folder, sim.ports), clock):
            await clock.run_until(duration_s)


if __name__ == "__main__":
    asyncio.run(record(Path(sys.argv[1]), 3600 * float(sys.argv[2])))
