"""The daemon's side of the journal: reading it as far as it can be read, and entering what the pipeline found."""

import sqlite3
from dataclasses import replace
from pathlib import Path
from sqlite3 import Connection

from tankd.errors import InputError
from tankd.ledger.journal.history import History
from tankd.ledger.summary import JournalSummary, journal_factor, journal_summary, no_factor, summary_without_journal
from tankd.pipeline.commands import Failed
from tankd.pipeline.containment import Contained, ReportFailure
from tankd.pipeline.items import Detection
from tankd.settings.vessel import Vessel
from tankd.storage.database import scalar
from tankd.storage.journal import journal
from tankd.words import Message


class Bookings:
    """An entry that cannot be read is passed over, so that gauging goes on. There is then no correction factor."""

    def __init__(self, db: Connection, vessel: Vessel, report: ReportFailure) -> None:
        self._db, self._vessel, self._history = db, vessel, History()
        self._report = report
        self._given: JournalSummary | None = None
        self._has_failed = False
        self.fault = next(journal.chain_faults(db), None)
        self._is_behind = True
        self.catch_up()

    def catch_up(self) -> None:
        """Take up what others have entered. Call it in the transaction, before `book`."""
        history = self._history
        while number := scalar(self._db, "SELECT min(id) FROM journal WHERE id > ?", history.last_id):
            self._is_behind = True
            try:
                journal.catch_up(self._db, history)
            except sqlite3.Error:
                raise
            except Exception:
                history.last_id = max(history.last_id, number)
                self.fault = self.fault or Message("entry-unfit", entry=history.last_id)
        self._detections = journal.DetectionEntries(history)

    def book(self, item: Detection, config: int) -> None:
        self._is_behind, detections = True, self._detections.copy()  # a copy, in case these entries are undone
        for entry in detections.entries(item):
            journal.append(self._db, entry, config)
        self._detections = detections

    def summary(self) -> JournalSummary | None:
        """What the live loop needs of the journal, if that has changed since it was last asked."""
        self.catch_up()
        if not (self._is_behind or self._has_failed):
            return None
        vessel, was_behind, self._is_behind, self._has_failed = self._vessel, self._is_behind, False, False
        factor = no_factor(vessel, self.fault or Message("factor-not-worked-out"))
        if not self.fault:
            with Contained("factor", self._on_failure):
                factor = journal_factor(self._history, vessel)
        summary = replace(self._given, factor=factor) if self._given else summary_without_journal(vessel, factor)
        with Contained("journal", self._on_failure):
            summary = journal_summary(self._history, vessel, factor)
        was, self._given = self._given, summary
        return summary if was_behind or summary != was else None

    def _on_failure(self, failed: Failed) -> None:
        self._has_failed = True
        self._report(failed)


def read_history(db: Connection, path: Path) -> History:
    history = History()
    try:
        journal.catch_up(db, history)
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(Message("entry-garbled", path=str(path), entry=history.last_id)) from error
    return history
