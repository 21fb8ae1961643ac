"""A text table or a worksheet as rows of cells."""

import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from tankd.errors import InputError
from tankd.files.cells import Cell, column_letter
from tankd.files.decoding import decode
from tankd.files.limits import LARGEST_BYTES, check_extent
from tankd.files.numbers import Notation, notation_of, reads_either_way
from tankd.files.text import split_text
from tankd.files.workbook import read_sheet

_WORKBOOK = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_DOCUMENT = re.compile(r"\s*(%PDF|\{\\rtf|<(\?xml|!doctype|html|table|meta))", re.IGNORECASE)


class Row(NamedTuple):
    number: int
    """Counted from 1, as a spreadsheet or an editor shows it."""
    cells: list[Cell]


@dataclass(frozen=True)
class Grid:
    name: str
    """The file, and the sheet if it is a workbook."""
    rows: list[Row]
    """The rows that hold anything, at least one, all of one width."""
    notation: Notation
    is_placed: bool = True
    """False where single spaces part the cells, so that a header's words need not stand over their columns."""

    def number(self, cell: Cell) -> float | None:
        """The cell's finite value under the file's decimal mark, or None if it is not a number."""
        if isinstance(cell, str):
            return self.notation.read(cell)
        return cell if isinstance(cell, float) and math.isfinite(cell) else None

    def place(self, row_number: int, column: int | None = None) -> str:
        """For a message. `column` is the position in `Row.cells`."""
        return f"{self.name}, row {row_number}" + ("" if column is None else f", column {column_letter(column)}")


def read_grid(path: Path, *, sheet: str | None = None, encoding: str | None = None, decimal: str | None = None) -> Grid:
    """The kind of file is told from its content, not its name. What cannot be read raises InputError."""
    name, data = str(path), _read_bytes(path)
    separator, is_placed = "", True
    if data.startswith(_WORKBOOK):
        title, cells = read_sheet(name, data, sheet)
        name = f'{name}, sheet "{title}"'
        rows = _rows(name, cells)
    else:
        if _DOCUMENT.match(data[:200].decode("utf-8-sig", "ignore")):
            raise InputError(f"{name}: a PDF, RTF, HTML or XML document; save the table as xlsx, xls or CSV")
        if sheet is not None:
            raise InputError(f"{name}: a text file has no sheets; leave out `sheet`")
        lines, separator, is_placed = split_text(name, decode(name, data, encoding))
        rows = _rows(name, ((at, [cell.strip() for cell in cells]) for at, cells in lines))
    notation = Notation(decimal) if decimal else notation_of((text for _, _, text in _texts(rows)), separator == ",")
    grid = Grid(name, rows, notation or Notation("."), is_placed)
    if notation is None:
        number, column, text = next(found for found in _texts(rows) if reads_either_way(found[2]))
        raise InputError(
            f"{grid.place(number, column)}: the mark in {text} may be a decimal mark or part thousands, and the rest "
            'of the file does not settle it; set `decimal` to "." or ","'
        )
    return grid


def _read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(LARGEST_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot read: {error.strerror}") from error
    except ValueError as error:
        raise InputError(f"{str(path)!r}: not a file's name") from error
    if len(data) > LARGEST_BYTES:
        raise InputError(f"{path}: larger than the limit of {LARGEST_BYTES // 10**6} MB")
    return data


def _rows(name: str, numbered: Iterable[tuple[int, list[Cell]]]) -> list[Row]:
    rows, width = [], 0
    for number, cells in numbered:
        while cells and cells[-1] == "":
            cells.pop()
        if cells:
            rows.append(Row(number, cells))
            if len(cells) > width or len(rows) % 1000 == 0:
                width = max(width, len(cells))
                check_extent(name, len(rows), width)
    if not rows:
        raise InputError(f"{name}: the file is empty")
    check_extent(name, len(rows), width)
    for row in rows:
        row.cells.extend([""] * (width - len(row.cells)))
    return rows


def _texts(rows: list[Row]) -> Iterator[tuple[int, int, str]]:
    for number, cells in rows:
        for column, cell in enumerate(cells):
            if isinstance(cell, str) and ("." in cell or "," in cell):
                yield number, column, cell
