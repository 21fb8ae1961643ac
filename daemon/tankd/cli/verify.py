"""`tankd verify`"""

from pathlib import Path

import click

from tankd.cli.options import PATH, config_argument
from tankd.cli.output import json_option, print_json
from tankd.errors import InputError
from tankd.settings.vessel import load_vessel
from tankd.storage import integrity
from tankd.storage.database import existing, scalar


@click.command()
@config_argument
@click.option("--database", type=PATH, help="Check this copy in place of the ship's own.")
@json_option
def verify(config: Path, database: Path | None, as_json: bool) -> None:
    """Check the database for damage, and the journal for edits."""
    path = database or load_vessel(config).database
    with existing(path) as db:
        faults = [f"{path}: {fault}" for fault in integrity.faults(db, path)]
        counts = {} if faults else {table: scalar(db, f"SELECT count(*) FROM {table}") for table in ("log", "journal")}
        last_hash = None if faults else scalar(db, "SELECT hash FROM journal ORDER BY id DESC LIMIT 1")
    if as_json:
        print_json({"ok": not faults, "faults": faults, "entries": counts, "last_hash": last_hash})
    if faults:
        raise InputError(*faults)
    if not as_json:
        click.echo(f"{path} is sound: {counts['log']} log entries and {counts['journal']} journal entries.")
        if last_hash:
            click.echo(f"The journal's last hash, to compare with a copy ashore: {last_hash}")
