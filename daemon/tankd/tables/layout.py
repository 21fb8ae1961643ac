"""Which columns of a sheet hold the levels, and which the figures."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from tankd.errors import InputError
from tankd.files.cells import column_letter
from tankd.files.unit_words import MASSES, VOLUMES
from tankd.tables.header import Header
from tankd.tables.keys import TableKeys
from tankd.tables.labels import Role, axes_in, label_of, role_of, unit_of
from tankd.tables.matrix import Floats
from tankd.tables.sheet import RowsError, Sheet
from tankd.tables.statements import agrees

_ADVICE = "name the columns to read in `index_column` and `value_columns`"


@dataclass(frozen=True)
class Block:
    """A column of levels and its figures. Blocks side by side continue one table."""

    index: int
    inches: int | None
    values: list[int]
    coefficient: int | None = None
    offsets: list[float] | None = None
    """Where the columns are the level's last digit, what each adds to it."""


def find_blocks(sheet: Sheet, keys: TableKeys, warnings: list[str]) -> list[Block]:
    width = sheet.values.shape[1]
    if beyond := [at for at in (*(keys.index_column or ()), *(keys.value_columns or ())) if at > width]:
        raise InputError(
            f"{sheet.grid.name}: no column {column_letter(beyond[0] - 1)}; the last is {column_letter(width - 1)}"
        )
    if len(sheet.columns) < 2:
        raise InputError(f"{sheet.grid.name}: no table: expected a column of levels and a column of figures")
    roles = {column: role_of_column(sheet, keys.columns, column) for column in range(width)}
    indexes = sorted(at - 1 for at in keys.index_column) if keys.index_column else level_columns(sheet, keys, roles)
    if empty := [column for column in indexes if column not in sheet.columns]:
        raise InputError(f"{sheet.grid.name}: `index_column` names column {letters(empty)}, which holds no levels")
    chosen = [at - 1 for at in keys.value_columns or ()]
    # Figures that stand left of the first level column stand left of the others too.
    lead = sum(at < indexes[0] and roles[at] == "value" for at in sheet.columns) * (not keys.index_column)
    starts = [0, *(sheet.columns[sheet.columns.index(index) - lead] for index in indexes[1:])]
    blocks = []
    for index, start, end in zip(indexes, starts, [*starts[1:], width], strict=True):
        inches = _inches(sheet, keys, index)
        columns = [column for column in sheet.columns if start <= column < end and column not in (index, inches)]
        if keys.index_column and not chosen:
            columns = _own_columns(columns, index, roles)
        if chosen:
            values = sorted(column for column in chosen if start <= column < end)
            if len(values) > 1 and not keys.columns and not _offsets(sheet, keys, index, values):
                raise InputError(
                    f"{sheet.grid.name}: `value_columns` names several columns; say what they are in `columns`"
                )
            blocks += [Block(index, inches, values, offsets=_offsets(sheet, keys, index, values))] if values else []
        else:
            blocks.append(_block(sheet, keys, roles, index, inches, columns, warnings))
    if not blocks:
        raise InputError(f"{sheet.grid.name}: no column of figures goes with the levels; {_ADVICE}")
    return blocks


def letters(columns: Iterable[int]) -> str:
    names = [column_letter(column) for column in columns]
    return ", ".join(names if len(names) <= 12 else [*names[:3], "…", names[-1]])


def role_of_column(sheet: Sheet, axis: str | None, column: int) -> Role | None:
    """By the nearest heading that says anything."""
    headings = list(sheet.headings(column))
    for distance, text in enumerate(headings):
        label = label_of(text, axis) if axis else None
        if label and label.value is not None and distance < 2:
            return "value"
        if (role := role_of(text)) and not (label and label.side):
            return role
    unit = unit_of_column(sheet, column, rows=1)
    return "value" if unit in VOLUMES else "extra" if unit in (*MASSES, "%") else None


def axes_of_columns(sheet: Sheet, columns: list[int]) -> dict[int, str]:
    """Trim or heel, for each column whose headings say which. A heading spans the empty cells to its right."""
    found: dict[int, str] = {}
    for row in sheet.header_rows[:4]:
        if np.count_nonzero(~sheet.is_blank[row]) < 2:
            continue
        spanning: set[str] = set()
        for column in range(min(columns, default=0), max(columns, default=-1) + 1):
            if not sheet.is_blank[row, column]:
                spanning = axes_in(sheet.text(row, column))
            if len(spanning) == 1 and column in columns:
                found.setdefault(column, min(spanning))
    # Degrees after trims in metres are a heel's, whatever else is said.
    labels = {at: [it for text in list(sheet.headings(at))[:2] if (it := label_of(text, "trim"))] for at in columns}
    angles = [at for at in columns if any(label.unit == "deg" for label in labels[at])]
    others = [at for at in columns if at not in angles and any(label.value for label in labels[at])]
    if angles and len(others) > 1 and max(others) < min(angles):
        found = dict.fromkeys(others, "trim") | found | dict.fromkeys(angles, "heel")
    return found


def unit_of_column(sheet: Sheet, column: int, rows: int = 2) -> str | None:
    if column in sheet.units:
        return next(iter(sheet.units[column]))
    return next(filter(None, map(unit_of, list(sheet.headings(column))[:rows])), None)


def level_columns(sheet: Sheet, keys: TableKeys, roles: dict[int, Role | None]) -> list[int]:
    varying = [column for column in sheet.columns if len(np.unique(_body(sheet, column))) > 1] or sheet.columns
    for role in (keys.index, "level", "ullage", "sounding"):
        named = [column for column in sheet.columns if roles[column] == role]
        # Among trim columns, "level" may mean even keel.
        if named and not (role == "level" and keys.columns and named[0] > max(varying[:2])):
            named = [column for column in named if unit_of_column(sheet, column) == keys.index_unit] or named
            return [column for column in named if column - 1 not in named or _inches(sheet, keys, column - 1) is None]
    in_unit = [column for column in varying if unit_of_column(sheet, column, rows=1) == keys.index_unit]
    first = next((column for column in varying if roles[column] != "extra"), varying[0])
    if roles[first] == "value" and not keys.columns and in_unit and roles[in_unit[0]] is None:
        return in_unit[:1]
    if keys.index_unit == "ft-in":
        first = sheet.columns[0]
    label = label_of(next(sheet.headings(first), ""), keys.columns or "")
    if (label and label.value is not None) if keys.columns else roles[first] == "value":
        raise InputError(f"{sheet.grid.name}: cannot tell which column holds the {keys.index}; {_ADVICE}")
    columns = sheet.columns[sheet.columns.index(first) :]
    for period in range(2, len(columns) // 2 + 1):
        if len(columns) % period == 0 and all(_continues(sheet, first, at) for at in columns[period::period]):
            return columns[::period]
    return [first]


def _body(sheet: Sheet, column: int) -> Floats:
    values = sheet.values[sheet.is_body, column]
    return np.asarray(values[np.isfinite(values)])


def _step(sheet: Sheet, column: int) -> float:
    steps = np.diff(_body(sheet, column))
    return round(float(np.median(steps)), 9) if len(steps) else 0.0


def _continues(sheet: Sheet, index: int, column: int) -> bool:
    """Whether a column looks like more of the same levels: headed alike, stepping alike, and not the same ones."""
    if list(sheet.headings(index))[:1] != list(sheet.headings(column))[:1]:
        return False
    step, levels, more = _step(sheet, index), _body(sheet, index), _body(sheet, column)
    if not step or not len(more) or (len(more) > 1 and _step(sheet, column) != step):
        return False
    return bool(np.isclose(levels, more[0] - step).any() and np.isin(more, levels).mean() < 0.5)


def _inches(sheet: Sheet, keys: TableKeys, index: int) -> int | None:
    """The column of inches, where feet and inches are not in one cell."""
    if keys.index_unit != "ft-in" or sheet.is_length[sheet.is_body, index].any():
        return None
    inches = _body(sheet, index + 1) if index + 1 in sheet.columns else np.empty(0)
    if not len(inches) or max(inches) >= 12 or (_body(sheet, index) % 1).any():
        raise InputError(
            f'{sheet.grid.name}, column {column_letter(index)}: index_unit = "ft-in" needs cells such as '
            "12' 3\", or a column of feet and then one of inches"
        )
    return index + 1


def _own_columns(columns: list[int], index: int, roles: dict[int, Role | None]) -> list[int]:
    """Those between a level column that the keys chose and the next tank's."""
    after = [column for column in columns if column > index]
    end = next((at for at, column in enumerate(after) if at and roles[column] and roles[column] == roles[index]), None)
    return after[:end] or columns


def _block(
    sheet: Sheet,
    keys: TableKeys,
    roles: dict[int, Role | None],
    index: int,
    inches: int | None,
    columns: list[int],
    warnings: list[str],
) -> Block:
    where = f"{sheet.grid.name}, column {column_letter(index)}"
    if offsets := _offsets(sheet, keys, index, columns):
        return Block(index, inches, columns, offsets=offsets)
    free = [at for at in columns if roles[at] == "value" or (roles[at] is None and at > index)]
    if len(columns) == 1 and keys.cells not in (None, "volume"):
        free = columns
    values = _by_header(sheet, keys, index, free, warnings) if keys.columns else _only_column(sheet, keys, roles, free)
    if not values:
        raise InputError(f"{where}: no column of figures goes with these levels; {_ADVICE}")
    unused = [column for column in columns if column not in values]
    if between := [column for column in unused if values[0] < column < values[-1]]:
        raise InputError(
            f"{sheet.grid.name}: column {letters(between)} stands among the {keys.columns} columns and has no "
            f"{keys.columns} over it; name the columns in `value_columns`, and their values in `column_values`"
        )
    coefficient = next((at for at in unused if roles[at] == "coefficient"), None) if len(values) == 1 else None
    return Block(index, inches, values, coefficient)


def _only_column(sheet: Sheet, keys: TableKeys, roles: dict[int, Role | None], free: list[int]) -> list[int]:
    named = [column for column in free if roles[column] == "value"]
    in_unit = [column for column in named if agrees(unit_of_column(sheet, column) or "", keys.cell_unit or "m3")]
    are_all_headed = all(any(sheet.headings(column)) for column in free)
    is_by_unit = len(in_unit) == 1 and all(unit_of_column(sheet, column) for column in named)
    chosen = free if not are_all_headed else in_unit if is_by_unit else named or free
    if len(chosen) > 1:
        _refuse_split_cell(sheet, chosen)
        raise InputError(
            f"{sheet.grid.name}: columns {letters(chosen)} all hold figures; say what they are in `columns`, "
            "or choose one in `value_columns`"
        )
    return chosen


def _by_header(sheet: Sheet, keys: TableKeys, index: int, free: list[int], warnings: list[str]) -> list[int]:
    axes = axes_of_columns(sheet, free)
    other_axis = [column for column in free if keys.positive and axes.get(column, keys.columns) != keys.columns]
    if other_axis and other_axis != free and len(free) != len(keys.column_values or ()):
        warnings.append(
            f"{sheet.grid.name}: column {letters(other_axis)} is for {axes[other_axis[0]]}, "
            f"not {keys.columns}, and was not read; it can be one of the tank's `corrections`, "
            "with its own `value_columns`"
        )
        free = [column for column in free if column not in other_axis]
    header = Header(sheet, keys, sheet.header_rows, index, free)
    covered = [column for column in free if header.covers(column)]
    if keys.column_values:
        values = next((found for found in (free, covered) if len(found) == len(keys.column_values)), None)
        if values is None:
            _refuse_split_cell(sheet, free)
            raise InputError(
                f"{sheet.grid.name}: `column_values` has {len(keys.column_values)} values, but {len(free)} columns "
                f"hold figures ({letters(free)}); correct it, or name the columns in `value_columns`"
            )
        return values
    if not covered or header.row is None:
        return free
    _refuse_split_cell(sheet, free)
    last = max(free[-1], index)
    for column in range(index + 1, min(last + 2, sheet.values.shape[1])):
        if column not in sheet.columns and np.isfinite(sheet.values[header.row, column]) and not other_axis:
            raise InputError(f"{sheet.place(header.row, column)}: no figures stand under this heading; {_ADVICE}")
    # Any other column is surely something else only if it has a name of its own and stands after the rest.
    extra = [at for at in free if at > covered[-1] and any(map(str.isalpha, next(sheet.headings(at), "")))]
    if extra:
        warnings.append(f"{sheet.grid.name}: column {letters(extra)} has no {keys.columns} over it, and was not read")
    return [column for column in free if column not in extra]


def _refuse_split_cell(sheet: Sheet, columns: list[int]) -> None:
    """A comma inside a number, in a file parted by commas, pushes the row's last cell into a column of its own."""
    if not columns or any(sheet.headings(columns[-1])):
        return
    rows = np.flatnonzero(sheet.is_body & ~sheet.is_blank[:, columns[-1]]).tolist()
    cause = (
        "a number stands in a column with no heading, as if a separator had split a cell; correct the row, or name "
        "the columns in `value_columns`"
    )
    if len(rows) < sheet.is_body.sum() / 2:
        raise RowsError({sheet.grid.rows[row].number: f"{sheet.place(row, columns[-1])}: {cause}" for row in rows})
    if any(sheet.headings(columns[0])):
        raise InputError(f"{sheet.place(rows[0], columns[-1])}: {cause}")


def _offsets(sheet: Sheet, keys: TableKeys, index: int, columns: list[int]) -> list[float] | None:
    """Rows of tens with columns 0 to 9, or rows of feet with columns of inches 0 to 11."""
    if keys.columns or len(columns) not in (10, 12):
        return None
    counted = np.arange(len(columns))
    offsets = counted * _step(sheet, index) / len(columns)
    for row in sheet.header_rows:
        heading = sheet.values[row, columns]
        is_inches = keys.index_unit == "ft" and len(columns) == 12 and np.array_equal(heading, counted)
        if offsets[1] and (np.allclose(heading, np.abs(offsets)) or is_inches):
            return [float(offset) for offset in np.abs(offsets)]
    return None
