"""A table file as an audited table in the product's units and signs."""

from array import array
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from tankd.errors import InputError
from tankd.files.grid import read_grid
from tankd.metrology.tables import Table
from tankd.metrology.units import convert, trim_of
from tankd.tables.agreement import doubts_of
from tankd.tables.audit import Findings, audit_figures
from tankd.tables.keys import TableKeys
from tankd.tables.layout import Block, axes_of_columns, find_blocks, letters, role_of_column
from tankd.tables.matrix import FULL, Floats
from tankd.tables.rows import Figures, gather, row_ranges
from tankd.tables.sheet import Sheet, sheet_of
from tankd.tables.statements import statements_of
from tankd.tables.summary import extent_line, skipped_cells
from tankd.words import Message

LARGEST_TRIM_M = 20.0
LARGEST_ANGLE_DEG = 45.0


@dataclass(frozen=True)
class TableFile:
    table: Table
    path: Path
    faults: tuple[str, ...]
    """Cells that give no figure. The rest of the table still serves."""
    warnings: tuple[str, ...]
    summary: str
    """What was read, in one line."""


class Reading(NamedTuple):
    """A table as its file gives it, before any audit or conversion."""

    sheet: Sheet
    blocks: list[Block]
    figures: Figures
    warnings: list[str]


def read_figures(sheet: Sheet, keys: TableKeys) -> Reading:
    warnings = []
    if sheet.shifted:
        warnings.append(
            f"{sheet.grid.name}, {row_ranges(sheet.shifted)}: the figures stand in other columns than on the other "
            "pages, and were read in their order from left to right"
        )
    blocks = find_blocks(sheet, keys, warnings)
    return Reading(sheet, blocks, gather(sheet, keys, blocks, warnings), warnings)


def read_table(keys: TableKeys, folder: Path, lbp_m: float, is_capacity: bool) -> TableFile:
    """Raises InputError if the file cannot be read as the keys describe it."""
    _check_kind(keys, is_capacity)
    path = folder / keys.file
    name = keys.file if keys.sheet is None else f'{keys.file}, sheet "{keys.sheet}"'
    grid = replace(read_grid(path, sheet=keys.sheet, encoding=keys.encoding, decimal=keys.decimal), name=name)
    reading = read_figures(sheet_of(grid, keys, keys.column_values), keys)
    doubts = _doubts(reading, keys, is_capacity)
    warnings = [*reading.warnings, *map(str, doubts)]
    figures = _without_empty_ends(name, _replace_full(name, keys, reading.figures, is_capacity))
    found = audit_figures(name, keys, figures, is_capacity)
    table = replace(_table(name, keys, figures, found, lbp_m, is_capacity), doubts=tuple(doubts))
    skipped = skipped_cells(reading.sheet, reading.blocks, reading.figures, keys)
    summary = "; ".join([extent_line(keys, figures, table, is_capacity), *skipped])
    if keys.last_digit:
        digits = read_table(
            TableKeys(index="sounding", **keys.last_digit.model_dump(exclude_unset=True)), folder, lbp_m, True
        )
        table = replace(table, last_digit=_from_zero(digits.table))
        found.faults += digits.faults
        warnings += [*digits.warnings, *_last_digit_doubts(table)]
        summary += f"; last digit from {digits.table.name}"
    return TableFile(table, path, tuple(found.faults), (*dict.fromkeys(warnings), *found.warnings), summary)


def _doubts(reading: Reading, keys: TableKeys, is_capacity: bool) -> list[Message]:
    sheet, doubts = reading.sheet, []
    for block in reading.blocks:
        stated = statements_of(sheet, keys.columns, is_capacity, block.index, block.values, reading.figures.page_starts)
        doubts += doubts_of(sheet, keys, stated)
    block = reading.blocks[0]
    index = role_of_column(sheet, None, block.index)
    axes = set(axes_of_columns(sheet, block.values).values()) - {keys.columns}
    if {index, keys.index} == {"sounding", "ullage"}:
        differs = Message("table-header-differs", place=sheet.grid.name, says=index, key="index", given=keys.index)
        if is_capacity:  # its volumes show which it is
            reading.warnings.append(str(differs))
        else:
            doubts.append(differs)
    if axes and keys.positive:
        says = min(axes)
        doubts.append(
            Message("table-header-differs", place=sheet.grid.name, says=says, key="columns", given=keys.columns)
        )
    return list(dict.fromkeys(doubts))


def _check_kind(keys: TableKeys, is_capacity: bool) -> None:
    if is_capacity and keys.cells not in (None, "volume"):
        raise InputError(f'a capacity table holds volumes; one with cells = "{keys.cells}" goes in `corrections`')
    if not is_capacity and keys.cells is None:
        raise InputError('a correction needs `cells`: "level", "volume", "volume-per-degree" or "factor"')
    if not is_capacity and keys.last_digit:
        raise InputError("`last_digit` belongs with the capacity table")


def _replace_full(name: str, keys: TableKeys, figures: Figures, is_capacity: bool) -> Figures:
    """FULL is the last volume before it. A full tank holds the same at any trim, so of several, the largest."""
    is_full = figures.values == FULL
    if not is_full.any():
        return figures
    upward = 1 if keys.index == "sounding" else -1
    last = []
    for values, file_rows in zip(figures.values[:, ::upward], figures.file_rows[:, ::upward], strict=True):
        numbers, full = np.flatnonzero(np.isfinite(values)), np.flatnonzero(values == FULL)
        if len(full) and not (is_capacity and len(numbers) and numbers[-1] < full[0]):
            raise InputError(
                f"{name}, row {file_rows[full[0]]}: FULL may stand only at the top of a capacity table, "
                f'after its last volume; is `index` truly "{keys.index}"?'
            )
        last += values[numbers[-1:]].tolist()
    return replace(figures, values=np.where(is_full, max(last), figures.values))


def _without_empty_ends(name: str, figures: Figures) -> Figures:
    """Where columns are the last digit, the last row is seldom filled to its end."""
    is_filled = ~np.isnan(figures.values)
    if not is_filled.any(axis=1).all():
        column = figures.file_columns[np.argmin(is_filled.any(axis=1)), 0]
        raise InputError(f"{name}: column {letters([column])} holds no figures; check `value_columns`")
    rows = np.flatnonzero(is_filled.any(axis=0))
    if len(rows) < min(2, len(figures.levels)):
        raise InputError(f"{name}: no table: expected two or more rows that hold a level and a figure")
    kept = slice(rows[0], rows[-1] + 1)
    return replace(
        figures,
        levels=figures.levels[kept],
        values=figures.values[:, kept],
        file_rows=figures.file_rows[:, kept],
        file_columns=figures.file_columns[:, kept],
        pages=figures.pages[:, kept],
        coefficients=figures.coefficients[kept],
    )


def _table(name: str, keys: TableKeys, figures: Figures, found: Findings, lbp_m: float, is_capacity: bool) -> Table:
    cell_scale = 1.0 if keys.cells == "factor" else convert(1.0, keys.cell_unit or "m3")
    axis = _column_axis(name, keys, figures.column_values, lbp_m)
    # Each of the table's columns as (its place among the figures, the sign of its cells).
    sources: dict[float, tuple[int | None, float]] = {value: (at, 1.0) for at, value in enumerate(axis)}
    if keys.cells == "volume-per-degree":
        if axis == [_sign(keys)]:  # one column serves both sides, with the sign turned
            sources[-axis[0]] = 0, -1.0
    elif keys.positive and not is_capacity:
        sources.setdefault(0.0, (None, 1.0))
    order = [sources[value] for value in sorted(sources)]
    neutral = np.full(len(figures.levels), float(keys.cells == "factor"))

    def moved(cells: dict[tuple[int, int], Message]) -> dict[tuple[int, int], Message]:
        return {(to, row): cause for to, (at, _) in enumerate(order) for (of, row), cause in cells.items() if of == at}

    return Table(
        name=name,
        index=keys.index,
        index_mm=_compact(figures.levels * convert(1.0, keys.index_unit.removeprefix("ft-"))),
        values=[_compact(neutral if at is None else sign * cell_scale * figures.values[at]) for at, sign in order],
        file_rows=array("l", figures.file_rows[0].tolist()),
        cells=keys.cells or "volume",
        columns=keys.columns,
        column_values=tuple(sorted(sources)),
        limit_deg=keys.limit_deg,
        wrong=moved(found.wrong),
        doubtful=moved(found.doubtful),
        gaps=found.gaps,
    )


def _compact(values: Floats) -> "array[float]":
    """Rounded, so that 0.07 m is 70 mm exactly. An empty cell becomes 0, which `Table.wrong` keeps from use."""
    return array("d", (np.nan_to_num(values).round(9) + 0.0).tobytes())


def _sign(keys: TableKeys) -> float:
    return -1.0 if keys.positive in ("bow", "port") else 1.0


def _column_axis(name: str, keys: TableKeys, values: list[float], lbp_m: float) -> list[float]:
    if not keys.positive:
        return [round(convert(value, keys.column_unit or "C"), 9) for value in values]
    signed = [_sign(keys) * value + 0.0 for value in values]
    if keys.cells == "volume-per-degree":
        if not set(signed) <= {-1, 0, 1} or not any(signed):
            raise InputError(
                f"{name}: cells per degree need one column for each side (1 and -1 in `column_values`); "
                'columns for several angles are cells = "volume"'
            )
        return signed
    is_angle = keys.columns == "heel" or keys.column_unit == "deg"
    if not is_angle:
        signed = [round(convert(value, keys.column_unit or "m") / 1000, 9) for value in signed]
    if (largest := max(map(abs, signed))) > (LARGEST_ANGLE_DEG if is_angle else LARGEST_TRIM_M):
        raise InputError(
            f"{name}: {keys.columns} of {largest:g}{'°' if is_angle else ' m'} is beyond belief; "
            "check `column_unit`, or give `column_values`"
        )
    return [trim_of(angle_deg, lbp_m) for angle_deg in signed] if is_angle and keys.columns == "trim" else signed


def _from_zero(digits: Table) -> Table:
    if digits.index_mm[0] < 0 or (digits.index_mm[0] == 0 and digits.values[0][0]):
        raise InputError(f"{digits.name}: a last-digit table starts from nothing, and gives the volume past a row")
    if digits.index_mm[0] == 0:
        return digits
    return replace(
        digits,
        index_mm=[0.0, *digits.index_mm],
        values=[[0.0, *digits.values[0]]],
        file_rows=[digits.file_rows[0], *digits.file_rows],
        wrong={(0, row + 1): cause for (_, row), cause in digits.wrong.items()},
        doubtful={(0, row + 1): cause for (_, row), cause in digits.doubtful.items()},
        gaps={},
    )


def _last_digit_doubts(table: Table) -> list[str]:
    assert table.last_digit
    steps = range(len(table.index_mm) - 1)
    if 2 * sum(table.takes_last_digit(table.upright, row) for row in steps) >= len(steps):
        return []
    return [
        f"{table.last_digit.name}: it does not fit most steps of {table.name}, which are interpolated instead; "
        "check its `index_unit` and `cell_unit`"
    ]
