"""`tankd run`"""

import asyncio
import ctypes
import gc
import os
import signal
import sys
import threading
from contextlib import suppress
from pathlib import Path

import click
import structlog

from tankd.cli.options import config_argument
from tankd.service.daemon import Daemon
from tankd.service.logs import configure_logs
from tankd.settings.vessel import Vessel, load_vessel
from tankd_drivers.clock import SystemClock

LONGEST_STOP_S = 4.5
M_ARENA_MAX = -8


@click.command()
@config_argument
def run(config: Path) -> None:
    """Poll the instruments, gauge the tanks, log and publish, until SIGTERM or Ctrl-C."""
    configure_logs()
    vessel = load_vessel(config)
    for warning in (*vessel.table_faults, *vessel.warnings):
        structlog.get_logger().warning("check the config", detail=warning)
    _settle_memory()
    asyncio.new_event_loop().run_until_complete(_until_signalled(vessel))
    if any(not thread.daemon for thread in threading.enumerate() if thread is not threading.main_thread()):
        sys.stderr.flush()
        os._exit(0)  # all is flushed; a thread that still waits on a name server or a broker must not hold the exit


def _settle_memory() -> None:
    gc.collect()
    gc.freeze()  # the tables live as long as the daemon, and need not be scanned again
    with suppress(AttributeError):  # only glibc has these
        libc = ctypes.CDLL(None)
        libc.mallopt(M_ARENA_MAX, 1)  # or each thread would keep a heap of its own
        libc.malloc_trim(0)  # give back what reading the tables took


async def _until_signalled(vessel: Vessel) -> None:
    loop, stop = asyncio.get_running_loop(), asyncio.Event()

    def on_signal() -> None:
        stop.set()
        loop.call_later(LONGEST_STOP_S, os._exit, 1)  # a disk that hangs; SQLite is safe at any instant

    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:
            loop.add_signal_handler(number, on_signal)
    await Daemon(vessel, SystemClock()).run(stop)
