"""The database's tables. A released migration is never edited: a change is a new one at the end of the list."""

APPLICATION_ID = 0x74616E6B  # "tank"

_FIRST = (
    """CREATE TABLE configs (
        id INTEGER PRIMARY KEY, hash TEXT NOT NULL UNIQUE, tables_hash TEXT NOT NULL, time TEXT NOT NULL,
        base_temperature_c REAL NOT NULL, tanks TEXT NOT NULL, channels TEXT NOT NULL, files TEXT NOT NULL
    )""",
    "CREATE TABLE files (sha256 TEXT PRIMARY KEY, content BLOB NOT NULL)",
    # AUTOINCREMENT, so that a seq is not used again once its entry has been removed.
    """CREATE TABLE log (
        seq INTEGER PRIMARY KEY AUTOINCREMENT, time_ms INTEGER NOT NULL, kind TEXT NOT NULL,
        config INTEGER REFERENCES configs, body TEXT NOT NULL
    )""",
    "CREATE INDEX log_by_time ON log (time_ms)",
    "CREATE INDEX log_by_kind ON log (kind) WHERE kind != 'record'",
    """CREATE TABLE tank_records (
        seq INTEGER NOT NULL, tank INTEGER NOT NULL, age_ms INTEGER NOT NULL, quality INTEGER NOT NULL,
        reasons TEXT, cargo TEXT, level INTEGER, ullage INTEGER, trim INTEGER, heel INTEGER, temperature INTEGER,
        pressure INTEGER, table_volume INTEGER, observed_volume INTEGER, water_volume INTEGER,
        standard_volume INTEGER, mass INTEGER, fill INTEGER, rate INTEGER, uncertainty INTEGER,
        PRIMARY KEY (seq, tank)
    ) WITHOUT ROWID""",
    """CREATE TABLE journal (
        id INTEGER PRIMARY KEY AUTOINCREMENT, time TEXT NOT NULL, action TEXT NOT NULL, loading INTEGER,
        who TEXT NOT NULL, reason TEXT, body TEXT NOT NULL, hash TEXT NOT NULL
    )""",
    "CREATE TABLE state (name TEXT PRIMARY KEY, value TEXT NOT NULL)",
    """CREATE VIEW results AS SELECT
        seq, strftime('%Y-%m-%dT%H:%M:%fZ', (time_ms - age_ms) / 1000.0, 'unixepoch') AS time,
        json_extract(configs.tanks, '$[' || tank || ']') AS tank,
        json_extract('["good","degraded","stale","bad"]', '$[' || quality || ']') AS quality, reasons, cargo,
        level / 100.0 AS level_mm, ullage / 100.0 AS ullage_mm, trim / 10000.0 AS trim_m, heel / 1000.0 AS heel_deg,
        temperature / 100.0 AS temperature_c, pressure / 100.0 AS pressure_kpa,
        table_volume / 1000.0 AS table_volume_m3, observed_volume / 1000.0 AS observed_volume_m3,
        water_volume / 1000.0 AS water_volume_m3, standard_volume / 1000.0 AS standard_volume_m3, base_temperature_c,
        mass / 1000.0 AS mass_t, fill / 100.0 AS fill_pct, rate / 10.0 AS rate_m3_h,
        uncertainty / 100.0 AS uncertainty_m3, configs.hash AS config
    FROM tank_records JOIN log USING (seq) JOIN configs ON configs.id = log.config""",
    """CREATE VIEW readings AS SELECT
        seq, strftime('%Y-%m-%dT%H:%M:%fZ', time_ms / 1000.0, 'unixepoch') AS time,
        json_extract(channel.value, '$[0]') AS device, json_extract(channel.value, '$[1]') AS channel,
        json_extract(body, '$.values[' || channel.key || ']') AS value,
        coalesce(
            (SELECT value FROM json_each(body, '$.units')
             WHERE key = json_extract(channel.value, '$[0]') || '.' || json_extract(channel.value, '$[1]')),
            json_extract(channel.value, '$[2]')
        ) AS unit
    FROM log JOIN configs ON configs.id = log.config, json_each(configs.channels) AS channel WHERE kind = 'record'""",
    """CREATE VIEW events AS SELECT
        seq, strftime('%Y-%m-%dT%H:%M:%fZ', time_ms / 1000.0, 'unixepoch') AS time,
        json_extract(body, '$.event') AS event, body
    FROM log WHERE kind != 'record' AND kind = 'event'""",
)

_REASON_CODES = (
    "DROP VIEW results",
    """CREATE VIEW results AS SELECT
        seq, strftime('%Y-%m-%dT%H:%M:%fZ', (time_ms - age_ms) / 1000.0, 'unixepoch') AS time,
        json_extract(configs.tanks, '$[' || tank || ']') AS tank,
        json_extract('["good","degraded","stale","bad"]', '$[' || quality || ']') AS quality, reasons, cargo,
        level / 100.0 AS level_mm, ullage / 100.0 AS ullage_mm, trim / 10000.0 AS trim_m, heel / 1000.0 AS heel_deg,
        temperature / 100.0 AS temperature_c, pressure / 100.0 AS pressure_kpa,
        table_volume / 1000.0 AS table_volume_m3, observed_volume / 1000.0 AS observed_volume_m3,
        water_volume / 1000.0 AS water_volume_m3, standard_volume / 1000.0 AS standard_volume_m3, base_temperature_c,
        mass / 1000.0 AS mass_t, fill / 100.0 AS fill_pct, rate / 10.0 AS rate_m3_h,
        uncertainty / 100.0 AS uncertainty_m3, configs.hash AS config,
        json_extract(body, '$.codes."' || tank_records.tank || '"') AS reason_codes
    FROM tank_records JOIN log USING (seq) JOIN configs ON configs.id = log.config""",
)

SEALED_COLUMNS = "hash, tables_hash, time, base_temperature_c, tanks, channels, files"

_CHAIN = (
    "ALTER TABLE log ADD COLUMN previous BLOB",
    "ALTER TABLE log ADD COLUMN chain BLOB",
    "ALTER TABLE configs ADD COLUMN seal TEXT",
    f"UPDATE configs SET seal = seal({SEALED_COLUMNS})",
    "CREATE TABLE logs (first_seq INTEGER PRIMARY KEY, id TEXT NOT NULL)",
    # Of each record that was thinned away, and of each entry from before the chain.
    "CREATE TABLE digests (seq INTEGER PRIMARY KEY, digest BLOB NOT NULL)",
    "CREATE TABLE damaged (time TEXT NOT NULL, source TEXT NOT NULL, key NOT NULL, content TEXT NOT NULL)",
)

MIGRATIONS: tuple[tuple[str, ...], ...] = (_FIRST, (*_REASON_CODES, *_CHAIN))
