"""Commits what has arrived. A message that cannot be taken is set aside, and stops nothing. Every function blocks."""

import hashlib
import logging
from collections.abc import Sequence

import structlog

from tankd.office import contents, loadings, logs
from tankd.office.database import Sql
from tankd.office.incoming import LONGEST_NAME, Incoming, read_entry, read_object, text
from tankd.office.logs import Log
from tankd.publish.mqtt import topics
from tankd.publish.mqtt.client import Arrival
from tankd.settings.vessel_keys import topic_level
from tankd.storage.log.log import UNREADABLE
from tankd.storage.log.receipts import Gone
from tankd.words.encoding import restored

MOST_SET_ASIDE = 1000
BEGINNING_BYTES = 4000

logger = structlog.get_logger()


def commit(sql: Sql, arrivals: Sequence[Arrival], now: str) -> set[str]:
    """Gives the ships that are due a receipt. Raises OutageError, and has then perhaps committed a part."""
    try:
        with sql.transaction():
            return _take(sql, arrivals, now)
    except UNREADABLE as error:
        if len(arrivals) > 1:
            return {vessel for arrival in arrivals for vessel in commit(sql, [arrival], now)}
        with sql.transaction():
            _set_aside(sql, arrivals[0], arrivals[0].payload, f"it cannot be stored: {error}", now)
        return set()


def _take(sql: Sql, arrivals: Sequence[Arrival], now: str) -> set[str]:
    by_vessel: dict[str, list[Arrival]] = {}
    is_debug = logging.getLogger(__name__).isEnabledFor(logging.DEBUG)
    for arrival in arrivals:
        if is_debug:
            logger.debug("message", topic=arrival.topic, bytes=len(arrival.payload), retained=arrival.is_retained)
        try:
            by_vessel.setdefault(topic_level(_vessel_of(arrival)), []).append(arrival)
        except ValueError:
            _set_aside(sql, arrival, arrival.payload, "its topic names no vessel", now)
    for vessel in sorted(by_vessel):  # every process takes its locks in the same order
        ship = _Ship(sql, vessel, now)
        for arrival in by_vessel[vessel]:
            ship.take(arrival)
        ship.save()
    return set(by_vessel)


class _Ship:
    """One ship's part of a transaction."""

    def __init__(self, sql: Sql, vessel: str, now: str) -> None:
        self._sql, self._vessel, self._now = sql, vessel, now
        self._logs: dict[str, Log] = {}
        self._is_heard = self._has_new_loadings = False
        # The write locks her row against another process.
        sql.insert("vessels (vessel)", [(vessel,)], "ON CONFLICT (vessel) DO UPDATE SET vessel = excluded.vessel")
        present = sql.value("SELECT log FROM ships WHERE vessel = ?", vessel)
        self._present = None if present is None else self._log(present)

    def take(self, arrival: Arrival) -> None:
        leaf, payload = arrival.topic.rpartition("/")[2], arrival.payload
        if not payload and (arrival.is_retained or leaf == topics.STATUS):
            return
        self._is_heard |= not arrival.is_retained and payload != b"offline"
        try:
            if leaf == topics.STATUS:
                self._take_status(payload)
            elif leaf == topics.GONE:
                self._take_gone(payload)
            lines = _lines(leaf, payload)
        except ValueError as error:
            _set_aside(self._sql, arrival, payload, str(error), self._now)
            return
        for line in lines:
            try:
                entry = read_entry(line)
            except ValueError as error:
                _set_aside(self._sql, arrival, line, str(error), self._now)
            else:
                self._take_entry(arrival, entry)

    def save(self) -> None:
        for log in self._logs.values():
            log.save(self._sql)
        if self._is_heard:
            self._sql.rows("UPDATE vessels SET last_contact = ? WHERE vessel = ?", self._now, self._vessel)
        if self._has_new_loadings:
            loadings.refresh(self._sql, self._vessel)

    def _take_status(self, payload: bytes) -> None:
        if payload not in (b"online", b"offline"):
            raise ValueError("it is neither `online` nor `offline`")
        self._sql.rows("UPDATE vessels SET online = ? WHERE vessel = ?", int(payload == b"online"), self._vessel)

    def _take_gone(self, payload: bytes) -> None:
        try:
            gone = restored(Gone, read_object(payload))
        except UNREADABLE:
            raise ValueError("it is not a list of ranges") from None
        for first, last in gone.ranges:
            logs.mark_gone(self._sql, self._vessel, gone.log, first, last)

    def _take_entry(self, arrival: Arrival, entry: Incoming) -> None:
        log = self._log(entry.log)
        if entry.is_altered:
            if _set_aside(self._sql, arrival, entry.payload, "it does not match its own hash", self._now):
                log.report(self._sql, "altered", entry.seq)
            return
        if (variant := log.add(self._sql, entry)) is None:
            return
        if log.seq == entry.seq and log is not self._present and not self._is_from_before(entry):
            self._present = log
            self._sql.rows("UPDATE vessels SET log_id = ? WHERE vessel = ?", log.id, self._vessel)
        self._has_new_loadings |= contents.store_parts(self._sql, log, variant, entry)

    def _is_from_before(self, entry: Incoming) -> bool:
        """True for the late end of a log that the present one continues."""
        present = self._present
        return bool(present and present.time and entry.seq < present.first_seq and entry.time <= present.time)

    def _log(self, name: str) -> Log:
        if name not in self._logs:
            self._logs[name] = Log.load(self._sql, self._vessel, name, self._now)
        return self._logs[name]


def _lines(leaf: str, payload: bytes) -> list[bytes]:
    if leaf != topics.BATCH:
        return [payload] if leaf == topics.LOG else []
    return topics.unbatch(payload)


def _vessel_of(arrival: Arrival) -> str:
    return arrival.topic.partition("/")[2].rpartition("/")[0]


def _set_aside(sql: Sql, arrival: Arrival, payload: bytes, cause: str, now: str) -> bool:
    """False if it is there already. Only the latest of each ship are kept."""
    vessel, topic = text(_vessel_of(arrival), LONGEST_NAME), text(arrival.topic, LONGEST_NAME)
    digest = hashlib.sha256(arrival.topic.encode() + b"\0" + payload).hexdigest()
    if sql.value("SELECT 1 FROM set_aside WHERE digest = ?", digest):
        return False
    row = (digest, vessel, topic, now, len(payload), text(cause), payload[:BEGINNING_BYTES])
    sql.insert("set_aside", [row], "ON CONFLICT DO NOTHING")
    oldest = "SELECT digest FROM set_aside WHERE vessel = ? ORDER BY received DESC LIMIT 10 OFFSET ?"
    sql.rows(f"DELETE FROM set_aside WHERE digest IN ({oldest})", vessel, MOST_SET_ASIDE)
    logger.warning("a message was set aside", topic=topic, cause=cause)
    return True
