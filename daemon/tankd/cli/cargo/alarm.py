"""`tankd alarm`"""

from pathlib import Path
from typing import get_args

import click

from tankd.cli.cargo.status import alarm_lines
from tankd.cli.options import NUMBER, by_option, config_argument, desk_of, reason_option, status_of
from tankd.cli.output import json_option, print_json, print_table, printable
from tankd.desk import changes, shelving
from tankd.errors import InputError
from tankd.pipeline.states import Priority


@click.group()
def alarm() -> None:
    """List, acknowledge and shelve alarms, and show their history."""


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


@alarm.command()
@config_argument
@click.argument("name", metavar="ALARM")
@click.option("--hours", type=NUMBER, help=f"For how long, up to {shelving.LONGEST_H:g}.")
@reason_option
@by_option
@json_option
def shelve(config: Path, name: str, as_json: bool, **given: object) -> None:
    """Put a faulty instrument's alarm aside. It stays on the list, and sounds again when the time is up."""
    stated = {key: value for key, value in given.items() if value is not None}
    _print_alarms("Shelved", shelving.Shelve.of(alarm=name, **stated).make(desk_of(config)), as_json)


@alarm.command()
@config_argument
@click.argument("name", metavar="ALARM")
@by_option
@json_option
def unshelve(config: Path, name: str, who: str, as_json: bool) -> None:
    """Take an alarm off the shelf before its time."""
    _print_alarms("Taken off the shelf", shelving.Unshelve.of(alarm=name, who=who).make(desk_of(config)), as_json)


@alarm.command()
@config_argument
@click.option("--subject", help="A tank, device or bus.")
@click.option("--kind", help="Such as high or frozen.")
@click.option("--priority", type=click.Choice(get_args(Priority)), help="Only this priority.")
@click.option("--since", help="A UTC date or time, such as 2026-03-14 or 2026-03-14T08:00.")
@click.option("--until", help="Likewise.")
@click.option("--limit", type=int, default=200, show_default=True, help="The most changes to show.")
@json_option
def history(config: Path, as_json: bool, **filters: object) -> None:
    """Show the alarms' changes from the log, the newest first. The daemon need not be running."""
    found = desk_of(config).alarm_history(**filters)
    if as_json:
        print_json({"changes": found})
        return
    rows = [(it.time[:19], it.alarm.id, it.alarm.priority, it.change, it.who, str(it.alarm.message)) for it in found]
    print_table(("time (UTC)", "alarm", "priority", "change", "by", ""), rows)


def _print_alarms(what: str, alarms: list[str], as_json: bool) -> None:
    if as_json:
        print_json({"alarms": alarms})
    else:
        click.echo(printable(f"{what}: {', '.join(alarms)}"))
