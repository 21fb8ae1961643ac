"""The demo itself: runs the daemon, shows the tanks, and enters the shore's figure at the end."""

import asyncio
import json
import logging
import shlex
import signal
import sys
from contextlib import nullcontext, suppress
from pathlib import Path

import click
from rich.live import Live
from rich.text import Text

from tankd.cli import demo_stage
from tankd.cli.init import copy_example
from tankd.cli.loading_text import factor_lines, journal_lines, outcome_lines
from tankd.cli.status import tank_lines
from tankd.desk import changes
from tankd.desk.desk import Desk
from tankd.ledger.assessment import assess_journal
from tankd.reports.documents import factor_document
from tankd.service.daemon import Daemon
from tankd.service.logs import configure_logs
from tankd.settings.vessel import load_vessel
from tankd.times import day_of
from tankd.words.encoding import shown
from tankd_drivers.clock import SystemClock

WHO = "the demo"
PLAIN_OUTPUT_EVERY = 10
FIRST_PLAIN_OUTPUT = 4  # once the filters have filled


async def run_demo(folder: Path, seconds: float | None, is_kept: bool) -> None:
    loop, stop, clock = asyncio.get_running_loop(), asyncio.Event(), SystemClock()
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        loop.add_signal_handler(number, stop.set)
    copy_example("barge", folder)
    config = folder / "vessel.toml"
    with (folder / "tankd.log").open("w", encoding="utf-8") as log:
        configure_logs(log)
        logging.captureWarnings(True)
        async with demo_stage.broker() as broker_port, demo_stage.simulator(folder) as ready:
            demo_stage.hurry(config, ready["ports"], broker_port)
            desk = Desk(vessel := load_vessel(config), clock)
            earlier = demo_stage.earlier_loadings(vessel, day_of(clock.now().unix_s))
            changes.ImportLoadings(who=WHO, rows=earlier).make(desk)
            daemon = Daemon(vessel, clock)
            async with asyncio.TaskGroup() as tasks:
                tasks.create_task(daemon.run(stop))
                await daemon.ready.wait()
                click.echo("A simulated barge is about to be loaded, in under two minutes. Ctrl-C stops.")
                click.echo(f"  page: {daemon.web_url}")
                click.echo(f"  MQTT: mosquitto_sub -h 127.0.0.1 -p {broker_port} -t 'tankd/{vessel.id}/#' -v")
                click.echo(f"  more: tankd status {shlex.quote(str(config))}")
                if seconds:
                    loop.call_later(seconds, stop.set)
                await _watch(daemon, desk, Path(ready["truth"]), stop, stay=seconds is not None)
                stop.set()
    if is_kept:
        click.echo(f"\nThe files are in {folder}. Try: tankd loading show {shlex.quote(str(config))}")


async def _watch(daemon: Daemon, desk: Desk, truth: Path, stop: asyncio.Event, stay: bool) -> None:
    beat, last = 0, None
    with Live(auto_refresh=False) if sys.stdout.isatty() else nullcontext() as screen:
        while not last and not await is_set_within(stop, 1.0):
            status = shown(daemon.live.status())
            table, last = "\n".join(["", *tank_lines(status)]), status["factor"]["last_loading"]
            if screen:
                screen.update(Text(table, no_wrap=True, overflow="crop"), refresh=True)
            elif beat % PLAIN_OUTPUT_EVERY == FIRST_PLAIN_OUTPUT or last:
                click.echo(table)
            beat += 1
    if last:
        click.echo("\n".join(await asyncio.to_thread(_finale, desk, last["loading"], truth)))
        if stay:
            await stop.wait()


async def is_set_within(event: asyncio.Event, seconds: float) -> bool:
    with suppress(TimeoutError):
        await asyncio.wait_for(event.wait(), seconds)
    return event.is_set()


def enter_shore_figure(desk: Desk, number: int, truth: Path) -> None:
    """The shore's meter is a perfect one: it shows what the simulator really put aboard."""
    lines = truth.read_text(encoding="utf-8").splitlines()
    first, last = json.loads(lines[0]), json.loads(lines[-1])
    swell = last["observed_volume_m3"] / last["standard_volume_m3"]
    shore = {
        "shore_m3": round((last["standard_volume_m3"] - first["standard_volume_m3"]) * swell, 3),
        "shore_temperature_c": next(iter(last["tanks"].values()))["temperature_c"],
        "shore_pressure_mpa": 0.0,
        "port": "simulated",
    }
    if desk.history().loadings[number].shore.shore_m3 is None:  # unless someone has entered one on the page
        changes.ShoreFigures.of(who=WHO, reason="from the simulator", confirm=True, **shore).make(desk, number)


def _finale(desk: Desk, number: int, truth: Path) -> list[str]:
    enter_shore_figure(desk, number, truth)
    factor = shown(factor_document(assess_journal(desk.history(), desk.vessel)))
    row = next(row for row in factor["loadings"] if row["loading"] == number)
    heading = f"Loading {number} has finished, and the shore's figure is in. The loadings before it are invented."
    return ["", heading, "", *journal_lines(factor["loadings"]), "", *outcome_lines(row), "", *factor_lines(factor)]
