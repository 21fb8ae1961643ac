"""Cuts a worksheet into pages: a run of figures, and the text above it."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

from tankd.files.cells import Cell, cell_text
from tankd.files.grid import Row
from tankd.files.unit_words import bare_unit, figure_and_unit
from tankd.tables.book.worksheets import Worksheet
from tankd.tables.labels import Label, gives_tilt, inches_in, label_of, role_of

TANK = r"tanks?|tk|compartment|comp|space|танка?|резервуара?|цистерн[аы]|отсека?|tanque|citerne"

_LARGEST_HEADING = 500


@dataclass
class Page:
    head: list[Row]
    body: list[Row] = field(default_factory=list)
    levels: list[float] = field(default_factory=list)
    """The first figure of each whole row."""

    @property
    def header(self) -> set[tuple[str, ...]]:
        """The rows of the head that are headings of columns."""
        rows = [tuple(cell_text(cell) for cell in row.cells if cell != "") for row in self.head[-6:]]
        rows = [
            texts
            for texts in rows
            if not (len(texts) < 5 and re.fullmatch(TANK, texts[0].casefold()) and not any(map(_is_level, texts)))
        ]
        return {texts for texts in rows if len(texts) > 1 and 2 * sum(map(_is_heading, texts)) > len(texts)}


class _Line(NamedTuple):
    figures: list[float]
    start: int
    """The column of the first figure."""
    texts: int
    begins_with_text: bool


def pages_of(worksheet: Worksheet) -> list[Page]:
    """The last page has no figures: it is the text at the worksheet's end."""
    lines = [_line(worksheet, row.cells) for row in worksheet.rows]
    pages, widths = [Page([])], [list[_Line]()]
    for at, row in enumerate(worksheet.rows):
        is_fragment = len(lines[at].figures) == 1 and not lines[at].texts and bool(pages[-1].body)
        if _holds_figures(lines, at) or is_fragment or (pages[-1].body and _is_totals_row(worksheet, lines, at)):
            pages[-1].body.append(row)
            widths[-1].append(lines[at])
        elif pages[-1].body:
            pages.append(Page([row]))
            widths.append([])
        else:
            pages[-1].head.append(row)
    parted = [part for page, own in zip(pages, widths, strict=True) for part in _split_at_restarts(page, own)]
    return [*parted, Page([])] if parted[-1].body else parted


def side_by_side(worksheet: Worksheet) -> list[Worksheet]:
    """Cut before each column that repeats the first one's levels. Blocks that go on with other levels stay whole."""
    first = next((page for page in pages_of(_first_rows(worksheet)) if len(page.levels) > 2), None)
    if worksheet.lines or not first:
        return [worksheet]
    start = _line(worksheet, first.body[0].cells).start
    columns = [
        [_figure(worksheet, cell) for cell in cells] for cells in zip(*(r.cells for r in first.body), strict=True)
    ]
    headings = [tuple(cell_text(row.cells[at]) for row in first.head[-1:]) for at in range(len(columns))]
    levels = set(columns[start]) - {None}
    starts = [start]
    for at in range(start + 2, len(columns)):
        is_headed_alike = headings[at] == headings[start] and any(headings[at])
        is_alike = len(levels & set(columns[at])) > 1 if is_headed_alike else columns[at] == columns[start]
        if is_alike and at > starts[-1] + 1 and (is_headed_alike or not any(map(gives_tilt, headings[at]))):
            starts.append(at)
    return (
        [worksheet.strip(*ends) for ends in pairwise([0, *starts[1:], len(columns)])]
        if len(starts) > 1
        else [worksheet]
    )


def _first_rows(worksheet: Worksheet) -> Worksheet:
    return Worksheet(worksheet.name, worksheet.title, worksheet.rows[:100], worksheet.notation)


def _is_level(text: str) -> bool:
    return role_of(text) in ("sounding", "ullage", "level") or bool(bare_unit(text))


def _is_totals_row(worksheet: Worksheet, lines: list[_Line], at: int) -> bool:
    """A row of totals under a table is no header of the next."""
    corner = next(cell_text(cell) for cell in worksheet.rows[at].cells if cell != "")
    is_last = not any(len(line.figures) > 1 for line in lines[at + 1 : at + 2])
    return lines[at].texts == 1 and len(lines[at].figures) > 1 and is_last and not _is_heading(corner)


def _is_heading(text: str) -> bool:
    labels = {label_of(text, "trim"), label_of(text, "heel")} - {None, Label()}
    return bool(labels or role_of(text) or bare_unit(text))


def _figure(worksheet: Worksheet, cell: Cell) -> float | None:
    if not isinstance(cell, str):
        return cell if isinstance(cell, float) else None
    if (value := worksheet.notation.read(cell)) is not None or not cell[:1].isdigit():
        return value
    if parts := figure_and_unit(cell):
        return worksheet.notation.read(parts[0])
    length = inches_in(cell) if re.search("['′’\"″”]", cell) else None
    return length and length[0]


def _line(worksheet: Worksheet, cells: list[Cell]) -> _Line:
    figures: list[float] = []
    start, texts, begins_with_text = -1, 0, False
    for column, cell in enumerate(cells):
        if cell == "":
            continue
        if (value := _figure(worksheet, cell)) is not None:
            start = start if figures else column
            figures.append(value)
        elif str(cell).casefold() == "full" and figures:
            figures.append(figures[-1])
        elif any(map(str.isalnum, str(cell))) and not (figures and bare_unit(str(cell))):
            texts += 1
            begins_with_text |= not figures
    return _Line(figures, start, texts, begins_with_text)


def _holds_figures(lines: list[_Line], at: int) -> bool:
    """Whether a line is a row of figures. A header of trims holds numbers too, but in other columns."""
    line, before, after = lines[at], lines[max(at - 1, 0) : at], lines[at + 1 : at + 2]
    if len(line.figures) < 2 or line.texts > len(line.figures):
        return False
    if line.begins_with_text:
        is_alike = [(near.start, len(near.figures)) == (line.start, len(line.figures)) for near in before + after]
        return any(is_alike) and line.texts < len(line.figures)
    if not after or len(after[0].figures) < 2 or max(map(abs, line.figures)) > _LARGEST_HEADING:
        return True
    is_after_text = not before or before[0].begins_with_text
    spans_zero = min(line.figures) < 0 < max(line.figures)
    if line.start > after[0].start:
        return not (is_after_text or spans_zero)
    return not (len(line.figures) < len(after[0].figures) and line.figures[0] < 0 and is_after_text)


def _split_at_restarts(page: Page, lines: list[_Line]) -> Iterator[Page]:
    """Tables may follow one another with no text between. One mistyped level is no new table."""
    if not lines:
        yield page
        return
    counts = Counter(len(line.figures) for line in lines if len(line.figures) > 1)
    usual = max(counts, key=lambda count: (counts[count], count))
    whole = [at for at, line in enumerate(lines) if len(line.figures) == usual]
    levels = [lines[at].figures[0] for at in whole]
    cuts = [0]
    for at in range(2, len(levels) - 1):
        span, direction = levels[at - 1] - levels[cuts[-1]], levels[at - 1] - levels[at - 2]
        is_back = (levels[at - 1] - levels[at]) * span > span**2 / 2
        stays_back = (levels[at - 1] - levels[at + 1]) * span > 0 and (levels[at - 2] - levels[at]) * span > 0
        if at > cuts[-1] + 1 and direction * span > 0 and is_back and stays_back:
            cuts.append(at)
    rows = [0, *(whole[cut] for cut in cuts[1:]), len(lines)]
    for (start, end), (first, last) in zip(pairwise(rows), pairwise([*cuts, len(levels)]), strict=True):
        yield Page(page.head if not start else [], page.body[start:end], levels[first:last])
