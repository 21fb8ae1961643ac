"""Reads a book as worksheets. A text file or a PDF counts as one worksheet."""

import re
from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from tankd.errors import InputError
from tankd.files import grid as grids
from tankd.files.cells import Cell, Merge
from tankd.files.grid import Grid, Row
from tankd.files.limits import check_extent
from tankd.files.numbers import Notation
from tankd.files.pdf import pdf_pages
from tankd.files.text import PHRASES, WORDS, separator_of, split_text
from tankd.tables.rows import row_ranges

Progress = Callable[[str], None]

_PAGES_PER_REPORT = 100


@dataclass(frozen=True)
class Worksheet:
    name: str
    """The file, and the sheet."""
    title: str
    """The sheet's own name, if it is one."""
    rows: list[Row]
    notation: Notation
    merges: Sequence[Merge] = ()
    lines: Sequence[str] = ()
    """Only for space-separated text. `rows` then holds words, since each table has its own columns."""
    page_tops: Sequence[int] = ()
    """Of a PDF, the number of each page's first line."""

    def grid(self, rows: list[Row]) -> Grid:
        """Some of the rows, as a table of their own."""
        if not self.lines:
            kept = grids.even_rows(self.name, ((number, list(cells)) for number, cells in rows))
            merges = [merge for merge in self.merges if rows[0].number <= merge.first_row <= rows[-1].number]
            return Grid(self.name, kept, self.notation, merges=merges)
        name, before = self.name, 0
        if self.page_tops:
            page = bisect_right(self.page_tops, rows[0].number)
            name, before = f"{name}, counting from page {page}", self.page_tops[page - 1] - 1
        split = split_text(name, "\n".join(self.lines[row.number - 1] for row in rows), spaces_only=True)
        cells: Iterator[tuple[int, list[Cell]]] = (
            (rows[at - 1].number - before, [cell.strip() for cell in cells]) for at, cells in split.rows
        )
        return Grid(name, grids.even_rows(name, cells), self.notation, split.is_placed)

    def origin(self, first: int, last: int) -> str:
        """Where in the book these rows are."""
        if not self.page_tops:
            return f"{self.name}, {row_ranges(range(first, last + 1))}"
        first, last = (bisect_right(self.page_tops, number) for number in (first, last))
        return f"{self.name}, page {first}" if first == last else f"{self.name}, pages {first}–{last}"

    def strip(self, start: int, end: int) -> "Worksheet":
        """Some of the columns, which keep their letters."""
        rows = [Row(number, [*[""] * start, *cells[start:end]]) for number, cells in self.rows]
        return replace(self, rows=[row for row in rows if any(cell != "" for cell in row.cells)])


def with_options(fault: object) -> str:
    """A book has no keys, so advice about one names the command's option."""
    return re.sub("`(decimal|encoding)`", r"--\1", str(fault))


def read_worksheets(
    path: Path, encoding: str | None, decimal: str | None, unread: list[str], progress: Progress
) -> Iterator[Worksheet]:
    name, data = path.name, grids.read_bytes(path)
    if grids.is_pdf(data):
        yield _pdf_worksheet(name, data, decimal, unread, progress)
    elif isinstance(content := grids.content_of(name, data, encoding), str):
        yield _text_worksheet(name, content, decimal)
    else:
        for title in content.titles:
            own = f'{name}, sheet "{title}"' if title else name
            try:
                sheet = content.sheet(title)
                if any(cell != "" for row in sheet.rows for cell in row):
                    grid = grids.sheet_grid(own, sheet, decimal)
                    yield Worksheet(own, title, grid.rows, grid.notation, grid.merges)
            except InputError as error:
                unread += [with_options(fault).replace(f"{name}: ", f"{own}: ", 1) for fault in error.faults]


def _text_worksheet(name: str, text: str, decimal: str | None) -> Worksheet:
    lines = text.split("\n")
    check_extent(name, len(lines), 1)
    if any(rule in text for rule in "│║¦") or separator_of([it for it in lines if it.strip()]) not in (WORDS, PHRASES):
        grid = grids.text_grid(name, text, decimal)
        return Worksheet(name, "", grid.rows, grid.notation)
    return _spaced_worksheet(name, lines, decimal)


def _spaced_worksheet(name: str, lines: list[str], decimal: str | None) -> Worksheet:
    rows = [Row(number, [*words]) for number, line in enumerate(lines, 1) if (words := line.split())]
    if not rows:
        raise InputError(f"{name}: the file is empty")
    return Worksheet(name, "", rows, grids.notation_in(name, rows, decimal, False), lines=lines)


def _pdf_worksheet(name: str, data: bytes, decimal: str | None, unread: list[str], progress: Progress) -> Worksheet:
    lines: list[str] = []
    tops, blank = [], []
    for number, page in enumerate(pdf_pages(name, data), 1):
        tops.append(len(lines) + 1)
        lines += page
        blank += [] if page else [number]
        check_extent(name, len(lines), 1)
        if number % _PAGES_PER_REPORT == 0:
            progress(f"{name}: {number} pages read")
    if not lines:
        raise InputError(f"{name}: the PDF has no text layer, as a scan has none; ask the yard for the original file")
    if blank:
        pages = str(row_ranges(blank)).replace("row", "page")
        unread.append(f"{name}, {pages}: no text; a table there is a picture, and must be typed in")
    return replace(_spaced_worksheet(name, lines, decimal), page_tops=tops)
