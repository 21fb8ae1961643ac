"""`tankd alarm`"""

from pathlib import Path

import click

from tankd.cli.options import by_option, config_argument, desk_of, status_of
from tankd.cli.output import json_option, print_json, printable
from tankd.cli.status import alarm_lines
from tankd.desk import changes
from tankd.errors import InputError


@click.group()
def alarm() -> None:
    """List and acknowledge the running daemon's alarms."""


@alarm.command("list")
@config_argument
@json_option
def list_alarms(config: Path, as_json: bool) -> None:
    """Show the alarms that are active, or not yet acknowledged."""
    alarms = status_of(config)["alarms"]
    if as_json:
        print_json({"alarms": alarms})
    else:
        click.echo("\n".join(alarm_lines(alarms)))


@alarm.command()
@config_argument
@click.argument("name", metavar="ALARM")
@by_option
@json_option
def ack(config: Path, name: str, who: str, as_json: bool) -> None:
    """Acknowledge an alarm by its id, such as high:1P, or `all`."""
    acknowledged = changes.Acknowledge.of(who=who, alarm=None if name == "all" else name).make(desk_of(config))
    if not acknowledged and name != "all":
        raise InputError(f"no alarm {name!r} awaits acknowledgement; see `tankd alarm list`")
    if as_json:
        print_json({"acknowledged": acknowledged})
    else:
        click.echo(printable(f"Acknowledged: {', '.join(acknowledged) or 'there was nothing to acknowledge'}"))
