"""One tank's history, sampled by seeking the time index, so that a month costs no more than an hour."""

import math
from contextlib import suppress
from itertools import pairwise
from sqlite3 import Connection
from typing import Any, NamedTuple

from tankd.storage.database import scalar
from tankd.storage.log import log
from tankd.storage.log.records import Layout, unpack_tank
from tankd.times import iso_time

POINTS = 600
COLUMNS = (
    *("quality", "level_mm", "ullage_mm", "observed_volume_m3", "standard_volume_m3", "mass_t", "fill_pct"),
    *("rate_m3_h", "temperature_c", "pressure_kpa", "trim_m", "heel_deg"),
)
_OTHER_ENTRIES = """SELECT count(*) FROM log INDEXED BY log_by_kind
    WHERE kind != 'record' AND kind IN ('event', 'loading') AND seq > ? AND seq < ?"""


class _Point(NamedTuple):
    seq: int
    time_ms: int
    figures: tuple[Any, ...]


def trend(db: Connection, tank: str, from_s: float, to_s: float, record_s: float) -> dict[str, Any]:
    """The first record of each step. They come in runs, in the order written; nothing is known between two runs."""
    from_ms, to_ms = round(1000 * from_s), round(1000 * to_s)
    step_ms = max(1, math.ceil((to_ms - from_ms) / POINTS))
    db.execute("PRAGMA cache_size = -100")  # only the upper pages of each tree are read twice
    layouts = log.layouts(db)
    steps = pairwise([*range(from_ms, to_ms, step_ms), to_ms])
    points = sorted(point for step in steps if (point := _sample(db, layouts, tank, step)))
    runs = [points[:1]] if points else []
    for before, after in pairwise(points):
        if not _is_unbroken(db, before, after, step_ms, 1000 * record_s):
            runs.append([])
        runs[-1].append(after)
    return {"from": iso_time(from_s), "to": iso_time(to_s), "step_s": step_ms / 1000, "runs": list(map(_columns, runs))}


def _sample(db: Connection, layouts: dict[int, Layout], tank: str, step_ms: tuple[int, int]) -> _Point | None:
    for seq, time_ms, config in log.first_record(db, step_ms):
        if (layout := layouts.get(config)) and tank in layout.tanks:
            select = "SELECT * FROM tank_records WHERE seq = ? AND tank = ?"
            for row in db.execute(select, (seq, layout.tanks.index(tank))).fetchall():
                with suppress(*log.UNREADABLE):
                    figures = unpack_tank(layout, time_ms, row[1:])
                    return _Point(seq, time_ms, tuple(figures.get(name) for name in COLUMNS))
    return None


def _is_unbroken(db: Connection, before: _Point, after: _Point, step_ms: int, record_ms: float) -> bool:
    """Whether the time between two points fits their seqs. A stop or a clock jump breaks that; thinning does not."""
    records = after.seq - before.seq - scalar(db, _OTHER_ENTRIES, before.seq, after.seq)
    by_clock_ms, by_count_ms = after.time_ms - before.time_ms, records * record_ms
    has_gap = by_clock_ms > max(2 * step_ms, 1.5 * by_count_ms) + 2 * record_ms
    was_set_back = by_clock_ms <= 0 or by_count_ms > 2 * by_clock_ms + 2 * record_ms
    return not has_gap and not was_set_back


def _columns(run: list[_Point]) -> dict[str, list[Any]]:
    columns = zip(COLUMNS, zip(*(point.figures for point in run), strict=True), strict=True)
    return {"time": [iso_time(point.time_ms / 1000) for point in run]} | {name: list(it) for name, it in columns}
