"""The demo itself: runs the daemon, shows the tanks, and enters the shore's figure at the end."""

import asyncio
import json
import logging
import shlex
import shutil
import signal
import sys
from contextlib import suppress
from pathlib import Path

import click

from tankd.cli import demo_stage
from tankd.cli.init import copy_example
from tankd.cli.loading_text import factor_lines, journal_lines, outcome_lines
from tankd.cli.status import tank_lines
from tankd.desk.desk import Desk
from tankd.ledger import actions
from tankd.ledger.assessment import assess_journal
from tankd.ledger.documents import factor_document
from tankd.ledger.exchange import import_loadings
from tankd.service.daemon import Daemon
from tankd.service.logs import configure_logs
from tankd.settings.vessel import load_vessel
from tankd.times import day_of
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
            desk.enter(lambda history: import_loadings(history, vessel, earlier, None), WHO)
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
    drawn = beat = 0
    while not await _is_set_within(stop, 1.0):
        status = daemon.live.status()
        lines = ["", *tank_lines(status)]
        last = status["factor"]["last_loading"]
        if sys.stdout.isatty():
            width = shutil.get_terminal_size().columns - 1
            click.echo("\x1b[F" * drawn + "\x1b[J" + "\n".join(line[:width] for line in lines))
            drawn = len(lines)
        elif beat % PLAIN_OUTPUT_EVERY == FIRST_PLAIN_OUTPUT or last:
            click.echo("\n".join(lines))
        beat += 1
        if last:
            click.echo("\n".join(await asyncio.to_thread(_finale, desk, last["loading"], truth)))
            if stay:
                await stop.wait()
            return


async def _is_set_within(event: asyncio.Event, seconds: float) -> bool:
    with suppress(TimeoutError):
        await asyncio.wait_for(event.wait(), seconds)
    return event.is_set()


def _finale(desk: Desk, number: int, truth: Path) -> list[str]:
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
        desk.enter(lambda history: actions.shore(history, desk.vessel, number, shore, "from the simulator", True), WHO)
    factor = factor_document(assess_journal(desk.history(), desk.vessel))
    row = next(row for row in factor["loadings"] if row["loading"] == number)
    heading = f"Loading {number} has finished, and the shore's figure is in. The loadings before it are invented."
    return ["", heading, "", *journal_lines(factor["loadings"]), "", *outcome_lines(row), "", *factor_lines(factor)]
