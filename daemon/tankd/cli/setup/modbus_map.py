"""`tankd modbus-map`"""

from dataclasses import dataclass
from pathlib import Path

import click

from tankd.cli.options import config_argument
from tankd.cli.output import json_option, print_json, print_table
from tankd.publish.modbus.register_map import NO_VALUE, QUALITIES, UNKNOWN_AGE
from tankd.settings.modbus_keys import Block, ModbusServerKeys
from tankd.settings.vessel import load_vessel


@dataclass(frozen=True)
class _Row:
    register: int
    tank: str | None
    name: str
    type: str
    scale: float
    no_value: float | None
    """None for NaN, and for the quality, which always has a value."""


@click.command("modbus-map")
@config_argument
@json_option
def modbus_map(config: Path, as_json: bool) -> None:
    """Print the Modbus server's registers, for whoever sets up the loading computer."""
    vessel = load_vessel(config)
    keys = vessel.modbus_server or ModbusServerKeys()
    rows = [row for block in keys.blocks(vessel.tanks) for row in _rows(keys, block)]
    if not vessel.modbus_server:
        click.echo(f"warning: {vessel.path} has no [modbus_server], so this default map is not served", err=True)
    if as_json:
        listen = keys.listen if vessel.modbus_server else None
        print_json({"listen": listen, "unit": keys.unit, "order": keys.order, "registers": rows})
        return
    click.echo(
        f"Modbus TCP on {keys.listen}, unit {keys.unit}, function 3 or 4. 32-bit values are in order {keys.order}."
    )
    click.echo("Registers count from 0, so register 0 is a manual's 40001 or 30001. A figure is its registers × scale.")
    click.echo(f"quality: {', '.join(f'{code} {name}' for code, name in enumerate(QUALITIES))}.\n")
    print_table(("register", "tank", "name", "type", "scale", "no value"), map(_cells, rows))


def _rows(keys: ModbusServerKeys, block: Block) -> list[_Row]:
    rows = [
        _Row(block.first, block.tank, "quality", "uint16", 1, None),
        _Row(block.first + 1, block.tank, "age_s", "uint16", 1, UNKNOWN_AGE),
    ]
    for at, it in keys.placed_figures():
        no_value = None if it.type == "float32" else NO_VALUE[it.type]
        rows.append(_Row(block.first + at, block.tank, it.name, it.type, it.scale, no_value))
    return rows


def _cells(row: _Row) -> tuple[object, ...]:
    no_value = "NaN" if row.type == "float32" else row.no_value
    return row.register, row.tank or "(totals)", row.name, row.type, f"{row.scale:g}", no_value
