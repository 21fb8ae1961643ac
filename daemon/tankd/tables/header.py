"""The trim, heel or temperature that a header gives to each column."""

import math
from itertools import pairwise

from tankd.errors import InputError
from tankd.files.cells import column_letter
from tankd.tables.keys import SIDES, TableKeys
from tankd.tables.labels import Label, has_digits, label_of, role_of
from tankd.tables.sheet import Sheet

_ADVICE = "give each column's value, from left to right, in `column_values`"
_NEAR_ROWS = 2


class Header:
    """The rows of text above a page of figures. `row` is the one that holds the values, if any does."""

    def __init__(self, sheet: Sheet, keys: TableKeys, rows: list[int], index: int, columns: list[int]) -> None:
        self.sheet, self.keys, self.index = sheet, keys, index
        self.axis = keys.columns or ""
        counts = {row: sum(self._is_heading(row, column) for column in columns) for row in rows}
        self.row = max(rows, key=counts.__getitem__) if any(counts.values()) else None
        if self.row is not None and counts[self.row] == 1:
            # `Tank, 3` is a title, but `Trim, 0` is a header.
            corner = sheet.text(self.row, index)
            if corner and not role_of(corner) and not label_of(corner, self.axis):
                self.row = None
        self.near = [row for row in rows if self.row is not None and abs(row - self.row) <= _NEAR_ROWS]

    def covers(self, column: int) -> bool:
        """Whether the column has a value over it, be it a damaged one."""
        if self.row is None:
            return False
        is_shared = bool(self._sides(column)) and self._shared_value(column) is not None
        return self._is_heading(self.row, column) or self._value(column) is not None or is_shared

    def values(self, columns: list[int]) -> list[float]:
        """Signed as the `positive` key says, in the unit of the file."""
        if self.row is None:
            raise InputError(f"{self.sheet.grid.name}: no header gives the {self.axis} of each column; {_ADVICE}")
        read = {column: self._value(column) for column in columns}
        read |= {at: self._shared_value(at) for at in columns if read[at] is None and self._sides(at)}
        values = {column: value for column, value in read.items() if value is not None}
        if unread := [column for column in columns if column not in values]:
            cells = ", ".join(f'"{self.sheet.text(self.row, at):.30}" (column {column_letter(at)})' for at in unread)
            raise self._refusal(f"cannot tell the {self.axis} from {cells}")
        signed = self._signed(values) if self.axis in SIDES else list(values.values())
        if len(set(signed)) < len(signed):
            twice = next(value for value in signed if signed.count(value) > 1)
            raise self._refusal(f"two columns have {self.axis} {twice:g}, as if minus signs were lost")
        return signed

    def _label(self, row: int, column: int) -> Label | None:
        value = float(self.sheet.values[row, column])
        if math.isfinite(value) and not self.sheet.is_length[row, column]:
            return Label(value)
        return label_of(self.sheet.text(row, column), self.axis)

    def _is_heading(self, row: int, column: int) -> bool:
        if label := self._label(row, column):
            return label.value is not None or (self.keys.cells == "volume-per-degree" and label.side is not None)
        text = self.sheet.text(row, column)
        return has_digits(text) and role_of(text) in (None, "value")

    def _value(self, column: int) -> float | None:
        assert self.row is not None
        label = self._label(self.row, column)
        if label and label.value is not None:
            return label.value
        if self.keys.cells == "volume-per-degree" and label and label.side:
            return 1.0
        if has_digits(self.sheet.text(self.row, column)):
            return None
        words = [row for row in self.near if not has_digits(self.sheet.text(row, column))]
        return 0.0 if any((word := self._label(row, column)) and word.value == 0 for row in words) else None

    def _shared_value(self, column: int) -> float | None:
        """Of a cell merged over a port and a starboard column."""
        assert self.row is not None
        return self._value(column - 1) if column and self.sheet.is_blank[self.row, column] else None

    def _sides(self, column: int) -> set[str]:
        return {label.side for row in self.near if (label := self._label(row, column)) and label.side}

    def _signed(self, values: dict[int, float]) -> list[float]:
        tilted = [column for column, value in values.items() if value]
        sides = {column: self._sides(column) for column in tilted}
        if any(value < 0 for value in values.values()):
            self._check_signs(values, sides)
            return list(values.values())
        if not all(len(found) == 1 for found in sides.values()):
            sides = self._sides_of_runs(values)
        return [
            value if sides.get(at, {self.keys.positive}) == {self.keys.positive} else -value
            for at, value in values.items()
        ]

    def _check_signs(self, values: dict[int, float], sides: dict[int, set[str]]) -> None:
        assert self.row is not None
        are_both_named = len(set().union(*sides.values())) == 2
        for column, found in sides.items():
            own = self._label(self.row, column)
            is_definite = len(found) == 1 and (are_both_named or (own and own.side))
            if is_definite and (values[column] > 0) != (found == {self.keys.positive}):
                raise InputError(
                    f"{self.sheet.place(self.row, column)}: the header calls {self.axis} {values[column]:g} "
                    f'{min(found)}, against positive = "{self.keys.positive}"; correct `positive`, or {_ADVICE}'
                )

    def _sides_of_runs(self, values: dict[int, float]) -> dict[int, set[str]]:
        """Unsigned columns run 3 2 1 0 1 2 3 or 1 2 3 1 2 3, and a word over each run gives its side."""
        runs: list[list[int]] = [[]]
        for column, value in values.items():
            if not value or not _is_monotonic([values[at] for at in runs[-1]] + [value]):
                runs.append([])
            if value:
                runs[-1].append(column)
        runs = [run for run in runs if run]
        if len(runs) == 1:
            return self._sides_of_one_run(runs[0], list(values))
        found = [set().union(*map(self._sides, run)) for run in runs]
        if runs and (len(runs) > 2 or any(len(sides) != 1 for sides in found)):
            raise self._refusal(f"the {self.axis} values have no signs and are out of order, as if signs were lost")
        return {column: sides for run, sides in zip(runs, found, strict=True) for column in run}

    def _sides_of_one_run(self, run: list[int], columns: list[int]) -> dict[int, set[str]]:
        assert self.row is not None
        cells = [(row, column) for row in self.near for column in (self.index, *columns)]
        words = {cell: label for cell in cells if (label := self._label(*cell)) and label.side}
        sides = {label.side for label in words.values() if label.side}
        if sides <= {self.keys.positive}:
            return {}
        # A bare "Port" may be the tank's side, and a word in one heading says nothing of the next.
        if len(sides) > 1 or not any(label.names_axis and label.value is None for label in words.values()):
            raise self._refusal(f"cannot tell which columns the word for {' or '.join(sorted(sides))} covers")
        return dict.fromkeys(run, sides)

    def _refusal(self, cause: str) -> InputError:
        assert self.row is not None
        return InputError(f"{self.sheet.place(self.row)}: {cause}; {_ADVICE}")


def _is_monotonic(values: list[float]) -> bool:
    return all(a < b for a, b in pairwise(values)) or all(a > b for a, b in pairwise(values))
