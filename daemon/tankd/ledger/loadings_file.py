"""The loadings file: a row a loading, in CSV or a workbook."""

import re
from collections.abc import Iterable, Iterator
from datetime import date, datetime
from pathlib import Path
from typing import NamedTuple

from pydantic import ValidationError

from tankd.errors import InputError
from tankd.files.cells import Cell, cell_text, column_letter
from tankd.files.grid import Grid, Row, read_grid
from tankd.files.validation import validation_faults
from tankd.files.writing import csv_text, unguarded
from tankd.ledger.assessment import Assessment
from tankd.ledger.figures import NO_SHORE_FIGURE, Figures
from tankd.ledger.loadings_headers import Heading, contradictions, read_heading
from tankd.metrology.tables import NoFigureError
from tankd.words import Message

MOST_LOADINGS = 10_000
MOST_FAULTS = 30
HEADER_WITHIN = 40
COLUMNS = (
    *("date", "port", "cargo", "vessel", "shore_m3", "shore_temperature_c", "shore_pressure_mpa", "ship_m3"),
    *("residue_m3", "ship_temperature_c", "level_mm", "density_kg_m3", "density_at_c", "beta_per_c", "gamma_per_mpa"),
    *("reduced_ship_m3", "form", "operation", "group", "capacity_m3", "shell_per_c", "shell_reference_c"),
    *("ship_standard_m3", "tables", "excluded"),
)
_TEXTS = ("port", "cargo", "vessel", "form", "operation", "group", "tables", "excluded")
_WORDS = {"погрузка": "loading", "налив": "loading", "выгрузка": "discharge", "слив": "discharge"}
_SUMMARY = re.compile(r"(итого|всего|среднее|средний|в среднем|total|mean|average)\b", re.IGNORECASE)
_UNIT = re.compile(r"[(\[]?([мm][3³]|° ?[CСF]|[МкMk][ПP][аa]|мм|mm|т|t|bbl)[)\]]?", re.IGNORECASE)
_SIGNATURE = re.compile(r"подп|signat", re.IGNORECASE)
_DATE = re.compile(r"(\d{1,4})([./-])(\d{1,2})\2(\d{1,4})(?: ?г\.?)?(?:[ T]\d.*)?")


class LoadingsFile(NamedTuple):
    rows: dict[str, Figures]
    """By their place in the file."""
    notes: list[str]
    """What was passed over or assumed."""


def read_loadings(path: Path, sheet: str | None, encoding: str | None, decimal: str | None) -> LoadingsFile:
    """Raises InputError naming every bad row."""
    grid = read_grid(path, sheet=sheet, encoding=encoding, decimal=decimal)
    if len(grid.rows) > MOST_LOADINGS + HEADER_WITHIN:
        raise InputError(f"{grid.name}: more than the limit of {MOST_LOADINGS} loadings")
    body_at, titles = _find_header(grid)
    headings, notes = _headings(grid, grid.rows[body_at - 1].number, titles)
    body = list(_data_rows(grid, body_at, headings, notes))
    if not body:
        raise InputError(f"{grid.name}: there is no loading under the header")
    slashed = [_DATE.fullmatch(cell) for row in body for cell in row.cells if isinstance(cell, str) and "/" in cell]
    orders = {"day" if int(it[1]) > 12 else "month" for it in slashed if it and 12 < max(int(it[1]), int(it[3])) < 32}
    rows: dict[str, Figures] = {}
    faults: list[Message | str] = []
    for row in body:
        try:
            rows[grid.place(row.number)] = _figures(grid, row, headings, orders)
        except InputError as error:
            faults += error.faults
    if faults:
        more = [f"{grid.name}: and {len(faults) - MOST_FAULTS} more faults"] if len(faults) > MOST_FAULTS else []
        raise InputError(*faults[:MOST_FAULTS], *more)
    places: dict[Figures, str] = {}
    for place, figures in rows.items():
        if (first := places.setdefault(figures, place)) != place and len(notes) < MOST_FAULTS:
            notes.append(f"{place}: it repeats {first.rpartition(', ')[2]}, and both count")
    return LoadingsFile(rows, notes)


def loadings_csv(assessment: Assessment, numbers: Iterable[int], vessel_id: str) -> str:
    lines, form = [], assessment.rules.form
    for number in numbers:
        row = assessment.rows[number]
        cells = row.figures.model_dump() | {"vessel": row.figures.vessel or vessel_id}
        if not row.figures.lacks():
            cells |= {"reduced_ship_m3": row.reduced_m3.get(form), "form": form}
        if not row.k:
            cells["excluded"] = row.unsound and str(row.unsound)
        lines.append([*(cells[name] for name in COLUMNS), row.k.get(form)])
    return csv_text([*COLUMNS, "k"], lines)


def _find_header(grid: Grid) -> tuple[int, list[str]]:
    """One row or two. Gives where the body begins, and each column's title."""
    best: tuple[int, int, list[str]] = (0, 0, [])
    rows = [[cell_text(cell) for cell in row.cells] for row in grid.rows[:HEADER_WITHIN]]
    options = [(at + 1, row) for at, row in enumerate(rows)]
    for at in range(1, len(rows)):
        if not any(grid.number(cell) is not None for cell in grid.rows[at].cells):
            options.append((at + 1, list(_joined(rows[at - 1], rows[at]))))
    for body_at, titles in options:
        fields = {heading.field for title in titles if (heading := read_heading(title))}
        score = len(fields) + 100 * ("shore_m3" in fields and bool(fields & {"ship_m3", "reduced_ship_m3"}))
        best = max(best, (score, body_at, titles), key=lambda option: option[0])
    if best[0] < 100:
        place = grid.place(grid.rows[max(best[1] - 1, 0)].number)
        raise InputError(f"{place}: expected a header with shore_m3, and either ship_m3 or reduced_ship_m3")
    _, body_at, titles = best
    below = rows[body_at] if body_at < len(rows) else []
    if any(map(_UNIT.fullmatch, below)) and all(grid.number(cell) is None for cell in below):
        units = (
            f", {unit}" if unit and title not in COLUMNS else "" for title, unit in zip(titles, below, strict=True)
        )
        return body_at + 1, [title + unit for title, unit in zip(titles, units, strict=True)]
    return body_at, titles


def _joined(upper: list[str], lower: list[str]) -> Iterator[str]:
    spanning = ""
    for top, bottom in zip(upper, lower, strict=True):
        spanning = top or (spanning if bottom else "")
        yield f"{spanning} {bottom}".strip()


def _headings(grid: Grid, row_number: int, titles: list[str]) -> tuple[dict[int, Heading], list[str]]:
    headings: dict[int, Heading] = {}
    faults, notes = [], []
    for column, title in enumerate(titles):
        place = grid.place(row_number, column)
        if not (heading := read_heading(title)):
            notes += [f"{place}: {title!r} is not used"] if title and title != "k" else []
        elif twin := [at for at, other in headings.items() if other.field == heading.field]:
            faults.append(f"{place}: this and column {column_letter(twin[0])} both read as {heading.field}; rename one")
        elif heading.fault:
            faults.append(f"{place}: {title!r}: {heading.fault}")
        else:
            headings[column] = heading
    fields = {heading.field: column for column, heading in headings.items()}
    faults += [
        f"{grid.place(row_number, column)}: {titles[column]!r}: {cause}"
        for column, cause in contradictions({field: (column, titles[column]) for field, column in fields.items()})
    ]
    if faults:
        raise InputError(*faults)
    is_paper = not fields.keys() & {"reduced_ship_m3", "residue_m3", "ship_temperature_c", "shore_temperature_c"}
    if is_paper and titles[column := fields["ship_m3"]].lower() != "ship_m3":
        headings[column] = Heading("reduced_ship_m3")
        notes.append(
            f"{grid.place(row_number, column)}: with nothing to reduce it by, {titles[column]!r} is taken as Vc"
        )
    return headings, notes


def _data_rows(grid: Grid, body_at: int, headings: dict[int, Heading], notes: list[str]) -> Iterator[Row]:
    figures = [column for column, heading in headings.items() if heading.field not in _TEXTS]
    above = [row.cells for row in grid.rows[:body_at]]
    for row in grid.rows[body_at:]:
        texts = [text for cell in row.cells if (text := cell_text(cell))]
        cells = [cell_text(row.cells[column]) for column in figures]
        has_figure = any(re.match(r"[+\-−]?[.,]?\d", cell) for cell in cells)
        is_dated = any(isinstance(cell, date) or _DATE.fullmatch(cell_text(cell)) for cell in row.cells)
        is_summary = _SUMMARY.match(texts[0]) and not is_dated
        is_numbering = len(texts) > 1 and texts == [str(number + 1) for number in range(len(texts))]
        is_prose = not has_figure and (sum(map(bool, cells)) < 2 or _SIGNATURE.search(" ".join(texts)))
        if row.cells in above or is_numbering or is_summary or is_prose:
            notes.append(f"{grid.place(row.number)}: not a loading, and passed over: {' '.join(texts):.60}")
        else:
            yield row


def _figures(grid: Grid, row: Row, headings: dict[int, Heading], date_orders: set[str]) -> Figures:
    values: dict[str, date | float | str] = {}
    faults = []
    for column, heading in headings.items():
        cell, field = row.cells[column], heading.field
        if cell == "" or (field not in _TEXTS and cell in ("-", "–", "—")):
            continue
        try:
            if field == "date":
                values[field] = _date(cell, date_orders)
            elif field in _TEXTS:
                text = unguarded(cell_text(cell))
                values[field] = _WORDS.get(text.lower(), text.lower()) if field == "operation" else text
            elif (number := grid.number(cell)) is None:
                raise ValueError("is not a number")
            else:
                values[field] = number * heading.scale
                if heading.density_at_c is not None:
                    values.setdefault("density_at_c", heading.density_at_c)
        except ValueError as error:
            faults.append(f"{grid.place(row.number, column)}: {field}: {cell_text(cell)!r:.40} {error}")
    if faults:
        raise InputError(*faults)
    place, is_excused = grid.place(row.number), "excluded" in values
    if values.get("excluded") == str(NO_SHORE_FIGURE):
        del values["excluded"]
    try:
        figures = Figures.model_validate(values)
        if not is_excused and not figures.measurement() and figures.reduced_ship_m3 is None:
            raise InputError(f"{place}: it lacks {', '.join(figures.lacks())}; or give reduced_ship_m3 in their place")
        if not is_excused and figures.shore_m3 is None:
            raise InputError(f"{place}: it lacks shore_m3")
    except ValidationError as error:
        raise InputError(*(f"{place}: {fault}" for fault in validation_faults(error))) from error
    except NoFigureError as error:
        raise InputError(f"{place}: {error}") from error
    return figures


def _date(cell: Cell, orders: set[str]) -> date:
    """`orders` is what the file's dates with slashes show to come first."""
    if isinstance(cell, date):
        return cell.date() if isinstance(cell, datetime) else cell
    if not (found := _DATE.fullmatch(cell_text(cell))) or (len(found[1]) != 4 and len(found[4]) not in (2, 4)):
        raise ValueError("is not a date; write DD.MM.YYYY or YYYY-MM-DD")
    day, month, year = int(found[1]), int(found[3]), int(found[4])
    if len(found[1]) == 4:
        day, year = year, day
    elif found[2] == "/" and day != month and len(orders) != 1:
        raise ValueError("may have the day or the month first; write DD.MM.YYYY or YYYY-MM-DD")
    elif found[2] == "/" and orders == {"month"}:
        day, month = month, day
    try:
        return date(year + (0 if year > 99 else 2000 if year < 70 else 1900), month, day)
    except ValueError:
        raise ValueError("is not a day of the calendar") from None
