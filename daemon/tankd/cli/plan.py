"""`tankd plan`"""

from pathlib import Path

import click

from tankd.cli.cargo import cargo_options
from tankd.cli.options import NUMBER, by_option, config_argument, desk_of, reason_option
from tankd.cli.output import figure, json_option, print_json, print_table
from tankd.desk import changes
from tankd.desk.desk import Desk
from tankd.reports.documents import plan_documents


@click.group()
def plan() -> None:
    """Say what is about to come in. It blends with what the tanks already hold."""


@plan.command("set")
@config_argument
@click.argument("name", metavar="CARGO")
@click.option("--tank", "tanks", multiple=True, help="A tank that is to take it. Repeat it for several.")
@click.option("--target-t", type=NUMBER, help="The quantity ordered, in tonnes in vacuum.")
@click.option("--target-m3", type=NUMBER, help="The quantity ordered, at the ship's base temperature.")
@cargo_options
@by_option
@reason_option
@json_option
def set_plan(config: Path, as_json: bool, **given: object) -> None:
    """Plan a parcel of CARGO: one that the ship knows, or a new one with its group and density."""
    changes.SetPlan.of(**given).make(desk := desk_of(config))
    _show(desk, as_json)


@plan.command()
@config_argument
@json_option
def show(config: Path, as_json: bool) -> None:
    """Show each plan, and what has been loaded by it."""
    _show(desk_of(config), as_json)


@plan.command()
@config_argument
@click.argument("name", metavar="[CARGO]", required=False)
@by_option
@reason_option
@json_option
def clear(config: Path, as_json: bool, **given: object) -> None:
    """Drop the plan for CARGO, or every plan. What has come in already keeps its name and density."""
    changes.ClearPlan.of(**given).make(desk := desk_of(config))
    _show(desk, as_json)


def _show(desk: Desk, as_json: bool) -> None:
    plans = plan_documents(desk.history(), desk.vessel)
    if as_json:
        print_json({"plans": plans})
    elif not plans:
        click.echo("There is no plan.")
    else:
        rows = [
            (
                *(it["cargo"], ", ".join(it["tanks"]), it["density_kg_m3"], it["density_at_c"]),
                *(figure(it[name], 1) for name in ("target_t", "target_m3", "loaded_t", "loaded_m3")),
            )
            for it in plans
        ]
        print_table(("cargo", "tanks", "kg/m³", "at °C", "target t", "target m³", "loaded t", "loaded m³"), rows)
