"""Works out a section's table keys from its text. What the book does not state stays unknown."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from tankd.errors import InputError
from tankd.files.cells import cell_text
from tankd.files.grid import Grid
from tankd.files.unit_words import LENGTHS, VOLUMES, plain
from tankd.metrology.units import UNITS
from tankd.tables.book.names import named_in
from tankd.tables.book.sections import Section
from tankd.tables.header import Header
from tankd.tables.keys import SIDES, TableKeys
from tankd.tables.labels import axes_in, inches_in, label_of
from tankd.tables.layout import axes_of_columns, letters, level_columns, role_of_column, unit_of_column
from tankd.tables.reading import Reading, read_figures
from tankd.tables.rows import Figures
from tankd.tables.sheet import RowsError, Sheet, sheet_of
from tankd.tables.statements import Location, Reader, Statements, statements_of

UNKNOWN_AXIS = "trim or heel"
_MOST_ATTEMPTS = 5
_PER_DEGREE = re.compile(r"(?:per|/|each|every|на) ?(?:1 ?)?(?:deg|°|град)")


class Meaning(NamedTuple):
    """As the keys of a table. None is what the book does not state."""

    is_capacity: bool
    columns: str | None
    """None for one column of figures."""
    measures: str | None
    """The key `index`."""
    index_unit: str | None
    cells: str | None
    cell_unit: str | None
    column_unit: str | None
    positive: str | None
    is_subtracted: bool


@dataclass(frozen=True)
class Part:
    """A table, or some pages of one."""

    meaning: Meaning
    reading: Reading
    name: str | None = None
    """Of the tank, where each column is another tank's."""


class _Group(NamedTuple):
    axis: str | None
    columns: list[int] | None
    """None leaves the choice to the reader."""
    name: str | None = None


def parts_of(section: Section, notes: list[str], unread: list[str]) -> list[Part]:
    """`notes` are the book's own general notes. A row that cannot be read goes to `unread`, and the rest is kept."""
    rows = [*section.head, *section.inherited_header, *section.rows]
    for _ in range(_MOST_ATTEMPTS):
        failures: list[str] = []
        try:
            grid = section.worksheet.grid(rows)
            parts = list(_parts(grid, section.titles, notes, failures))
        except RowsError as error:
            unread += map(_without_advice, error.by_row.values())
            shift = rows[0].number - grid.rows[0].number
            rows = [row for row in rows if row.number - shift not in error.by_row]
        except InputError as error:
            unread += [f"{section.origin}: {_cause(error)}"]
            return []
        else:
            unread += [f"{section.origin}: {failure}" for failure in failures]
            return parts
    unread.append(f"{section.origin}: too many rows cannot be read")
    return []


def _cause(error: InputError) -> str:
    return _without_advice(str(error.faults[0]).split(": ", 1)[-1])


def _without_advice(fault: str) -> str:
    """Drops the advice about config keys, since a book is read without any."""
    return re.sub(r"; (?=[^;]*`).*", "", fault)


def _parts(grid: Grid, titles: list[str], notes: list[str], failures: list[str]) -> Iterator[Part]:
    last_cells = [cell_text(cell) for cell in grid.rows[len(grid.rows) * 3 // 4].cells]
    has_feet = any(re.search("[0-9] ?['′’]", text) and inches_in(text) for text in last_cells)
    keys = TableKeys(file=grid.name, index="sounding", index_unit="ft-in" if has_feet else "mm")
    sheet = sheet_of(grid, keys)
    if len(sheet.columns) < 2:
        raise InputError(f"{grid.name}: no table of levels and figures")
    roles = {column: role_of_column(sheet, None, column) for column in range(sheet.values.shape[1])}
    index = level_columns(sheet, keys, roles)[0]
    unit = unit_of_column(sheet, index)
    if unit == "ft" and index + 1 in sheet.columns and unit_of_column(sheet, index + 1) == "in":
        unit = "ft-in"
    if not has_feet and unit in (*LENGTHS - {"dm"}, "ft-in"):
        keys = keys.model_copy(update={"index_unit": unit})
    for group in _groups(sheet, index, titles):
        try:
            reading, read_as = _read(sheet, keys, index, group, titles)
        except RowsError:
            if group.columns is None or group.axis != "heel":
                raise
            failures.append(f"column {letters(group.columns)}: the heel figures have rows that cannot be read")
        except InputError as error:
            failures.append((f"column {letters(group.columns)}: " if group.columns else "") + _cause(error))
        else:
            yield Part(_meaning(reading, read_as, group.axis, notes), reading, group.name)


def _groups(sheet: Sheet, index: int, titles: list[str]) -> list[_Group]:
    """The tables that share these levels: one, or trims beside heels, or a column for each tank."""
    columns = [column for column in sheet.columns if column > index]
    axes = axes_of_columns(sheet, columns)
    sides: set[str] = set()
    labelled = []
    for column in columns:
        labels = [(axis, label_of(text, axis)) for text in list(sheet.headings(column))[:3] for axis in SIDES]
        sides |= {label.side for _, label in labels if label and label.side}
        if any(label and (label.value is not None or (label.side and column in axes)) for _, label in labels):
            labelled.append(column)
    labelled = [column for column in labelled if role_of_column(sheet, axes.get(column, "trim"), column) != "extra"]
    titled = [found for title in titles[::-1] if len(found := axes_in(title)) == 1]
    names = {column: next(filter(None, map(named_in, sheet.headings(column))), None) for column in columns}
    if (
        len(columns) > 1
        and not axes
        and not titled
        and all(names.values())
        and len(set(names.values())) == len(columns)
    ):
        return [_Group(None, [column], name) for column, name in names.items()]
    by_axis = {axis: [at for at in columns if axes.get(at) == axis] for axis in SIDES}
    by_axis = {axis: own for axis, own in by_axis.items() if set(own) & set(labelled)}
    plain_ones = [at for at in columns if at not in axes and role_of_column(sheet, None, at) == "value"]
    if len(by_axis) == 2 or (by_axis and plain_ones and not set(plain_ones) & set(labelled)):
        own = [
            _Group(axis, [at for at in ours if role_of_column(sheet, axis, at) in (None, "value")])
            for axis, ours in by_axis.items()
        ]
        return [_Group(None, plain_ones[:1]), *own] if plain_ones and len(by_axis) == 1 else own
    is_last_digit = len(labelled) in (10, 12) and not axes and not titled
    if len(labelled) < 2 and not (labelled and titled and not _is_upright(sheet, labelled[0])):
        return [_Group(None, None)]
    if is_last_digit and sheet.values[sheet.header_rows][:, labelled[0]].tolist().count(0):
        return [_Group(None, None)]
    sided = {axis for axis, both in SIDES.items() if sides.issuperset(both)}  # one alone may be the tank's own side
    said = next((found for found in (set(by_axis), *titled, sided) if len(found) == 1), {UNKNOWN_AXIS})
    return [_Group(min(said), None)]


def _is_upright(sheet: Sheet, column: int) -> bool:
    return any((label := label_of(text, "trim")) and label.value == 0 for text in sheet.headings(column))


def _read(sheet: Sheet, keys: TableKeys, index: int, group: _Group, titles: list[str]) -> tuple[Reading, TableKeys]:
    """Tries the usual `positive`, and the other if the header contradicts it. `_positive` finds the true one."""
    if group.columns:
        keys = keys.model_copy(
            update={"index_column": (index + 1,), "value_columns": tuple(at + 1 for at in group.columns)}
        )
    if group.axis is None:
        return read_figures(sheet, keys), keys
    axis = "trim" if group.axis == UNKNOWN_AXIS else group.axis
    texts = [*titles, *(text for column in group.columns or sheet.columns for text in sheet.headings(column))]
    is_per_degree = axis == "heel" and any(_PER_DEGREE.search(plain(text)) for text in texts)
    keys = keys.model_copy(update={"columns": axis, "cells": "volume-per-degree" if is_per_degree else None})
    usual, other = (keys.model_copy(update={"positive": side}) for side in SIDES[axis])
    try:
        return read_figures(sheet, usual), usual
    except RowsError:
        raise
    except InputError:
        return read_figures(sheet, other), other


def _meaning(reading: Reading, keys: TableKeys, axis: str | None, notes: list[str]) -> Meaning:
    sheet, block, figures = reading.sheet, reading.blocks[0], reading.figures
    words = plain(" ".join(text for column in block.values[:1] for text in sheet.headings(column)))
    direction = _volume_direction(figures)
    is_capacity = direction != 0 and not re.search(r"corr(?!ected)|поправ", words) and keys.cells is None
    stated = statements_of(sheet, keys.columns, is_capacity, block.index, block.values, figures.page_starts)
    if stated.only("cells") in LENGTHS:
        is_capacity = False
    general = _general_statements(notes, keys.columns, is_capacity)
    stated = replace(stated, units=general.units | stated.units, positive=stated.positive or general.positive)
    cell_unit, column_unit = stated.only("cells"), stated.only("columns")
    # A bare "mm" under trims of 1 and 2 is the unit of the cells, not of the trims.
    either = stated.only("either")
    if not is_capacity and either and (column_unit not in (None, either) or either in ("mm", "cm") or axis == "heel"):
        cell_unit = cell_unit or (either if max(map(abs, figures.column_values)) < 20 else None)
    cell_unit = cell_unit if cell_unit in UNITS else None
    index_unit = "in" if keys.index_unit == "ft-in" else stated.only("level")
    return Meaning(
        is_capacity,
        axis,
        ("sounding" if direction > 0 else "ullage") if is_capacity else _index(sheet, block.index),
        index_unit if index_unit in UNITS else None,
        "volume" if is_capacity else _cells(keys, cell_unit),
        cell_unit,
        "deg" if axis == "heel" else column_unit if column_unit in UNITS else None,
        _positive(reading, keys, stated) if axis in SIDES else None,
        bool(stated.subtracts),
    )


def _volume_direction(figures: Figures) -> int:
    """1 if they are whole volumes that grow with the level, -1 if they shrink, and 0 if they are corrections."""
    values = np.where(np.isinf(figures.values), np.nan, figures.values)
    values = values[:, np.isfinite(values).any(axis=0)]
    if not values.size or np.mean(values < 0) > 0.1:
        return 0
    if values.shape[1] == 1:
        return int(np.nanmin(values) > np.nanmax(values) / 2)
    steps = np.diff(values)
    rises, falls = int((steps > 0).sum()), int((steps < 0).sum())
    spread = np.nanmedian(np.nanmax(values, axis=0) - np.nanmin(values, axis=0))
    least = np.nanmin(values, axis=0)
    if max(rises, falls) <= 3 * min(rises, falls) or spread >= max(np.ptp(least), least.max() / 4):
        return 0
    return 1 if rises > falls else -1


def _general_statements(notes: list[str], axis: str | None, is_capacity: bool) -> Statements:
    reader = Reader(axis, is_capacity)
    for note in notes:
        reader.read_text(note, Location(0))
    return reader.found()


def _index(sheet: Sheet, column: int) -> str | None:
    role = role_of_column(sheet, None, column)
    return role if role in ("sounding", "ullage") else None


def _cells(keys: TableKeys, cell_unit: str | None) -> str | None:
    if keys.cells:
        return keys.cells if cell_unit in VOLUMES else None
    return "level" if cell_unit in LENGTHS else "volume" if cell_unit in VOLUMES else None


def _positive(reading: Reading, keys: TableKeys, stated: Statements) -> str | None:
    """The header decides the sign if the opposite sign is refused, or gives other column values."""
    sheet, block = reading.sheet, reading.blocks[0]
    other = next(side for side in SIDES[keys.columns or ""] if side != keys.positive)
    rows = sheet.rows_above(reading.figures.page_starts[0]) or sheet.header_rows
    try:
        ours, theirs = (
            Header(sheet, keys.model_copy(update={"positive": side}), rows, block.index, block.values).values(
                block.values
            )
            for side in (keys.positive, other)
        )
    except InputError:
        return keys.positive if len(block.values) > 1 and keys.cells is None else None
    if ours != theirs:
        return keys.positive
    return next(iter(stated.positive)) if len(stated.positive) == 1 else None
