"""What a replay changed: its log set against the ship's own, entry by entry."""

from sqlite3 import Connection
from typing import Any

from tankd.ledger.journal.history import History
from tankd.ledger.journal.loading import Loading
from tankd.storage.journal import keeping
from tankd.storage.log import log
from tankd.times import unix_time


def compare(replayed: Connection, original: Connection) -> dict[str, Any]:
    records = compared = changed = 0
    largest_m3: dict[str, float] = {}
    for entry in log.entries(replayed, "kind = 'record'"):
        records += 1
        time_ms = round(1000 * unix_time(entry["time"]))
        if not (old := next(log.entries(original, "time_ms = ? AND +kind = 'record'", time_ms), None)):
            continue
        compared += 1
        changed += _figures(entry) != _figures(old)
        for name in entry["tanks"].keys() & old["tanks"].keys():
            new_m3, old_m3 = (it["tanks"][name]["observed_volume_m3"] for it in (entry, old))
            if new_m3 is not None and old_m3 is not None and abs(new_m3 - old_m3) > abs(largest_m3.get(name, 0.0)):
                largest_m3[name] = round(new_m3 - old_m3, 3)
    span = replayed.execute("SELECT min(time_ms), max(time_ms) FROM log").fetchone()
    alarms, old_alarms = _alarms(replayed, span), _alarms(original, span)
    return {
        "records": records,
        "records_compared": compared,
        "records_changed": changed,
        "largest_change_m3": dict(sorted(largest_m3.items())),
        "alarms": len(alarms),
        "alarms_added": sorted(alarms - old_alarms),
        "alarms_gone": sorted(old_alarms - alarms),
        "loadings": _loadings(keeping.read_history(replayed), keeping.read_history(original)),
    }


def _figures(record: dict[str, Any]) -> dict[str, Any]:
    """The tanks without `reason_codes`, which an earlier tankd did not keep."""
    return {name: tank | {"reason_codes": None} for name, tank in record["tanks"].items()}


def _alarms(db: Connection, span: tuple[int, int]) -> set[str]:
    events = log.entries(db, "kind != 'record' AND kind = 'event' AND time_ms BETWEEN ? AND ?", *span)
    return {f"{it['alarm']['since']} {it['alarm']['id']}" for it in events if it.get("event") == "alarm-raised"}


def _loadings(replayed: History, original: History) -> list[dict[str, Any]]:
    found = []
    for loading in replayed.loadings.values():
        old = next((it for it in original.loadings.values() if _overlap(it, loading)), None)
        row = {"operation": loading.operation, "state": loading.state, "moved_m3": _moved_m3(loading)}
        found.append(row | {"logged_as": old and old.number, "logged_moved_m3": old and _moved_m3(old)})
    return found


def _overlap(one: Loading, other: Loading) -> bool:
    if (
        not one.opening
        or not other.opening
        or one.operation != other.operation
        or not set(one.tanks) & set(other.tanks)
    ):
        return False
    ends = [it.closing.time if it.closing else "9" for it in (one, other)]  # "9" sorts after any ISO time
    return max(one.opening.time, other.opening.time) < min(ends)


def _moved_m3(loading: Loading) -> float | None:
    before_m3, after_m3 = (gauge.volume_m3 if gauge else None for gauge in (loading.opening, loading.closing))
    return None if before_m3 is None or after_m3 is None else after_m3 - before_m3
