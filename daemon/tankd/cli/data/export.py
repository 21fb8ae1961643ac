"""`tankd export`"""

import sqlite3
import sys
from collections.abc import Collection, Iterable
from contextlib import closing, nullcontext
from pathlib import Path

import click

from tankd.cli.options import PATH, config_argument, refuse_own_file, time_ms_option
from tankd.errors import InputError
from tankd.files.writing import csv_line
from tankd.settings.vessel import load_vessel
from tankd.storage.database import beside, existing, wrapped
from tankd.storage.log import log
from tankd.storage.log.export import COLUMNS, Row, exported_rows


@click.command()
@config_argument
@click.argument("file", type=PATH, required=False)
@click.option(
    "--what",
    type=click.Choice(list(COLUMNS)),
    default="tanks",
    show_default=True,
    help="The part of the log.",
)
@click.option(
    "--from", "from_ms", callback=time_ms_option, metavar="TIME", help="The first moment; UTC unless it says otherwise."
)
@click.option("--to", "to_ms", callback=time_ms_option, metavar="TIME", help="The moment at which to stop.")
@click.option(
    "--config-hash", help="Write the config and tables with this hash into the folder FILE, in place of the log."
)
@click.option("--database", type=PATH, help="Read this copy or replay in place of the ship's own.")
def export(
    config: Path, file: Path | None, what: str, from_ms: int | None, to_ms: int | None, config_hash: str | None,
    database: Path | None,
) -> None:  # fmt: skip
    """Write the log as CSV, to FILE or standard output. A FILE that ends in .sqlite gets the same table in SQLite."""
    if file and file.is_file() and file.suffix.lower() not in (".csv", ".txt"):
        raise InputError(f"{file}: already there, and not a CSV file; choose another name")
    refuse_own_file(vessel := load_vessel(config), file)
    with existing(database or vessel.database) as db:
        try:
            if config_hash:
                _write_config(db, config_hash, file or Path(config_hash))
                return
            rows = exported_rows(db, what, from_ms, to_ms, _note_damage)
            if file and file.suffix.lower() == ".sqlite":
                _write_sqlite(file, what, rows)
            else:
                _write_csv(file, COLUMNS[what], rows)
        except BrokenPipeError:
            raise
        except OSError as error:
            raise InputError(f"{error.filename or file}: cannot write: {error.strerror}") from error


def _write_csv(file: Path | None, columns: Collection[str], rows: Iterable[Row]) -> None:
    with file.open("wb") if file else nullcontext(sys.stdout.buffer) as stream:
        stream.write("\ufeff".encode() if file else b"")  # the mark tells Excel that it is UTF-8
        stream.write(csv_line(tuple(columns)).encode())
        for row in rows:
            stream.write(csv_line([row.get(name) for name in columns]).encode())


def _write_sqlite(file: Path, what: str, rows: Iterable[Row]) -> None:
    draft = beside(file, ".part")
    try:
        draft.write_bytes(b"")
        with closing(sqlite3.connect(draft)) as connection, wrapped(connection).atomic() as copy:
            copy.create_table(what, COLUMNS[what]).insert_all(rows)
        draft.rename(file)
    finally:
        draft.unlink(missing_ok=True)


def _note_damage(seq: int) -> None:
    click.echo(f"Log entry {seq} is damaged or altered, and is left out; run tankd verify.", err=True)


def _write_config(db: sqlite3.Connection, config_hash: str, folder: Path) -> None:
    if (files := log.stored_files(db, config_hash)) is None:
        known = ", ".join(layout.hash for layout in log.layouts(db).values())
        raise InputError(f"no stored config has the hash {config_hash}; known: {known}")
    folder.mkdir(parents=True)
    for name, content in files.items():
        path = folder.joinpath(*("up" if part == ".." else part for part in Path(name).parts if part != "/"))
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)
    click.echo(f"Wrote {len(files)} files into {folder}.")
