"""Keeps a task running, whatever it raises."""

import asyncio
from collections.abc import Awaitable, Callable

import structlog

RESTART_S = 5.0

logger = structlog.get_logger()


async def supervised(name: str, work: Callable[[], Awaitable[None]]) -> None:
    while True:
        try:
            await work()
        except Exception:
            logger.exception("a task failed, and will be started again", task=name)
        await asyncio.sleep(RESTART_S)
