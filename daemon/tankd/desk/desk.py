"""Where people's entries reach the journal, from a command or the web page, with the daemon running or not.

Every method blocks, and raises InputError.
"""

import sqlite3
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from sqlite_utils import Database

from tankd.desk.control import ask
from tankd.errors import InputError
from tankd.ledger.actions import Draft
from tankd.ledger.dips import blank_gauge
from tankd.ledger.figures import LONGEST_TEXT
from tankd.ledger.gauges import ShipGauge
from tankd.ledger.history import DAEMON, Entry, History
from tankd.settings.vessel import Vessel
from tankd.storage import journal, log
from tankd.storage.database import opened, transaction
from tankd.storage.spare import reconcile, update_spare
from tankd.storage.store import read_history
from tankd.times import iso_time
from tankd_drivers.clock import Clock

LONGEST_REASON = 1000


@dataclass(frozen=True)
class Desk:
    vessel: Vessel
    clock: Clock

    def history(self) -> History:
        with opened(self.vessel.database) as db:
            return self._checked(db)

    def enter(self, act: Callable[[History], list[Draft]], who: str, reason: str | None = None) -> list[Entry]:
        """All of the act's entries or none. They are on the disk when this returns."""
        who, reason = _name(who), (reason or "").strip() or None
        if reason and len(reason) > LONGEST_REASON:
            raise InputError(f"the reason is longer than {LONGEST_REASON} characters")
        path, unix_s = self.vessel.database, self.clock.now().unix_s
        with opened(path, write=True) as db:
            reconcile(db, path, unix_s)
            with transaction(db):
                drafts = act(self._checked(db))
                if not reason and any(draft.action in ("void", "restore") for draft in drafts):
                    raise InputError("this needs a reason")
                config = log.register_config(db, self.vessel, unix_s)
                try:
                    entries = [
                        journal.append(db, Entry(iso_time(unix_s), action, loading, who, reason, body), config)
                        for action, loading, body in drafts
                    ]
                except UnicodeEncodeError as error:
                    raise InputError("the text given is not valid in this terminal's encoding") from error
            with suppress(sqlite3.Error, OSError):  # the entry is safe; the daemon will try the spare again
                update_spare(db, path)
        with suppress(InputError):
            ask(path, {"ask": "read-journal"})
        return entries

    def status(self) -> dict[str, Any]:
        return dict(self._of_the_daemon({"ask": "status"}))

    def present_gauge(self) -> ShipGauge:
        return ShipGauge.from_json(self._of_the_daemon({"ask": "gauge"}))

    def present_or_blank_gauge(self) -> ShipGauge:
        if answer := ask(self.vessel.database, {"ask": "gauge"}):
            return ShipGauge.from_json(answer)
        return blank_gauge(self.vessel, self.history(), iso_time(self.clock.now().unix_s))

    def acknowledge(self, alarm: str | None, who: str) -> list[str]:
        """One alarm by its id, or all. Gives the ids acknowledged."""
        return list(self._of_the_daemon({"ask": "acknowledge", "alarm": alarm, "who": _name(who)}))

    def _of_the_daemon(self, request: dict[str, Any]) -> Any:
        if (answer := ask(self.vessel.database, request)) is None:
            raise InputError(f"{self.vessel.path}: the daemon is not running; start it with `tankd run`")
        return answer

    def _checked(self, db: Database) -> History:
        if fault := next(journal.chain_faults(db), None):
            raise InputError(f"{self.vessel.database}: {fault}; run `tankd verify`")
        return read_history(db, self.vessel.database)


def _name(who: str) -> str:
    if not 0 < len(who := who.strip()) <= LONGEST_TEXT or not who.isprintable():
        raise InputError(f"say who makes the entry, in up to {LONGEST_TEXT} printable characters")
    return f"{who} (login)" if who == DAEMON else who
