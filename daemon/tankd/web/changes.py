"""The address of each change that the page can make, and its body as JSON."""

from functools import cache

from pydantic import ValidationError, create_model

from tankd.desk import changes, manual, shelving
from tankd.desk.changes import Change
from tankd.desk.desk import Desk
from tankd.errors import InputError
from tankd.files.validation import validation_faults
from tankd.reports.documents import entry_document

CHANGES: dict[str, type[Change]] = {
    "/api/alarms/acknowledge": changes.Acknowledge,
    "/api/alarms/shelve": shelving.Shelve,
    "/api/alarms/unshelve": shelving.Unshelve,
    "/api/manual": manual.SetManual,
    "/api/manual/clear": manual.ClearManual,
    "/api/manual/confirm": manual.ConfirmReadings,
    "/api/cargo": changes.SetCargo,
    "/api/plans": changes.SetPlan,
    "/api/plans/clear": changes.ClearPlan,
    "/api/loadings": changes.Start,
    "/api/loadings/{number:int}/finish": changes.Finish,
    "/api/loadings/{number:int}/shore": changes.ShoreFigures,
    "/api/loadings/{number:int}/dip": changes.Dip,
    "/api/loadings/{number:int}/retake": changes.Retake,
    "/api/loadings/{number:int}/void": changes.Void,
    "/api/loadings/{number:int}/restore": changes.Restore,
    "/api/loadings/{number:int}/merge": changes.Merge,
    "/api/loadings/{number:int}/split": changes.Split,
    "/api/loadings/{number:int}/withdraw": changes.Withdraw,
    "/api/loadings/{number:int}/date": changes.Redate,
}


def read_change(kind: type[Change], body: bytes) -> tuple[Change, str | None]:
    """The change, and the password that came with it."""
    try:
        change = _with_password(kind).model_validate_json(body, strict=True)
    except ValidationError as error:
        raise InputError(*validation_faults(error)) from None
    return change, dict(change)["password"]


def make_change(change: Change, desk: Desk, number: int | None) -> object:
    """Gives the answer's document."""
    if isinstance(change, changes.Acknowledge):
        return {"acknowledged": change.make(desk)}
    if isinstance(change, shelving.Shelve | shelving.Unshelve):
        return {"alarms": change.make(desk)}
    assert isinstance(change, changes.JournalChange)
    return {"entries": [entry_document(entry) for entry in change.make(desk, number)]}


@cache
def _with_password(kind: type[Change]) -> type[Change]:
    return create_model(kind.__name__, __base__=kind, password=(str | None, None))
