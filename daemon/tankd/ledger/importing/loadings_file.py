"""The loadings file: a row a loading, in CSV or a workbook."""

import math
import re
from collections.abc import Iterable, Iterator
from datetime import date
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from pydantic import ValidationError

from tankd.errors import InputError
from tankd.files.cells import Cell, cell_text
from tankd.files.dates import DateColumn, looks_like_date
from tankd.files.grid import Grid, Row, read_grid
from tankd.files.unit_words import figure_and_unit, plain
from tankd.files.validation import validation_faults
from tankd.files.writing import csv_text, unguarded
from tankd.ledger.cargo.figures import NO_SHORE_FIGURE, Figures
from tankd.ledger.factor.assessment import Assessment
from tankd.ledger.importing.columns import HEADER_WITHIN, find_headers, read_columns
from tankd.ledger.importing.headers import COLUMNS, SHIP_FIGURES, SHORE_FIGURES, TEXTS, Heading, conversion
from tankd.ledger.importing.totals import Line, summaries
from tankd.metrology.tables import NoFigureError
from tankd.words import Message

MOST_LOADINGS = 10_000
MOST_FAULTS = 30

_QUANTITIES = (*SHORE_FIGURES, *SHIP_FIGURES)
_AT_TEMPERATURE = {"density_kg_m3": "density_at_c", "shore_standard_m3": "shore_base_c"}
_OPERATIONS = {
    "loading": re.compile(r"погрузк[аи]|налив|load(ings?)?"),
    "discharge": re.compile(r"выгрузк[аи]|разгрузк[аи]|слив|discharg(es?|ing)|unloadings?"),
}
_SIGNATURE = re.compile(r"подп|signat", re.IGNORECASE)
_DITTO = re.compile(r'[-–— ]*(["“”»〃]|//)[-–— ]*|то же|ditto|same', re.IGNORECASE)


class LoadingsFile(NamedTuple):
    rows: dict[str, Figures]
    """By their place in the file."""
    notes: list[str]
    """What was passed over or assumed."""


class _Entry(NamedTuple):
    """A row of figures, under the header of its own page."""

    row: Row
    headings: dict[int, Heading]
    operation: str | None
    """As a subtitle above it says."""

    def cell(self, field: str) -> Cell:
        return next((self.row.cells[at] for at, heading in self.headings.items() if heading.field == field), "")


def read_loadings(path: Path, sheet: str | None, encoding: str | None, decimal: str | None) -> LoadingsFile:
    """Raises InputError naming every bad row."""
    grid = read_grid(path, sheet=sheet, encoding=encoding, decimal=decimal)
    if len(grid.rows) > MOST_LOADINGS + HEADER_WITHIN:
        raise InputError(f"{grid.name}: more than the limit of {MOST_LOADINGS} loadings")
    notes: list[str] = []
    entries, date_title = _entries(grid, notes)
    entries = _without_summaries(grid, entries, notes)
    if not entries:
        raise InputError(f"{grid.name}: there is no loading under the header")
    faults: list[Message | str] = [*_fill_down(grid, entries), *_unsaid_operations(grid, entries, notes)]
    dates = DateColumn(date_title, (entry.cell("date") for entry in entries))
    rows: dict[str, Figures] = {}
    for entry in entries:
        try:
            rows[grid.place(entry.row.number)] = _figures(grid, entry, dates)
        except InputError as error:
            faults += error.faults
    if faults:
        raise InputError(*_capped(grid, faults, "faults"))
    return LoadingsFile(rows, [str(note) for note in _capped(grid, [*notes], "notes")])


def loadings_csv(assessment: Assessment, numbers: Iterable[int], vessel_id: str) -> str:
    lines, form = [], assessment.rules.form
    for number in numbers:
        row = assessment.rows[number]
        cells = row.figures.model_dump() | {"vessel": row.figures.vessel or vessel_id}
        if not row.figures.lacks():
            cells |= {"reduced_ship_m3": row.reduced_m3.get(form), "form": form}
        lines.append([*(cells[name] for name in COLUMNS), row.k.get(form), row.k_standard])
    return csv_text([*COLUMNS, "k", "k_standard"], lines)


def _capped(grid: Grid, lines: list[Message | str], what: str) -> list[Message | str]:
    more = [f"{grid.name}: and {len(lines) - MOST_FAULTS} more {what}"] if len(lines) > MOST_FAULTS else []
    return [*lines[:MOST_FAULTS], *more]


def _entries(grid: Grid, notes: list[str]) -> tuple[list[_Entry], str]:
    """Every row that holds figures, and the heading of the dates."""
    headers = find_headers(grid)
    entries, date_title, operation = [], "", None
    known: dict[tuple[str, ...], dict[int, Heading]] = {}
    for row in grid.rows[: headers[0].first]:
        operation = _subtitle(row) or operation
        if sum(grid.number(cell) is not None for cell in row.cells) > 1:
            notes.append(f"{grid.place(row.number)}: figures above the header are passed over: {_quoted(row)}")
    for header, end in zip(headers, [*(it.first for it in headers[1:]), len(grid.rows)], strict=True):
        if (titles := tuple(header.titles)) not in known:
            known[titles] = read_columns(grid, header, notes)
        headings, body = known[titles], grid.rows[header.body : end]
        date_title = next((titles[at] for at, it in headings.items() if it.field == "date"), date_title)
        for row in body:
            if _holds_figures(row, headings):
                entries.append(_Entry(row, headings, operation))
            elif subtitle := _subtitle(row):
                operation = subtitle
            else:
                notes.append(f"{grid.place(row.number)}: not a loading, and passed over: {_quoted(row)}")
        for column in (at for at, title in enumerate(titles) if not title):
            if stray := next((row for row in body if grid.number(row.cells[column]) is not None), None):
                notes.append(f"{grid.place(stray.number, column)}: figures with no heading over them are not used")
    return entries, date_title


def _quoted(row: Row) -> str:
    return f"{' '.join(cell_text(cell) for cell in row.cells if cell != ''):.60}"


def _operation(text: str) -> str | None:
    return next((name for name, words in _OPERATIONS.items() if words.fullmatch(plain(text).rstrip(":"))), None)


def _subtitle(row: Row) -> str | None:
    return _operation(_quoted(row))


def _holds_figures(row: Row, headings: dict[int, Heading]) -> bool:
    texts = [text for cell in row.cells if (text := cell_text(cell))]
    if len(texts) > 1 and texts == [str(number + 1) for number in range(len(texts))]:  # it numbers the columns
        return False
    cells = [cell_text(row.cells[column]) for column, heading in headings.items() if heading.field not in TEXTS]
    if len(texts) > 1 and any(re.match(r"[+\-−]?[.,]?\d", cell) for cell in cells):
        return True
    is_lone_quantity = any(
        heading.field in _QUANTITIES and re.match(r"\d", cell_text(row.cells[at])) for at, heading in headings.items()
    )
    return is_lone_quantity or (sum(map(bool, cells)) > 1 and not _SIGNATURE.search(" ".join(texts)))


def _without_summaries(grid: Grid, entries: list[_Entry], notes: list[str]) -> list[_Entry]:
    lines = []
    for entry in entries:
        named = {at for at, it in entry.headings.items() if it.field in ("port", "cargo", "vessel", "excluded")}
        texts = {at: cell for at, cell in enumerate(entry.row.cells) if isinstance(cell, str) and cell}
        lines.append(
            Line(
                tuple(_quantity(grid, entry, field) for field in _QUANTITIES),
                [text for at, text in texts.items() if at not in named],
                [text for at, text in texts.items() if at in named],
                any(map(looks_like_date, entry.row.cells)),
            )
        )
    found = dict(summaries(lines)) if lines else {}
    for at, cause in sorted(found.items()):
        row = entries[at].row
        notes.append(f"{grid.place(row.number)}: not a loading, and passed over, as {cause}: {_quoted(row)}")
    return [entry for at, entry in enumerate(entries) if at not in found]


def _quantity(grid: Grid, entry: _Entry, field: str) -> float:
    for column, heading in entry.headings.items():
        if heading.field == field:
            try:
                return _number(grid, entry.row.cells[column], heading)
            except ValueError:
                break
    return math.nan


def _fill_down(grid: Grid, entries: list[_Entry]) -> Iterator[str]:
    """A merged cell, or a ditto mark, says the same for each of its rows. But a cargo cannot be counted twice."""
    by_number = {entry.row.number: entry for entry in entries}
    for first, column, rows in grid.merged_down():
        others = [row for row in rows if row.number in by_number]
        if others and first.number in by_number and (heading := by_number[first.number].headings.get(column)):
            if heading.field in _QUANTITIES:
                yield (
                    f"{grid.place(first.number, column)}: {heading.field} is merged down to row {others[-1].number}; "
                    "give each row its own figure, or make them one row"
                )
            for row in others:
                row.cells[column] = first.cells[column]
    for above, entry in pairwise(entries):
        for column, heading in entry.headings.items():
            if heading.field not in _QUANTITIES and _DITTO.fullmatch(cell_text(entry.row.cells[column])):
                entry.row.cells[column] = above.cell(heading.field)


def _unsaid_operations(grid: Grid, entries: list[_Entry], notes: list[str]) -> Iterator[str]:
    """Merged cells that were saved as CSV leave their word in the first row alone."""
    words = [_operation(cell_text(entry.cell("operation"))) for entry in entries]
    for above, word, entry in zip(words, words[1:], entries[1:], strict=False):
        if above == "discharge" and not word and entry.cell("operation") == "" and not entry.operation:
            doubt = f"{grid.place(entry.row.number)}: the operation is empty, under a discharge"
            if "loading" in words or words[0]:
                yield f"{doubt}; write loading or discharge in every row"
            else:
                notes.append(f"{doubt}; the row is taken as a loading")


def _figures(grid: Grid, entry: _Entry, dates: DateColumn) -> Figures:
    values: dict[str, date | float | str] = {"operation": entry.operation} if entry.operation else {}
    faults = []
    for column, heading in entry.headings.items():
        cell, field = entry.row.cells[column], heading.field
        if cell == "" or (field not in TEXTS and cell in ("-", "–", "—")):
            continue
        try:
            if field == "date":
                values[field] = dates.read(cell)
            elif field in TEXTS:
                text = unguarded(cell_text(cell))
                values[field] = (_operation(text) or text) if field == "operation" else text
            else:
                values[field] = _number(grid, cell, heading)
                if heading.at_c is not None and field in _AT_TEMPERATURE:
                    values.setdefault(_AT_TEMPERATURE[field], heading.at_c)
        except ValueError as error:
            faults.append(f"{grid.place(entry.row.number, column)}: {field}: {cell_text(cell)!r:.40} {error}")
    if faults:
        raise InputError(*faults)
    place, is_excused = grid.place(entry.row.number), "excluded" in values
    if values.get("excluded") == str(NO_SHORE_FIGURE):
        del values["excluded"]
    try:
        figures = Figures.model_validate(values)
        if not is_excused:
            figures.check()
    except ValidationError as error:
        raise InputError(*(f"{place}: {fault}" for fault in validation_faults(error))) from error
    except NoFigureError as error:
        raise InputError(f"{place}: {error}") from error
    return figures


def _number(grid: Grid, cell: Cell, heading: Heading) -> float:
    """In the field's own unit. The cell may carry a unit, if its heading does not state another."""
    text, unit = (isinstance(cell, str) and figure_and_unit(cell)) or (cell, heading.unit)
    if (number := grid.number(text)) is None:
        raise ValueError("is not a number")
    if heading.unit not in (None, unit):
        raise ValueError(f"is in {unit}, under a heading in {heading.unit}")
    if not (by := conversion(heading.field, unit)):
        raise ValueError(f"is in {unit}, which is not a unit of this column")
    return number if by == (1, 0) else round(number * by[0] + by[1], 10)
