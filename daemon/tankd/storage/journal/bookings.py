"""The daemon's side of the journal: reading it as far as it can be read, and entering what the pipeline found."""

import sqlite3
from contextlib import suppress
from dataclasses import replace
from sqlite3 import Connection

from tankd.ledger.journal.books import BooksDamagedError
from tankd.ledger.journal.history import History
from tankd.ledger.summary import JournalSummary, journal_factor, journal_summary, no_factor, summary_without_journal
from tankd.pipeline.commands import Failed
from tankd.pipeline.containment import Contained, ReportFailure
from tankd.pipeline.items import Detection
from tankd.settings.vessel import Vessel
from tankd.storage.database import transaction
from tankd.storage.journal import journal, keeping
from tankd.words import Message

_FORESEEN = (BooksDamagedError, sqlite3.Error)


class Bookings:
    """An entry that cannot be read is passed over, so that gauging goes on. There is then no correction factor."""

    def __init__(self, db: Connection, vessel: Vessel, report: ReportFailure) -> None:
        self._db, self._vessel, self._report = db, vessel, report
        self._given: JournalSummary | None = None
        self._given_id = -1
        self._has_failed = False
        self.fault = keeping.mending(db, lambda: keeping.level(db)).fault

    def book(self, item: Detection, config: int) -> None:
        """Call inside a transaction."""
        db = self._db
        for entry in keeping.mending(db, lambda: list(journal.DetectionEntries(keeping.level(db)).entries(item))):
            journal.append(db, entry, config)
        keeping.mending(db, lambda: keeping.level(db))

    def summary(self) -> JournalSummary | None:
        """What the live loop needs of the journal, if that has changed since it was last asked."""
        db = self._db
        if not keeping.is_kept(db):
            self._given_id = -1
        if self._given_id == keeping.last_id(db) and not self._has_failed:
            return None
        return keeping.mending(db, self._summary)

    def _summary(self) -> JournalSummary | None:
        db, vessel = self._db, self._vessel
        with suppress(Exception):  # what could not be kept is worked out below, where a failure is reported
            keeping.keep_factors(db, vessel)
        with transaction(db, "DEFERRED"):
            return self._summary_of(keeping.read_history(db))

    def _summary_of(self, history: History) -> JournalSummary | None:
        vessel, was_behind = self._vessel, self._given_id != history.last_id
        self._has_failed, self.fault = False, history.fault
        factor = no_factor(vessel, self.fault or Message("factor-not-worked-out"))
        if not self.fault:
            with Contained("factor", self._on_failure, but=_FORESEEN):
                factor = journal_factor(history, vessel)
        summary = replace(self._given, factor=factor) if self._given else summary_without_journal(vessel, factor)
        with Contained("journal", self._on_failure, but=_FORESEEN):
            summary = journal_summary(history, vessel, factor)
        was, self._given, self._given_id = self._given, summary, history.last_id
        return summary if was_behind or summary != was else None

    def _on_failure(self, failed: Failed) -> None:
        self._has_failed = True
        self._report(failed)
