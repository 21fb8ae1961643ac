"""Copies a new entry into the tables that people query. A field that is absent or of another type becomes NULL."""

import json

from tankd.office.database import Sql
from tankd.office.incoming import LARGEST_SEQ, LONGEST_NAME, Incoming, number, part, text
from tankd.office.logs import Log
from tankd.office.schema import TANK_FIGURES, TOTAL_FIGURES
from tankd.storage.log.records import QUALITIES

Key = tuple[int, int, int, str]


def store_parts(sql: Sql, log: Log, variant: int, entry: Incoming) -> bool:
    """True if the ship's loadings must be worked out again."""
    key = (log.id, entry.seq, variant, entry.time)
    if entry.kind == "record":
        _record(sql, key, entry)
    elif entry.kind == "event":
        return _event(sql, key, log, entry)
    elif entry.kind == "loading":
        return _journal_entry(sql, log, entry)
    return False


def _record(sql: Sql, key: Key, entry: Incoming) -> None:
    tanks = {name: part(tank) for name, tank in part(entry.fields.get("tanks")).items()}
    rows = []
    for name, tank in tanks.items():
        reasons = "; ".join(map(str, it)) if isinstance(it := tank.get("reasons"), list) else None
        texts = (name, tank.get("quality"), reasons or None, tank.get("cargo"))
        rows.append((*key, *map(text, texts), *(number(tank.get(figure)) for figure in TANK_FIGURES)))
    sql.insert("tank_rows", rows)
    base_c = next((tank.get("base_temperature_c") for tank in tanks.values()), None)
    totals = {"base_temperature_c": base_c} | part(entry.fields.get("totals"))
    laden = [tank for tank in tanks.values() if tank.get("cargo")] or list(tanks.values())  # not the ballast
    qualities = [it for tank in laden if (it := tank.get("quality")) in QUALITIES]
    worst = text(totals.get("quality")) or max(qualities, key=QUALITIES.index, default=None)
    figures = (number(totals.get(figure)) for figure in TOTAL_FIGURES)
    sql.insert("total_rows", [(*key, worst, int(totals.get("complete") is True), *figures)])


def _event(sql: Sql, key: Key, log: Log, entry: Incoming) -> bool:
    fields = entry.fields
    sql.insert("event_rows", [(*key, text(fields.get("event")), entry.payload.decode())])
    listed = it if isinstance(it := fields.get("alarms"), list) else [fields.get("alarm")]
    newer = """ON CONFLICT (log_id, alarm) DO UPDATE SET seq = excluded.seq, message = excluded.message,
        since = excluded.since, active = excluded.active, acknowledged_by = excluded.acknowledged_by
        WHERE excluded.seq >= alarm_rows.seq"""
    for alarm in map(part, listed):
        if name := text(alarm.get("id"), LONGEST_NAME):
            words = (text(alarm.get("message")), text(alarm.get("since")))
            state = (int(alarm.get("active") is True), text(alarm.get("acknowledged_by")))
            sql.insert("alarm_rows", [(log.id, name, entry.seq, *words, *state)], newer)
    if fields.get("event") != "start" or "factor_rules" not in fields:
        return False
    rules, name = json.dumps(fields["factor_rules"]), text(fields.get("name"), LONGEST_NAME)
    [(old_rules, started, log_id)] = sql.rows("SELECT rules, started, log_id FROM vessels WHERE vessel = ?", log.vessel)
    if started and entry.time < started and (log.id, log.seq) != (log_id, entry.seq):
        return False
    sql.rows(
        "UPDATE vessels SET name = ?, rules = ?, started = ? WHERE vessel = ?", name, rules, entry.time, log.vessel
    )
    return bool(rules != old_rules)


def _journal_entry(sql: Sql, log: Log, entry: Incoming) -> bool:
    """A recovered journal is sent again under new numbers, so its entries are known by their own hashes."""
    entry_id, own_hash = entry.fields.get("entry"), text(entry.fields.get("hash"), LONGEST_NAME)
    if type(entry_id) is not int or not 0 < entry_id < LARGEST_SEQ or not own_hash:
        return False
    row = (log.vessel, own_hash, entry_id, log.id, entry.time, entry.payload.decode())
    sql.insert("journal_rows", [row], "ON CONFLICT DO NOTHING")
    return True
