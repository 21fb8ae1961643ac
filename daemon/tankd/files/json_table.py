"""Tables kept as JSON, laid out as a spreadsheet would hold them."""

import json
from collections.abc import Iterator
from itertools import zip_longest

from tankd.errors import InputError
from tankd.files.cells import Cell, SheetCells
from tankd.files.limits import check_extent
from tankd.files.nesting import DEEPEST, json_too_deep
from tankd.files.numbers import is_number

Rows = list[list[Cell]]

_WRAPPERS = ("data", "values", "row", "cells", "columns")


class _Object(list[tuple[str, object]]):
    """Its pairs in order, since a dict would drop a level that is given twice."""


class JsonBook:
    """Each table in the document is a sheet, titled by the keys that lead to it."""

    def __init__(self, name: str, text: str) -> None:
        self._name = name
        try:
            document = json.loads(text, object_pairs_hook=_Object, parse_int=float, parse_constant=str)
            self._sheets = dict(self._tables(document, [], []))
        except json.JSONDecodeError as error:
            raise InputError(f"{name}, row {error.lineno}: not valid JSON: {error.msg}") from error
        except RecursionError as error:
            raise json_too_deep(name, text) from error
        self.titles = list(self._sheets)

    def sheet(self, title: str) -> SheetCells:
        return SheetCells(self._sheets[title])

    def _tables(self, node: object, path: list[str], titles: Rows) -> Iterator[tuple[str, Rows]]:
        """A plain value beside a table, such as its unit, becomes a title above it."""
        if not isinstance(node, list):
            return
        if len(path) >= DEEPEST:
            raise RecursionError
        if not isinstance(node, _Object):
            if (rows := self._listed(node)) is not None:
                yield " ".join(path), titles + rows
                return
            node = _Object((str(at), item) for at, item in enumerate(node, 1))
        elif node and sum(is_number(key) for key, _ in node) > len(node) / 2 and (rows := self._keyed(node)):
            yield " ".join(path), titles + rows
            return
        titles = titles + [[f"{key}: {_cell(value)}"] for key, value in node if not isinstance(value, list)]
        nested = _Object((key, value) for key, value in node if isinstance(value, list))
        if len(nested) > 1 and (rows := self._columns(nested)):
            yield " ".join(path), titles + rows
            return
        for key, value in nested:
            yield from self._tables(value, [*path, key], titles)

    def _listed(self, items: list[object]) -> Rows | None:
        """A list of rows, or of records."""
        if all(isinstance(item, _Object) for item in items):
            records = [_flat(item) for item in items]
            return None if None in records else self._records([record or [] for record in records])
        rows = [item for item in items if _is_plain_list(item) and isinstance(item, list)]
        return [[_cell(value) for value in row] for row in rows] if len(rows) == len(items) else None

    def _keyed(self, pairs: _Object) -> Rows | None:
        """By level: a figure, a list of figures, or a record. Or by trim, and within each by level."""
        if not any(isinstance(value, _Object) for _, value in pairs):
            return self._listed([[key, *(value if isinstance(value, list) else [value])] for key, value in pairs])
        return self._columns(pairs)

    def _columns(self, pairs: _Object) -> Rows | None:
        """Named lists of one length, or named records with the same keys. The longer way runs down."""
        values = [value for _, value in pairs if isinstance(value, list)]
        if len(values) < len(pairs):
            return None
        if all(map(_is_plain_list, values)):
            check_extent(self._name, max(map(len, values)), len(values))
            return [[key for key, _ in pairs], *([*map(_cell, row)] for row in zip_longest(*values))]
        records = [_flat(value) for value in values]
        if not all(records):
            return None
        rows = self._records([[("", key), *(record or [])] for (key, _), record in zip(pairs, records, strict=True)])
        is_by_level = all(is_number(key) for key, _ in pairs)
        is_counted = rows[0][1:] == [str(at) for at in range(len(rows[0]) - 1)]  # as pandas writes its columns
        if len(rows[0]) > len(rows) and (is_counted or (is_by_level and all(is_number(str(it)) for it in rows[0][1:]))):
            return [list(column) for column in zip(*rows, strict=True)]
        return rows if is_by_level else None

    def _records(self, records: list[list[tuple[str, Cell]]]) -> Rows:
        header = list(dict.fromkeys(key for record in records for key, _ in record))
        if header and is_number(header[0]):  # JavaScript, and any sorting, put the trims before the level's key
            header.sort(key=is_number)
        check_extent(self._name, len(records), len(header))
        rows: Rows = [list(header)]
        for record in records:
            if len(by_key := dict(record)) < len(record):
                raise InputError(f"{self._name}: entry {len(rows)} has the same key twice")
            rows.append([by_key.get(key, "") for key in header])
        return rows


def _flat(node: object) -> list[tuple[str, Cell]] | None:
    """A record's cells, with those of a record inside it. None if it holds a list."""
    if not isinstance(node, _Object):
        return None
    cells: list[tuple[str, Cell]] = []
    for key, value in node:
        if not isinstance(value, list):
            cells.append((key, _cell(value)))
        elif isinstance(value, _Object) and not any(isinstance(inner, list) for _, inner in value):
            prefix = "" if key.casefold() in _WRAPPERS else f"{key} "
            cells += [(prefix + name, _cell(inner)) for name, inner in value]
        else:
            return None
    return cells


def _is_plain_list(node: object) -> bool:
    return type(node) is list and not any(isinstance(value, list) for value in node)


def _cell(value: object) -> Cell:
    if isinstance(value, float):
        return value
    return "" if value is None else str(value).strip().encode(errors="replace").decode()
