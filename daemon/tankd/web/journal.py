"""Reads the journal in flat memory. A loading's gauges are far larger than its figures, and are seldom wanted."""

from tankd.errors import InputError
from tankd.loadings.figures import Figures
from tankd.loadings.history import History, Loading, State
from tankd.settings.vessel import Vessel
from tankd.storage import journal
from tankd.storage.database import opened, transaction

_LAST_MENTIONS = """SELECT number, max(id) FROM (
    SELECT loading AS number, id FROM journal WHERE loading IS NOT NULL
    UNION ALL SELECT json_extract(body, '$.later'), id FROM journal WHERE action = 'merge'
) GROUP BY number"""


class _Summary(Loading):
    def __init__(self, whole: Loading, vessel_id: str) -> None:
        super().__init__(whole.number, whole.operation)
        self._state, self._figures = whole.state, whole.figures(vessel_id)

    @property
    def state(self) -> State:
        return self._state

    def figures(self, vessel_id: str) -> Figures:
        return self._figures


def summarised_history(vessel: Vessel, whole: int | None = None) -> History:
    """Only the loading numbered `whole` keeps its gauges and entries."""
    history = History()
    with opened(vessel.database) as db, transaction(db, "DEFERRED"):
        if fault := next(journal.chain_faults(db), None):
            raise InputError(f"{vessel.database}: {fault}; run `tankd verify`")
        last_ids = dict(db.conn.execute(_LAST_MENTIONS).fetchall())
        for entry in journal.entries(db):
            history.add(entry)
            for number in (entry.loading, entry.body.get("later")):
                if number and number != whole and last_ids[number] == entry.id:
                    history.loadings[number] = _Summary(history.loadings[number], vessel.id)
    return history
