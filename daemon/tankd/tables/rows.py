"""Gathers a sheet's figures, from every page and block, into one row for each level."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tankd.errors import InputError
from tankd.files.cells import column_letter
from tankd.metrology.audit import consecutive
from tankd.tables.header import Header
from tankd.tables.keys import TableKeys
from tankd.tables.labels import is_total, role_of
from tankd.tables.layout import Block
from tankd.tables.matrix import FULL, Floats, Mask
from tankd.tables.misaligned import misplaced_rows, overflowing_rows, short_rows
from tankd.tables.sheet import RowsError, Sheet
from tankd.words import Message

Positions = NDArray[np.intp]

_ADVICE = "if the file holds more than one table, choose one with `rows`, or `index_column` and `value_columns`"


@dataclass(frozen=True, eq=False)
class Figures:
    """In the units and signs of the file. Levels ascend, and the matrices have a row for each column value."""

    levels: Floats
    column_values: list[float]
    values: Floats
    """NaN for an empty cell."""
    file_rows: Positions
    file_columns: Positions
    coefficients: Floats
    pages: Positions
    """A number for each cell's page, or block of a page."""
    page_starts: list[int]
    """The positions in the sheet at which pages of the first block begin."""
    text_rows: list[int]
    """The file's rows that gave no figure: titles, headers, page numbers."""
    left_out: list[int]
    """The file's rows that gave no figure, though they hold some."""


class _Run(NamedTuple):
    levels: Floats
    values: Floats
    rows: Positions
    columns: Positions
    coefficients: Floats
    pages: Positions


def gather(sheet: Sheet, keys: TableKeys, blocks: list[Block], warnings: list[str]) -> Figures:
    runs: dict[float, list[_Run]] = {}
    is_read = np.zeros_like(sheet.is_body)
    left_out: set[int] = set()
    page_starts: list[int] = []
    for count, block in enumerate(blocks):
        levels = _levels(sheet, block, keys)
        is_data = _data_rows(sheet, block, levels)
        headers = _headers(sheet, keys, block, is_data)
        left_out |= _left_out_rows(sheet, block, levels, is_data, headers)
        is_start = is_data & ~np.concatenate([[False], is_data[:-1]])
        pages = np.cumsum(is_start) * len(blocks) + count
        page_starts = page_starts or np.flatnonzero(is_start).tolist()
        is_read |= is_data
        rows = np.flatnonzero(is_data)
        _check_order(sheet, rows, levels, warnings)
        for start, end in pairwise([*headers, len(levels)]):
            page = rows[np.searchsorted(rows, start) : np.searchsorted(rows, end)]
            for column, value, offset in _column_values(sheet, keys, block, headers[start], page, warnings):
                coefficients = (
                    sheet.values[page, block.coefficient] if block.coefficient else np.full(len(page), np.nan)
                )
                columns = np.full_like(page, column)
                run = _Run(levels[page] + offset, sheet.values[page, column], page, columns, coefficients, pages[page])
                runs.setdefault(value, []).append(run)
    numbers = np.array([row.number for row in sheet.grid.rows])
    left_out |= set(numbers[misplaced_rows(sheet, is_read)].tolist())
    if left_out:
        warnings.append(f"{sheet.grid.name}, {row_ranges(left_out)}: left out: a number, but not a level with figures")
    merged = {value: _merge(sheet, keys, parts) for value, parts in runs.items()}
    if not merged or len((first := next(iter(merged.values()))).levels) + sheet.lacks_level.any() < 2:
        raise InputError(f"{sheet.grid.name}: no table: expected two or more rows that hold a level and a figure")
    for value, run in merged.items():
        if len(odd := np.setxor1d(run.levels, first.levels)):
            holder = run if odd[0] in run.levels else first
            raise InputError(
                f"{sheet.place(holder.rows[np.searchsorted(holder.levels, odd[0])])}: {keys.index} {odd[0]:g} is "
                f"given for only one of {keys.columns} {next(iter(merged)):g} and {value:g}, as the headers differ; "
                f"{_ADVICE}"
            )
    return Figures(
        first.levels,
        list(merged),
        np.array([run.values for run in merged.values()]),
        np.array([numbers[run.rows] for run in merged.values()]),
        np.array([run.columns for run in merged.values()]),
        first.coefficients,
        np.array([run.pages for run in merged.values()]),
        page_starts,
        [number for number in numbers[sheet.is_wanted & ~is_read].tolist() if number not in left_out],
        sorted(left_out),
    )


def row_ranges(numbers: Iterable[int]) -> Message:
    """As in "rows 1–7, 48"."""
    ordered = sorted(set(numbers))
    runs = consecutive(ordered)
    names = tuple(f"{run[0]}–{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs[:8])
    if len(runs) > 8:
        return Message("rows-and-more", rows=names, more=sum(map(len, runs[8:])))
    return Message("rows-several", rows=names) if len(ordered) > 1 else Message("row-one", row=names)


def _levels(sheet: Sheet, block: Block, keys: TableKeys) -> Floats:
    levels = np.where(np.isfinite(sheet.values[:, block.index]), sheet.values[:, block.index], np.nan)
    if block.inches is None:
        # Among feet and inches, a bare number could be either.
        is_bare = (keys.index_unit == "ft-in") & ~sheet.is_length[:, block.index] & (levels != 0)
        return np.where(is_bare, np.nan, levels)
    inches = np.where(sheet.values[:, block.inches] < 12, sheet.values[:, block.inches], np.nan)
    # The feet may be printed only where they change.
    printed = np.where(~np.isnan(levels + inches), np.arange(len(levels)), 0)
    feet = np.where(sheet.is_blank[:, block.index], levels[np.maximum.accumulate(printed)], levels)
    return np.asarray(12 * feet + inches)


def _data_rows(sheet: Sheet, block: Block, levels: Floats) -> Mask:
    """The rows that hold a level and figures, and those in their midst that hold a level alone."""
    is_number, is_blank = ~np.isnan(sheet.values[:, block.values]), sheet.is_blank[:, block.values]
    has_level = ~np.isnan(levels) & sheet.is_wanted & ~sheet.is_numbering
    margin = ~sheet.is_blank[:, : sheet.columns[0]]
    for row, column in np.argwhere(has_level[:, None] & margin).tolist():
        has_level[row] &= not is_total(sheet.text(row, column))
    is_data: Mask = has_level & is_number.any(axis=1)
    rows = np.flatnonzero(is_data)
    if not len(rows):
        raise InputError(
            f"{sheet.grid.name}, column {column_letter(block.index)}: no level here has a figure beside it"
        )
    figures = sheet.values[rows][:, [block.index, *block.values]]
    if len(rows) > 4 and np.allclose(figures[:-1].sum(axis=0), figures[-1], rtol=1e-4) and figures[-1].all():
        has_level[rows[-1]] = is_data[rows[-1]] = False  # the sum of all the others
        rows = rows[:-1]
    for row in np.flatnonzero(has_level & ~is_data).tolist():
        after = int(np.searchsorted(rows, row))
        if 0 < after < len(rows):
            is_data[row] = (levels[row] - levels[rows[after - 1]]) * (levels[rows[after]] - levels[row]) > 0
    faults = {
        row: f'{sheet.place(row, block.values[at])}: "{sheet.text(row, block.values[at]):.40}" is not a number'
        for row, at in np.argwhere(is_data[:, None] & ~is_number & ~is_blank).tolist()
    }
    for row in short_rows(sheet, block, is_data):
        faults.setdefault(row, f"{sheet.place(row)}: a cell is missing, and nothing shows which")
    for row in overflowing_rows(sheet, block, is_data):
        cause = "a cell is empty and a figure stands past the last column, as if the figures had slipped sideways"
        faults.setdefault(row, f"{sheet.place(row)}: {cause}")
    if faults:
        raise RowsError({sheet.grid.rows[row].number: fault for row, fault in sorted(faults.items())})
    return is_data


def _headers(sheet: Sheet, keys: TableKeys, block: Block, is_data: Mask) -> dict[int, Header]:
    """The first header, and any that begins other columns, each by the row of figures under it."""
    starts = [int(row) for row in np.flatnonzero(is_data & ~np.concatenate([[False], is_data[:-1]]))]
    first = Header(sheet, keys, sheet.rows_above(starts[0]) or sheet.header_rows, block.index, block.values)
    headers = {starts[0]: first}
    if not keys.columns:
        _refuse_other_headings(sheet, block, starts)
    if not keys.columns or first.row is None:
        return headers
    corner, last = sheet.text(first.row, block.index), first
    for start in starts[1:]:
        above = sheet.rows_above(start)
        if all(
            _cells(sheet, block, new) == _cells(sheet, block, old) for new, old in zip(above, last.near, strict=False)
        ):
            continue
        header = Header(sheet, keys, above, block.index, block.values)
        # A lone row with nothing in its corner is a row of figures that lost its level.
        own = None if header.row is None else sheet.text(header.row, block.index)
        if (own == corner and (own or len(above) > 1)) or (own and role_of(own)):
            headers[start] = last = header
            if keys.column_values:
                _refuse_other_values(first, header, block.values)
    return headers


def _refuse_other_values(first: Header, later: Header, columns: list[int]) -> None:
    try:
        is_same = first.values(columns) == later.values(columns)
    except InputError:
        return
    if not is_same and later.row is not None:
        raise InputError(
            f"{later.sheet.place(later.row)}: this header differs from the first, and `column_values` cannot serve "
            "both; leave it out, or choose one table with `rows`"
        )


def _refuse_other_headings(sheet: Sheet, block: Block, starts: list[int]) -> None:
    """A later page may have its columns in another order."""

    def roles(start: int) -> list[str | None]:
        rows = [
            row for row in sheet.rows_above(start)[:2] if not sheet.is_blank[row, [block.index, *block.values]].any()
        ]
        return [
            next(filter(None, (role_of(sheet.text(row, at)) for row in rows)), None)
            for at in (block.index, block.values[0])
        ]

    first = roles(starts[0])
    for start in starts[1:]:
        later = roles(start)
        if all(first) and all(later) and (later[1] != first[1] or {later[0], first[0]} == {"sounding", "ullage"}):
            raise InputError(f"{sheet.place(start)}: this page is headed otherwise than the first; {_ADVICE}")


def _cells(sheet: Sheet, block: Block, row: int) -> tuple[str, ...]:
    return tuple(sheet.text(row, column) for column in (block.index, *block.values))


def _left_out_rows(sheet: Sheet, block: Block, levels: Floats, is_data: Mask, headers: dict[int, Header]) -> set[int]:
    """A row that gives no figure is a header or plain text, or else it is refused, or named as left out."""
    first, last = (int(row) for row in np.flatnonzero(is_data)[[0, -1]])
    header_rows = {row for header in headers.values() for row in header.near if np.isnan(levels[row])}
    headings = {_cells(sheet, block, row)[1:] for row in header_rows}
    titles = {_cells(sheet, block, row) for row in range(first)}
    corners = {cells[0] for cells in titles}
    has_figure = ~np.isnan(sheet.values[:, block.values])
    is_doubtful = sheet.is_wanted & ~is_data & ~sheet.is_numbering & (has_figure.any(axis=1) | ~np.isnan(levels))
    has_text = ~sheet.is_blank & np.isnan(sheet.values)
    is_text_column = has_text[is_data].any(axis=0)
    faults, left_out = {}, set()
    for row in map(int, np.flatnonzero(is_doubtful)):
        cells = _cells(sheet, block, row)
        words = [sheet.text(row, int(at)) for at in np.flatnonzero(has_text[row] & ~is_text_column)]
        is_wordy = any(sum(map(str.isalpha, text)) > 2 for text in words)
        if row in header_rows or (row > first and (cells in titles or (cells[1:] in headings and len(cells) > 2))):
            continue
        is_figures = not words and (has_figure[row].sum() + ~np.isnan(levels[row]) > 1 or sheet.lacks_level[row])
        if (row < first - 1 and not is_figures) or (
            row < first and np.isnan(levels[row]) and (is_wordy or block.offsets)
        ):
            continue
        is_title = is_wordy and has_figure[row].sum() < 2
        if row > first and is_title and cells[0] and np.isnan(levels[row]) and cells[0] in corners:  # as in `Page, 2`
            continue
        if first < row < last and not is_title and has_figure[row].mean() > 0.5 and np.isnan(levels[row]):
            cause = f'"{cells[0]:.40}" is not a level' if cells[0] else "figures have no level beside them"
            faults[sheet.grid.rows[row].number] = f"{sheet.place(row, block.index)}: {cause}"
        else:
            left_out.add(sheet.grid.rows[row].number)
    if faults:
        raise RowsError(faults)
    return left_out


def _check_order(sheet: Sheet, rows: Positions, levels: Floats, warnings: list[str]) -> None:
    steps = np.diff(levels[rows])
    is_against = (steps * np.median(steps) < 0) & (np.diff(rows) == 1) if len(steps) else steps > 0
    if is_against.any():
        row = rows[np.argmax(is_against)]
        warnings.append(
            f"{sheet.place(row + 1)}: level {levels[row + 1]:g} follows {levels[row]:g}, out of order; "
            "the rows were sorted"
        )


def _column_values(
    sheet: Sheet, keys: TableKeys, block: Block, header: Header, page: Positions, warnings: list[str]
) -> Iterator[tuple[int, float, float]]:
    """Each column of a page, with its trim, heel or temperature, and what it adds to the level."""
    columns = block.values
    if block.offsets:
        values = [0.0] * len(columns)
    elif keys.column_values:
        values = list(keys.column_values)
        if len(values) != len(columns):
            raise InputError(f"{sheet.grid.name}: `column_values` has {len(values)} values for {len(columns)} columns")
        _compare_with_header(header, columns, values, warnings)
    elif not keys.columns:
        values = [0.0]
    elif keys.cells == "volume-per-degree" and len(columns) == 1 and not header.covers(columns[0]):
        values = [1.0]
    else:
        columns = [at for at in columns if header.covers(at) or not sheet.is_blank[page, at].all()]
        values = header.values(columns)
    yield from zip(columns, values, block.offsets or [0.0] * len(columns), strict=True)


def _compare_with_header(header: Header, columns: list[int], given: list[float], warnings: list[str]) -> None:
    try:
        read = header.values(columns)
    except InputError:
        return  # `column_values` is given because the header cannot be read
    if read != given and header.row is not None:
        values = ", ".join(f"{value:zg}" for value in read)
        warnings.append(f"{header.sheet.place(header.row)}: the header says {values}, but `column_values` was used")


def _merge(sheet: Sheet, keys: TableKeys, parts: list[_Run]) -> _Run:
    """In order of level. A level may stand twice, as at the foot of one page and the head of the next."""
    run = _Run._make(np.concatenate(arrays) for arrays in zip(*parts, strict=True))
    run = run._replace(levels=run.levels.round(9))
    order = np.lexsort((run.values, run.levels))
    run = _Run._make(array[order] for array in run)
    is_repeat = np.diff(run.levels) == 0
    differs = is_repeat & (run.values[1:] != run.values[:-1]) & ~np.isnan(run.values[1:])
    if differs.any():
        at = int(np.argmax(differs))
        one, other = (
            f"{'FULL' if run.values[n] == FULL else format(run.values[n], '.10g')} in row "
            f"{sheet.grid.rows[run.rows[n]].number}, column {column_letter(run.columns[n])}"
            for n in sorted((at, at + 1), key=lambda n: (run.rows[n], run.columns[n]))
        )
        raise InputError(f"{sheet.grid.name}: {keys.index} {run.levels[at]:g} gives both {one} and {other}; {_ADVICE}")
    return _Run._make(array[np.concatenate([[True], ~is_repeat])] for array in run)
