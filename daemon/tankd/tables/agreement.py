"""Compares the units and signs that a table states with its config keys."""

from collections.abc import Iterator

from tankd.errors import InputError
from tankd.files.cells import column_letter
from tankd.files.unit_words import LENGTHS, VOLUMES
from tankd.metrology.units import UNITS
from tankd.tables.keys import TOWARDS, TableKeys
from tankd.tables.sheet import Sheet
from tankd.tables.statements import Location, Statements, Subject, agrees
from tankd.words import Message

_ASSUMED = {"trim": "m", "heel": "deg", "temperature": "C", "vapour-temperature": "C"}


def doubts_of(sheet: Sheet, keys: TableKeys, stated: Statements) -> list[Message]:
    """A key that contradicts the file is used, and gives a doubt. A default that does raises InputError."""
    checker = _KeyChecker(sheet, keys, stated)
    return [*checker.levels(), *checker.cells(), *checker.columns(), *checker.signs()]


class _KeyChecker:
    def __init__(self, sheet: Sheet, keys: TableKeys, stated: Statements) -> None:
        self.sheet, self.keys, self.stated = sheet, keys, stated

    def levels(self) -> Iterator[Message]:
        for unit, location in self._other_units("level", self.keys.index_unit):
            yield self._differs(location, unit, "index_unit", self.keys.index_unit)

    def cells(self) -> Iterator[Message]:
        keys = self.keys
        if keys.cells == "factor":
            return
        given = keys.cell_unit or "m3"
        others = self._other_units("cells", given)
        if keys.cells == "level" and "cells" not in self.stated.units:
            fitting = (given, keys.column_unit or _ASSUMED.get(keys.columns or ""))
            others = [
                (unit, location)
                for unit, location in self.stated.units.get("either", {}).items()
                if unit not in fitting
            ]
        for unit, location in others:
            if not keys.cell_unit:
                raise InputError(
                    f'{self._place(location)}: the header says {unit}, but the default is "m3"; {_advice(unit)}'
                )
            yield self._differs(location, unit, "cell_unit", given)
        if not keys.cell_unit:
            yield from self._unknown_words("cells", "cell_unit", "m3")

    def columns(self) -> Iterator[Message]:
        keys = self.keys
        if keys.columns in (None, "heel") or keys.cells == "volume-per-degree":
            return
        given = keys.column_unit or _ASSUMED[keys.columns or ""]
        others = self._other_units("columns", given)
        if keys.cells != "level":
            others += self._other_units("either", given)
        for unit, location in others:
            if not keys.column_unit and not keys.column_values:
                raise InputError(
                    f"{self._place(location)}: the header gives {keys.columns} in {unit}, and {given} is the default; "
                    "state the unit in `column_unit`"
                )
            yield self._differs(location, unit, "column_unit", given)
        if not keys.column_unit:
            yield from self._unknown_words("columns", "column_unit", given)

    def signs(self) -> Iterator[Message]:
        if location := self.stated.subtracts:
            yield Message("table-subtracts", place=self._place(location))
        for side, location in self.stated.positive.items():
            if side != self.keys.positive and not self.keys.column_values:
                raise InputError(
                    f"{self._place(location)}: the file says that positive {self.keys.columns} is {TOWARDS[side]}, "
                    f'against positive = "{self.keys.positive}"; write positive = "{side}"'
                )
            if side != self.keys.positive:
                yield self._differs(location, side, "positive", self.keys.positive or "")

    def _other_units(self, subject: Subject, given: str) -> list[tuple[str, Location]]:
        """The stated units that are not the given one. A table whose pages or columns differ is refused."""
        units = self.stated.units.get(subject, {})
        others = [(unit, location) for unit, location in units.items() if not agrees(unit, given)]
        in_columns = [(unit, location) for unit, location in units.items() if location.column is not None]
        if len(others) < len(units) and all(location.column is None for _, location in others):
            return []  # the titles also cover other tables
        if (
            others
            and subject != "either"
            and len({location.row for _, location in in_columns}) > 1
            and subject != "columns"
        ):
            (first, _), (unit, location) = in_columns[:2]
            raise InputError(
                f"{self._place(location)}: the unit changes from {first} to {unit}; put the table in one unit"
            )
        for unit, location in others:
            if unit in self.sheet.units.get(location.column or 0, ()) and (subject == "level" or self.keys.cell_unit):
                key = "index_unit" if subject == "level" else "cell_unit"
                raise InputError(
                    f'{self._place(location)}: the cells are in {unit}, but `{key}` is "{given}"; correct it'
                )
        return others

    def _unknown_words(self, subject: Subject, key: str, default: str) -> Iterator[Message]:
        if (unknown := self.stated.unknown.get(subject)) and subject not in self.stated.units:
            if unknown.is_in_place_of_a_unit:
                raise InputError(
                    f'{self._place(unknown.location)}: "{unknown.word}" stands where a unit would, and is not known; '
                    f"state the unit in `{key}`"
                )
            yield Message(
                "table-word-unknown", place=self._place(unknown.location), word=unknown.word, key=key, default=default
            )

    def _differs(self, location: Location, says: str, key: str, given: str) -> Message:
        return Message("table-header-differs", place=self._place(location), says=says, key=key, given=given)

    def _place(self, location: Location) -> Message:
        place = Message("place-in-file", file=self.sheet.grid.name, rows=Message("row-one", row=(str(location.row),)))
        return (
            place
            if location.column is None
            else Message("place-column", place=place, column=column_letter(location.column))
        )


def _advice(unit: str) -> str:
    if unit in LENGTHS:
        return 'lengths are a correction, with cells = "level" and their `cell_unit`; or choose other `value_columns`'
    if unit == "gal":
        return 'state which gallon in `cell_unit`: "us-gal" or "imp-gal"'
    if unit in VOLUMES and unit in UNITS:
        return f'state the unit in `cell_unit`: "{unit}"'
    return "convert the figures to a unit that `cell_unit` takes, or choose other `value_columns`"
