"""`tankd office`"""

import sys
import time
from pathlib import Path
from typing import get_args

import click

from tankd.cli.log_level import log_level_option
from tankd.cli.office.office_text import fleet_lines, print_loadings
from tankd.cli.options import PATH
from tankd.cli.output import json_option, print_json
from tankd.cli.stopping import until_signalled
from tankd.errors import InputError
from tankd.office import sheets
from tankd.office.database import reading
from tankd.office.loadings import fleet_loadings
from tankd.office.service import Collector
from tankd.office.settings import load_office
from tankd.office.status import fleet_status
from tankd_drivers.clock import SystemClock

_office_argument = click.argument("config", metavar="OFFICE.toml", type=PATH)


@click.group()
def office() -> None:
    """Ashore: collect the logs of a fleet, and show its cargoes, loadings and factors."""


@office.command()
@_office_argument
@log_level_option
def run(config: Path) -> None:
    """Collect from the brokers, give receipts and serve the fleet's page, until SIGTERM or Ctrl-C."""
    until_signalled(Collector(load_office(config), SystemClock()).run)


@office.command()
@_office_argument
@json_option
def status(config: Path, as_json: bool) -> None:
    """Each ship's last contact, cargo, alarms and K, and whether her log is whole."""
    with reading(load_office(config).database) as sql:
        fleet = fleet_status(sql, time.time())
    if as_json:
        print_json(fleet)
    else:
        click.echo("\n".join(fleet_lines(fleet)))


@office.command()
@_office_argument
@click.option("--vessel", "vessels", multiple=True, metavar="ID", help="Only this ship. Give it again for each.")
@click.option("--pool", is_flag=True, help="Also give one K for these ships together. They must be sister ships.")
@click.option("--format", type=click.Choice(get_args(sheets.Format)), help="The default follows --out, or is a table.")
@click.option("--out", type=PATH, help="A .csv or .xlsx file. The default is standard output.")
@json_option
def loadings(
    config: Path, vessels: tuple[str, ...], pool: bool, format: sheets.Format | None, out: Path | None, as_json: bool
) -> None:
    """The fleet's loadings, ship against shore, and each ship's factors."""
    if out:
        by_name: dict[str, sheets.Format] = {".csv": "csv", ".xlsx": "xlsx"}
        if (named := by_name.get(out.suffix.lower())) is None or format not in (None, named):
            raise InputError(f"--out {out}: expected a name that ends in .{format or 'csv or .xlsx'}")
        format = named
    if as_json and format:
        raise InputError("--json goes with neither --format nor --out")
    stream = sys.stdout.buffer
    if format == "xlsx" and not out and stream.isatty():
        raise InputError("a workbook cannot be shown in a terminal; add --out loadings.xlsx")
    with reading(load_office(config).database) as sql:
        found = fleet_loadings(sql, vessels, pool)
    if as_json:
        print_json(found)
    elif not format:
        print_loadings(found)
    elif not out:
        stream.write(sheets.sheet(found, format).removeprefix("\ufeff".encode()))
    else:
        try:
            out.write_bytes(sheets.sheet(found, format))
        except OSError as error:
            raise InputError(f"{out}: cannot write: {error.strerror}") from error
        click.echo(f"Wrote {out}.")
