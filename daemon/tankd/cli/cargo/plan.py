"""`tankd plan`"""

from pathlib import Path
from typing import Any

import click

from tankd.cli.cargo.cargo import cargo_options
from tankd.cli.options import (
    NUMBER,
    by_option,
    config_argument,
    confirm_option,
    desk_of,
    reason_option,
    suggesting_confirm,
)
from tankd.cli.output import figure, json_option, print_json, print_table, printable
from tankd.desk import changes
from tankd.desk.desk import Desk
from tankd.errors import InputError
from tankd.pipeline.states import Countdown
from tankd.reports.documents import plan_documents
from tankd.words.encoding import restored


class _PerTank(click.ParamType[tuple[str | None, float]]):
    name = "[tank=]number"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> tuple[str | None, float]:
        tank, _, number = str(value).rpartition("=")
        return tank or None, NUMBER.convert(number, param, ctx)


_PER_TANK = _PerTank()


@click.group()
def plan() -> None:
    """Say what is about to come in. It blends with what the tanks already hold."""


@plan.command("set")
@config_argument
@click.argument("name", metavar="CARGO")
@click.option("--tank", "tanks", multiple=True, help="A tank that is to take it. Repeat it for several.")
@click.option("--target-t", type=NUMBER, help="The quantity ordered, in tonnes in vacuum.")
@click.option("--target-m3", type=NUMBER, help="The quantity ordered, at the ship's base temperature.")
@click.option(
    "--stop-pct", type=_PER_TANK, multiple=True, help="The fill at which to stop: 1P=93, or 93 for each --tank."
)
@click.option("--stop-ullage-mm", type=_PER_TANK, multiple=True, help="The same as an ullage, on an even keel.")
@click.option("--loading-c", type=NUMBER, help="The cargo's expected temperature. The default is the base temperature.")
@click.option("--hottest-c", type=NUMBER, help="The highest on the voyage, for the 98 % limit.")
@click.option("--notice-min", type=NUMBER, help="How long before each stop and the target to warn. The default is 10.")
@cargo_options
@confirm_option
@by_option
@reason_option
@json_option
def set_plan(config: Path, as_json: bool, **given: Any) -> None:
    """Plan a parcel of CARGO: one that the ship knows, or a new one with its group and density."""
    for name in ("stop_pct", "stop_ullage_mm"):
        if any(tank is None for tank, _ in given[name]) and not given["tanks"]:
            raise click.UsageError("a stop with no tank's name needs --tank")
        stops = sorted(given[name], key=lambda stop: stop[0] is not None)
        given[name] = {it: value for tank, value in stops for it in ([tank] if tank else given["tanks"])}
    with suggesting_confirm():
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
    live = _countdowns(desk)
    plans = [_with_countdown(it, live.get(it["cargo"]), desk) for it in plan_documents(desk.history(), desk.vessel)]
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
        _show_finals(plans)


def _countdowns(desk: Desk) -> dict[str, Countdown]:
    """By cargo. Empty if the daemon is not running."""
    try:
        status: Any = desk.status()
    except InputError:
        return {}
    return {it.cargo: it for it in restored(list[Countdown], status["totals"]["countdowns"])}


def _with_countdown(plan: dict[str, Any], live: Countdown | None, desk: Desk) -> dict[str, Any]:
    """The journal knows only what has finished. The daemon adds what is coming in now."""
    if live and live.loaded is not None:
        t_per_m3 = desk.history().plans.by_name[live.cargo].cargo.density(desk.vessel.base_c) / 1000
        loaded_m3 = live.loaded if live.unit == "m3" else live.loaded / t_per_m3
        plan = plan | {"loaded_m3": loaded_m3, "loaded_t": loaded_m3 * t_per_m3}
    elif live:
        plan = plan | {"loaded_m3": None, "loaded_t": None}
    return plan | {"countdown": live}


def _show_finals(plans: list[dict[str, Any]]) -> None:
    rows = [
        (
            plan["cargo"],
            tank,
            figure(it.fill_pct, 1),
            figure(it.ullage_mm, 0),
            figure(it.level_mm, 0),
            "stop" * it.is_stop,
        )
        for plan in plans
        for tank, it in plan["finals"].items()
    ]
    if rows:
        click.echo()
        print_table(("cargo", "tank", "final %", "ullage mm", "level mm", ""), rows)
    for plan in plans:
        if (live := plan["countdown"]) and live.time_to_finish_s is not None:
            unit = "t" if live.unit == "t" else "m³"
            left = f"{live.remaining:.1f} {unit} to go at {live.rate_per_h:.0f} {unit}/h"
            click.echo(printable(f"{live.cargo}: {left}, {live.time_to_finish_s / 60:.0f} min"))
        for warning in plan["warnings"]:
            click.echo(printable(f"warning: {plan['cargo']}: {warning}"))
