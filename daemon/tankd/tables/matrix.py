"""A grid's cells as numbers."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tankd.files.grid import Grid, Row
from tankd.files.numbers import MINUS_SIGNS
from tankd.tables.labels import inches_in

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]

FULL = math.inf
_LARGEST_FIGURE = 1e10
_FULL_WORDS = {"full", "полный", "полн", "полон"}
_BLANKS = f"-{MINUS_SIGNS} "


class Matrix(NamedTuple):
    values: Floats
    """NaN where a cell is not a number, and FULL where it says so."""
    is_blank: Mask
    is_length: Mask
    """Cells written in feet and inches, whose value is in inches."""

    @property
    def is_number(self) -> Mask:
        return ~np.isnan(self.values)

    @property
    def is_text(self) -> Mask:
        return np.isnan(self.values) & ~self.is_blank


def matrix_of(grid: Grid, has_inches: bool, rows: list[Row] | None = None) -> Matrix:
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
        elif has_inches and (length := inches_in(cell)):
            values[row, column], is_length[row, column] = length
    return Matrix(values, is_blank, is_length)
