"""The log as flat tables. People read them by position, so a new column goes at the end."""

import math
from collections.abc import Callable, Iterator
from sqlite3 import Connection
from typing import Any

from tankd.storage.log import log
from tankd.storage.log.records import DECIMALS, FIRST_FIGURES
from tankd.words.encoding import shown_json

Row = dict[str, Any]

PAGE = 1000
COLUMNS: dict[str, dict[str, type]] = {
    "tanks": {"seq": int, "time": str, "tank": str, "quality": str}
    | dict.fromkeys(list(DECIMALS)[:FIRST_FIGURES], float)
    | {"base_temperature_c": float, "cargo": str, "reasons": str, "config": str, "reason_codes": str}
    | dict.fromkeys(list(DECIMALS)[FIRST_FIGURES:], float),
    "readings": {"seq": int, "time": str, "device": str, "channel": str, "value": float, "unit": str, "fault": str},
    "events": {"seq": int, "time": str, "kind": str, "what": str, "detail": str},
}


def exported_rows(
    db: Connection, what: str, from_ms: int | None, to_ms: int | None, on_damage: Callable[[int], None]
) -> Iterator[Row]:
    """Of the entries that pass their hashes. It reads in pages: one long read would let the write-ahead log grow."""
    span = (-math.inf if from_ms is None else from_ms, math.inf if to_ms is None else to_ms)
    seq, last = db.execute("SELECT min(seq), max(seq) FROM log WHERE time_ms >= ? AND time_ms < ?", span).fetchone()
    kind = "kind != 'record'" if what == "events" else "kind = 'record'"
    where = f"seq BETWEEN ? AND ? AND {kind} AND +time_ms >= ? AND +time_ms < ?"
    rows_of = {"tanks": _tank_rows, "readings": _reading_rows, "events": _event_rows}[what]
    while seq is not None and (page := list(log.checked(db, where, seq, last, *span, order=f"seq LIMIT {PAGE}"))):
        seq = page[-1].seq + 1
        for stored in page:
            if stored.entry:
                yield from rows_of(stored.entry)
            else:
                on_damage(stored.seq)


def _tank_rows(entry: dict[str, Any]) -> Iterator[Row]:
    for name, tank in entry["tanks"].items():
        reasons = {key: "; ".join(tank[key]) or None for key in ("reasons", "reason_codes")}
        yield tank | reasons | {"seq": entry["seq"], "time": entry["time"], "tank": name, "config": entry["config"]}


def _reading_rows(entry: dict[str, Any]) -> Iterator[Row]:
    for name, device in entry["devices"].items():
        for channel, reading in device["readings"].items():
            yield {"seq": entry["seq"], "time": entry["time"], "device": name, "channel": channel} | reading


def _event_rows(entry: dict[str, Any]) -> Iterator[Row]:
    heading = {key: entry.pop(key) for key in ("seq", "time", "kind")}
    yield heading | {"what": entry.pop("event", None) or entry.pop("action"), "detail": shown_json(entry)}
