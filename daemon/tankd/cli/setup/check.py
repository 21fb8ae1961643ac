"""`tankd check`"""

import time
from pathlib import Path
from typing import Any

import click
import tomlkit

from tankd.cli.options import PATH, config_argument, refuse_own_file
from tankd.cli.output import json_option, print_json, printable
from tankd.errors import InputError
from tankd.files.writing import write_file
from tankd.ledger.factor.assessment import rules_of
from tankd.reports.curves import curves_page
from tankd.settings.templates import ConfigFile
from tankd.settings.vessel import Vessel, load_vessel
from tankd.times import day_of
from tankd.words import LANGUAGES
from tankd_drivers.protocols import planned_load


@click.command()
@config_argument
@click.option("--curves", type=PATH, help="Draw every table into this HTML file.")
@click.option("--language", type=click.Choice(LANGUAGES), default="en", show_default=True, help="Of that file.")
@click.option("--expanded", is_flag=True, help="Only print the config, with its templates written out.")
@json_option
def check(config: Path, curves: Path | None, language: str, expanded: bool, as_json: bool) -> None:
    """Check a config and audit its tables. Every fault is reported at once."""
    if expanded:
        _print_expanded(config, as_json)
        return
    try:
        vessel = load_vessel(config)
    except InputError as error:
        if as_json:
            print_json({"ok": False, "faults": error.faults, "warnings": []})
        raise
    if curves:
        refuse_own_file(vessel, curves)
        write_file(curves, curves_page(vessel, language))
    today = day_of(time.time())
    lapses = [
        f"{vessel.path}, tanks.{name}: {it}" for name, setup in vessel.tanks.items() for it in setup.lapses(today)
    ]
    faults = [*vessel.table_faults, *lapses]
    found, warnings = _findings(vessel), [*vessel.warnings, *vessel.idle_channels, *_shore_limits(vessel)]
    if as_json:
        print_json({"ok": not faults, "faults": faults, "warnings": warnings, **found})
    else:
        _describe(vessel, found)
        for warning in warnings:
            click.echo(f"warning: {warning}", err=True)
    if faults:
        raise InputError(*faults)
    if not as_json:
        click.echo(f"No faults. Warnings: {len(warnings)}; read each one." if warnings else "No faults.")


def _shore_limits(vessel: Vessel) -> list[str]:
    """Only the shore's limits of error: `vessel.warnings` already has the ship's, tank by tank."""
    excesses = rules_of(vessel).limits.excesses()
    return [f"{vessel.path}, factor: {it}" for it in excesses if str(dict(it.arguments)["key"]).startswith("shore")]


def _print_expanded(config: Path, as_json: bool) -> None:
    document = ConfigFile(config).data
    if as_json:
        print_json(document)
    else:
        click.echo(tomlkit.dumps(document), nl=False)


def _findings(vessel: Vessel) -> dict[str, Any]:
    return {
        "vessel": vessel.id,
        "config_hash": vessel.config_hash,
        "tables_hash": vessel.tables_hash,
        "capacity_m3": vessel.capacity_m3,
        "tanks": {
            name: {
                "capacity_m3": setup.tank.capacity_m3,
                "tables": [
                    {
                        "file": str(file.path),
                        "rows": len(file.table.index_mm),
                        "range_mm": [file.table.index_mm[0], file.table.index_mm[-1]],
                        "summary": file.summary,
                    }
                    for file in setup.files
                ],
            }
            for name, setup in vessel.tanks.items()
        },
        "buses": {
            bus.name: {
                "protocol": bus.protocol,
                "port": bus.port,
                "devices": len(bus.devices),
                "load": planned_load(bus),
            }
            for bus in vessel.buses
        },
    }


def _describe(vessel: Vessel, found: dict[str, Any]) -> None:
    lines = [f"{vessel.name}: {vessel.capacity_m3:.3f} m³; config {vessel.config_hash}, tables {vessel.tables_hash}"]
    for name, tank in found["tanks"].items():
        lines.append(f"tank {name}: {tank['capacity_m3']:.3f} m³")
        lines += [f"  {table['summary']}" for table in tank["tables"]]
    for name, bus in found["buses"].items():
        load = "" if bus["load"] is None else f", taking {100 * bus['load']:.0f} % of the line"
        lines.append(f"bus {name}: {bus['protocol']} on {bus['port']}, devices: {bus['devices']}{load}")
    click.echo("\n".join(map(printable, lines)))
