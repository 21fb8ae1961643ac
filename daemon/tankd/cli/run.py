"""`tankd run`"""

import asyncio
import os
import signal
import sys
import threading
from collections.abc import Awaitable, Callable
from pathlib import Path

import click
import structlog

from tankd.cli.options import config_argument
from tankd.service.daemon import Daemon
from tankd.service.logs import configure_logs
from tankd.settings.vessel import load_vessel
from tankd_drivers.clock import SystemClock

LONGEST_STOP_S = 4.5

Program = Callable[[asyncio.Event], Awaitable[None]]
"""It runs until the event is set."""


@click.command()
@config_argument
def run(config: Path) -> None:
    """Poll the instruments, gauge the tanks, log and publish, until SIGTERM or Ctrl-C."""
    configure_logs()
    vessel = load_vessel(config)
    for warning in (*vessel.table_faults, *vessel.warnings):
        structlog.get_logger().warning("check the config", detail=warning)
    until_signalled(Daemon(vessel, SystemClock()).run)


def until_signalled(program: Program) -> None:
    asyncio.new_event_loop().run_until_complete(_run(program))
    if any(not thread.daemon for thread in threading.enumerate() if thread is not threading.main_thread()):
        sys.stderr.flush()
        os._exit(0)  # all is flushed; a thread that still waits on a name server or a broker must not hold the exit


async def _run(program: Program) -> None:
    loop, stop = asyncio.get_running_loop(), asyncio.Event()

    def on_signal() -> None:
        stop.set()
        loop.call_later(LONGEST_STOP_S, os._exit, 1)  # a disk that hangs; SQLite is safe at any instant

    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:
            loop.add_signal_handler(number, on_signal)
    await program(stop)
