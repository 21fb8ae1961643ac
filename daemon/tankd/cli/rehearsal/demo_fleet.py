"""The demo of a fleet: three barges are loaded, and the office shows them."""

import asyncio
import logging
import shlex
from contextlib import AsyncExitStack
from pathlib import Path
from typing import Any, NamedTuple

import click
import tomlkit

from tankd.cli.office.office_text import fleet_lines, print_factors
from tankd.cli.rehearsal import demo_setup
from tankd.cli.rehearsal.demo_port_call import WHO, enter_bill, meter_figures
from tankd.cli.rehearsal.demo_screen import open_screen
from tankd.cli.setup.init import copy_example
from tankd.cli.stopping import is_set_within, stop_event
from tankd.desk import changes
from tankd.desk.desk import Desk
from tankd.errors import InputError
from tankd.office.database import reading
from tankd.office.loadings import fleet_loadings
from tankd.office.service import Collector
from tankd.office.settings import Office, load_office
from tankd.office.status import Fleet, fleet_status
from tankd.service.daemon import Daemon
from tankd.service.logs import configure_logs
from tankd.settings.vessel import load_vessel
from tankd.times import day_of
from tankd_drivers.clock import SystemClock

VESSELS = ("barge-1", "barge-2", "barge-3")
# Time for all three daemons to start and take a settled opening gauge, on a busy computer too.
ALONGSIDE_S = 35


class _Barge(NamedTuple):
    daemon: Daemon
    desk: Desk
    truth: Path


async def run_fleet(folder: Path, seconds: float | None, is_kept: bool) -> None:
    loop, stop = asyncio.get_running_loop(), stop_event()
    if (config := folder / "office.toml").exists():
        raise InputError(f"{config}: already there; choose another folder")
    for vessel in VESSELS:
        copy_example("barge", folder / vessel)
    async with AsyncExitStack() as stack:
        configure_logs(stack.enter_context((folder / "tankd.log").open("w", encoding="utf-8")))
        logging.captureWarnings(True)
        port = await stack.enter_async_context(demo_setup.broker())
        keys = {"brokers": {"fleet": demo_setup.broker_keys(port)}, "web": {"listen": "127.0.0.1:0"}}
        config.write_text(tomlkit.dumps({"database": "fleet.db", **keys}), encoding="utf-8")
        collector = Collector(office := load_office(config), SystemClock())
        barges = await asyncio.gather(*(_barge(stack, folder / it, place, port) for place, it in enumerate(VESSELS)))
        async with asyncio.TaskGroup() as tasks:
            programs: list[Collector | Daemon] = [collector, *(barge.daemon for barge in barges)]
            for program in programs:
                tasks.create_task(program.run(stop))
                await program.ready.wait()
            click.echo("Three simulated barges are about to be loaded, in under three minutes. Ctrl-C stops.")
            click.echo(f"  the office's page: {collector.web_url}")
            for barge in barges:
                click.echo(f"  {barge.desk.vessel.id}'s own: {barge.daemon.web_url}")
            click.echo(f"  more: tankd office loadings {shlex.quote(str(config))}")
            if seconds:
                loop.call_later(seconds, stop.set)
            if await _watch(office, barges, stop):
                click.echo("\nThe loadings have finished, and the shore's figures are in. Earlier ones are invented.\n")
                with reading(office.database) as sql:
                    print_factors(fleet_loadings(sql, VESSELS, is_pooled=True))
                if seconds:
                    await stop.wait()
            stop.set()
    if is_kept:
        click.echo(f"\nThe files are in {folder}. Try: tankd office loadings {shlex.quote(str(config))} --pool")


async def _barge(stack: AsyncExitStack, folder: Path, place: int, broker_port: int) -> _Barge:
    """Each takes a little less than the one before. The last sends only her log, compressed, as over a satellite."""
    scenario: Any = tomlkit.parse((folder / "demo.toml").read_text(encoding="utf-8"))
    scenario["steps"][0]["duration_s"] = ALONGSIDE_S
    for fills in (step["fill_pct"] for step in scenario["steps"] if "fill_pct" in step):
        fills.update({tank: pct - 1.5 * place for tank, pct in fills.items()})
    (folder / "demo.toml").write_text(tomlkit.dumps(scenario), encoding="utf-8")
    ready = await stack.enter_async_context(demo_setup.simulator(folder / "demo.toml"))
    demo_setup.adapt_config(config := folder / "vessel.toml", ready["ports"], broker_port)
    document: Any = tomlkit.parse(config.read_text(encoding="utf-8"))
    document["vessel"].update(id=folder.name, name=f"Example barge {place + 1}")
    if folder.name == VESSELS[-1]:
        document["brokers"]["ship"].update(live=False, batch_s=6)
    config.write_text(tomlkit.dumps(document), encoding="utf-8")
    desk = Desk(vessel := load_vessel(config), clock := SystemClock())
    earlier = demo_setup.earlier_loadings(vessel, day_of(clock.now().unix_s), seed=place + 1)
    changes.ImportLoadings(who=WHO, rows=earlier).make(desk)
    return _Barge(Daemon(vessel, clock), desk, Path(ready["truth"]))


async def _watch(office: Office, barges: list[_Barge], stop: asyncio.Event) -> bool:
    """True once the office has every barge's loading, with the shore's figure."""
    is_done, loading = False, list(barges)
    with open_screen() as screen:
        while not is_done and not await is_set_within(stop, 1.0):
            for barge in list(loading):
                if (factor := barge.daemon.live.status().factor) and factor.last_loading:
                    await asyncio.to_thread(
                        enter_bill, barge.desk, factor.last_loading.loading, meter_figures(barge.truth)
                    )
                    loading.remove(barge)
            fleet = await asyncio.to_thread(_status, office)
            lasts = [fleet.vessels[it].last_loading if it in fleet.vessels else None for it in VESSELS]
            is_done = not loading and all(it and it.state == "finished" and it.shore_m3 for it in lasts)
            screen.show(fleet_lines(fleet), is_last=is_done)
    return is_done


def _status(office: Office) -> Fleet:
    with reading(office.database) as sql:
        return fleet_status(sql, SystemClock().now().unix_s)
