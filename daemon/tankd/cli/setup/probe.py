"""`tankd probe`: the devices, from their bytes to their values."""

import asyncio
import time
from collections.abc import Callable
from contextlib import ExitStack, closing, suppress
from dataclasses import replace
from pathlib import Path

import click

from tankd.cli.log_level import log_level_option
from tankd.cli.options import NUMBER, config_argument, desk_of
from tankd.cli.output import json_option, print_json, printable
from tankd.cli.setup.probe_text import comparison_lines, report_lines, watch_lines
from tankd.commissioning.probing import Finding, Probe
from tankd.commissioning.tape import Comparison, compare, level_gauge
from tankd.errors import InputError
from tankd.files.toml_file import suggestion
from tankd.metrology.tables import Index
from tankd.settings.uses import uses_of
from tankd.settings.vessel import Vessel
from tankd.words.encoding import shown_json
from tankd_drivers.model import Bus

WATCH_EVERY_S = 1.0


@click.command()
@config_argument
@click.argument("devices", nargs=-1)
@click.option("--tank", help="Read the devices that feed this tank.")
@click.option("--ullage-mm", type=NUMBER, help="A tape's ullage in --tank, to compare with its level gauge.")
@click.option("--level-mm", type=NUMBER, help="A tape's sounding in --tank, likewise.")
@click.option("--watch", is_flag=True, help="Read again every second until Ctrl-C. With --json, a line each time.")
@json_option
@log_level_option
def probe(
    config: Path, devices: tuple[str, ...], tank: str | None, ullage_mm: float | None, level_mm: float | None,
    watch: bool, as_json: bool,
) -> None:  # fmt: skip
    """Read each device, and show its bytes, its values and what they feed.

    Name DEVICES to read only those, and to see their values in every byte order.
    Exit 1: a device gave no value, or one that cannot be; or the gauge and the tape differ.
    """
    desk = desk_of(config)
    vessel, cargo = desk.vessel, None
    tapes: dict[Index, float | None] = {"ullage": ullage_mm, "sounding": level_mm}
    given = [(measures, mm) for measures, mm in tapes.items() if mm is not None]
    if given and (len(given) > 1 or not tank or watch):
        raise InputError("a tape reading is --tank with either --ullage-mm or --level-mm, and no --watch")
    buses = _chosen_buses(vessel, devices, tank, has_tape=bool(given))
    if given and tank and level_gauge(vessel, tank, *given[0]).measures == "pressure":
        cargo = desk.history().cargoes(vessel)[tank]  # what it holds now, which may differ from the config
    for warning in vessel.warnings:
        click.echo(f"warning: {warning}", err=True)
    if watch:
        with suppress(KeyboardInterrupt):
            asyncio.run(_read(vessel, buses, _print_line if as_json else _print_round))
        return
    findings = asyncio.run(_read(vessel, buses, None))
    if given and tank:
        readings = {f"{it.device}.{name}": reading for it in findings for name, reading in it.channels.items()}
        _print_comparison(compare(vessel, tank, *given[0], readings, cargo), findings, as_json)
        return
    if as_json:
        print_json({"devices": findings})
    else:
        _echo(report_lines(buses, findings, all_orders=bool(devices)))
    if not all(finding.ok for finding in findings):
        raise SystemExit(1)


def _chosen_buses(vessel: Vessel, devices: tuple[str, ...], tank: str | None, has_tape: bool) -> list[Bus]:
    known = [device.name for bus in vessel.buses for device in bus.devices]
    if not known:
        raise InputError(f"{vessel.path}: there are no devices to probe")
    if unknown := [name for name in devices if name not in known]:
        raise InputError(*(f"{vessel.path}: no device is named {name!r}{suggestion(name, known)}" for name in unknown))
    wanted = set(devices if devices or tank else known)
    if tank:
        vessel.tank_named(tank)
        # The other tanks' gauges are read too, in case it is one of them that matches the tape.
        uses = [it for it in uses_of(vessel.tanks, vessel.attitude) if it.tank == tank or (has_tape and it.gauge)]
        if not (wanted := wanted | {use.channel.rpartition(".")[0] for use in uses}):
            raise InputError(f"{vessel.path}: no device feeds tank {tank}")
    return [
        replace(bus, devices=chosen)
        for bus in vessel.buses
        if (chosen := tuple(device for device in bus.devices if device.name in wanted))
    ]


async def _read(vessel: Vessel, buses: list[Bus], watch: Callable[[list[Finding]], None] | None) -> list[Finding]:
    with ExitStack() as stack:
        probes = [(stack.enter_context(closing(Probe(vessel, bus))), 0.9 * bus.timeout_s) for bus in buses]
        while True:
            next_s = time.monotonic() + WATCH_EVERY_S
            rounds = await asyncio.gather(*(probe.read(listen_s) for probe, listen_s in probes))
            findings = [finding for findings in rounds for finding in findings]
            if not watch:
                return findings
            watch(findings)
            await asyncio.sleep(next_s - time.monotonic())


def _print_comparison(comparison: Comparison, findings: list[Finding], as_json: bool) -> None:
    if as_json:
        print_json({"devices": findings, "tape": comparison})
    else:
        (finding,) = (it for it in findings if it.device == comparison.channel.rpartition(".")[0])
        _echo(comparison_lines(comparison, finding))
    if not comparison.agrees:
        raise SystemExit(1)


def _print_line(findings: list[Finding]) -> None:
    click.echo(shown_json({"devices": findings}))


def _print_round(findings: list[Finding]) -> None:
    click.clear()
    _echo([time.strftime("%H:%M:%S"), *watch_lines(findings), ""])


def _echo(lines: list[str]) -> None:
    click.echo("\n".join(map(printable, lines)))
