"""Each change that a person can make. The command and the page fill in the same fields, and meet the same checks.

`make` blocks until the change is on the disk. `number` is the loading that it concerns, or None for the latest.
"""

import datetime
from abc import abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import fields
from typing import Literal, Self

from pydantic import Field, ValidationError

from tankd.desk.desk import Desk
from tankd.errors import InputError
from tankd.files.toml_file import Keys
from tankd.files.validation import validation_faults
from tankd.ledger.actions import dips, finishing, naming, splitting, withdrawing
from tankd.ledger.actions import loadings as actions
from tankd.ledger.cargo.figures import Figures, Operation, Shore
from tankd.ledger.importing.exchange import import_loadings
from tankd.ledger.journal.entries import At, Draft, Entry
from tankd.ledger.journal.history import History
from tankd.metrology.gauging import COLDEST_CARGO_C, HOTTEST_CARGO_C
from tankd.metrology.oil import COLDEST_C, HOTTEST_C, Group, Method
from tankd.settings.vessel_keys import CargoKeys
from tankd.words import Message


class Change(Keys):
    who: str

    @classmethod
    def of(cls, **given: object) -> Self:
        try:
            return cls.model_validate(given)
        except ValidationError as error:
            raise InputError(*validation_faults(error)) from None


class Acknowledge(Change):
    alarm: str | None = None

    def make(self, desk: Desk) -> list[str]:
        """Gives the ids acknowledged: none, if someone else was quicker."""
        return desk.acknowledge(self.alarm, self.who)


class JournalChange(Change):
    reason: str | None = None

    @abstractmethod
    def make(self, desk: Desk, number: int | None = None) -> list[Entry]: ...

    @property
    def why(self) -> str | None:
        return (self.reason or "").strip() or None

    def _enter(self, desk: Desk, act: Callable[[History], list[Draft]]) -> list[Entry]:
        return desk.enter(act, self.who, self.why)


class Start(JournalChange):
    operation: Operation = "loading"

    def make(self, desk: Desk, number: int | None = None) -> list[Entry]:
        gauge = desk.present_or_blank_gauge()
        return self._enter(desk, lambda history: finishing.start(history, desk.vessel, gauge, self.operation))


class Finish(JournalChange):
    def make(self, desk: Desk, number: int | None = None) -> list[Entry]:
        gauge, seen = desk.present_or_blank_gauge(), desk.parcels_so_far()
        return self._enter(desk, lambda history: finishing.finish(history, desk.vessel, number, gauge, seen))


class Amendment(JournalChange):
    confirm: bool = False
    seen_entry: int | None = Field(None, ge=0)
    """The last entry that the sender knew of. If a later one has changed the same thing, this one is refused."""


class ShoreFigures(Amendment, Shore):
    def make(self, desk: Desk, number: int | None = None) -> list[Entry]:
        given = self.model_dump(include=set(Shore.model_fields), exclude_none=True)
        return self._enter(
            desk, lambda it: actions.shore(it, desk.vessel, number, given, self.why, self.confirm, self.seen_entry)
        )


class Dip(Amendment):
    at: At
    tank: str | None = None
    readings_mm: tuple[float, ...] = ()
    measures: Literal["ullage", "sounding"] = "ullage"
    temperature_c: float | None = Field(None, ge=COLDEST_CARGO_C, le=HOTTEST_CARGO_C)
    water_mm: float | None = Field(None, ge=0)
    trim_m: float | None = None
    heel_deg: float | None = Field(None, ge=-45, le=45)
    dry: bool = False

    def make(self, desk: Desk, number: int | None = None) -> list[Entry]:
        given = dips.Dip(**self.model_dump(include={field.name for field in fields(dips.Dip)}))
        return self._enter(
            desk,
            lambda history: dips.dip(
                history, desk.vessel, number, self.at, given, self.why, self.confirm, self.seen_entry
            ),
        )


class Retake(JournalChange):
    at: At

    def make(self, desk: Desk, number: int | None = None) -> list[Entry]:
        present = desk.present_gauge()
        return self._enter(desk, lambda history: dips.retake(history, number, self.at, present, self.why))


class Void(JournalChange):
    def make(self, desk: Desk, number: int | None = None) -> list[Entry]:
        return self._enter(desk, lambda history: actions.void(history, number))


class Restore(JournalChange):
    def make(self, desk: Desk, number: int | None = None) -> list[Entry]:
        return self._enter(desk, lambda history: actions.restore(history, number))


class Merge(JournalChange):
    other: int
    confirm: bool = False

    def make(self, desk: Desk, number: int | None = None) -> list[Entry]:
        return self._enter(
            desk, lambda it: actions.merge(it, actions.find(it, number).number, self.other, self.confirm)
        )


class Split(JournalChange):
    at: datetime.datetime
    """In UTC, unless it says otherwise."""
    confirm: bool = False

    def make(self, desk: Desk, number: int | None = None) -> list[Entry]:
        at_s = self.at.replace(tzinfo=self.at.tzinfo or datetime.UTC).timestamp()
        return self._enter(desk, lambda it: splitting.split(it, desk.vessel, number, at_s, desk.logged, self.confirm))


class Withdraw(JournalChange):
    """One of a mend, a tank and a shore figure. With none named, it is the latest mend."""

    entry: int | None = None
    tank: str | None = None
    figure: str | None = None
    seen_entry: int | None = Field(None, ge=0)

    def make(self, desk: Desk, number: int | None = None) -> list[Entry]:
        if sum(it is not None for it in (self.entry, self.tank, self.figure)) > 1:
            raise InputError(Message("withdraw-one"))
        if not self.why:
            raise InputError(Message("needs-reason"))

        def act(history: History) -> list[Draft]:
            if self.figure is not None:
                return actions.withdraw_figure(history, number, self.figure, self.seen_entry)
            if self.tank is not None:
                return withdrawing.withdraw_tank(history, number, self.tank)
            return withdrawing.undo(history, number, self.entry)

        return self._enter(desk, act)


class Redate(Amendment):
    date: datetime.date

    def make(self, desk: Desk, number: int | None = None) -> list[Entry]:
        if not self.why:
            raise InputError(Message("needs-reason"))
        now_s = desk.clock.now().unix_s
        return self._enter(
            desk, lambda it: withdrawing.redate(it, number, self.date, now_s, self.confirm, self.seen_entry)
        )


class ImportLoadings(JournalChange):
    rows: Mapping[str, Figures]
    """By their place in the file."""
    confirm: bool = False

    def make(self, desk: Desk, number: int | None = None) -> list[Entry]:
        return self._enter(desk, lambda it: import_loadings(it, desk.vessel, self.rows, self.why, self.confirm))


class _NamesCargo(JournalChange):
    name: str
    group: Group | None = None
    method: Method | None = None
    density_kg_m3: float | None = None
    density_at_c: float | None = None
    alpha_per_f: float | None = None

    @property
    def given(self) -> naming.Given:
        return self.model_dump(include=set(CargoKeys.model_fields), exclude_none=True)


class SetCargo(_NamesCargo):
    tanks: tuple[str, ...] | None = None
    """None is every cargo tank."""

    def make(self, desk: Desk, number: int | None = None) -> list[Entry]:
        if self.tanks == ():
            raise InputError(Message("no-tank-chosen"))
        return self._enter(
            desk, lambda it: naming.change_cargo(it, desk.vessel, self.name, self.given, self.tanks or ())
        )


class SetPlan(_NamesCargo, Amendment):
    tanks: tuple[str, ...] = ()
    target_t: float | None = Field(None, gt=0)
    target_m3: float | None = Field(None, gt=0)
    stop_pct: Mapping[str, float] = Field(default_factory=dict)
    stop_ullage_mm: Mapping[str, float] = Field(default_factory=dict)
    loading_c: float | None = Field(None, ge=COLDEST_C, le=HOTTEST_C)
    hottest_c: float | None = Field(None, ge=COLDEST_C, le=HOTTEST_C)
    notice_min: float | None = Field(None, gt=0, le=240)

    def make(self, desk: Desk, number: int | None = None) -> list[Entry]:
        order = naming.Order(*(getattr(self, name) for name in naming.Order._fields))
        present, so_far = desk.present_or_blank_gauge(), desk.parcels_so_far().values()
        return self._enter(
            desk,
            lambda it: naming.set_plan(
                it, desk.vessel, self.name, self.given, order, present, self.confirm, self.seen_entry, so_far
            ),
        )


class ClearPlan(JournalChange):
    name: str | None = None
    """None is every plan."""

    def make(self, desk: Desk, number: int | None = None) -> list[Entry]:
        return self._enter(desk, lambda history: naming.clear_plan(history, self.name))
