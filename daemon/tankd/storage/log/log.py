"""The log: records, events and loadings in one numbered and chained stream, with the configs that made them."""

import hashlib
import json
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import lru_cache
from sqlite3 import Connection
from typing import Any, NamedTuple

from tankd.settings.vessel import Vessel
from tankd.storage import chain
from tankd.storage.database import insert_row, is_chained, scalar, wrapped, write_state
from tankd.storage.database import last_seq as last_seq
from tankd.storage.log import identity
from tankd.storage.log.bodies import body_text, stored_body
from tankd.storage.log.records import Layout, PackedRecord, unpack_record
from tankd.storage.schema import SEALED_COLUMNS
from tankd.times import iso_time
from tankd.words.encoding import shown_json, stored_json

UNREADABLE = (ValueError, LookupError, TypeError, AttributeError, ArithmeticError, StopIteration, RecursionError)
"""What reading a garbled row can raise."""
_FIRST_TANK_COLUMNS = 20


class Checked(NamedTuple):
    seq: int
    entry: dict[str, Any] | None
    """None if it is unreadable, or is not what was written."""
    previous: bytes | None
    chain: bytes | None
    """None for an entry of the unnamed log."""


def register_config(db: Connection, vessel: Vessel, unix_s: float) -> int:
    """Store the config and its tables, once each."""
    if known := scalar(db, "SELECT id FROM configs WHERE hash = ?", vessel.config_hash):
        return int(known)
    digests = {name: hashlib.sha256(content).hexdigest() for name, content in vessel.files.items()}
    files = ({"sha256": digests[name], "content": content} for name, content in vessel.files.items())
    wrapped(db).table("files").insert_all(files, ignore=True)
    channels = [
        (it.name, channel.name, channel.unit) for bus in vessel.buses for it in bus.devices for channel in it.channels
    ]
    lists = map(shown_json, (list(vessel.tanks), channels, digests))
    row = (vessel.config_hash, vessel.tables_hash, iso_time(unix_s), float(vessel.base_c), *lists)
    insert = f"INSERT INTO configs ({SEALED_COLUMNS}, seal) VALUES (?, ?, ?, ?, ?, ?, ?, ?)"
    return db.execute(insert, (*row, chain.seal(*row))).lastrowid or 0


def stored_files(db: Connection, config_hash: str) -> dict[str, bytes] | None:
    if not (files := scalar(db, "SELECT files FROM configs WHERE hash = ?", config_hash)):
        return None
    select = "SELECT content FROM files WHERE sha256 = ?"
    return {name: scalar(db, select, digest) for name, digest in json.loads(files).items()}


def layouts(db: Connection) -> dict[int, Layout]:
    """Of the configs that can be read."""
    found = {}
    for (config,) in db.execute("SELECT id FROM configs").fetchall():
        with suppress(*UNREADABLE):
            found[config] = _layout(db, config)
    return found


def skip_to(db: Connection, seq: int) -> None:
    """The next entry will follow `seq`, and begin a new log."""
    seq = max(seq, last_seq(db))
    db.execute("DELETE FROM sqlite_sequence WHERE name = 'log'")
    db.execute("INSERT INTO sqlite_sequence VALUES ('log', ?)", (seq,))
    write_state(db, "skipped_to", seq)
    identity.begin(db)


def append(
    db: Connection, unix_s: float, kind: str, config: int | None, body: object, tanks: Sequence[Sequence[object]] = ()
) -> int:
    """Inside a transaction. `body` is JSON already, or a value to be written as JSON."""
    if not scalar(db, "SELECT 1 FROM logs"):
        identity.begin(db)
    previous = scalar(db, "SELECT CAST(chain AS BLOB) FROM log ORDER BY seq DESC LIMIT 1")
    row = (round(1000 * unix_s), kind, config, body if isinstance(body, str) else stored_json(body))
    seq = last_seq(db) + 1
    for tank in tanks:
        insert_row(db, "tank_records", (seq, *tank), "INSERT OR REPLACE")
    link = chain.link(previous, chain.entry_digest(_entry(db, seq, *row)))
    insert = "INSERT INTO log (seq, time_ms, kind, config, body, previous, chain) VALUES (?, ?, ?, ?, ?, ?, ?)"
    db.execute(insert, (seq, *row[:-1], stored_body(row[-1]) if kind == "loading" else row[-1], previous, link))
    return seq


def append_record(db: Connection, config: int, record: PackedRecord) -> None:
    append(db, record.unix_s, "record", config, record.body, record.tanks)


def entries(db: Connection, where: str = "1", *values: object, order: str = "seq") -> Iterator[dict[str, Any]]:
    """Those that can be read, unchecked. `where` and `order` are SQL, and never users' text."""
    select = f"SELECT seq, time_ms, kind, config, body FROM log WHERE {where} ORDER BY {order}"
    for row in db.execute(select, values):
        try:
            entry = _entry(db, *row)
        except UNREADABLE:
            continue
        yield entry


def first_record(db: Connection, span_ms: tuple[int, int]) -> list[tuple[int, int, int]]:
    """The seq, time and config of the first record in the span, which excludes its end. Empty if there is none."""
    select = """SELECT seq, time_ms, config FROM log INDEXED BY log_by_time
        WHERE time_ms >= ? AND time_ms < ? AND kind = 'record' ORDER BY time_ms LIMIT 1"""
    return db.execute(select, span_ms).fetchall()


def checked(db: Connection, where: str = "1", *values: object, order: str = "seq") -> Iterator[Checked]:
    """Every entry, each checked against its own hash."""
    has_hashes = is_chained(db)
    first_chained = (has_hashes and scalar(db, "SELECT min(first_seq) FROM logs")) or 2**63
    links = "CAST(previous AS BLOB), CAST(chain AS BLOB)" if has_hashes else "NULL, NULL"
    select = f"SELECT seq, time_ms, kind, config, body, {links} FROM log WHERE {where} ORDER BY {order}"
    for *row, previous, link in db.execute(select, values):
        seq = row[0]
        try:
            entry = _entry(db, *row)
            if link or seq >= first_chained:
                is_sound = chain.link(previous, chain.entry_digest(entry)) == link
            else:
                noted = scalar(db, "SELECT digest FROM digests WHERE seq = ?", seq) if has_hashes else None
                is_sound = noted is None or noted == unnamed_digest(db, seq)
        except UNREADABLE:
            is_sound = False
        yield Checked(seq, entry if is_sound else None, previous, link)


def published(db: Connection, stored: Checked) -> str:
    """An entry of the unnamed log goes out as it always did."""
    assert stored.entry
    if not stored.chain:
        return shown_json(stored.entry)
    links = {"previous": stored.previous.hex() if stored.previous else None, "chain": stored.chain.hex()}
    return shown_json({"log": identity.log_of(db, stored.seq)} | stored.entry | links)


def unnamed_digest(db: Connection, seq: int) -> bytes:
    """Of an entry from before the chain, as the first schema stored it."""
    row = db.execute("SELECT time_ms, kind, config, body FROM log WHERE seq = ?", (seq,)).fetchone()
    tanks = db.execute("SELECT * FROM tank_records WHERE seq = ?", (seq,))
    return chain.digest([row, [tank[:_FIRST_TANK_COLUMNS] for tank in tanks]])


def digest_unnamed(db: Connection, count: int) -> bool:
    """Note the digests of a few more entries from before the chain. False once all have one."""
    end = identity.spans(db)[0].last_seq
    done = scalar(db, "SELECT max(seq) FROM digests WHERE seq <= ?", end) or 0
    select = "SELECT seq FROM log WHERE seq > ? AND seq <= ? ORDER BY seq LIMIT ?"
    seqs = [seq for (seq,) in db.execute(select, (done, end, count))]
    db.executemany("INSERT INTO digests VALUES (?, ?)", [(seq, unnamed_digest(db, seq)) for seq in seqs])
    return len(seqs) == count


def _entry(db: Connection, seq: int, time_ms: int, kind: str, config: int | None, body: str) -> dict[str, Any]:
    layout = _layout(db, config) if config or kind == "record" else None
    entry = {"seq": seq, "time": iso_time(time_ms / 1000), "kind": kind, "config": layout.hash if layout else None}
    if layout and kind == "record":
        rows = db.execute("SELECT * FROM tank_records WHERE seq = ?", (seq,))
        return entry | unpack_record(layout, time_ms, body, (row[1:] for row in rows))
    return entry | dict(json.loads(body_text(body)).items())


def _layout(db: Connection, config: int | None) -> Layout:
    select = "SELECT hash, base_temperature_c, tanks, channels FROM configs WHERE id = ?"
    return _parsed_layout(*db.execute(select, (config,)).fetchone())


@lru_cache(maxsize=4)
def _parsed_layout(config_hash: str, base_c: float, tanks: str, channels: str) -> Layout:
    return Layout(config_hash, base_c, json.loads(tanks), [(it[0], it[1], it[2]) for it in json.loads(channels)])
