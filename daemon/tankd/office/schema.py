"""The office's tables, the same in SQLite and PostgreSQL. A released migration is never edited.

`{time}` is ISO 8601 text in SQLite, and `timestamptz` in PostgreSQL. A `variant` above 0 is a further entry that came
under the same seq.
"""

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

_KEY = "log_id BIGINT NOT NULL, seq BIGINT NOT NULL, variant INTEGER NOT NULL, time {time} NOT NULL"


def _typed(names: tuple[str, ...], kind: str = "DOUBLE PRECISION") -> str:
    return ", ".join(f"{name} {kind}" for name in names)


def _view(name: str, table: str, *columns: str) -> str:
    listed = ", ".join(f"it.{column}" for column in columns)
    return f"CREATE VIEW {name} AS SELECT vessel, log, {listed} FROM {table} it JOIN logs ON logs.id = it.log_id"


_FIRST = (
    "CREATE TABLE tankd_office (id TEXT NOT NULL, version INTEGER NOT NULL)",
    """CREATE TABLE vessels (
        vessel TEXT PRIMARY KEY, name TEXT, last_contact {time}, online INTEGER, log_id BIGINT, rules TEXT,
        started {time}, journal_summary TEXT
    )""",
    """CREATE TABLE logs (
        id BIGINT PRIMARY KEY, vessel TEXT NOT NULL, log TEXT NOT NULL, first_seq BIGINT NOT NULL, seq BIGINT NOT NULL,
        chain TEXT, time {time}, held BIGINT NOT NULL, heard {time} NOT NULL
    )""",
    "CREATE INDEX logs_by_vessel ON logs (vessel)",
    """CREATE TABLE holes (
        log_id BIGINT NOT NULL, first_seq BIGINT NOT NULL, last_seq BIGINT NOT NULL, gone INTEGER NOT NULL,
        PRIMARY KEY (log_id, last_seq)
    )""",
    "CREATE INDEX open_holes ON holes (log_id, first_seq) WHERE gone = 0",
    f"""CREATE TABLE entry_rows (
        {_KEY}, kind TEXT NOT NULL, config TEXT, previous TEXT, chain TEXT, received {{time}} NOT NULL,
        body BYTEA NOT NULL, PRIMARY KEY (log_id, seq, variant)
    )""",
    f"""CREATE TABLE tank_rows (
        {_KEY}, tank TEXT NOT NULL, quality TEXT, reasons TEXT, cargo TEXT, {_typed(TANK_FIGURES)}
    )""",
    "CREATE INDEX tank_rows_by_time ON tank_rows (log_id, time)",
    f"""CREATE TABLE total_rows (
        {_KEY}, quality TEXT, complete INTEGER, {_typed(TOTAL_FIGURES)}, PRIMARY KEY (log_id, seq, variant)
    )""",
    "CREATE INDEX total_rows_by_time ON total_rows (log_id, time)",
    f"CREATE TABLE event_rows ({_KEY}, event TEXT, body TEXT NOT NULL, PRIMARY KEY (log_id, seq, variant))",
    """CREATE TABLE alarm_rows (
        log_id BIGINT NOT NULL, alarm TEXT NOT NULL, seq BIGINT NOT NULL, message TEXT, since TEXT,
        active INTEGER NOT NULL, acknowledged_by TEXT, PRIMARY KEY (log_id, alarm)
    )""",
    """CREATE TABLE journal_rows (
        vessel TEXT NOT NULL, hash TEXT NOT NULL, entry BIGINT NOT NULL, log_id BIGINT NOT NULL, time {time} NOT NULL,
        body TEXT NOT NULL, PRIMARY KEY (vessel, hash)
    )""",
    f"""CREATE TABLE loading_rows (
        vessel TEXT NOT NULL, journal INTEGER NOT NULL, loading BIGINT NOT NULL, counts INTEGER NOT NULL,
        {_typed(LOADING_TEXTS, "TEXT")}, {_typed(LOADING_FIGURES)}, PRIMARY KEY (vessel, journal, loading)
    )""",
    """CREATE TABLE finding_rows (
        log_id BIGINT NOT NULL, fault TEXT NOT NULL, seq BIGINT NOT NULL, times BIGINT NOT NULL, found {time} NOT NULL,
        PRIMARY KEY (log_id, fault)
    )""",
    """CREATE TABLE set_aside (
        digest TEXT PRIMARY KEY, vessel TEXT NOT NULL, topic TEXT NOT NULL, received {time} NOT NULL,
        bytes BIGINT NOT NULL, cause TEXT NOT NULL, beginning BYTEA NOT NULL
    )""",
    "CREATE INDEX set_aside_by_vessel ON set_aside (vessel, received)",
    """CREATE TABLE links (
        client_id TEXT PRIMARY KEY, broker TEXT NOT NULL, connected INTEGER NOT NULL, error TEXT, time {time} NOT NULL
    )""",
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

MIGRATIONS: tuple[tuple[str, ...], ...] = (_FIRST,)
