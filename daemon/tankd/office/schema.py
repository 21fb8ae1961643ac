"""The office's tables, the same in SQLite and PostgreSQL. A released migration is never edited.

A `datetime` is ISO 8601 text in SQLite, and `timestamptz` in PostgreSQL. An `int` has 64 bits in both. A `variant`
above 0 is a further entry that came under the same seq.
"""

from datetime import datetime
from typing import Any, NamedTuple

INT32 = "INTEGER"
Columns = dict[str, Any]

TANK_FIGURES = (
    *("level_mm", "ullage_mm", "trim_m", "heel_deg", "temperature_c", "pressure_kpa", "table_volume_m3"),
    *("observed_volume_m3", "water_volume_m3", "standard_volume_m3", "base_temperature_c", "mass_t", "fill_pct"),
    *("rate_m3_h", "uncertainty_m3"),
)
TOTAL_FIGURES = ("observed_volume_m3", "standard_volume_m3", "base_temperature_c", "mass_t", "k")
LOADING_TEXTS = ("date", "operation", "state", "cargo", "port", "excluded")
LOADING_FIGURES = (
    *("reduced_ship_m3", "shore_m3", "ship_standard_m3", "shore_standard_m3", "ship_mass_t", "shore_mass_t"),
    *("difference_m3", "difference_t", "difference_pct", "k", "k_standard"),
)


class Table(NamedTuple):
    name: str
    columns: Columns
    pk: tuple[str, ...] = ()
    nullable: tuple[str, ...] = ()

    @property
    def not_null(self) -> list[str]:
        return [name for name in self.columns if name not in self.nullable]


def _view(name: str, table: str, *columns: str) -> str:
    listed = ", ".join(f"it.{column}" for column in columns)
    return f"CREATE VIEW {name} AS SELECT vessel, log, {listed} FROM {table} it JOIN logs ON logs.id = it.log_id"


_KEY: Columns = {"log_id": int, "seq": int, "variant": INT32, "time": datetime}
_ENTRY = ("log_id", "seq", "variant")

_FIRST = (
    Table("tankd_office", {"id": str, "version": INT32}),
    Table(
        "vessels",
        {"vessel": str, "name": str, "last_contact": datetime, "online": INT32, "log_id": int, "rules": str}
        | {"started": datetime, "journal_summary": str},
        pk=("vessel",),
        nullable=("name", "last_contact", "online", "log_id", "rules", "started", "journal_summary"),
    ),
    Table(
        "logs",
        {"id": int, "vessel": str, "log": str, "first_seq": int, "seq": int, "chain": str, "time": datetime}
        | {"held": int, "heard": datetime},
        pk=("id",),
        nullable=("chain", "time"),
    ),
    "CREATE INDEX logs_by_vessel ON logs (vessel)",
    Table("holes", {"log_id": int, "first_seq": int, "last_seq": int, "gone": INT32}, pk=("log_id", "last_seq")),
    "CREATE INDEX open_holes ON holes (log_id, first_seq) WHERE gone = 0",
    Table(
        "entry_rows",
        _KEY | {"kind": str, "config": str, "previous": str, "chain": str, "received": datetime, "body": bytes},
        pk=_ENTRY,
        nullable=("config", "previous", "chain"),
    ),
    Table(
        "tank_rows",
        _KEY | {"tank": str, "quality": str, "reasons": str, "cargo": str} | dict.fromkeys(TANK_FIGURES, float),
        nullable=("quality", "reasons", "cargo", *TANK_FIGURES),
    ),
    "CREATE INDEX tank_rows_by_time ON tank_rows (log_id, time)",
    Table(
        "total_rows",
        _KEY | {"quality": str, "complete": INT32} | dict.fromkeys(TOTAL_FIGURES, float),
        pk=_ENTRY,
        nullable=("quality", "complete", *TOTAL_FIGURES),
    ),
    "CREATE INDEX total_rows_by_time ON total_rows (log_id, time)",
    Table("event_rows", _KEY | {"event": str, "body": str}, pk=_ENTRY, nullable=("event",)),
    Table(
        "alarm_rows",
        {"log_id": int, "alarm": str, "seq": int, "message": str, "since": str, "active": INT32}
        | {"acknowledged_by": str},
        pk=("log_id", "alarm"),
        nullable=("message", "since", "acknowledged_by"),
    ),
    Table(
        "journal_rows",
        {"vessel": str, "hash": str, "entry": int, "log_id": int, "time": datetime, "body": str},
        pk=("vessel", "hash"),
    ),
    Table(
        "loading_rows",
        {"vessel": str, "journal": INT32, "loading": int, "counts": INT32}
        | dict.fromkeys(LOADING_TEXTS, str)
        | dict.fromkeys(LOADING_FIGURES, float),
        pk=("vessel", "journal", "loading"),
        nullable=(*LOADING_TEXTS, *LOADING_FIGURES),
    ),
    Table(
        "finding_rows",
        {"log_id": int, "fault": str, "seq": int, "times": int, "found": datetime},
        pk=("log_id", "fault"),
    ),
    Table(
        "set_aside",
        {"digest": str, "vessel": str, "topic": str, "received": datetime, "bytes": int, "cause": str}
        | {"beginning": bytes},
        pk=("digest",),
    ),
    "CREATE INDEX set_aside_by_vessel ON set_aside (vessel, received)",
    Table(
        "links",
        {"client_id": str, "broker": str, "connected": INT32, "error": str, "time": datetime},
        pk=("client_id",),
        nullable=("error",),
    ),
    """CREATE VIEW ships AS SELECT vessels.vessel, name, last_contact, online, log, seq
    FROM vessels LEFT JOIN logs ON logs.id = vessels.log_id""",
    _view("entries", "entry_rows", "seq", "variant", "time", "kind", "config", "previous", "chain", "received", "body"),
    _view("results", "tank_rows", "seq", "time", "tank", "quality", "reasons", "cargo", *TANK_FIGURES),
    _view("totals", "total_rows", "seq", "time", "quality", "complete", *TOTAL_FIGURES),
    _view("events", "event_rows", "seq", "time", "event", "body"),
    _view("gaps", "holes", "first_seq", "last_seq", "gone"),
    _view("faults", "finding_rows", "fault", "seq", "times", "found"),
    """CREATE VIEW alarms AS SELECT vessel, alarm, message, since, active, acknowledged_by
    FROM alarm_rows JOIN vessels USING (log_id) WHERE active = 1 OR acknowledged_by IS NULL""",
    "CREATE VIEW loadings AS SELECT * FROM loading_rows",
)

MIGRATIONS: tuple[tuple[Table | str, ...], ...] = (_FIRST,)
"""Each step is a new table, or SQL that both databases take."""
