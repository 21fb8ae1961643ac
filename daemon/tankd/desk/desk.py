"""Where people's entries reach the journal, from a command or the web page, with the daemon running or not.

Every method blocks, and raises InputError.
"""

import sqlite3
import weakref
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass
from functools import partial

from pydantic import ValidationError

from tankd.desk.control import ReadJournal, Request, ShowStatus, ask
from tankd.errors import InputError
from tankd.files.validation import validation_faults
from tankd.ledger.actions.dips import blank_gauge
from tankd.ledger.actions.finishing import SoFar
from tankd.ledger.cargo.figures import LONGEST_TEXT
from tankd.ledger.cargo.gaugings import ShipGauging
from tankd.ledger.factor.assessment import keep_assessment, rules_of
from tankd.ledger.journal.entries import DAEMON, Draft, Entry, Restore, Void
from tankd.ledger.journal.history import History
from tankd.metrology.gauging import Gauging
from tankd.pipeline.booking.first_records import brought_up
from tankd.pipeline.commands import Acknowledge, Shelve, TakeGauging
from tankd.settings.vessel import Vessel
from tankd.storage.database import explained, open_for_command, opened, transaction
from tankd.storage.journal import journal, keeping
from tankd.storage.log import alarm_history, log
from tankd.storage.log.samples import samples
from tankd.storage.recovery.spare import reconcile, update_spare
from tankd.storage.recovery.state import read_saved
from tankd.times import iso_time
from tankd.words import Message
from tankd.words.encoding import restored
from tankd_drivers.clock import Clock

LONGEST_REASON = 1000
RECORDS_WITHIN = 3


@dataclass(frozen=True)
class Desk:
    vessel: Vessel
    clock: Clock

    def history(self) -> History:
        """As the journal stands now. It holds a read open until it is dropped, so do not keep it."""
        path = self.vessel.database
        with explained(path), ExitStack() as stack:
            db = stack.enter_context(closing(open_for_command(path)))
            db.execute("BEGIN")
            history = self._checked(keeping.read_history(db, partial(explained, path)))
            weakref.finalize(history.books, stack.pop_all().close)
        return history

    def rebuild(self) -> History:
        """Work the books out again from the whole journal."""
        with opened(self.vessel.database, write=True) as db:
            keeping.forget(db)
            history = self._checked(keeping.level(db))
            keeping.keep_factors(db, self.vessel)
        return history

    def enter(self, act: Callable[[History], list[Draft]], who: str, reason: str | None = None) -> list[Entry]:
        """All of the act's entries or none. They are on the disk when this returns."""
        who, reason = _name(who), (reason or "").strip() or None
        if reason and len(reason) > LONGEST_REASON:
            raise InputError(Message("reason-too-long", longest=LONGEST_REASON))
        path, unix_s = self.vessel.database, self.clock.now().unix_s
        with opened(path, write=True) as db:
            reconcile(db, path, unix_s)
            if not keeping.is_kept(db):
                keeping.level(db)
            with transaction(db):
                drafts = act(history := self._checked(keeping.level(db)))
                if not reason and any(isinstance(draft.act, Void | Restore) for draft in drafts):
                    raise InputError(Message("needs-reason"))
                config = log.register_config(db, self.vessel, unix_s)
                try:
                    entries = [journal.append(db, it.signed(iso_time(unix_s), who, reason), config) for it in drafts]
                except UnicodeEncodeError as error:
                    raise InputError(Message("text-not-unicode")) from error
                self._checked(keeping.take_up(db, history))
                with suppress(*log.UNREADABLE):  # whoever asks for the factors will hear why there are none
                    keep_assessment(history, self.vessel.id, rules_of(self.vessel))
            with suppress(sqlite3.Error, OSError):  # the entry is safe; the daemon will try the spare again
                update_spare(db, path)
        with suppress(InputError):
            ask(path, ReadJournal())
        return entries

    def status(self) -> object:
        """The JSON document of the running daemon's state."""
        return self._ask_daemon(ShowStatus())

    def present_gauge(self) -> ShipGauging:
        return restored(ShipGauging, self._ask_daemon(TakeGauging()))

    def present_or_blank_gauge(self) -> ShipGauging:
        if answer := ask(self.vessel.database, TakeGauging()):
            return restored(ShipGauging, answer)
        return blank_gauge(self.vessel, self.history(), iso_time(self.clock.now().unix_s))

    def parcels_so_far(self) -> dict[str, SoFar]:
        """What the daemon last saved of the movements under way."""
        ask(self.vessel.database, ReadJournal())
        with opened(self.vessel.database) as db:
            memory = read_saved(db).cargo
        return brought_up(memory).so_far() if memory else {}

    def logged(self, tanks: Sequence[str], times_s: Sequence[float]) -> dict[float, dict[str, Gauging]]:
        """The first record at or soon after each moment, by its own time."""
        with opened(self.vessel.database) as db:
            return samples(db, tanks, times_s, RECORDS_WITHIN * self.vessel.storage.record_s)

    def acknowledge(self, alarm: str | None, who: str) -> list[str]:
        """One alarm by its id, or all. Gives the ids acknowledged."""
        return restored(list[str], self._ask_daemon(Acknowledge(alarm, _name(who))))

    def alarm_history(self, **filters: object) -> list[alarm_history.Change]:
        try:
            wanted = alarm_history.Wanted.model_validate(filters, strict=False)
        except ValidationError as error:
            raise InputError(*validation_faults(error)) from None
        with opened(self.vessel.database) as db:
            return alarm_history.alarm_history(db, wanted)

    def shelve(self, alarm: str, who: str, reason: str, for_s: float) -> list[str]:
        """Gives the ids of the alarms changed. A `for_s` of 0 takes the alarm off the shelf."""
        if len(reason) > LONGEST_REASON:
            raise InputError(Message("reason-too-long", longest=LONGEST_REASON))
        return restored(list[str], self._ask_daemon(Shelve(alarm, _name(who), reason, for_s)))

    def _ask_daemon(self, request: Request) -> object:
        if (answer := ask(self.vessel.database, request)) is None:
            raise InputError(Message("daemon-stopped", config=str(self.vessel.path)))
        return answer

    def _checked(self, history: History) -> History:
        if fault := history.fault:
            if fault.code == "entry-unfit":
                raise InputError(Message("entry-garbled", path=str(self.vessel.database), **dict(fault.arguments)))
            advice = Message("run-verify", fault=fault)
            raise InputError(Message("at-place", place=str(self.vessel.database), cause=advice))
        return history


def _name(who: str) -> str:
    if not 0 < len(who := who.strip()) <= LONGEST_TEXT or not who.isprintable():
        raise InputError(Message("who-unfit", longest=LONGEST_TEXT))
    return f"{who} (login)" if who == DAEMON else who
