"""Joins a worksheet's pages into sections: one tank's figures under one header."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import takewhile

from tankd.files.grid import Row
from tankd.tables.book.names import key_of, line_of, names_on, same_name, sheet_name
from tankd.tables.book.pages import Page, pages_of
from tankd.tables.book.worksheets import Worksheet

# A longer head begins with a cover, a list of contents or the end of another table.
_HEAD_ROWS = 25


@dataclass
class Section:
    worksheet: Worksheet
    names: list[str]
    """The likeliest first. None at all if the book does not name the tank here."""
    head: list[Row]
    header: set[tuple[str, ...]]
    rows: list[Row] = field(default_factory=list)
    levels: list[float] = field(default_factory=list)
    inherited_header: list[Row] = field(default_factory=list)
    """The header of the table before, where this one has none."""

    @property
    def origin(self) -> str:
        return self.worksheet.origin(self.rows[0].number, self.rows[-1].number)

    @property
    def titles(self) -> list[str]:
        return [line_of(row) for row in self.head]


def sections_of(worksheet: Worksheet, notes: list[str]) -> list[Section]:
    """Adds to `notes` the text that stands before the first tank's name or after the last table."""
    *pages, end = pages_of(worksheet)
    starts = list(_starts(pages))
    sections: list[Section] = []
    for page, is_start, names in zip(pages, starts, names_on(pages, starts), strict=True):
        last, header = sections[-1] if sections else None, page.header
        is_same_tank = last and (not names or any(same_name(names[0], name) for name in last.names))
        if last and is_same_tank and not is_start and header <= last.header:
            last.rows += page.head
        else:
            last = Section(
                worksheet, last.names if last and is_same_tank and names else names, page.head[-_HEAD_ROWS:], header
            )
            if sections and not header and _width(page.body) == _width(sections[-1].rows):
                before = sections[-1]
                last.header = before.header
                last.inherited_header = before.inherited_header or [row for row in before.head if Page([row]).header]
            sections.append(last)
        last.rows += page.body
        last.levels += page.levels
    notes += map(line_of, end.head)
    if sections:
        sections[-1].rows += end.head[:3]
        front = (line_of(row) for row in pages[0].head if not Page([row]).header)
        notes += takewhile(lambda line: not any(name in line for name in sections[0].names), front)
    if (name := sheet_name(worksheet.title)) and len({key_of(it.names[0]) for it in sections if it.names}) < 2:
        for section in sections:
            section.names = [*section.names, name] if name.isdigit() else [name, *section.names]
    return sections


def _width(rows: list[Row]) -> int:
    return max(sum(cell != "" for cell in row.cells) for row in rows[:3])


def _starts(pages: list[Page]) -> Iterator[bool]:
    """Whether each page goes back over levels that the pages before it gave."""
    first = last = 0.0
    for at, page in enumerate(pages):
        is_start = not at or (len(page.levels) > 1 and (page.levels[0] - last) * (last - first) < 0)
        is_start |= len(page.levels) > 1 and (page.levels[-1] - page.levels[0]) * (last - first) < 0
        if is_start:
            first = page.levels[0]
        if is_start or len(page.levels) > 1:
            last = page.levels[-1]
        yield is_start
