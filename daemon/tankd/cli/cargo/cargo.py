"""`tankd cargo`"""

from pathlib import Path
from typing import get_args

import click

from tankd.cli.options import NUMBER, F, by_option, config_argument, desk_of, reason_option
from tankd.cli.output import json_option, print_json, print_table, printable
from tankd.desk import changes
from tankd.desk.desk import Desk
from tankd.metrology.oil import Group, Method
from tankd.words import Message


def cargo_options(command: F) -> F:
    options = (
        click.option("--density-kg-m3", "--density", type=NUMBER, help="In vacuum."),
        click.option("--density-at-c", "--density-at", type=NUMBER, help="The density's temperature."),
        click.option("--group", type=click.Choice(get_args(Group)), help="The kind of oil."),
        click.option("--method", type=click.Choice(get_args(Method)), help="The standard for its expansion."),
        click.option("--alpha-per-f", type=NUMBER, help="The expansion of a liquid of the special group."),
    )
    for option in reversed(options):
        command = option(command)
    return command


@click.group()
def cargo() -> None:
    """Show or change what the tanks hold, with no restart."""


@cargo.command("list")
@config_argument
@json_option
def list_cargoes(config: Path, as_json: bool) -> None:
    """Show each tank's cargo."""
    _show(desk_of(config), as_json)


@cargo.command("set")
@config_argument
@click.argument("name")
@click.option("--tank", "tanks", multiple=True, help="Repeat it for several. The default is every cargo tank.")
@cargo_options
@by_option
@reason_option
@json_option
def set_cargo(config: Path, tanks: tuple[str, ...], as_json: bool, **given: object) -> None:
    """Say that the tanks now hold NAME: a cargo from the config, or a new one with its group and density."""
    changes.SetCargo.of(tanks=tanks or None, **given).make(desk := desk_of(config))
    _show(desk, as_json)


def _show(desk: Desk, as_json: bool) -> None:
    history = desk.history()
    held = history.cargoes(desk.vessel)
    assumed = [name for name, it in history.holdings(desk.vessel).items() if it.assumed]
    if as_json:
        print_json({"tanks": held, "assumed": assumed})
        return
    rows = [
        (name, it.name, it.group, it.density_kg_m3, it.density_at_c, it.method) if it else (name, *[None] * 5)
        for name, it in held.items()
    ]
    print_table(("tank", "cargo", "group", "kg/m³", "at °C", "method"), rows)
    if assumed:
        click.echo(printable(f"note: {Message('name-the-cargo', tanks=tuple(assumed))}"))
