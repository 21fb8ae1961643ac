"""Gathers a book's tables by tank, from however many pages and sheets each is spread over."""

import math
from dataclasses import dataclass, field
from pathlib import Path

from tankd.errors import InputError
from tankd.tables.book.meaning import Meaning, Part, parts_of
from tankd.tables.book.names import key_of
from tankd.tables.book.pages import side_by_side
from tankd.tables.book.sections import Section, sections_of
from tankd.tables.book.worksheets import Progress, read_worksheets
from tankd.tables.statements import states_anything

Cells = dict[float, dict[float, float]]
"""By level, and then by trim or heel."""


@dataclass
class BookTable:
    meaning: Meaning
    origins: list[str]
    cells: Cells
    rows_without_level: list[dict[float, float]]
    """Rows of figures that have lost their level."""

    @property
    def column_values(self) -> list[float]:
        return sorted({value for row in self.cells.values() for value in row})

    def is_like(self, later: Meaning) -> bool:
        """A later page need not state again what the first did."""
        is_same_kind = (later.is_capacity, later.columns) == (self.meaning.is_capacity, self.meaning.columns)
        return is_same_kind and all(new in (None, old) for old, new in zip(self.meaning, later, strict=True))

    def contradicts(self, cells: Cells) -> bool:
        return any(
            self.cells.get(level, {}).get(at, value) != value
            for level, row in cells.items()
            for at, value in row.items()
        )


@dataclass
class BookTank:
    name: str | None
    """None if the book gives none."""
    titles: list[str]
    tables: list[BookTable] = field(default_factory=list)


@dataclass
class Book:
    path: Path
    tanks: list[BookTank] = field(default_factory=list)
    unread: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def split_book(path: Path, encoding: str | None, decimal: str | None, progress: Progress) -> Book:
    """Raises InputError if it holds no table that can be read."""
    book, cover, sections = Book(path), list[str](), list[tuple[Section, list[str]]]()
    for worksheet in read_worksheets(path, encoding, decimal, book.unread, progress):
        notes: list[str] = []
        found = [section for strip in side_by_side(worksheet) for section in sections_of(strip, notes)]
        notes = [note for note in dict.fromkeys(notes) if states_anything(note)]
        sections += [(section, notes) for section in found]
        if not found:
            book.warnings.append(f"{worksheet.name}: it holds no table")
            cover += notes
    collector = _TankCollector(book)
    for done, (section, notes) in enumerate(sections, 1):
        for part in parts_of(section, [*cover, *notes], book.unread):
            book.warnings += [warning for warning in part.reading.warnings if "`" not in warning]
            collector.add(section, part)
        progress(f"{done}/{len(sections)}  {' '.join(section.names[:1])}: {section.origin}")
    if not book.tanks:
        raise InputError(*book.unread[:20], f"{path}: no table of levels and volumes was found")
    return book


class _TankCollector:
    def __init__(self, book: Book) -> None:
        self._book = book
        self._by_name: dict[str, BookTank] = {}
        self._last: BookTank | None = None

    def add(self, section: Section, part: Part) -> None:
        table = _table(section, part)
        name = part.name or next(iter(section.names), None)
        tank = self._by_name.get(key_of(name)) if name else self._last
        like = next((it for it in tank.tables if it.is_like(table.meaning)), None) if tank else None
        is_another = like.contradicts(table.cells) if like else not name and table.meaning.is_capacity
        if not tank or (is_another and (like or any(it.meaning.is_capacity for it in tank.tables))):
            if tank and name:
                self._book.warnings.append(f"{section.origin}: other figures for {name} than before; kept apart")
            tank, like = BookTank(name, section.titles), None
            self._book.tanks.append(tank)
            if name:
                self._by_name[key_of(name)] = tank
        self._last = tank
        if not like:
            tank.tables.append(table)
            return
        like.origins += table.origins
        for level, row in table.cells.items():
            like.cells.setdefault(level, {}).update(row)


def _table(section: Section, part: Part) -> BookTable:
    sheet, figures = part.reading.sheet, part.reading.figures

    def by_column(values: list[float]) -> dict[float, float]:
        return {at + 0.0: it for at, it in zip(figures.column_values, values, strict=True) if not math.isnan(it)}

    cells = dict(zip(figures.levels.tolist(), map(by_column, figures.values.T.tolist()), strict=True))
    rows_without_level = sheet.values[sheet.lacks_level][:, figures.file_columns[:, 0]].tolist()
    return BookTable(part.meaning, [section.origin], cells, [by_column(row) for row in rows_without_level])
