"""A cell of a table, and the letters by which a spreadsheet names its column."""

import re
from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

Cell = str | float | date
"""Text is stripped, and an empty cell is "". Only a workbook or JSON gives floats, and only a workbook dates."""


class Merge(NamedTuple):
    """Cells that show as one. Rows count from 1, and columns from 0."""

    first_row: int
    last_row: int
    first_column: int
    last_column: int


class SheetCells(NamedTuple):
    rows: list[list[Cell]]
    """From row 1."""
    merges: Sequence[Merge] = ()


def cell_text(cell: Cell) -> str:
    """A cell as a person would type it: 3, not 3.0."""
    return f"{cell:.15g}" if isinstance(cell, float) else str(cell)


def column_letter(column: int) -> str:
    """0 is A."""
    return (column_letter(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


def column_number(letters: str) -> int | None:
    """A is 1."""
    if not re.fullmatch("[A-Za-z]{1,3}", letters):
        return None
    return sum(26**place * (ord(letter) - ord("A") + 1) for place, letter in enumerate(reversed(letters.upper())))
