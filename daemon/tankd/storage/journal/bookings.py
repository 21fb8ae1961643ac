"""The daemon's side of the journal: reading it as far as it can be read, and entering what the pipeline found."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from sqlite3 import Connection

from tankd.errors import InputError
from tankd.ledger.journal.history import History
from tankd.ledger.summary import JournalSummary, journal_summary
from tankd.pipeline.items import Detection
from tankd.settings.vessel import Vessel
from tankd.storage.database import scalar
from tankd.storage.journal import journal
from tankd.storage.log.log import UNREADABLE
from tankd.words import Message


class Bookings:
    """An entry that cannot be read is passed over, so that gauging goes on. There is then no correction factor."""

    def __init__(self, db: Connection, vessel: Vessel) -> None:
        self._db, self._vessel, self._history = db, vessel, History()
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
            except (*UNREADABLE, AssertionError):
                history.last_id = max(history.last_id, number)
                self.fault = self.fault or Message("entry-unfit", entry=history.last_id)
        self._detections = journal.DetectionEntries(history)

    def book(self, item: Detection, config: int) -> None:
        self._is_behind = True
        for entry in self._detections.entries(item):
            journal.append(self._db, entry, config)

    def summary(self) -> JournalSummary | None:
        """What the live loop needs of the journal, if that has changed since it was last asked."""
        self.catch_up()
        if not self._is_behind:
            return None
        self._is_behind = False
        if not self.fault:
            return journal_summary(self._history, self._vessel)
        blank = journal_summary(History(), self._vessel)
        with suppress(*UNREADABLE, AssertionError):
            return replace(journal_summary(self._history, self._vessel), factor=blank.factor)
        return blank


def read_history(db: Connection, path: Path) -> History:
    history = History()
    try:
        journal.catch_up(db, history)
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(Message("entry-garbled", path=str(path), entry=history.last_id)) from error
    return history
