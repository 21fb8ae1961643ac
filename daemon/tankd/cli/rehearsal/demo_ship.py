"""The demo itself: runs the daemon, and shows the tanks through a port call."""

import asyncio
import logging
import shlex
from pathlib import Path

import click

from tankd.cli.cargo.status import tank_lines
from tankd.cli.rehearsal import demo_setup
from tankd.cli.rehearsal.demo_port_call import SCENARIO, WHO, PortCall, add_diesel_and_ballast
from tankd.cli.rehearsal.demo_screen import open_screen
from tankd.cli.setup.init import copy_example
from tankd.cli.stopping import is_set_within, stop_event
from tankd.desk import changes
from tankd.desk.desk import Desk
from tankd.service.daemon import Daemon
from tankd.service.logs import configure_logs
from tankd.settings.vessel import load_vessel
from tankd.times import day_of
from tankd.words.encoding import shown
from tankd_drivers.clock import SystemClock


async def run_demo(folder: Path, seconds: float | None, is_kept: bool) -> None:
    loop, stop, clock = asyncio.get_running_loop(), stop_event(), SystemClock()
    copy_example("barge", folder)
    config = folder / "vessel.toml"
    with (folder / "tankd.log").open("w", encoding="utf-8") as log:
        configure_logs(log)
        logging.captureWarnings(True)
        async with demo_setup.broker() as broker_port, demo_setup.simulator(folder / SCENARIO) as ready:
            demo_setup.adapt_config(config, ready["ports"], broker_port)
            add_diesel_and_ballast(config)
            desk = Desk(vessel := load_vessel(config), clock)
            earlier = demo_setup.earlier_loadings(vessel, day_of(clock.now().unix_s))
            changes.ImportLoadings(who=WHO, rows=earlier).make(desk)
            call, daemon = PortCall(desk, Path(ready["truth"])), Daemon(vessel, clock)
            plan = call.plan()
            async with asyncio.TaskGroup() as tasks:
                tasks.create_task(daemon.run(stop))
                await daemon.ready.wait()
                click.echo("A simulated barge is about to load two grades, in about three minutes. Ctrl-C stops.")
                click.echo(f"  page: {daemon.web_url}")
                click.echo(f"  MQTT: mosquitto_sub -h 127.0.0.1 -p {broker_port} -t 'tankd/{vessel.id}/#' -v")
                click.echo(f"  more: tankd status {shlex.quote(str(config))}")
                click.echo(f"\n{plan}")
                if seconds:
                    loop.call_later(seconds, stop.set)
                await _watch(daemon, call, stop, stay=seconds is not None)
                stop.set()
    if is_kept:
        click.echo(f"\nThe files are in {folder}. Try: tankd loading show {shlex.quote(str(config))}")
    else:
        click.echo("\nTo keep the log and the reports, run: tankd demo --dir DIR")


async def _watch(daemon: Daemon, call: PortCall, stop: asyncio.Event, stay: bool) -> None:
    with open_screen() as screen:
        while not call.is_over and not await is_set_within(stop, 1.0):
            status = daemon.status()
            lines = tank_lines(shown(status))
            for news in await asyncio.to_thread(list, call.follow(status)):
                screen.say(news)
            screen.show(lines, is_last=call.is_over)
    if call.is_over:
        click.echo("\n".join(await asyncio.to_thread(call.enter_bills_and_report)))
        if stay:
            await stop.wait()
