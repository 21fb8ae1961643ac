"""`tankd office`"""

import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import get_args

import click

from tankd.cli.options import PATH
from tankd.cli.output import UNKNOWN, figure, json_option, print_json, print_table, printable, table_lines
from tankd.cli.run import until_signalled
from tankd.errors import InputError
from tankd.office import sheets
from tankd.office.database import reading
from tankd.office.loadings import Loadings, Summary, fleet_loadings
from tankd.office.service import Collector
from tankd.office.settings import load_office
from tankd.office.status import Fleet, ShipStatus, fleet_status
from tankd.service.logs import configure_logs
from tankd_drivers.clock import SystemClock

office_argument = click.argument("config", metavar="OFFICE.toml", type=PATH)


@click.group()
def office() -> None:
    """Ashore: collect the logs of a fleet, and show its cargoes, loadings and factors."""


@office.command()
@office_argument
def run(config: Path) -> None:
    """Collect from the brokers, give receipts and serve the fleet's page, until SIGTERM or Ctrl-C."""
    configure_logs()
    until_signalled(Collector(load_office(config), SystemClock()).run)


@office.command()
@office_argument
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
@office_argument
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


def fleet_lines(fleet: Fleet) -> list[str]:
    header = (
        "vessel",
        "last contact, UTC",
        "",
        "cargo, t",
        "alarms",
        "loadings",
        "ship-shore, %",
        "K",
        "seq",
        "missing",
    )
    rows = [(vessel, *_cells(ship)) for vessel, ship in fleet.vessels.items()]
    lines = table_lines(header, rows) if rows else ["No ship has been heard yet."]
    notes = [f"{vessel}: {note}" for vessel, ship in fleet.vessels.items() for note in _notes(ship)]
    for link in fleet.links:
        state = "connected" if link.connected else "not connected"
        notes.append(f"broker {link.broker}: {state}{f' ({link.error})' if link.error else ''}")
    return [*lines, "", *map(printable, notes), *["No office process is collecting."] * (not fleet.links)]


def print_loadings(found: Loadings) -> None:
    if not found.loadings:
        click.echo("No loading has come ashore yet.")
        return
    header = ("vessel", "no.", "date", "cargo", "ship at 15 °C, m³", "shore, m³", "ship-shore, m³", "%", "Kᵢ", "")
    rows = [
        (
            *(
                it.vessel,
                it.loading,
                it.date,
                it.cargo,
                figure(it.ship_standard_m3, 3),
                figure(it.shore_standard_m3, 3),
            ),
            *(figure(it.difference_m3, 3), figure(it.difference_pct, 2), figure(it.k, 4), it.excluded or ""),
        )
        for it in found.loadings
    ]
    if found.pooled:
        print_table(("in the pool", *header), [(place, *row) for place, row in enumerate(rows, 1)])
    else:
        print_table(header, rows)
    click.echo()
    print_factors(found)


def print_factors(found: Loadings) -> None:
    for name, summary in [*found.vessels.items(), *([("Pooled", found.pooled)] if found.pooled else [])]:
        click.echo(printable(f"{name}: {_factor(summary)}"))
        for note in summary.notes if summary.k else ():
            click.echo(printable(f"  {note}"))


def _factor(it: Summary) -> str:
    if it.journal_fault:
        return f"no factor, since {it.journal_fault}"
    standard = f"; k_standard = {it.k_standard:.4f}" if it.k_standard else ""
    if it.k is None:
        return f"no K yet{standard}"
    bounds = f" ±{it.error_pct:.2f} %" if it.error_pct else ""
    return f"K = {it.k:.4f}{bounds}, n = {it.n}{', provisional' * it.provisional}{standard}"


def _cells(ship: ShipStatus) -> tuple[object, ...]:
    return (
        ship.last_contact and ship.last_contact[:19].replace("T", " "),
        {True: "online", False: "offline", None: UNKNOWN}[ship.online],
        figure(ship.cargo.mass_t if ship.cargo else None, 1),
        sum(alarm.active for alarm in ship.alarms),
        ship.loadings,
        figure(ship.last_loading.difference_pct if ship.last_loading else None, 2),
        figure(ship.k, 4),
        ship.seq,
        ship.missing,
    )


def _notes(ship: ShipStatus) -> Iterator[str]:
    yield from map(str, ship.faults)
    yield from (f"alarm {alarm.id}: {alarm.message}" for alarm in ship.alarms if alarm.active)
    if ship.cargo and ship.cargo.mass_t is not None and ship.cargo.quality != "good":
        yield f"the cargo's figure is {ship.cargo.quality}"
    if ship.cargo and ship.last_contact and ship.cargo.time[:10] < ship.last_contact[:10]:
        yield f"the cargo's figure is of {ship.cargo.time[:16].replace('T', ' ')}"
    if ship.gone:
        yield f"{ship.gone} entries were thinned or removed aboard before they came ashore"
    if ship.set_aside:
        yield f"{ship.set_aside} messages were set aside; the table set_aside has the causes"
