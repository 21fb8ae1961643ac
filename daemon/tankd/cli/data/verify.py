"""`tankd verify`"""

from pathlib import Path

import click

from tankd.cli.options import PATH, config_argument
from tankd.cli.output import json_option, print_json
from tankd.errors import InputError
from tankd.settings.vessel import load_vessel
from tankd.storage.database import existing, scalar
from tankd.storage.recovery import integrity


@click.command()
@config_argument
@click.option("--database", type=PATH, help="Check this copy in place of the ship's own.")
@json_option
def verify(config: Path, database: Path | None, as_json: bool) -> None:
    """Check the database for damage, and the log, the journal and the stored settings for edits."""
    path = database or load_vessel(config).database
    with existing(path) as db:
        faults = [f"{path}: {fault}" for fault in integrity.faults(db, path)]
        counts = {} if faults else {table: scalar(db, f"SELECT count(*) FROM {table}") for table in ("log", "journal")}
        last_hash = None if faults else scalar(db, "SELECT hash FROM journal ORDER BY id DESC LIMIT 1")
        head, set_aside = (None, []) if faults else (integrity.head(db), integrity.set_aside_seqs(db))
    if as_json:
        found = {"entries": counts, "last_hash": last_hash, "last_entry": head, "set_aside": set_aside}
        print_json({"ok": not faults, "faults": faults, **found})
    if faults:
        raise InputError(*faults)
    if as_json:
        return
    if set_aside:
        listed = ", ".join(map(str, set_aside[:20])) + ", …" * (len(set_aside) > 20)
        click.echo(f"The daemon found these log entries damaged or altered, and set them aside: {listed}.")
    whole = f"The rest of {path}" if set_aside else path
    click.echo(f"{whole} is sound: {counts['log']} log entries and {counts['journal']} journal entries.")
    if last_hash:
        click.echo(f"The journal's last hash, to compare with a copy ashore: {last_hash}")
    if head:
        click.echo(f"The log {head['log']} ends at seq {head['seq']}, with the chain {head['chain']}")
