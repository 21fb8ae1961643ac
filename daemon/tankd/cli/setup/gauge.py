"""`tankd gauge`"""

import time
from pathlib import Path

import click

from tankd.cli.options import NUMBER, config_argument, desk_of
from tankd.cli.output import figure, json_option, print_json, printable
from tankd.errors import InputError
from tankd.metrology import gauging
from tankd.metrology.gauging import COLDEST_CARGO_C, HOTTEST_CARGO_C
from tankd.metrology.tables import Index
from tankd.pipeline.states import TankState
from tankd.times import day_of, iso_time
from tankd.words import Message
from tankd.words.encoding import fields_of

_LINES = (
    ("level_mm", "sounding", 1, "mm"),
    ("ullage_mm", "ullage", 1, "mm"),
    ("table_volume_m3", "table volume", 3, "m³"),
    ("observed_volume_m3", "observed volume", 3, "m³"),
    ("uncertainty_m3", "uncertainty ±", 3, "m³"),
    ("water_volume_m3", "free water", 3, "m³"),
    ("standard_volume_m3", "standard volume", 3, "m³ at {base:.4g} °C"),
    ("mass_t", "mass in vacuum", 3, "t"),
    ("mass_in_air_t", "mass in air", 3, "t"),
    ("fill_pct", "fill", 2, "%"),
)


@click.command()
@config_argument
@click.argument("tank")
@click.option("--level-mm", type=NUMBER, help="The sounding.")
@click.option("--ullage-mm", type=NUMBER, help="The ullage.")
@click.option("--trim-m", type=NUMBER, help="Positive by the stern.")
@click.option("--heel-deg", type=NUMBER, help="Positive to starboard.")
@click.option("--temperature-c", type=NUMBER, help="Of the cargo.")
@click.option("--vapour-temperature-c", type=NUMBER, help="For a gauge with a correction table for it.")
@click.option("--water-mm", type=NUMBER, help="The sounding of free water.")
@click.option("--tape", is_flag=True, help="The level was read on a steel tape, not on the tank's own gauge.")
@click.option("--explain", is_flag=True, help="Show each step, with the table rows used.")
@json_option
def gauge(
    config: Path, tank: str, level_mm: float | None, ullage_mm: float | None, tape: bool, explain: bool, as_json: bool,
    **read: float | None,
) -> None:  # fmt: skip
    """Work out what TANK holds from readings taken by hand."""
    if (level_mm is None) == (ullage_mm is None):
        raise click.UsageError("give either --level-mm or --ullage-mm")
    if abs(read["heel_deg"] or 0) > 45 or not COLDEST_CARGO_C <= (read["temperature_c"] or 0) <= HOTTEST_CARGO_C:
        raise InputError("--heel-deg is within ±45, and --temperature-c within −200 to 250")
    desk, now_s = desk_of(config), time.time()
    setup = desk.vessel.tank_named(tank)
    measures: Index = "sounding" if ullage_mm is None else "ullage"
    seen = gauging.Observation(
        level_mm if ullage_mm is None else ullage_mm,
        measures,
        read["trim_m"],
        read["heel_deg"],
        read["temperature_c"],
        read["vapour_temperature_c"],
        water_mm=read["water_mm"],
        by_tape=tape,
        reasons=tuple(setup.lapses(day_of(now_s))),
    )
    steps: list[Message] = []
    result = gauging.gauge(setup.tank, seen, desk.history().cargoes(desk.vessel)[tank], desk.vessel.base_c, steps)
    if result.table_volume_m3 is None:
        raise InputError(f"{desk.vessel.path}, tank {tank}: {result.reasons[0]}")
    payload = fields_of(TankState(**vars(result), time=iso_time(now_s)))
    if as_json:
        print_json(payload | ({"steps": steps} if explain else {}))
        return
    lines = [*map(str, steps), ""] if explain else []
    lines.append(f"tank {tank}{f', {result.cargo}' if result.cargo else ''}: {result.quality}")
    for name, title, decimals, unit in _LINES:
        if payload[name] is not None:
            lines.append(f"  {title:16}{figure(payload[name], decimals):>12} {unit.format(base=desk.vessel.base_c)}")
    click.echo("\n".join(map(printable, [*lines, *(f"  note: {reason}" for reason in result.reasons)])))
