"""`tankd backup`"""

import os
import sqlite3
import time
from contextlib import closing
from pathlib import Path

import click

from tankd.cli.options import PATH, config_argument
from tankd.cli.output import json_option, print_json
from tankd.errors import InputError
from tankd.settings.vessel import load_vessel
from tankd.storage.database import beside, connect, existing, sync_folder, write_state
from tankd.times import iso_time


@click.command()
@config_argument
@click.argument("file", type=PATH, required=False)
@json_option
def backup(config: Path, file: Path | None, as_json: bool) -> None:
    """Copy the database safely, with the daemon running or not. FILE may be a folder; the default is this one."""
    vessel, now = load_vessel(config), iso_time(time.time())
    if file is None or file.is_dir():
        file = (file or Path()) / f"{vessel.id}-{now[:19].replace(':', '')}.db"
    if file.exists():
        raise InputError(f"{file}: already there; choose another name")
    if sqlite3.sqlite_version_info < (3, 27):
        raise InputError(f"a backup needs SQLite 3.27 or later, and this Python has {sqlite3.sqlite_version}")
    draft = beside(file, ".part")
    with existing(vessel.database) as db:
        try:
            draft.write_bytes(b"")
            db.execute("PRAGMA query_only = OFF")
            db.execute("VACUUM INTO ?", [str(draft)])
            with closing(connect(draft, wal=False)) as copy:
                write_state(copy, "backup", now)  # a daemon started on the copy must not use its next seq again
            with draft.open("rb") as written:
                os.fsync(written.fileno())
            draft.rename(file)
            sync_folder(file.parent)
        except (OSError, sqlite3.OperationalError) as error:
            raise InputError(f"{file}: cannot write: {getattr(error, 'strerror', None) or error}") from error
        finally:
            draft.unlink(missing_ok=True)
    if as_json:
        print_json({"file": str(file), "bytes": file.stat().st_size})
    else:
        click.echo(f"Wrote {file}, {file.stat().st_size / 1e6:.1f} MB.")
