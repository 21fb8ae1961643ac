"""What the log recorded of some tanks at given moments."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import fields
from sqlite3 import Connection

from tankd.metrology.gauging import Gauging
from tankd.storage.log import log
from tankd.storage.log.records import unpack_tank

_FIGURES = {field.name for field in fields(Gauging)} - {"reasons"}


def samples(
    db: Connection, tanks: Sequence[str], times_s: Iterable[float], within_s: float
) -> dict[float, dict[str, Gauging]]:
    """By the time of the first record at or after each moment. A moment with no record in time is left out."""
    layouts, found = log.layouts(db), {}
    for at_s in times_s:
        span_ms = (round(1000 * at_s), round(1000 * (at_s + within_s)))
        for seq, time_ms, config in log.first_record(db, span_ms):
            with suppress(*log.UNREADABLE):
                layout, rows = layouts[config], db.execute("SELECT * FROM tank_records WHERE seq = ?", (seq,))
                read = {layout.tanks[row[1]]: unpack_tank(layout, time_ms, row[1:]) for row in rows.fetchall()}
                found[time_ms / 1000] = {
                    name: Gauging(**{key: it for key, it in read[name].items() if key in _FIGURES}) for name in tanks
                }
    return found
