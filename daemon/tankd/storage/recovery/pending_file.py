"""A small file, allocated beforehand, that takes the loadings which a full or locked database has refused.

Writing over it needs no new space. Its contents enter the database at the next start, unless they got there meanwhile.
"""

import json
import os
import zlib
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from tankd.pipeline.items import Checkpoint, Detection, Event
from tankd.storage.database import beside
from tankd.storage.log.events import Unlogged
from tankd.storage.log.records import Stored
from tankd.words.encoding import restored, stored_json

SIZE = 2**18


def prepare(database: Path) -> None:
    with suppress(OSError), beside(database, ".unwritten").open("xb") as file:
        file.write(bytes(SIZE))


def save(database: Path, token: str, unix_s: float, items: Sequence[Stored], unlogged: int) -> None:
    """`token` is committed as the state `rescued` along with the items themselves. Raises OSError."""
    detections = [item for item in items if isinstance(item, Detection)]
    checkpoints = [item for item in items if isinstance(item, Checkpoint)]
    unlogged += len(items) - len(detections) - len(checkpoints)
    data = zlib.compress(
        stored_json([token, unix_s, unlogged, *(list(map(_row, it)) for it in (detections, checkpoints))]).encode()
    )
    with beside(database, ".unwritten").open("r+b") as file:
        file.write(data)
        file.flush()
        os.fsync(file.fileno())


def load(database: Path, written_token: str | None) -> list[Stored]:
    try:
        text = zlib.decompressobj().decompress(beside(database, ".unwritten").read_bytes())
        token, unix_s, unlogged, detections, checkpoints = json.loads(text)
    except (OSError, ValueError, zlib.error):  # it is empty
        return []
    if token == written_token:
        return []
    loss = [Event(unix_s, Unlogged("unlogged", unlogged))] if unlogged else []
    rescued = (Checkpoint(*it) for it in (*checkpoints, ("rescued", token)))
    found = (restored(Detection, dict(zip(Detection.__match_args__, row, strict=False))) for row in detections)
    return [*found, *loss, *rescued]


def _row(item: object) -> list[object]:
    return list(vars(item).values())


def clear(database: Path) -> None:
    with suppress(OSError), beside(database, ".unwritten").open("r+b") as file:
        file.write(bytes(16))
