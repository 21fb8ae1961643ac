"""Where a loadings file's headers stand, and what each column under them is read as."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from tankd.errors import InputError
from tankd.files.cells import cell_text, column_letter
from tankd.files.dates import looks_like_date
from tankd.files.grid import Grid
from tankd.files.unit_words import bare_unit, figure_and_unit, plain
from tankd.ledger.importing.headers import (
    COLUMNS,
    SHIP_FIGURES,
    SHORE_FIGURES,
    TEXTS,
    Heading,
    conversion,
    read_heading,
)

HEADER_WITHIN = 40
HEADER_ROWS = 3

_NET = r"принят|получен|погружен|received|loaded|\bnet\b"
_COMPUTED = ("k", "k_standard")
_TO_REDUCE_BY = {"reduced_ship_m3", "residue_m3", "ship_temperature_c", "shore_temperature_c"}


class Header(NamedTuple):
    """`first` and `body` are positions among the grid's rows."""

    first: int
    body: int
    titles: list[str]


def find_headers(grid: Grid) -> list[Header]:
    """The first, and that of each later page, whose columns may differ."""
    is_text = [not any(_is_figure(grid, cell) for cell in row.cells) for row in grid.rows]
    headers: list[Header] = []
    at = 0
    while at < len(grid.rows):
        end = next((row for row in range(at, len(is_text)) if not is_text[row]), len(is_text))
        if end > at and (header := _best_header(grid, max(at, end - HEADER_WITHIN), end)):
            headers.append(header)
        at = end + 1
    if not headers or headers[0].first > HEADER_WITHIN:
        named = [sum(bool(read_heading(cell_text(it))) for it in row.cells) for row in grid.rows[:HEADER_WITHIN]]
        place = grid.place(grid.rows[named.index(max(named))].number)
        raise InputError(
            f"{place}: expected a header with shore_m3, and either ship_m3 or reduced_ship_m3; "
            "or with their tonnes or standard volumes"
        )
    return headers


def read_columns(grid: Grid, header: Header, notes: list[str]) -> dict[int, Heading]:
    def about(column: int) -> str:
        return f"{grid.place(grid.rows[header.body - 1].number, column)}: {header.titles[column]!r}"

    read = {column: heading for column, title in enumerate(header.titles) if (heading := read_heading(title))}
    headings = _as_paper_pair(read) or {column: it for column, it in read.items() if not _is_spare(it, read)}
    for column, title in enumerate(header.titles):
        if column not in headings and title and title not in _COMPUTED:
            notes.append(f"{about(column)} is not used" + (f": {read[column].fault}" if column in read else ""))
    if faults := [f"{about(column)}: {cause}" for column, cause in _faults(headings, header.titles)]:
        raise InputError(*faults)
    notes += [f"{about(column)}: {heading.doubt}" for column, heading in headings.items() if heading.doubt]
    fields = {heading.field: column for column, heading in headings.items()}
    is_paper = "ship_m3" in fields and not fields.keys() & _TO_REDUCE_BY
    if is_paper and header.titles[column := fields["ship_m3"]].lower() != "ship_m3":
        headings[column] = headings[column]._replace(field="reduced_ship_m3")
        notes.append(f"{about(column)} is taken as Vc, with nothing to reduce it by")
    for field, base in (("shore_standard_m3", "15 °C"), ("shore_bbl", "60 °F")):
        has_its_base = field == "shore_standard_m3" and "shore_base_c" in fields
        if field not in fields or has_its_base or header.titles[fields[field]].lower() == field:
            continue
        if headings[fields[field]].at_c is None:
            notes.append(f"{about(fields[field])} states no temperature, and is taken at {base}")
    return headings


def _is_figure(grid: Grid, cell: object) -> bool:
    if not isinstance(cell, str):
        return True
    return bool(cell) and cell[0].isdigit() and (grid.number(cell) is not None or looks_like_date(cell))


def _best_header(grid: Grid, start: int, end: int) -> Header | None:
    """Of these rows of text, the fewest that name the most fields, with any row of units under them."""
    rows = {at: [cell_text(cell) for cell in grid.rows[at].cells] for at in range(start, end)}
    best, most = None, 0
    for height in range(1, HEADER_ROWS + 1):
        for first in range(start, end - height + 1):
            if height > 1 and sum(map(bool, rows[first])) < 2 and rows[first][0]:  # a title
                continue
            titles = _joined([rows[at] for at in range(first, first + height)])
            fields = {heading.field for title in titles if (heading := read_heading(title))}
            if len(fields) > most and fields & set(SHORE_FIGURES) and fields & set(SHIP_FIGURES):
                best, most = Header(first, first + height, titles), len(fields)
    while best and best.body < end and _continues_header(rows[best.body], best.titles):
        below = rows[best.body]
        titles = [_with_row_of_units(title, unit) for title, unit in zip(best.titles, below, strict=True)]
        best = Header(best.first, best.body + 1, titles)
    return best


def _with_row_of_units(title: str, unit: str) -> str:
    """A column's own name, such as shore_m3, stays as it is over its own unit."""
    if not unit or (title in COLUMNS and conversion(title, bare_unit(unit)) == (1, 0)):
        return title
    return f"{title}, {unit}"


def _continues_header(cells: list[str], titles: list[str]) -> bool:
    """A row of units is never passed over, whatever its words. A row of text in place of figures is not one."""
    headings = [read_heading(title) for title in titles]
    under_figures = [it for it, head in zip(cells, headings, strict=True) if it and head and head.field not in TEXTS]
    if any(map(figure_and_unit, under_figures)):
        return False
    is_bracketed = [cell[0] in "([" for cell in under_figures]
    return (
        any(map(bare_unit, under_figures))
        or any(is_bracketed)
        or (len(under_figures) > 1 and len(set(under_figures)) == 1)
    )


def _joined(rows: list[list[str]]) -> list[str]:
    """A heading spans the empty cells to its right, where something stands under them."""
    titles = rows[-1]
    for upper in reversed(rows[:-1]):
        spanning, joined = "", []
        for top, bottom in zip(upper, titles, strict=True):
            spanning = top or (spanning if bottom else "")
            joined.append(f"{spanning} {bottom}".strip())
        titles = joined
    return titles


def _is_spare(heading: Heading, read: dict[int, Heading]) -> bool:
    """A figure for the cargo that cannot be read does no harm beside one that can."""
    side = next((side for side in (SHORE_FIGURES, SHIP_FIGURES) if heading.field in side), ())
    is_unfit = heading.fault or (heading.field == "ship_standard_m3" and heading.at_c not in (None, 15))
    return bool(is_unfit) and any(it.field in side and not it.fault and it is not heading for it in read.values())


def _as_paper_pair(read: dict[int, Heading]) -> dict[int, Heading] | None:
    """Two volumes at one temperature, and nothing else of the cargo, are already Vб and Vc."""
    pair = {column: it for column, it in read.items() if it.field in (*SHORE_FIGURES, *SHIP_FIGURES)}
    fields = sorted(it.field for it in pair.values())
    if any(it.field in _TO_REDUCE_BY or it.fault for it in read.values()):
        return None
    is_standard = fields in (["ship_standard_m3", "shore_standard_m3"], ["ship_standard_m3", "shore_bbl"])
    is_barrels = fields == ["ship_m3", "shore_bbl"] and {it.unit for it in pair.values()} == {"bbl"}
    is_named = all(it == Heading(it.field) for it in pair.values())
    if len({it.at_c for it in pair.values()}) > 1 or not (is_barrels or (is_standard and not is_named)):
        return None
    return read | {
        column: Heading("shore_m3" if it.field in SHORE_FIGURES else "reduced_ship_m3", it.unit)
        for column, it in pair.items()
    }


def _faults(headings: dict[int, Heading], titles: list[str]) -> Iterator[tuple[int, str]]:
    fields: dict[str, int] = {}
    for column, heading in headings.items():
        if (twin := fields.setdefault(heading.field, column)) != column:
            yield column, f"this and column {column_letter(twin)} both read as {heading.field}; rename one"
        elif heading.fault:
            yield column, heading.fault
        elif heading.field == "ship_standard_m3" and heading.at_c not in (None, 15):
            yield column, "the ship's standard volume is read only at 15 °C; convert it, or give the observed one"
    standard = [fields[field] for field in ("shore_standard_m3", "shore_bbl") if field in fields]
    has_match = fields.keys() & {"shore_m3", "ship_standard_m3", "ship_mass_t", "ship_temperature_c"}
    if standard and not has_match and titles[standard[0]] not in COLUMNS:
        yield standard[0], "a standard volume, set against an observed one with no temperature to reduce it by"
    if {"shore_bbl", "shore_temperature_c"} <= fields.keys() and "shore_m3" not in fields:
        column = fields["shore_bbl"]
        if headings[column].at_c is None and titles[column] != "shore_bbl":
            yield column, 'are these barrels at the shore\'s temperature or at 60 °F? Add "observed" or "at 60 °F"'
    if {"ship_m3", "residue_m3"} <= fields.keys() and re.search(_NET, plain(titles[fields["ship_m3"]])):
        yield fields["ship_m3"], "the residue may be out of it already; head the whole volume aboard ship_m3"
