"""A grid's cells as a matrix of numbers, and where its rows of figures begin."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tankd.errors import InputError
from tankd.files.cells import Cell, cell_text
from tankd.files.grid import Grid, Row
from tankd.files.numbers import MINUS_SIGNS
from tankd.tables.keys import FileKeys
from tankd.tables.labels import Label, inches_in, label_of

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]

FULL = math.inf
HEADER_ROWS = 6
_LARGEST_FIGURE = 1e10
_FULL_WORDS = {"full", "полный", "полн", "полон"}
_BLANKS = f"-{MINUS_SIGNS} "


@dataclass(frozen=True, eq=False)
class Sheet:
    """Rows and columns are positions in the grid."""

    grid: Grid
    values: Floats
    """NaN where a cell is not a number, and FULL where it says so."""
    is_blank: Mask
    is_length: Mask
    """Cells written in feet and inches, whose value is in inches."""
    is_wanted: Mask
    """The rows that the `rows` key leaves in."""
    is_numbering: Mask
    """Rows that number the columns 1, 2, 3, as Russian forms do."""
    is_body: Mask
    columns: list[int]
    """The columns that hold numbers."""

    @property
    def header_rows(self) -> list[int]:
        return self.rows_above(int(np.argmax(self.is_body)))

    def rows_above(self, row: int) -> list[int]:
        """The rows of text just above a row of figures, nearest first."""
        rows = []
        for at in range(row - 1, max(-1, row - 1 - HEADER_ROWS), -1):
            if self.is_body[at]:
                break
            if not self.is_numbering[at]:
                rows.append(at)
        return rows

    def text(self, row: int, column: int) -> str:
        return cell_text(self.grid.rows[row].cells[column])

    def headings(self, column: int) -> Iterator[str]:
        """What the header says over a column, nearest first. A row with one cell is a title."""
        for row in self.header_rows:
            if not self.is_blank[row, column] and np.count_nonzero(~self.is_blank[row]) > 1:
                yield self.text(row, column)

    def place(self, row: int, column: int | None = None) -> str:
        return self.grid.place(self.grid.rows[row].number, column)


def sheet_of(grid: Grid, keys: FileKeys, column_values: tuple[float, ...] | None = None) -> Sheet:
    values, is_blank, is_length = _matrices(grid, keys)
    first, last = keys.rows or (1, math.inf)
    is_wanted = np.array([first <= row.number <= last for row in grid.rows])
    is_number = ~np.isnan(values)
    if keys.index_column and keys.value_columns:
        inches = [column + 1 for column in keys.index_column if keys.index_unit == "ft-in"]
        is_number &= np.isin(np.arange(values.shape[1]) + 1, [*keys.index_column, *inches, *keys.value_columns])
    has_figures = is_wanted & (is_number.sum(axis=1) > 1)
    counts = is_number[has_figures].sum(axis=0)
    if counts.max() < 2:
        where = f" in rows {first} to {last}" if keys.rows else ""
        raise InputError(f"{grid.name}: no table{where}: expected two or more rows that hold a level and a figure")
    is_body = has_figures & is_number[:, np.argmax(counts >= counts.max() / 2)]
    is_numbering = _numbering(values, is_body)
    for row in np.flatnonzero(is_body)[:1]:
        # A header that lacks its corner cell looks like a row of figures.
        is_numbering[row] |= tuple(values[row, is_number[row]]) == column_values and len(column_values or ()) > 2
    is_body &= ~is_numbering
    numbers, filled = (~np.isnan(values[is_body])).sum(axis=0), (~is_blank[is_body]).sum(axis=0)
    columns = [int(column) for column in np.flatnonzero(2 * numbers > filled)]
    if not grid.is_placed and columns:
        for row in np.flatnonzero(~is_body & np.isnan(values[:, 0])):
            _line_up(grid.rows[row], columns[-1] + 1)
            values[row], is_blank[row], is_length[row] = (m[0] for m in _matrices(grid, keys, [grid.rows[row]]))
    return Sheet(grid, values, is_blank, is_length, is_wanted, is_numbering, is_body, columns)


def _matrices(grid: Grid, keys: FileKeys, rows: list[Row] | None = None) -> tuple[Floats, Mask, Mask]:
    rows = rows or grid.rows
    shape = len(rows), len(rows[0].cells)
    numbers = (math.nan if (value := grid.number(cell)) is None else value for row in rows for cell in row.cells)
    values = np.fromiter(numbers, np.float64, shape[0] * shape[1]).reshape(shape)
    values[np.abs(values) > _LARGEST_FIGURE] = math.nan
    is_blank, is_length = np.zeros(shape, np.bool_), np.zeros(shape, np.bool_)
    for row, column in zip(*(axis.tolist() for axis in np.nonzero(np.isnan(values))), strict=True):
        cell = rows[row].cells[column]
        if not isinstance(cell, str):
            continue
        if not cell.strip(_BLANKS):
            is_blank[row, column] = True
        elif cell.casefold().rstrip(".") in _FULL_WORDS:
            values[row, column] = FULL
        elif keys.index_unit in ("in", "ft-in") and (length := inches_in(cell)):
            values[row, column], is_length[row, column] = length
    return values, is_blank, is_length


def _numbering(values: Floats, is_body: Mask) -> Mask:
    found = np.zeros_like(is_body)
    for row in np.flatnonzero(is_body[1:-1] & ~is_body[:-2]) + 1:
        columns = ~np.isnan(values[row])
        if np.array_equal(values[row, columns], np.arange(1, columns.sum() + 1)):
            # Level 1 may truly hold 2, but then the next row goes on from there.
            found[row] = not (values[row + 1, columns] >= values[row, columns] + (values[row, columns] == 1)).all()
    return found


def _line_up(row: Row, width: int) -> None:
    """Sets a header's words over the columns, if with units joined to their words there is one for each."""
    words = [cell_text(cell) for cell in row.cells if cell != ""]
    cells: list[Cell] = []
    for word in words:
        label = label_of(word, "trim") or Label(0.0)
        if cells and label.value is None and not label.side and len(words) != width:
            cells[-1] = f"{cells[-1]} {word}"
        else:
            cells.append(word)
    if len(cells) != width:
        cells = [" ".join(words)]
    row.cells[:] = cells + [""] * (len(row.cells) - len(cells))
