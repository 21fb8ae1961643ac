"""`tankd manual`"""

from pathlib import Path

import click

from tankd.cli.options import NUMBER, by_option, config_argument, desk_of, reason_option
from tankd.cli.output import json_option, print_json, print_table
from tankd.desk import manual as changes
from tankd.desk.desk import Desk


@click.group()
def manual() -> None:
    """Stand in for a dead instrument, or confirm a doubted one."""


@manual.command("list")
@config_argument
@json_option
def list_figures(config: Path, as_json: bool) -> None:
    """Show the manual figures that have been entered and not cleared."""
    _show(desk_of(config), as_json)


@manual.command("set")
@config_argument
@click.argument("tank")
@click.option("--level-mm", type=NUMBER, help="A sounding by tape.")
@click.option("--ullage-mm", type=NUMBER, help="An ullage by tape.")
@click.option("--temperature-c", type=NUMBER, help="The cargo's mean temperature.")
@click.option("--water-mm", type=NUMBER, help="The sounding of free water.")
@click.option("--dry", is_flag=True, help="The tank is empty. This lapses when its gauge shows liquid coming in.")
@by_option
@reason_option
@json_option
def set_figures(config: Path, as_json: bool, **given: object) -> None:
    """Use these figures for TANK in place of its instruments, until they are cleared."""
    changes.SetManual.of(**given).make(desk := desk_of(config))
    _show(desk, as_json)


@manual.command()
@config_argument
@click.argument("tank")
@by_option
@reason_option
@json_option
def clear(config: Path, as_json: bool, **given: object) -> None:
    """Go back to the instruments of TANK."""
    changes.ClearManual.of(**given).make(desk := desk_of(config))
    _show(desk, as_json)


@manual.command()
@config_argument
@click.argument("tank", required=False)
@by_option
@reason_option
@json_option
def confirm(config: Path, as_json: bool, **given: object) -> None:
    """Say that the doubted readings of TANK are right as they stand. With no TANK, those of the inclinometer."""
    [entry] = changes.ConfirmReadings.of(**given).make(desk_of(config))
    if as_json:
        print_json({"entry": entry.id})
    else:
        click.echo(f"The readings are believed again. This is entry {entry.id} of the journal.")


def _show(desk: Desk, as_json: bool) -> None:
    figures = desk.history().manuals.figures
    rows = [
        (
            tank,
            "dry" if it.dry else it.measures if what == "level" else what,
            None if it.dry else it.value,
            it.who,
            it.time,
        )
        for tank, by_quantity in figures.items()
        for what, it in by_quantity.items()
    ]
    heading = ("tank", "figure", "value", "who", "time")
    if as_json:
        print_json({"figures": [dict(zip(heading, row, strict=True)) for row in rows]})
    elif rows:
        print_table(heading, rows)
    else:
        click.echo("No manual figures.")
