"""The real drivers, set to read a simulated vessel."""

import asyncio
from contextlib import asynccontextmanager
from dataclasses import replace

from tankd_drivers.clock import SystemClock
from tankd_drivers.poller import Poller
from tankd_drivers.protocols import PROTOCOLS
from tests.simulators.line import PATIENCE_S


@asynccontextmanager
async def polling(buses, ports, capture=None):
    """Gives a function that polls every device until each has answered, and returns the samples by `device.channel`."""
    buses = [replace(bus, port=ports[bus.name], timeout_s=PATIENCE_S) for bus in buses]
    pollers = [Poller(bus, SystemClock(), lambda report: None, capture) for bus in buses]

    async def read(bus, poller):
        samples = {}
        for device in bus.devices:
            if PROTOCOLS[bus.protocol].listens:
                await poller.poll(device)  # what it heard before now is of no interest
            async with asyncio.timeout(PATIENCE_S):
                while not (report := await poller.poll(device)).samples:
                    assert PROTOCOLS[bus.protocol].listens, report.error
                    await asyncio.sleep(0.02)
            samples |= {f"{device.name}.{name}": sample for name, sample in report.samples.items()}
        return samples

    async def read_all():
        found = await asyncio.gather(*map(read, buses, pollers))
        return {name: sample for samples in found for name, sample in samples.items()}

    try:
        for poller in pollers:
            await poller.open()
        yield read_all
    finally:
        for poller in pollers:
            poller.close()
