"""Undoes what printing and retyping do to a table's rows: merged cells, units in cells, and wrapped lines."""

from collections import Counter
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from tankd.files.cells import Cell, cell_text
from tankd.files.grid import Grid, Row
from tankd.files.unit_words import VOLUMES, bare_unit, figure_and_unit
from tankd.tables.matrix import Matrix, matrix_of


class FigureWithUnit(str):
    """A figure whose unit was taken off it. The unit goes wherever the cell is moved."""

    unit: str


@dataclass
class Draft:
    """A grid that is being repaired, and the rows that were changed. Rows are named by their numbers in the file."""

    grid: Grid
    has_inches: bool
    matrix: Matrix = field(init=False)
    wrapped: list[int] = field(default_factory=list)
    shifted: list[int] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.matrix = matrix_of(self.grid, self.has_inches)

    def rewrite(self, changes: dict[int, list[Cell]]) -> None:
        """By position. A row that is given no cells is taken out."""
        if not changes:
            return
        old_width = len(self.grid.rows[0].cells)
        width = max(old_width, *map(len, changes.values()))
        kept = [at for at in range(len(self.grid.rows)) if changes.get(at, True)]
        rows = [Row(self.grid.rows[at].number, changes.get(at, self.grid.rows[at].cells)) for at in kept]
        self.grid = replace(
            self.grid, rows=[Row(number, cells + [""] * (width - len(cells))) for number, cells in rows]
        )
        changed = [now for now, at in enumerate(kept) if at in changes]
        if width > old_width or not changed:
            self.matrix = matrix_of(self.grid, self.has_inches)
            return
        rebuilt = matrix_of(self.grid, self.has_inches, [self.grid.rows[at] for at in changed])
        self.matrix = Matrix(self.matrix.values[kept], self.matrix.is_blank[kept], self.matrix.is_length[kept])
        for whole, part in zip(self.matrix, rebuilt, strict=True):
            whole[changed] = part

    def filled(self, row: int) -> list[Cell]:
        return [cell for cell in self.grid.rows[row].cells if cell != ""]


def fill_merged(draft: Draft) -> None:
    """A figure that is merged down several rows, as at a flat top, is the figure of each."""
    positions = {row.number: at for at, row in enumerate(draft.grid.rows)} if draft.grid.merges else {}
    is_number, changes = draft.matrix.is_number, dict[int, list[Cell]]()
    for first, column, rows in draft.grid.merged_down():
        if is_number[positions[first.number], column]:
            for row in rows:
                if is_number[at := positions[row.number], :column].any():
                    changes.setdefault(at, list(row.cells))[column] = first.cells[column]
    draft.rewrite(changes)


def strip_units(draft: Draft) -> None:
    """In rows of volumes, and where a row close by has the same unit. `-1 m` over a column keeps its own."""
    found = {
        (row, column): parts
        for row, column in np.argwhere(draft.matrix.is_text).tolist()
        if (parts := figure_and_unit(cell_text(draft.grid.rows[row].cells[column])))
    }
    with_volumes = {row for (row, _), (_, unit) in found.items() if unit in VOLUMES}
    changes: dict[int, list[Cell]] = {}
    for (row, column), (figure, unit) in found.items():
        if row in with_volumes or any(
            found.get((near, column), ("", ""))[1] == unit for near in (row - 2, row - 1, row + 1, row + 2)
        ):
            cell = changes.setdefault(row, list(draft.grid.rows[row].cells))[column] = FigureWithUnit(figure)
            cell.unit = unit
    draft.rewrite(changes)


def units_in_cells(draft: Draft, rows: list[int]) -> dict[int, dict[str, int]]:
    """By column, each unit that its figures carry in these rows or have beside them, and the first row that does."""
    units: dict[int, dict[str, int]] = {}
    for number, cells in (draft.grid.rows[row] for row in rows):
        if FigureWithUnit in map(type, cells):
            for column, cell in enumerate(cells):
                if isinstance(cell, FigureWithUnit):
                    units.setdefault(column, {}).setdefault(cell.unit, number)
    is_after_figure = (draft.matrix.is_text[:, 1:] & draft.matrix.is_number[:, :-1])[rows]
    for column in np.flatnonzero(is_after_figure.sum(axis=0) > 0.8 * len(rows)).tolist():
        for number, cells in (draft.grid.rows[row] for row in rows):
            if unit := bare_unit(cell_text(cells[column + 1])):
                units.setdefault(column, {}).setdefault(unit, number)
    return units


def join_wrapped(draft: Draft) -> None:
    """Two lines that together hold a row's figures, and whose level falls between its neighbours', are that row."""
    _join_alternate_lines(draft)
    counts = _counts(draft)
    if not (counts > 1).any():
        return
    widths = Counter(counts[counts > 1].tolist())
    width = max(count for count, rows in widths.items() if rows > max(widths.values()) / 5)
    whole = np.flatnonzero(counts == width)
    changes: dict[int, list[Cell]] = {}
    for at in map(int, np.flatnonzero((counts > 0) & (counts < width))):
        if at in changes:
            continue
        after = int(np.searchsorted(whole, at))
        template = int(whole[min(after, len(whole) - 1)])
        pieces = [at, at + 1] if at + 1 < len(counts) and 0 < counts[at + 1] <= width - counts[at] else [at]
        cells = [cell for piece in pieces for cell in draft.filled(piece)]
        if len(cells) == width and _is_in_step(draft, pieces, whole[max(after - 2, 0) : after + 2].tolist()):
            draft.wrapped.append(draft.grid.rows[at].number)
        elif len(cells) == width - 1 and _has_lost_its_level(draft, cells[0], whole):
            cells.insert(0, "")
        else:
            continue
        placed = dict(zip(np.flatnonzero(draft.matrix.is_number[template]).tolist(), cells, strict=True))
        changes |= {piece: [] for piece in pieces} | {at: [placed.get(it, "") for it in range(max(placed) + 1)]}
    draft.rewrite(changes)


def _counts(draft: Draft) -> NDArray[np.intp]:
    """How many figures each row holds, if it holds nothing else."""
    counts = draft.matrix.is_number.sum(axis=1) * ~draft.matrix.is_text.any(axis=1)
    for row in np.flatnonzero((counts > 0) & (counts < counts.max())).tolist():
        counts[row] *= len(draft.filled(row)) == counts[row]  # a dash keeps its cell's place
    return np.asarray(counts)


def _join_alternate_lines(draft: Draft) -> None:
    """A table too wide for its page goes on in a shorter second line under every row, and under its header."""
    counts = _counts(draft)
    usual = Counter(counts[counts > 0].tolist()).most_common(2)
    if len(usual) < 2 or usual[0][1] != usual[1][1] or usual[0][1] < 3:
        return
    short, long = sorted(count for count, _ in usual)
    first, second = (long, short) if counts[np.argmax(np.isin(counts, (short, long)))] == long else (short, long)
    if (counts[1:][counts[:-1] == first] == second).sum() < usual[0][1]:
        return
    changes: dict[int, list[Cell]] = {}
    for at in range(len(counts) - 1):
        if at not in changes and (len(draft.filled(at)), len(draft.filled(at + 1))) == (first, second):
            changes |= {at: draft.filled(at) + draft.filled(at + 1), at + 1: []}
            draft.wrapped.append(draft.grid.rows[at].number)
    draft.rewrite(changes)


def _first_figure(draft: Draft, row: int) -> float:
    values = draft.matrix.values[row]
    return float(values[~np.isnan(values)][0])


def _is_in_step(draft: Draft, pieces: list[int], neighbours: list[int]) -> bool:
    """Whether the first line's level fits its neighbours', and the second line does not begin with a level."""
    level, second = (_first_figure(draft, piece) for piece in pieces)
    before = [_first_figure(draft, row) for row in neighbours if row < pieces[0]]
    after = [_first_figure(draft, row) for row in neighbours if row > pieces[0]]
    steps = np.diff([*before, level, *after])
    if len(steps) < 2 or not ((steps > 0).all() or (steps < 0).all()):
        return False
    usual = float(min(steps, key=abs))
    if after and before and np.isclose(after[0] - level, level - before[-1]):  # which leaves room for no other level
        return True
    limit = after[0] if after else level + 2.5 * usual
    return not min(level, limit) < second < max(level, limit)


def _has_lost_its_level(draft: Draft, first: Cell, whole: NDArray[np.intp]) -> bool:
    """With only spaces between cells: a row that begins 0.00 among whole levels, or a header that begins -1."""
    if draft.grid.is_placed:
        return False
    levels = [cell_text(draft.filled(row)[0]) for row in whole[:50].tolist()]
    if (draft.grid.number(first) or 0) < 0:
        return all(level[0].isdigit() for level in levels)
    return draft.grid.notation.mark in cell_text(first) and all(map(str.isdigit, levels))
