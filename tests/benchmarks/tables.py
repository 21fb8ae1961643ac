"""How long a large table takes to read, a table past the limit to be refused, and a book to be split."""

import io
import tempfile
import time
import zipfile
from contextlib import suppress
from itertools import chain
from pathlib import Path

import openpyxl

from tankd.errors import InputError
from tankd.files.limits import MOST_ROWS
from tankd.tables.book.output import book_files
from tankd.tables.book.split import split_book
from tankd.tables.keys import TableKeys
from tankd.tables.reading import read_table

ROWS = 30_000
TRIMS = (-1, 0, 1, 2, 3, 4)
SHEET = "xl/worksheets/sheet1.xml"


def run() -> list[tuple[str, str, str]]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        _seconds(_workbook(folder, 10), 10)  # the imports
        small = min(_seconds(path, ROWS) for path in [_workbook(folder, ROWS)] * 3)
        large = _seconds(_workbook(folder, 10 * ROWS), 10 * ROWS)
        refusal = _seconds(_workbook(folder, MOST_ROWS + 1), None)
        text = _seconds(_csv(folder, ROWS), ROWS)
        text_refusal = _seconds(_csv(folder, MOST_ROWS + 1), None)
        books = {
            kind: [_split_seconds(make(folder, tanks), tanks) for tanks in (100, 1000)]
            for kind, make in (("text", _text_book), ("xlsx", _sheet_book))
        }
    return [
        ("Table of 30,000 rows and 7 columns, xlsx", f"{small:.2f} s", "about 2 s"),
        ("The same as CSV", f"{text:.2f} s", "about 2 s"),
        ("Ten times the rows, xlsx", f"{large / small:.1f} times as long", "about 10"),
        ("Refusal past the row limit, xlsx", f"{refusal / small:.1f} times as long", "under 3"),
        ("Refusal past the row limit, CSV", f"{text_refusal / small:.1f} times as long", "under 3"),
        *((f"Book of 100 tanks and 30,000 rows, {kind}", f"{it[0]:.1f} s", "seconds") for kind, it in books.items()),
        *(
            (f"Ten times the tanks, {kind}", f"{it[1] / it[0]:.1f} times as long", "about 10")
            for kind, it in books.items()
        ),
    ]


def _split_seconds(path, tanks):
    start = time.process_time()
    written = book_files(book := split_book(path, None, None, lambda _: None))
    seconds = time.process_time() - start
    assert (len(written.tanks), book.unread) == (tanks, [])
    assert sum(len(table.cells) for tank in book.tanks for table in tank.tables) == 300 * tanks
    return seconds


def _book_rows(tanks):
    for tank in range(tanks):
        for level in range(300):
            if level % 50 == 0:
                yield [f"Tank {tank + 1}P, page {level // 50 + 1}"]
                yield ["Sounding", *(f"Tr={trim}" for trim in TRIMS)]
                yield ["cm", *["m3"] * len(TRIMS)]
            yield [str(level), *(f"{(1 + tank / 997) * level + 9 - 2 * trim:.2f}" for trim in TRIMS)]


def _text_book(folder, tanks):
    (path := folder / "book.txt").write_text("\n".join(map(" ".join, _book_rows(tanks))))
    return path


def _sheet_book(folder, tanks):
    return _save_xlsx(folder / "book.xlsx", _book_rows(tanks))


def _seconds(path, expected_rows):
    """Of the processor, so that other work on the machine does not count."""
    keys = TableKeys(file=path.name, index="sounding", index_unit="mm", columns="trim", positive="stern")
    rows, start = None, time.process_time()
    with suppress(InputError):
        rows = len(read_table(keys, path.parent, 100.0, True).table.index_mm)
    seconds = time.process_time() - start
    assert rows == expected_rows
    return seconds


def _rows(count):
    yield ["0", *map(str, TRIMS)]
    for level in range(count):
        yield [str(level), *(f"{0.613 * level + 9 - 2 * trim:.3f}" for trim in TRIMS)]


def _csv(folder, count):
    path = folder / f"{count}.csv"
    path.write_text("\n".join(",".join(row) for row in _rows(count)).removeprefix("0"))
    return path


def _workbook(folder, count):
    rows = _rows(count)
    return _save_xlsx(folder / f"{count}.xlsx", chain([["mm", *next(rows)[1:]]], rows))


def _cell_xml(place, cell):
    if cell[0].isalpha():
        return f'<c r="{place}" t="inlineStr"><is><t>{cell}</t></is></c>'
    return f'<c r="{place}"><v>{cell}</v></c>'


def _save_xlsx(path, rows):
    """openpyxl would take minutes over the largest, so it writes the frame alone."""
    openpyxl.Workbook().save(frame := io.BytesIO())
    with zipfile.ZipFile(frame) as source, zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as book:
        for part in set(source.namelist()) - {SHEET}:
            book.writestr(part, source.read(part))
        with io.TextIOWrapper(book.open(SHEET, "w")) as sheet:
            sheet.write('<worksheet xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"><sheetData>')
            for number, row in enumerate(rows, 1):
                cells = (_cell_xml(f"{letter}{number}", cell) for letter, cell in zip("ABCDEFG", row, strict=False))
                sheet.write(f'<row r="{number}">{"".join(cells)}</row>')
            sheet.write("</sheetData></worksheet>")
    return path
