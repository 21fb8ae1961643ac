"""The fleet as it stands in the office's database."""

import json
from dataclasses import dataclass

from tankd.office.database import Sql
from tankd.office.loadings import Summary
from tankd.office.schema import TOTAL_FIGURES
from tankd.times import iso_time
from tankd.words import Message
from tankd.words.encoding import restored

HEARTBEAT_S = 10.0


@dataclass(frozen=True)
class Aboard:
    """The totals of her latest record."""

    time: str
    quality: str | None
    complete: bool
    observed_volume_m3: float | None
    standard_volume_m3: float | None
    base_temperature_c: float | None
    mass_t: float | None


@dataclass(frozen=True)
class ShipAlarm:
    id: str
    message: Message
    since: str | None
    active: bool
    acknowledged_by: str | None


@dataclass(frozen=True)
class LogStatus:
    log: str | None
    first_seq: int
    seq: int
    chain: str | None
    entries: int
    missing: int
    gone: int


@dataclass(frozen=True, kw_only=True)
class ShipStatus(Summary):
    name: str
    last_contact: str | None
    online: bool | None
    log: str | None
    seq: int
    """The last of her present log. The counts that follow are of all her logs."""
    entries: int
    missing: int
    gone: int
    set_aside: int
    faults: tuple[Message, ...]
    fault_codes: tuple[str, ...]
    cargo: Aboard | None
    alarms: tuple[ShipAlarm, ...]
    logs: tuple[LogStatus, ...]


@dataclass(frozen=True)
class LinkStatus:
    broker: str
    client_id: str
    connected: bool
    error: str | None


@dataclass(frozen=True)
class Fleet:
    time: str
    vessels: dict[str, ShipStatus]
    links: tuple[LinkStatus, ...]
    """Of the office processes that are running."""
    set_aside: int


def fleet_status(sql: Sql, unix_s: float) -> Fleet:
    select = "SELECT broker, client_id, connected, error FROM links WHERE time > ? ORDER BY client_id"
    links = sql.rows(select, iso_time(unix_s - 3 * HEARTBEAT_S))
    return Fleet(
        iso_time(unix_s),
        {vessel: _ship(sql, vessel) for (vessel,) in sorted(sql.rows("SELECT vessel FROM vessels"))},
        tuple(LinkStatus(broker, client_id, bool(is_up), error) for broker, client_id, is_up, error in links),
        sql.value("SELECT count(*) FROM set_aside"),
    )


def _ship(sql: Sql, vessel: str) -> ShipStatus:
    select = "SELECT name, last_contact, online, log_id, journal_summary FROM vessels WHERE vessel = ?"
    [(name, last_contact, online, log_id, stored)] = sql.rows(select, vessel)
    summary, logs = restored(Summary, json.loads(stored)) if stored else Summary(), _logs(sql, vessel)
    present, faults = logs.get(log_id), _faults(sql, vessel)
    if summary.journal_fault:
        faults.append(Message("journal-incomplete", fault=summary.journal_fault))
    select = "SELECT alarm, message, since, active, acknowledged_by FROM alarms WHERE vessel = ? ORDER BY since, alarm"
    return ShipStatus(
        **vars(summary),
        name=name or vessel,
        last_contact=last_contact,
        online=None if online is None else bool(online),
        log=present.log if present else None,
        seq=present.seq if present else 0,
        entries=sum(it.entries for it in logs.values()),
        missing=sum(it.missing for it in logs.values()),
        gone=sum(it.gone for it in logs.values()),
        set_aside=sql.value("SELECT count(*) FROM set_aside WHERE vessel = ?", vessel),
        faults=tuple(faults),
        fault_codes=tuple(it.code for it in faults),
        cargo=_aboard(sql, log_id),
        alarms=tuple(
            ShipAlarm(alarm, Message.from_text(message or ""), since, bool(active), who)
            for alarm, message, since, active, who in sql.rows(select, vessel)
        ),
        logs=tuple(logs.values()),
    )


def _logs(sql: Sql, vessel: str) -> dict[int, LogStatus]:
    found = {}
    logs = "SELECT id, log, first_seq, seq, chain, held FROM logs WHERE vessel = ? ORDER BY time, first_seq"
    holes = "SELECT gone, sum(last_seq - first_seq + 1) FROM holes WHERE log_id = ? GROUP BY gone"
    for log_id, name, first_seq, seq, link, held in sql.rows(logs, vessel):
        lacking = {gone: int(count) for gone, count in sql.rows(holes, log_id)}
        found[log_id] = LogStatus(name or None, first_seq, seq, link, held, lacking.get(0, 0), lacking.get(1, 0))
    return found


def _faults(sql: Sql, vessel: str) -> list[Message]:
    faults = []
    holes = "SELECT first_seq, last_seq FROM gaps WHERE vessel = ? AND gone = 0 ORDER BY first_seq LIMIT 1"
    for first, last in sql.rows(holes, vessel):
        faults.append(Message("log-gap", first=first, last=last))
    for fault, seq in sql.rows("SELECT fault, seq FROM faults WHERE vessel = ? ORDER BY found, fault", vessel):
        worded = {
            "fork": Message("log-fork", seq=seq),
            "rewritten": Message("log-rewritten", seq=seq),
            "altered": Message("log-altered", seq=seq),
        }
        faults.append(worded[fault])
    return faults


def _aboard(sql: Sql, log_id: int | None) -> Aboard | None:
    columns = ", ".join(it for it in TOTAL_FIGURES if it != "k")
    select = f"""SELECT time, quality, complete, {columns} FROM total_rows WHERE log_id = ?
        ORDER BY seq DESC, variant DESC LIMIT 1"""
    for time, quality, complete, *figures in sql.rows(select, log_id or 0):
        return Aboard(time, quality, bool(complete), *figures)
    return None
