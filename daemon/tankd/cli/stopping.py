"""How the commands that keep running are stopped."""

import asyncio
import os
import signal
import sys
import threading
from collections.abc import Awaitable, Callable
from contextlib import suppress

LONGEST_STOP_S = 4.5
_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)

Program = Callable[[asyncio.Event], Awaitable[None]]
"""It runs until the event is set."""


def stop_event() -> asyncio.Event:
    """An event that Ctrl-C, SIGTERM or SIGHUP sets."""
    loop, stop = asyncio.get_running_loop(), asyncio.Event()
    for number in _SIGNALS:
        loop.add_signal_handler(number, stop.set)
    return stop


async def is_set_within(event: asyncio.Event, seconds: float) -> bool:
    with suppress(TimeoutError):
        await asyncio.wait_for(event.wait(), seconds)
    return event.is_set()


def until_signalled(program: Program) -> None:
    """For the daemon and the office, which end within LONGEST_STOP_S of a signal. Under nohup, SIGHUP is ignored."""
    asyncio.new_event_loop().run_until_complete(_run(program))
    if any(not thread.daemon for thread in threading.enumerate() if thread is not threading.main_thread()):
        sys.stderr.flush()
        os._exit(0)  # all is flushed; a thread that still waits on a name server or a broker must not hold the exit


async def _run(program: Program) -> None:
    loop, stop = asyncio.get_running_loop(), asyncio.Event()

    def on_signal() -> None:
        stop.set()
        loop.call_later(LONGEST_STOP_S, os._exit, 1)  # a disk that hangs; SQLite is safe at any instant

    for number in _SIGNALS:
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:
            loop.add_signal_handler(number, on_signal)
    await program(stop)
