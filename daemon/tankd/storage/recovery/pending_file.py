"""A small file, allocated beforehand, that takes the loadings which a full or locked database has refused.

Writing over it needs no new space. Its contents enter the database at the next start, unless they got there meanwhile.
"""

import json
import os
import sqlite3
import zlib
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from tankd.ledger.cargo.figures import Operation
from tankd.ledger.cargo.gaugings import ShipGauging
from tankd.ledger.journal.entries import Booking, SettingsChange
from tankd.pipeline.items import Checkpoint, Detection, Event, Finding
from tankd.storage.database import beside, read_state
from tankd.storage.log.events import Unlogged
from tankd.storage.log.records import Stored
from tankd.storage.recovery import spare
from tankd.words import Message
from tankd.words.encoding import read_record, stored_json

SIZE = 2**18
EMPTY = bytes(16)


class DetectionRecord(NamedTuple):
    unix_s: float
    finding: Finding
    operation: Operation
    gauge: ShipGauging
    parcel: str = ""
    tanks: tuple[str, ...] = ()
    booking: Booking | None = None
    topped_off: str | None = None
    change: SettingsChange | None = None


class PendingRecord(NamedTuple):
    """Version 1, which is stored as lists, by position. A later one is to be an object that names its version."""

    token: str
    """It is committed as the state `rescued` along with the items themselves."""
    unix_s: float
    unlogged: int
    detections: list[DetectionRecord]
    checkpoints: list[tuple[str, Any]]


def prepare(database: Path) -> None:
    with suppress(OSError), _path(database).open("xb") as file:
        file.write(bytes(SIZE))


def save(database: Path, token: str, unix_s: float, items: Sequence[Stored], unlogged: int) -> None:
    """Raises OSError."""
    detections = [_record(item) for item in items if isinstance(item, Detection)]
    checkpoints = [(item.name, item.value) for item in items if isinstance(item, Checkpoint)]
    unlogged += len(items) - len(detections) - len(checkpoints)
    data = zlib.compress(stored_json(PendingRecord(token, unix_s, unlogged, detections, checkpoints)).encode())
    with _path(database).open("r+b") as file:
        file.write(data)
        file.flush()
        os.fsync(file.fileno())


def load(database: Path, db: sqlite3.Connection, unix_s: float) -> tuple[list[Stored], list[Message]]:
    """What `db` lacks, and a notice if the file could not be read and was set aside."""
    try:
        data = _path(database).read_bytes()
        if EMPTY.startswith(data[: len(EMPTY)]):
            return [], []
        found = read_record(PendingRecord, json.loads(zlib.decompressobj().decompress(data)))
    except (FileNotFoundError, NotADirectoryError):
        return [], []
    except (OSError, ValueError, RecursionError, zlib.error) as error:
        aside = _path(database)
        with suppress(OSError):
            aside = spare.set_aside(aside, unix_s)
        prepare(database)
        return [], [Message("pending-unreadable", name=aside.name, cause=str(error))]
    if found.token == read_state(db).get("rescued"):
        return [], []
    loss = [Event(found.unix_s, Unlogged("unlogged", found.unlogged))] if found.unlogged else []
    checkpoints = [Checkpoint(*it) for it in (*found.checkpoints, ("rescued", found.token))]
    return [*map(_recalled, found.detections), *loss, *checkpoints], []


def clear(database: Path) -> None:
    with suppress(OSError), _path(database).open("r+b") as file:
        file.write(EMPTY)


def _path(database: Path) -> Path:
    return beside(database, ".unwritten")


def _record(it: Detection) -> DetectionRecord:
    return DetectionRecord(
        it.unix_s, it.finding, it.operation, it.gauge, it.parcel, it.tanks, it.booking, it.topped_off, it.change
    )


def _recalled(it: DetectionRecord) -> Detection:
    return Detection(
        unix_s=it.unix_s, finding=it.finding, operation=it.operation, gauge=it.gauge, parcel=it.parcel, tanks=it.tanks,
        booking=it.booking, topped_off=it.topped_off, change=it.change,
    )  # fmt: skip
