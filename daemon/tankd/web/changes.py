"""What the page can change. Each class is a request's body, and `make` blocks until the change is on the disk."""

from abc import abstractmethod
from collections.abc import Callable
from typing import Any, Literal

from pydantic import Field, ValidationError

from tankd.desk.desk import Desk
from tankd.errors import InputError
from tankd.files.toml_file import Keys
from tankd.ledger import actions, dips
from tankd.ledger.documents import entry_document
from tankd.ledger.figures import Operation, Shore
from tankd.ledger.history import History
from tankd.metrology.oil import Group, Method


class Change(Keys):
    who: str
    password: str | None = None

    @abstractmethod
    def make(self, desk: Desk, number: int | None) -> dict[str, Any]: ...


class Acknowledge(Change):
    alarm: str | None = None

    def make(self, desk: Desk, number: int | None) -> dict[str, Any]:
        return {"acknowledged": desk.acknowledge(self.alarm, self.who)}


class _JournalChange(Change):
    reason: str | None = None

    def enter(self, desk: Desk, act: Callable[[History], list[actions.Draft]]) -> dict[str, Any]:
        return {"entries": [entry_document(entry) for entry in desk.enter(act, self.who, self.reason)]}

    def given(self, *but: str) -> dict[str, Any]:
        return self.model_dump(exclude={*_JournalChange.model_fields, *but}, exclude_none=True)


class Start(_JournalChange):
    operation: Operation = "loading"

    def make(self, desk: Desk, number: int | None) -> dict[str, Any]:
        gauge = desk.present_gauge()
        return self.enter(desk, lambda history: actions.start(history, gauge, self.operation))


class Finish(_JournalChange):
    def make(self, desk: Desk, number: int | None) -> dict[str, Any]:
        gauge = desk.present_gauge()

        def finish(history: History) -> list[actions.Draft]:
            if history.under_way and history.under_way.number != number:  # a form that was left open
                raise InputError(f"loading {number} is not under way")
            return actions.finish(history, gauge)

        return self.enter(desk, finish)


class ShoreFigures(_JournalChange, Shore):
    confirm: bool = False

    def make(self, desk: Desk, number: int | None) -> dict[str, Any]:
        given, reason = self.given("confirm"), (self.reason or "").strip()
        if ("density_kg_m3" in given) != ("density_at_c" in given):
            raise InputError("a density and its temperature go together")
        return self.enter(desk, lambda it: actions.shore(it, desk.vessel, number, given, reason, self.confirm))


class Dip(_JournalChange):
    at: dips.At
    tank: str | None = None
    readings_mm: tuple[float, ...] = ()
    measures: Literal["ullage", "sounding"] = "ullage"
    temperature_c: float | None = Field(None, ge=-200, le=250)
    water_mm: float | None = Field(None, ge=0)
    trim_m: float | None = None
    heel_deg: float | None = Field(None, ge=-45, le=45)

    def make(self, desk: Desk, number: int | None) -> dict[str, Any]:
        given, reason = dips.Dip(**self.given("at")), (self.reason or "").strip()
        return self.enter(desk, lambda history: dips.dip(history, desk.vessel, number, self.at, given, reason))


class Retake(_JournalChange):
    at: dips.At

    def make(self, desk: Desk, number: int | None) -> dict[str, Any]:
        present = desk.present_gauge()
        return self.enter(desk, lambda history: dips.retake(history, number, self.at, present, self.reason))


class Void(_JournalChange):
    def make(self, desk: Desk, number: int | None) -> dict[str, Any]:
        return self.enter(desk, lambda history: actions.void(history, number))


class Restore(_JournalChange):
    def make(self, desk: Desk, number: int | None) -> dict[str, Any]:
        return self.enter(desk, lambda history: actions.restore(history, number))


class Merge(_JournalChange):
    other: int

    def make(self, desk: Desk, number: int | None) -> dict[str, Any]:
        assert number is not None
        return self.enter(desk, lambda history: actions.merge(history, number, self.other))


class SetCargo(_JournalChange):
    name: str
    tanks: tuple[str, ...] | None = None
    group: Group | None = None
    method: Method | None = None
    density_kg_m3: float | None = None
    density_at_c: float | None = None
    alpha_per_f: float | None = None

    def make(self, desk: Desk, number: int | None) -> dict[str, Any]:
        if self.tanks == ():
            raise InputError("choose at least one tank")
        given, tanks = self.given("name", "tanks"), self.tanks or ()
        return self.enter(desk, lambda history: actions.change_cargo(history, desk.vessel, self.name, given, tanks))


CHANGES: dict[str, type[Change]] = {
    "/api/alarms/acknowledge": Acknowledge,
    "/api/cargo": SetCargo,
    "/api/loadings": Start,
    "/api/loadings/{number:int}/finish": Finish,
    "/api/loadings/{number:int}/shore": ShoreFigures,
    "/api/loadings/{number:int}/dip": Dip,
    "/api/loadings/{number:int}/retake": Retake,
    "/api/loadings/{number:int}/void": Void,
    "/api/loadings/{number:int}/restore": Restore,
    "/api/loadings/{number:int}/merge": Merge,
}


def read_change(kind: type[Change], body: bytes) -> Change:
    try:
        return kind.model_validate_json(body, strict=True)
    except ValidationError as error:
        raise InputError(
            *(_fault(detail["loc"], detail["msg"], detail["input"]) for detail in error.errors())
        ) from None


def _fault(place: tuple[int | str, ...], cause: str, given: object) -> str:
    if not place:
        return cause.removeprefix("Value error, ")
    if "should" in cause and place[0] != "password":
        return f"{place[0]} should{cause.partition('should')[2]}, not {given!r:.40}"
    return f"{place[0]}: {cause.lower()}"
