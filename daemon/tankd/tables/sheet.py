"""A grid's cells as a matrix of numbers, and where its rows of figures begin."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tankd.errors import InputError
from tankd.files.cells import Cell, cell_text, column_letter
from tankd.files.grid import Grid, Row
from tankd.files.unit_words import bare_unit
from tankd.tables import repair
from tankd.tables.keys import FileKeys
from tankd.tables.labels import Label, gives_tilt, label_of, role_of
from tankd.tables.matrix import Floats, Mask, matrix_of
from tankd.tables.shifts import align_pages

HEADER_ROWS = 6
_MOST_FAULTS = 10


class RowsError(InputError):
    """Rows that cannot be read, in a table that could be read without them."""

    def __init__(self, faults: dict[int, str]) -> None:
        super().__init__(*list(faults.values())[:_MOST_FAULTS])
        self.by_row = faults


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
    lacks_level: Mask
    """Rows of figures, just under a header, that have lost their level."""
    units: dict[int, dict[str, int]]
    """By column, each unit that its cells carry, and the number of the first row that does."""
    wrapped: list[int]
    shifted: list[int]
    """The numbers of the rows that were joined with the next line, and of those that were moved sideways."""

    @property
    def header_rows(self) -> list[int]:
        return self.rows_above(int(np.argmax(self.is_body)))

    def rows_above(self, row: int) -> list[int]:
        """The rows of text just above a row of figures, nearest first."""
        rows = []
        for at in range(row - 1, max(-1, row - 1 - HEADER_ROWS), -1):
            if self.is_body[at]:
                break
            if not self.is_numbering[at] and not self.lacks_level[at]:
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
    first, last = keys.rows or (1, math.inf)
    draft = repair.Draft(grid, keys.index_unit in ("in", "ft-in"))
    repair.fill_merged(draft)
    repair.strip_units(draft)
    repair.join_wrapped(draft)
    is_wanted = np.array([first <= row.number <= last for row in draft.grid.rows])
    align_pages(draft, is_wanted, {at - 1 for at in (*(keys.index_column or ()), *(keys.value_columns or ()))})
    grid, (values, is_blank, is_length) = draft.grid, draft.matrix
    is_number = ~np.isnan(values)
    if keys.index_column and keys.value_columns:
        inches = [column + 1 for column in keys.index_column if keys.index_unit == "ft-in"]
        is_number &= np.isin(np.arange(values.shape[1]) + 1, [*keys.index_column, *inches, *keys.value_columns])
    has_figures = is_wanted & (is_number.sum(axis=1) > 1)
    counts = is_number[has_figures].sum(axis=0)
    if counts.max() < 2:
        where = f" in rows {first} to {last}" if keys.rows else ""
        cause = "expected two or more rows that hold a level and a figure"
        raise InputError(f"{grid.name}: no table{where}: {cause}{_bad_number_hint(grid)}")
    # A header's numbers do not count towards where the levels stand, if the rows of figures can be told from it.
    is_wordless = has_figures & ~draft.matrix.is_text.any(axis=1)
    if is_wordless.sum() > has_figures.sum() / 2:
        counts = is_number[is_wordless].sum(axis=0)
    level_column = int(np.argmax(counts >= counts.max() / 2))
    is_body = has_figures & is_number[:, level_column]
    if not grid.is_placed:
        _refuse_run_on(grid, (~is_blank).sum(axis=1) * is_body)
    is_numbering = _numbering(values, is_body)
    for row in np.flatnonzero(is_body)[:1]:
        # A header that lacks its corner cell looks like a row of figures.
        is_numbering[row] |= tuple(values[row, is_number[row]]) == column_values and len(column_values or ()) > 2
    is_body &= ~is_numbering
    numbers, filled = (~np.isnan(values[is_body])).sum(axis=0), (~is_blank[is_body]).sum(axis=0)
    columns = [int(column) for column in np.flatnonzero(2 * numbers > filled)]
    for row in np.flatnonzero(~is_body & ~is_blank[:, 0] & np.isnan(values[:, 0])) if columns else ():
        if not grid.is_placed or _lacks_corner(grid.rows[row], columns):
            _line_up(grid.rows[row], columns[-1] + 1)
            values[row], is_blank[row], is_length[row] = (
                it[0] for it in matrix_of(grid, draft.has_inches, [grid.rows[row]])
            )
    lacks_level = np.zeros_like(is_body)
    is_bare = is_blank[:, level_column] & ((~np.isnan(values)).sum(axis=1) == (~is_blank).sum(axis=1)) & has_figures
    for row in np.flatnonzero(is_bare[:-1] & is_body[1:]):
        lacks_level[row] = _is_under_a_header(grid, values, is_body, int(row))
    return Sheet(
        *(grid, values, is_blank, is_length, is_wanted, is_numbering, is_body, columns, lacks_level),
        *(repair.units_in_cells(draft, np.flatnonzero(is_body).tolist()), draft.wrapped, draft.shifted),
    )


def _refuse_run_on(grid: Grid, counts: NDArray[np.intp]) -> None:
    """Text taken from a PDF may have a whole page's last columns on one line."""
    usual = int(np.median(counts[counts > 0]))
    if numbers := [grid.rows[row].number for row in np.flatnonzero((counts > 2 * usual) & (counts > usual + 12))]:
        raise RowsError({at: f"{grid.place(at)}: the figures of many rows are run together" for at in numbers})


def _bad_number_hint(grid: Grid) -> str:
    for row in grid.rows[1:20]:
        for column, cell in enumerate(row.cells):
            if isinstance(cell, str) and cell[:1].isdigit() and grid.number(cell) is None:
                place = f"row {row.number}, column {column_letter(column)}"
                return f'; "{cell:.30}" ({place}) is not a number with a known unit'
    return ""


def _is_under_a_header(grid: Grid, values: Floats, is_body: Mask, row: int) -> bool:
    """Whether a row of numbers with an empty corner has trims above it, and is not those trims in another unit."""
    columns = np.flatnonzero(~np.isnan(values[row]))
    for above in range(row - 1, max(-1, row - 1 - HEADER_ROWS), -1):
        if is_body[above]:
            break
        labels = {at: label_of(cell_text(grid.rows[above].cells[at]), "trim") for at in columns}
        trims = {at: label.value for at, label in labels.items() if label and label.value is not None}
        is_axis = trims and min(trims.values()) <= 0 and len(set(trims.values())) == len(trims)
        if is_axis and len(trims) > max(1, len(columns) / 2):
            return not np.array_equal(np.sign(list(trims.values())), np.sign(values[row, list(trims)]))
    return False


def _numbering(values: Floats, is_body: Mask) -> Mask:
    found = np.zeros_like(is_body)
    for row in np.flatnonzero(is_body[1:-1] & ~is_body[:-2]) + 1:
        columns = ~np.isnan(values[row])
        if np.array_equal(values[row, columns], np.arange(1, columns.sum() + 1)):
            # Level 1 may truly hold 2, but then the next row goes on from there.
            found[row] = not (values[row + 1, columns] >= values[row, columns] + (values[row, columns] == 1)).all()
    return found


def _lacks_corner(row: Row, columns: list[int]) -> bool:
    """A header that is a cell short, and begins with a trim where the levels stand."""
    words = [cell_text(cell) for cell in row.cells if cell != ""]
    return columns[0] == 0 and 1 < len(words) == columns[-1] and gives_tilt(words[0]) and gives_tilt(words[1])


def _line_up(row: Row, width: int) -> None:
    """Sets a header's words over the columns, if there is one for each, or for each but the levels."""
    words = [cell_text(cell) for cell in row.cells if cell != ""]
    if len(words) > 3 and all(len(word) == 1 and word.isalpha() for word in words) and len(set(words)) > 3:
        words = words if len(words) == width and "V" in words else [" ".join(words)]  # a spaced-out title
    cells: list[Cell] = []
    for word in words:
        label = label_of(word, "trim") or Label(0.0)
        is_cornerless = len(words) == width - 1 and gives_tilt(words[0])
        is_unit = bool(bare_unit(word)) or (label.value is None and not label.side and role_of(word) is None)
        if cells and is_unit and len(words) != width and not is_cornerless:
            cells[-1] = f"{cells[-1]} {word}"
        else:
            cells.append(word)
    if len(cells) == width - 1 and len(cells) > 1 and gives_tilt(cell_text(cells[0])):
        cells.insert(0, "")
    if len(cells) != width:
        cells = [" ".join(words)]
    row.cells[:] = cells + [""] * (len(row.cells) - len(cells))
