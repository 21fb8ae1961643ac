"""A text table or a worksheet as rows of cells."""

import csv
import re
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import NamedTuple

from tankd.errors import InputError

Cell = str | float | date
"""Text is stripped, and an empty cell is "". Only a workbook gives floats, dates and datetimes."""


class Row(NamedTuple):
    number: int
    """Counted from 1, as a spreadsheet or an editor shows it."""
    cells: list[Cell]


@dataclass(frozen=True)
class Grid:
    name: str
    """The file, and the sheet if it is a workbook."""
    rows: list[Row]
    """The rows that hold anything, all of one width."""
    decimal: str | None

    def number(self, cell: Cell) -> float | None:
        """The cell's value under the file's decimal mark, or None if it is not a number."""
        try:
            return float(str(cell).replace(self.decimal or ".", "."))
        except ValueError:
            return None

    def place(self, row_number: int, column: int | None = None) -> str:
        """For a message. `column` is the position in `Row.cells`."""
        return f"{self.name}, row {row_number}" + ("" if column is None else f", column {column_letter(column)}")


def read_grid(path: Path, *, sheet: str | None = None, encoding: str | None = None, decimal: str | None = None) -> Grid:
    try:
        lines = path.read_text(encoding or "utf-8-sig").splitlines()
    except (OSError, UnicodeError) as error:
        raise InputError(f"{path}: cannot read: {error}") from error
    rows = [Row(at, [cell.strip() for cell in cells]) for at, cells in enumerate(csv.reader(lines), 1) if any(cells)]
    return Grid(str(path), rows, decimal)


def column_letter(column: int) -> str:
    return (column_letter(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


def column_number(letters: str) -> int | None:
    """A is 1."""
    if not re.fullmatch("[A-Za-z]{1,3}", letters):
        return None
    return sum(26**place * (ord(letter) - ord("A") + 1) for place, letter in enumerate(reversed(letters.upper())))
