"""A hundred thousand polls under seeded random faults."""

import asyncio
import gc
import os
import sys
from contextlib import AsyncExitStack

from tests.drivers.peers import HastyClock, bus_of, polling, until
from tests.drivers.unruly import FAULTS, MODBUS_FAULTS, Unruly

LINES = [
    *(
        (protocol, "tcp")
        for protocol in ("modbus-rtu", "modbus-tcp", "modbus-ascii", "hart", "lls", "levelmaster", "dcon")
    ),
    ("modbus-rtu", "pty"),
]


async def test_no_wrong_value_and_no_leak(connect):
    lines = [Unruly(protocol, rate=0.03, seed=seed) for seed, (protocol, _) in enumerate(LINES)]

    async def usage_after(polls):
        await until(lambda: sum(line.asked for line in lines) >= polls, within_s=500)
        for line in lines:
            line.peer.requests.clear()
        gc.collect()
        return sys.getallocatedblocks(), len(asyncio.all_tasks()), len(os.listdir("/proc/self/fd"))  # noqa: PTH208

    async with AsyncExitStack() as stack:
        for line, (protocol, kind) in zip(lines, LINES, strict=True):
            line.peer = await connect(kind, line.answer)
            bus = bus_of(protocol, line.peer.port, *line.devices, timeout_s=0.02)
            await stack.enter_async_context(polling(bus, HastyClock(), report=line.check))
        early, late = await usage_after(20_000), await usage_after(100_000)

    for line in lines:
        assert line.wrong == []
        assert line.values > line.asked / 2 > 250
        assert len(line.struck) >= len(FAULTS) - 1
    assert all(sum(line.struck[fault] for line in lines) > 2 for fault in (*MODBUS_FAULTS, "rival"))
    assert late[0] - early[0] < 4000, "one block kept for every twenty polls"
    # A connection that is being replaced holds a task and a few descriptors.
    assert late[1] - early[1] <= len(LINES)
    assert late[2] - early[2] <= len(LINES)
