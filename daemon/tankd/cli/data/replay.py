"""`tankd replay`"""

import asyncio
import math
import sqlite3
import sys
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from itertools import count
from pathlib import Path
from typing import Any

import click

from tankd.cli.options import NUMBER, PATH, config_argument, time_ms_option
from tankd.cli.output import figure, json_option, print_json, printable
from tankd.desk.control import exclusive_lock
from tankd.errors import InputError
from tankd.publish.live import Live
from tankd.publish.mqtt.broker import ReplayBroker
from tankd.service.logs import configure_logs
from tankd.service.replay import Replay, Span
from tankd.settings.vessel import Vessel, load_vessel
from tankd.storage.comparison import compare
from tankd.storage.database import beside, opened
from tankd.storage.store import Store
from tankd_drivers import capture

LONGEST_PAUSE_S = 60.0
WARM_UP_S = 600.0
STATUS_WAIT_S = 10.0


@click.command()
@config_argument
@click.argument("source", metavar="CAPTURE", type=PATH, nargs=-1, required=True)
@click.option("--out", type=PATH, help="The new database. The default is replay.db, beside the config.")
@click.option(
    "--from", "from_ms", callback=time_ms_option, metavar="TIME", help="The first moment; UTC unless it says."
)
@click.option("--to", "to_ms", callback=time_ms_option, metavar="TIME", help="The moment at which to stop.")
@click.option("--speed", type=NUMBER, help="Times faster than real time. The default is flat out.")
@click.option(
    "--publish", is_flag=True, help="Send the live topics to the config's brokers. The daemon must be stopped."
)
@json_option
def replay(
    config: Path, source: tuple[Path, ...], out: Path | None, from_ms: int | None, to_ms: int | None,
    speed: float | None, publish: bool, as_json: bool,
) -> None:  # fmt: skip
    """Run a capture (a folder, or files) through CONFIG again, and report what differs from the ship's log."""
    configure_logs()
    vessel = load_vessel(config)
    names = (vessel.locate(f"replay{f'-{n}' if n > 1 else ''}.db") for n in count(1))
    out = out or next(name for name in names if not name.exists())
    if out.exists() or beside(out, ".spare").exists() or out.resolve() == vessel.database.resolve():
        raise InputError(f"{out}: a replay goes into a new database of its own; choose another name")
    if speed is not None and speed <= 0:
        raise InputError("--speed: expected a number above 0")
    span = Span(-math.inf if from_ms is None else from_ms / 1000, math.inf if to_ms is None else to_ms / 1000)
    if span.from_s >= span.to_s:
        raise InputError("--to: expected a time after --from")
    with ExitStack() as stack:
        if publish:
            stack.enter_context(exclusive_lock(vessel.database))
        bar = stack.enter_context(click.progressbar(length=1000, label="Replaying", file=sys.stderr, hidden=as_json))

        def progress(done: int, total: int) -> None:
            bar.update(1000 * done // max(total, 1) - bar.pos)

        try:
            asyncio.run(_run(vessel, _within(source, span), span, out, speed, publish, progress))
        except capture.CaptureError as error:
            raise InputError(str(error)) from error
        except (sqlite3.Error, OSError) as error:
            raise InputError(f"{out}: cannot write: {error}") from error
    with opened(out) as replayed, opened(vessel.database) as original:
        found = {"database": str(out), **compare(replayed, original)}
    if as_json:
        print_json(found)
    else:
        click.echo("\n".join(map(printable, _lines(found))))


def _within(source: Sequence[Path], span: Span) -> Sequence[Path]:
    if span == (-math.inf, math.inf):
        return source
    if not (files := capture.files_between(source, span.from_s - WARM_UP_S, span.to_s)):
        raise InputError(f"{source[0]}: the capture holds nothing between those times")
    return files


async def _run(
    vessel: Vessel, source: Sequence[Path], span: Span, out: Path, speed: float | None, publish: bool,
    progress: Callable[[int, int], None],
) -> None:  # fmt: skip
    items, live, loop = capture.replay(source, vessel.buses, progress), Live(), asyncio.get_running_loop()
    if (first := next(items, None)) is None:
        raise InputError(f"{source[0]}: the capture holds nothing")
    brokers = [ReplayBroker(name, vessel, live) for name, keys in vessel.brokers.items() if publish and keys.live]
    for broker in brokers:
        if await broker.is_ship_online(STATUS_WAIT_S):
            raise InputError(
                f"--publish: {vessel.id} is online at the broker {broker.name}, and a replay would pass for her live "
                "figures; stop her daemon, or give this config another vessel id"
            )
    tasks = [asyncio.create_task(broker.run()) for broker in brokers]
    with closing(Store(vessel, out, first.time.unix_s)) as store:
        player, last_s, due_s = Replay(vessel, store, live.publish, span), first.time.monotonic_s, loop.time()
        try:
            player.take(first)
            for number, item in enumerate(items):
                if speed and span.from_s <= item.time.unix_s < span.to_s:
                    # A restart, or a gap in the capture, is not waited out.
                    due_s += min(max(item.time.monotonic_s - last_s, 0.0), LONGEST_PAUSE_S) / speed
                last_s = item.time.monotonic_s
                if due_s > loop.time() or number % 100 == 0:
                    await asyncio.sleep(max(0.0, due_s - loop.time()))
                player.take(item)
        finally:
            player.flush()
    if tasks:
        await asyncio.sleep(1)  # for the last values
        for task in tasks:
            task.cancel()
        await asyncio.wait(tasks)


def _lines(found: dict[str, Any]) -> list[str]:
    lines = [f"{found['records']} records and {found['alarms']} alarms went into {found['database']}."]
    if found["records_compared"]:
        lines.append(
            f"Of the {found['records_compared']} that the ship's log also has, {found['records_changed']} differ."
        )
        lines += [f"  tank {name}: by up to {change:+.3f} m³" for name, change in found["largest_change_m3"].items()]
        lines += [f"  new alarm: {alarm}" for alarm in found["alarms_added"]]
        lines += [f"  alarm no longer raised: {alarm}" for alarm in found["alarms_gone"]]
    else:
        lines.append("The ship's own log has no records of that time to compare them with.")
    for it in found["loadings"]:
        logged = f"; logged as no. {it['logged_as']}, {figure(it['logged_moved_m3'], 3)} m³" if it["logged_as"] else ""
        lines.append(f"{it['operation'].capitalize()}, {it['state']}: {figure(it['moved_m3'], 3)} m³{logged}")
    return lines
