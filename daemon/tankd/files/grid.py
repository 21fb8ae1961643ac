"""A text table, a worksheet or a JSON table as rows of cells."""

import math
import re
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from statistics import median
from typing import NamedTuple

from tankd.errors import InputError
from tankd.files import workbook
from tankd.files.cells import Cell, Merge, SheetCells, column_letter
from tankd.files.decoding import decode
from tankd.files.json_table import JsonBook
from tankd.files.limits import LARGEST_BYTES, check_extent
from tankd.files.numbers import Notation, is_number, notation_of, reads_either_way
from tankd.files.text import split_text
from tankd.files.unit_words import figure_and_unit

_DOCUMENT = re.compile(r"\s*(\{\\rtf|<(\?xml|!doctype|html|table|meta))", re.IGNORECASE)
_JSON = re.compile(r'\s*(\{\s*["}]|\[\s*[\[{])')
_NEAR_ROWS = 3

Sheets = workbook.Workbook | JsonBook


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
    merges: Sequence[Merge] = ()

    def number(self, cell: Cell) -> float | None:
        """The cell's finite value under the file's decimal mark, or None if it is not a number."""
        if isinstance(cell, str):
            return self.notation.read(cell)
        return cell if isinstance(cell, float) and math.isfinite(cell) else None

    def place(self, row_number: int, column: int | None = None) -> str:
        """For a message. `column` is the position in `Row.cells`."""
        return f"{self.name}, row {row_number}" + ("" if column is None else f", column {column_letter(column)}")

    def merged_down(self) -> Iterator[tuple[Row, int, list[Row]]]:
        """Each cell that is merged over further rows: its row, its column, and those rows."""
        numbers = [row.number for row in self.rows] if self.merges else []
        for merge in self.merges:
            rows = self.rows[bisect_left(numbers, merge.first_row) : bisect_right(numbers, merge.last_row)]
            if len(rows) > 1 and rows[0].number == merge.first_row and merge.first_column < len(rows[0].cells):
                yield rows[0], merge.first_column, rows[1:]


def read_grid(path: Path, *, sheet: str | None = None, encoding: str | None = None, decimal: str | None = None) -> Grid:
    """The kind of file is told from its content, not its name. What cannot be read raises InputError."""
    name, data = str(path), read_bytes(path)
    if is_pdf(data):
        raise InputError(f"{name}: a PDF; save the table as xlsx or CSV, or take it out with `tankd tables split`")
    content = content_of(name, data, encoding)
    if not isinstance(content, str):
        title, cells = _choose(name, content, sheet)
        return sheet_grid(f'{name}, sheet "{title}"' if title else name, cells, decimal)
    if sheet is not None:
        raise InputError(f"{name}: a text file has no sheets; leave out `sheet`")
    return text_grid(name, content, decimal)


def read_bytes(path: Path) -> bytes:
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


def is_pdf(data: bytes) -> bool:
    return data[:200].lstrip().startswith(b"%PDF")


def content_of(name: str, data: bytes, encoding: str | None) -> Sheets | str:
    if data.startswith(workbook.SIGNATURES):
        return workbook.Workbook(name, data)
    if _DOCUMENT.match(data[:200].decode("utf-8-sig", "ignore")):
        raise InputError(f"{name}: an RTF, HTML or XML document; save the table as xlsx, xls, ods or CSV")
    text = decode(name, data, encoding)
    return JsonBook(name, text) if _JSON.match(text) else text


def text_grid(name: str, text: str, decimal: str | None) -> Grid:
    lines, separator, is_placed = split_text(name, text)
    rows = even_rows(name, ((at, [cell.strip() for cell in cells]) for at, cells in lines))
    return Grid(name, rows, notation_in(name, rows, decimal, separator == ","), is_placed)


def sheet_grid(name: str, sheet: SheetCells, decimal: str | None) -> Grid:
    rows = even_rows(name, enumerate(sheet.rows, 1))
    if not decimal:
        _settle_by_neighbours(rows)
    return Grid(name, rows, notation_in(name, rows, decimal, False), merges=sheet.merges)


def even_rows(name: str, numbered: Iterable[tuple[int, list[Cell]]]) -> list[Row]:
    """Those that hold anything, padded to one width."""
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


def _choose(name: str, book: Sheets, wanted: str | None) -> tuple[str, SheetCells]:
    """With none wanted, the only sheet that holds figures."""
    titles, listed = book.titles, ", ".join(f'"{title}"' for title in book.titles[:40])
    if wanted is not None:
        near = [title for title in titles if title.strip().casefold() == wanted.strip().casefold()]
        if wanted not in titles and len(near) != 1:
            raise InputError(f'{name}: no sheet "{wanted}"; it has {listed}')
        titles = [wanted] if wanted in titles else near
    filled: list[tuple[str, SheetCells]] = []
    tables: list[tuple[str, SheetCells]] = []
    for title in titles:
        if (sheet := book.sheet(title)).rows:
            filled = [*filled[:1], (title, sheet)]
            tables += [(title, sheet)] if _holds_figures(sheet) else []
        if len(tables) > 1:
            break
    if not filled:
        raise InputError(f"{name}: the {'file' if wanted is None else 'sheet ' + wanted} is empty")
    if len(tables or filled) > 1:
        raise InputError(f"{name}: several sheets hold data; choose one of {listed} with `sheet`")
    return (tables or filled)[0]


def _holds_figures(sheet: SheetCells) -> bool:
    """Whether any row holds two numbers. A cover or a page of notes has no such row."""
    return any(sum(is_number(str(cell)) for cell in row if cell != "") > 1 for row in sheet.rows)


def _settle_by_neighbours(rows: list[Row]) -> None:
    """Among numeric cells, the text "1.234" becomes 1.234 or 1234, whichever is near its neighbours in size."""
    for at, (_, cells) in enumerate(rows):
        for column, cell in enumerate(cells):
            if isinstance(cell, str) and cell and reads_either_way(cell):
                near = [row.cells[column] for row in rows[max(at - _NEAR_ROWS, 0) : at + _NEAR_ROWS + 1]]
                sizes = [abs(it) for it in near if isinstance(it, float) and it]
                for value in (Notation(mark).read(cell) for mark in ".,"):
                    if value and sizes and 0.04 < abs(value) / median(sizes) < 25:
                        cells[column] = value


def notation_in(name: str, rows: list[Row], decimal: str | None, is_comma_separated: bool) -> Notation:
    notation = Notation(decimal) if decimal else notation_of((it for _, _, it in _texts(rows)), is_comma_separated)
    if notation == Notation(".") and not decimal and _has_points_for_thousands(rows):
        notation = None
    if notation is None:
        number, column, text = next(found for found in _texts(rows) if reads_either_way(found[2]))
        raise InputError(
            f"{name}, row {number}, column {column_letter(column)}: the mark in {text} may be a decimal mark or part "
            'thousands, and the rest of the file does not settle it; set `decimal` to "." or ","'
        )
    return notation


def _has_points_for_thousands(rows: list[Row]) -> bool:
    """Whether points seem to part thousands, as when 1.900 follows 950 and no number is clearly a decimal."""
    shapes = (reads_either_way(text) for _, _, text in _texts(rows) if is_number(text))
    if not next(shapes, False) or not all(shapes):
        return False
    for above, below in pairwise(rows):
        for pair in zip(above.cells, below.cells, strict=True):
            marked, bare = sorted(map(str, pair), key=str.isdecimal)
            is_mixed = re.fullmatch(r"[0-9]{3,7}", bare) and re.fullmatch(r"[1-9][0-9]{0,2}\.[0-9]{3}", marked)
            if is_mixed and 0.2 < 1000 * float(marked) / max(int(bare), 1) < 5:
                return True
    return False


def _texts(rows: list[Row]) -> Iterator[tuple[int, int, str]]:
    for number, cells in rows:
        for column, cell in enumerate(cells):
            if isinstance(cell, str) and ("." in cell or "," in cell):
                is_bare = cell[-2:].isdigit() or not cell[:1].isdigit()
                yield number, column, cell if is_bare else (figure_and_unit(cell) or (cell,))[0]
