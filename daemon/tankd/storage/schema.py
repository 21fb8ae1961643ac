"""The database's tables. A released migration is never edited: a change is a new one at the end of the list.

A new column goes at the end of its table and of its view. SQL is written out only where sqlite-utils has no word for
it: AUTOINCREMENT, WITHOUT ROWID, a UNIQUE or untyped column, a partial index and a trigger.
"""

from collections.abc import Callable

from sqlite_utils import Database

from tankd.storage import chain

APPLICATION_ID = 0x74616E6B  # "tank"
SEALED_COLUMNS = "hash, tables_hash, time, base_temperature_c, tanks, channels, files"

_REASON_CODES = """json_extract(body, '$.codes."' || tank_records.tank || '"') AS reason_codes"""


def _first_tables(db: Database) -> None:
    db.execute(
        """CREATE TABLE configs (
            id INTEGER PRIMARY KEY, hash TEXT NOT NULL UNIQUE, tables_hash TEXT NOT NULL, time TEXT NOT NULL,
            base_temperature_c REAL NOT NULL, tanks TEXT NOT NULL, channels TEXT NOT NULL, files TEXT NOT NULL
        )"""
    )
    db.create_table("files", {"sha256": str, "content": bytes}, pk="sha256", not_null=["content"])
    # AUTOINCREMENT, so that a seq is not used again once its entry has been removed.
    db.execute(
        """CREATE TABLE log (
            seq INTEGER PRIMARY KEY AUTOINCREMENT, time_ms INTEGER NOT NULL, kind TEXT NOT NULL,
            config INTEGER REFERENCES configs, body TEXT NOT NULL
        )"""
    )
    db.table("log").create_index(["time_ms"], "log_by_time")
    db.execute("CREATE INDEX log_by_kind ON log (kind) WHERE kind != 'record'")
    db.execute(
        """CREATE TABLE tank_records (
            seq INTEGER NOT NULL, tank INTEGER NOT NULL, age_ms INTEGER NOT NULL, quality INTEGER NOT NULL,
            reasons TEXT, cargo TEXT, level INTEGER, ullage INTEGER, trim INTEGER, heel INTEGER, temperature INTEGER,
            pressure INTEGER, table_volume INTEGER, observed_volume INTEGER, water_volume INTEGER,
            standard_volume INTEGER, mass INTEGER, fill INTEGER, rate INTEGER, uncertainty INTEGER,
            PRIMARY KEY (seq, tank)
        ) WITHOUT ROWID"""
    )
    db.execute(
        """CREATE TABLE journal (
            id INTEGER PRIMARY KEY AUTOINCREMENT, time TEXT NOT NULL, action TEXT NOT NULL, loading INTEGER,
            who TEXT NOT NULL, reason TEXT, body TEXT NOT NULL, hash TEXT NOT NULL
        )"""
    )
    db.create_table("state", {"name": str, "value": str}, pk="name", not_null=["value"])
    _results_view(db)
    db.create_view(
        "readings",
        """SELECT
            seq, strftime('%Y-%m-%dT%H:%M:%fZ', time_ms / 1000.0, 'unixepoch') AS time,
            json_extract(channel.value, '$[0]') AS device, json_extract(channel.value, '$[1]') AS channel,
            json_extract(body, '$.values[' || channel.key || ']') AS value,
            coalesce(
                (SELECT value FROM json_each(body, '$.units')
                 WHERE key = json_extract(channel.value, '$[0]') || '.' || json_extract(channel.value, '$[1]')),
                json_extract(channel.value, '$[2]')
            ) AS unit
        FROM log JOIN configs ON configs.id = log.config, json_each(configs.channels) AS channel
        WHERE kind = 'record'""",
    )
    db.create_view(
        "events",
        """SELECT
            seq, strftime('%Y-%m-%dT%H:%M:%fZ', time_ms / 1000.0, 'unixepoch') AS time,
            json_extract(body, '$.event') AS event, body
        FROM log WHERE kind != 'record' AND kind = 'event'""",
    )


def _chain_and_reason_codes(db: Database) -> None:
    _results_view(db, _REASON_CODES)
    db.table("log").add_column("previous", bytes).add_column("chain", bytes)
    configs = db.table("configs").add_column("seal", str)
    for config, *cells in db.execute(f"SELECT id, {SEALED_COLUMNS} FROM configs").fetchall():
        configs.update(config, {"seal": chain.seal(*cells)})
    db.create_table("logs", {"first_seq": int, "id": str}, pk="first_seq", not_null=["id"])
    # Of each record that was thinned away, and of each entry from before the chain.
    db.create_table("digests", {"seq": int, "digest": bytes}, pk="seq", not_null=["digest"])
    db.execute("CREATE TABLE damaged (time TEXT NOT NULL, source TEXT NOT NULL, key NOT NULL, content TEXT NOT NULL)")


def _uncertainties_and_books(db: Database) -> None:
    db.table("tank_records").add_column("standard_uncertainty", int).add_column("mass_uncertainty", int)
    of_volume = "standard_uncertainty / 100.0 AS standard_uncertainty_m3"
    _results_view(db, _REASON_CODES, of_volume, "mass_uncertainty / 100.0 AS mass_uncertainty_t")
    db.execute("CREATE TABLE books (kind TEXT NOT NULL, key NOT NULL, place, value, PRIMARY KEY (kind, key))")
    db.table("books").create_index(["kind", "place", "key"], "books_by_place")
    # The books stand for the journal only while it is added to. Any other change has them worked out again.
    conditions = {"UPDATE": "", "DELETE": "", "INSERT": "WHEN NEW.id <= (SELECT max(id) FROM journal)"}
    for change, condition in conditions.items():
        forget = "DELETE FROM books WHERE kind = 'head'"
        db.execute(f"CREATE TRIGGER on_{change.lower()} BEFORE {change} ON journal {condition} BEGIN {forget}; END")


def _results_view(db: Database, *later_columns: str) -> None:
    first_columns = """seq, strftime('%Y-%m-%dT%H:%M:%fZ', (time_ms - age_ms) / 1000.0, 'unixepoch') AS time,
        json_extract(configs.tanks, '$[' || tank || ']') AS tank,
        json_extract('["good","degraded","stale","bad"]', '$[' || quality || ']') AS quality, reasons, cargo,
        level / 100.0 AS level_mm, ullage / 100.0 AS ullage_mm, trim / 10000.0 AS trim_m, heel / 1000.0 AS heel_deg,
        temperature / 100.0 AS temperature_c, pressure / 100.0 AS pressure_kpa,
        table_volume / 1000.0 AS table_volume_m3, observed_volume / 1000.0 AS observed_volume_m3,
        water_volume / 1000.0 AS water_volume_m3, standard_volume / 1000.0 AS standard_volume_m3, base_temperature_c,
        mass / 1000.0 AS mass_t, fill / 100.0 AS fill_pct, rate / 10.0 AS rate_m3_h,
        uncertainty / 100.0 AS uncertainty_m3, configs.hash AS config"""
    source = "tank_records JOIN log USING (seq) JOIN configs ON configs.id = log.config"
    db.create_view("results", f"SELECT {', '.join([first_columns, *later_columns])} FROM {source}", replace=True)


MIGRATIONS: tuple[Callable[[Database], None], ...] = (_first_tables, _chain_and_reason_codes, _uncertainties_and_books)
"""Those that are due run in one transaction. `PRAGMA user_version` counts those that have run."""
