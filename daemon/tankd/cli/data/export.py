"""`tankd export`"""

import math
import sys
from collections.abc import Iterable, Iterator
from contextlib import nullcontext
from pathlib import Path
from sqlite3 import Connection
from typing import Any

import click

from tankd.cli.options import PATH, config_argument, refuse_own_file, time_ms_option
from tankd.errors import InputError
from tankd.files.writing import csv_line
from tankd.settings.vessel import load_vessel
from tankd.storage.database import existing
from tankd.storage.log import log
from tankd.storage.log.records import DECIMALS
from tankd.words.encoding import shown_json

PAGE = 1000
_TANK_COLUMNS = ("quality", *DECIMALS, "base_temperature_c", "cargo")


@click.command()
@config_argument
@click.argument("file", type=PATH, required=False)
@click.option(
    "--what",
    type=click.Choice(["tanks", "readings", "events"]),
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
    """Write the log as CSV, to FILE or standard output."""
    if file and file.is_file() and file.suffix.lower() not in (".csv", ".txt"):
        raise InputError(f"{file}: already there, and not a CSV file; choose another name")
    refuse_own_file(vessel := load_vessel(config), file)
    with existing(database or vessel.database) as db:
        try:
            if config_hash:
                _write_config(db, config_hash, file or Path(config_hash))
                return
            with file.open("wb") if file else nullcontext(sys.stdout.buffer) as stream:
                stream.write("\ufeff".encode() if file else b"")  # the mark tells Excel that it is UTF-8
                for row in _rows(what, _entries(db, what, from_ms, to_ms)):
                    stream.write(csv_line(row).encode())
        except BrokenPipeError:
            raise
        except OSError as error:
            raise InputError(f"{error.filename or file}: cannot write: {error.strerror}") from error


def _entries(db: Connection, what: str, from_ms: int | None, to_ms: int | None) -> Iterator[dict[str, Any]]:
    """In pages: one long read would keep the daemon's write-ahead log from being emptied."""
    span = (-math.inf if from_ms is None else from_ms, math.inf if to_ms is None else to_ms)
    seq, last = db.execute("SELECT min(seq), max(seq) FROM log WHERE time_ms >= ? AND time_ms < ?", span).fetchone()
    where = (
        f"seq BETWEEN ? AND ? AND kind {'!=' if what == 'events' else '='} 'record' AND +time_ms >= ? AND +time_ms < ?"
    )
    while seq is not None and (page := list(log.checked(db, where, seq, last, *span, order=f"seq LIMIT {PAGE}"))):
        seq = page[-1].seq + 1
        for stored in page:
            if stored.entry:
                yield stored.entry
            else:
                click.echo(
                    f"Log entry {stored.seq} is damaged or altered, and is left out; run tankd verify.", err=True
                )


def _rows(what: str, entries: Iterable[dict[str, Any]]) -> Iterator[tuple[object, ...]]:
    if what == "tanks":
        yield ("seq", "time", "tank", *_TANK_COLUMNS, "reasons", "config", "reason_codes")
        for entry in entries:
            for name, tank in entry["tanks"].items():
                figures = (tank[column] for column in _TANK_COLUMNS)
                reasons, codes = "; ".join(tank["reasons"]), "; ".join(tank["reason_codes"])
                yield (entry["seq"], entry["time"], name, *figures, reasons, entry["config"], codes)
    elif what == "readings":
        yield ("seq", "time", "device", "channel", "value", "unit", "fault")
        for entry in entries:
            for name, device in entry["devices"].items():
                for channel, it in device["readings"].items():
                    yield (entry["seq"], entry["time"], name, channel, it["value"], it["unit"], it.get("fault"))
    else:
        yield ("seq", "time", "kind", "what", "detail")
        for entry in entries:
            heading = [entry.pop(key) for key in ("seq", "time", "kind")]
            yield (*heading, entry.pop("event", None) or entry.pop("action"), shown_json(entry))


def _write_config(db: Connection, config_hash: str, folder: Path) -> None:
    if (files := log.stored_files(db, config_hash)) is None:
        known = ", ".join(layout.hash for layout in log.layouts(db).values())
        raise InputError(f"no stored config has the hash {config_hash}; known: {known}")
    folder.mkdir(parents=True)
    for name, content in files.items():
        path = folder.joinpath(*("up" if part == ".." else part for part in Path(name).parts if part != "/"))
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)
    click.echo(f"Wrote {len(files)} files into {folder}.")
