"""What `tankd office` prints."""

from collections.abc import Iterator

import click

from tankd.cli.output import UNKNOWN, figure, print_table, printable, table_lines
from tankd.office.loadings import Loadings, Summary
from tankd.office.status import Fleet, ShipStatus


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
