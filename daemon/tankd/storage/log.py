"""The log: records, events and loadings in one numbered stream, with the configs that made them."""

import hashlib
import json
from collections.abc import Iterator
from typing import Any

from sqlite_utils import Database

from tankd.settings.vessel import Vessel
from tankd.storage.database import scalar, write_state
from tankd.storage.records import DECIMALS, Layout, PackedRecord, unpack_record
from tankd.times import iso_time
from tankd.words.encoding import shown_json

_INSERT_TANK = f"INSERT INTO tank_records VALUES ({', '.join('?' * (6 + len(DECIMALS)))})"


def register_config(db: Database, vessel: Vessel, unix_s: float) -> int:
    """Store the config and its tables, once each."""
    if known := scalar(db, "SELECT id FROM configs WHERE hash = ?", vessel.config_hash):
        return int(known)
    digests = {name: hashlib.sha256(content).hexdigest() for name, content in vessel.files.items()}
    db.conn.executemany(
        "INSERT OR IGNORE INTO files VALUES (?, ?)", zip(digests.values(), vessel.files.values(), strict=True)
    )
    channels = [
        (it.name, channel.name, channel.unit) for bus in vessel.buses for it in bus.devices for channel in it.channels
    ]
    row = {"hash": vessel.config_hash, "tables_hash": vessel.tables_hash, "time": iso_time(unix_s)}
    lists = {"tanks": shown_json(list(vessel.tanks)), "channels": shown_json(channels), "files": shown_json(digests)}
    return int(db.table("configs").insert({**row, "base_temperature_c": vessel.base_c, **lists}).last_rowid or 0)


def stored_files(db: Database, config_hash: str) -> dict[str, bytes] | None:
    if not (files := scalar(db, "SELECT files FROM configs WHERE hash = ?", config_hash)):
        return None
    select = "SELECT content FROM files WHERE sha256 = ?"
    return {name: scalar(db, select, digest) for name, digest in json.loads(files).items()}


def layouts(db: Database) -> dict[int, Layout]:
    return {
        row["id"]: Layout(row["hash"], row["base_temperature_c"], json.loads(row["tanks"]), json.loads(row["channels"]))
        for row in db.query("SELECT id, hash, base_temperature_c, tanks, channels FROM configs")
    }


def last_seq(db: Database) -> int:
    return int(scalar(db, "SELECT seq FROM sqlite_sequence WHERE name = 'log'") or 0)


def skip_to(db: Database, seq: int) -> None:
    """The next entry will follow `seq`."""
    seq = max(seq, last_seq(db))
    db.conn.execute("DELETE FROM sqlite_sequence WHERE name = 'log'")
    db.conn.execute("INSERT INTO sqlite_sequence VALUES ('log', ?)", (seq,))
    write_state(db, "skipped_to", seq)


def append(db: Database, unix_s: float, kind: str, config: int | None, body: object) -> int:
    """`body` is JSON already, or a value to be written as JSON."""
    text = body if isinstance(body, str) else shown_json(body)
    cursor = db.conn.execute("INSERT INTO log VALUES (NULL, ?, ?, ?, ?)", (round(1000 * unix_s), kind, config, text))
    return cursor.lastrowid or 0


def append_record(db: Database, config: int, record: PackedRecord) -> None:
    seq = append(db, record.unix_s, "record", config, record.body)
    db.conn.executemany(_INSERT_TANK, [(seq, *row) for row in record.tanks])


def entries(db: Database, where: str = "1", *values: object, order: str = "seq") -> Iterator[dict[str, Any]]:
    """As they are published. `where` and `order` are SQL, and never users' text."""
    known: dict[int, Layout] = {}
    select = f"SELECT seq, time_ms, kind, config, body FROM log WHERE {where} ORDER BY {order}"
    for seq, time_ms, kind, config, body in db.conn.execute(select, values):
        if config and config not in known:
            known = layouts(db)
        entry = {"seq": seq, "time": iso_time(time_ms / 1000), "kind": kind, "config": config and known[config].hash}
        if kind == "record":
            rows = db.conn.execute("SELECT * FROM tank_records WHERE seq = ?", (seq,))
            yield entry | unpack_record(known[config], time_ms, body, (row[1:] for row in rows))
        else:
            yield entry | json.loads(body)
