"""How far a workbook's cells reach, measured before the workbook is parsed.

The parser allots the whole rectangle that a sheet's cells span, so one stray cell far away could exhaust memory.
It also gives a formula's error, such as #REF!, as an empty cell, so these are found here.
"""

import io
import posixpath
import re
import struct
import zipfile
from xml.etree import ElementTree
from xml.parsers import expat

import olefile

from tankd.errors import InputError
from tankd.files.cells import Merge, column_letter, column_number
from tankd.files.limits import MOST_CELLS, check_extent

Place = tuple[int, int]
"""A row, from 1, and a column, from 0."""

_FILLED_CELL = re.compile(rb'<(?:\w+:)?c [^>]*?r="([A-Z]{1,3})([0-9]+)"[^>/]*>')
_ERROR_CELL = re.compile(rb'<(?:\w+:)?c (?=[^>]*?\bt="e")[^>]*?\br="([A-Z]{1,3})([0-9]+)"')
_CHUNK_BYTES = 1 << 20
_TAIL_BYTES = 1000
# Records of [MS-XLS], 2.3: Formula, RString, LabelSst, Number, Label, BoolErr and RK begin with a row and a column.
_XLS_CELLS = {0x0006, 0x00D6, 0x00FD, 0x0203, 0x0204, 0x0205, 0x027E}
_XLS_RUN_OF_CELLS, _XLS_END_OF_SHEET = 0x00BD, 0x000A


def xlsx_parts(archive: zipfile.ZipFile) -> dict[str, str]:
    """Which file in the archive holds each sheet."""
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): posixpath.join("xl", link.get("Target", "")).lstrip("/") for link in links}
    return {
        sheet.get("name", ""): targets[link]
        for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
        for key, link in sheet.items()
        if key.endswith("}id")
    }


def measure_xlsx(name: str, archive: zipfile.ZipFile, part: str) -> set[Place]:
    """Gives the cells that hold an error."""
    rows = columns = 0
    errors: set[Place] = set()
    # Searching only the end of each chunk finds a sheet that is simply too long, in a tenth of the time.
    for start in (-_TAIL_BYTES, 0):
        with archive.open(part) as stream:
            tail = b""
            while chunk := stream.read(_CHUNK_BYTES):
                if places := _FILLED_CELL.findall((tail + chunk)[start:]):
                    letters, numbers = zip(*places, strict=True)
                    rows = max(rows, *map(int, set(numbers)))
                    columns = max(columns, *(column_number(letter.decode()) or 0 for letter in set(letters)))
                    _check_extent(name, rows, columns)
                if not start and b't="e"' in tail + chunk:
                    found = _ERROR_CELL.findall(tail + chunk)
                    errors |= {(int(row), (column_number(letters.decode()) or 0) - 1) for letters, row in found}
                tail = chunk[-_TAIL_BYTES:]
    return errors


def measure_xls(name: str, data: bytes) -> None:
    """Measures every sheet, since the parser expands them all at once."""
    with olefile.OleFileIO(io.BytesIO(data)) as container:
        stream = next((it for it in ("Workbook", "Book") if container.exists(it)), None)
        records = container.openstream(stream).read() if stream else b""
    at = rows = columns = earlier_cells = 0
    while at + 4 <= len(records):
        kind, size = struct.unpack_from("<HH", records, at)
        if kind == 0x002F:  # FilePass: the rest is encrypted, which the parser reports
            return
        if kind in _XLS_CELLS or kind == _XLS_RUN_OF_CELLS:
            row, column = struct.unpack_from("<HH", records, at + 4)
            column += (size - 6) // 6 - 1 if kind == _XLS_RUN_OF_CELLS else 0
            rows, columns = max(rows, row + 1), max(columns, column + 1)
        at += 4 + size
        if kind == _XLS_END_OF_SHEET or at + 4 > len(records):
            _check_extent(name, rows, columns, earlier_cells)
            rows, columns, earlier_cells = 0, 0, earlier_cells + rows * columns


def measure_ods(name: str, archive: zipfile.ZipFile) -> tuple[dict[str, list[Merge]], dict[str, set[Place]]]:
    """Measures every sheet. Gives their merged cells and their errors, which the parser does not report."""
    walk = _OdsWalk(name)
    parser = expat.ParserCreate()
    parser.StartElementHandler = walk.enter
    with archive.open("content.xml") as stream:
        parser.ParseFile(stream)
    return walk.merges, walk.errors


class _OdsWalk:
    """Counts rows and columns. In ods, one row or cell with a repeat count stands for many."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.merges: dict[str, list[Merge]] = {}
        self.sheet_merges: list[Merge] = []
        self.errors: dict[str, set[Place]] = {}
        self.sheet_errors: set[Place] = set()
        self.row = self.column = self.rows = self.columns = self.earlier_cells = 0

    def enter(self, tag: str, given: dict[str, str]) -> None:
        if tag == "table:table":
            self.earlier_cells += self.rows * self.columns
            self.row = self.rows = self.columns = 0
            self.sheet_merges = self.merges.setdefault(given.get("table:name", ""), [])
            self.sheet_errors = self.errors.setdefault(given.get("table:name", ""), set())
        elif tag == "table:table-row":
            self.row, self.column = self.row + abs(int(given.get("table:number-rows-repeated", 1))), 0
        elif tag in ("table:table-cell", "table:covered-table-cell"):
            down, across = (int(given.get(f"table:number-{way}-spanned", 1)) for way in ("rows", "columns"))
            if down > 1 or across > 1:
                self.sheet_merges.append(Merge(self.row, self.row + down - 1, self.column, self.column + across - 1))
            if given.get("calcext:value-type") == "error":
                self.sheet_errors.add((self.row, self.column))
            self.column += abs(int(given.get("table:number-columns-repeated", 1)))
            if any(key.startswith("office:") or key == "table:formula" for key in given):
                self.rows, self.columns = self.row, max(self.columns, self.column)
                _check_extent(self.name, self.rows, self.columns, self.earlier_cells)


def _check_extent(name: str, rows: int, columns: int, earlier_cells: int = 0) -> None:
    try:
        check_extent(name, rows, columns)
    except InputError as error:
        reach = f"row {rows} and column {column_letter(columns - 1)}"
        raise InputError(f"{error}; its cells reach {reach}, so look there for a stray one") from None
    if earlier_cells + rows * columns > MOST_CELLS:
        raise InputError(f"{name}: its sheets together are larger than the limit of {MOST_CELLS:,} cells")
