"""A split book as files: a CSV for each table, and a vessel.toml with a marked line for whatever is unknown."""

import json
import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from tankd.files.toml_typos import FILL_IN
from tankd.files.writing import csv_line
from tankd.tables.book.meaning import UNKNOWN_AXIS, Meaning
from tankd.tables.book.names import LONGEST_NAME
from tankd.tables.book.split import Book, BookTable, BookTank
from tankd.tables.keys import SIDES, TOWARDS

CONFIG = "vessel.toml"

_CHOICES = {
    "index": "sounding or ullage",
    "index_unit": "the unit of the levels: mm, cm, m, in or ft",
    "columns": UNKNOWN_AXIS,
    "column_unit": "the unit of trim: m, cm, mm, ft, in or deg",
    "cells": "level, volume, volume-per-degree or factor",
}
_MOST_TITLES = 14


@dataclass
class Written:
    files: dict[str, str] = field(default_factory=dict)
    tanks: dict[str, list[str]] = field(default_factory=dict)
    """Each tank's files."""
    to_fill_in: dict[str, int] = field(default_factory=dict)
    """Each marked line, and how often it stands."""
    warnings: list[str] = field(default_factory=list)


def book_files(book: Book) -> Written:
    written, sections = Written(), []
    needs_length = False
    for count, tank in enumerate(book.tanks, 1):
        name = _unique_name(_tank_name(tank.name or f"tank {count}"), written.tanks, " ")
        if not tank.name:
            written.warnings.append(f'{tank.tables[0].origins[0]}: no name was found, so it is called "{name}"')
        sections += ["", *_tank(name, tank, written)]
        needs_length |= any(it.meaning.columns == "trim" and it.meaning.column_unit == "deg" for it in tank.tables)
    lines = [
        f"# Written by `tankd tables split` from {_comment(book.path.name)}. Compare it with the book.",
        "# Fill in each marked value, which the book does not state, and run `tankd check`.",
        "# Then give each tank its role, cargo and instruments.",
        *(f"# Not read: {_comment(line)}" for line in book.unread),
        "",
        "[vessel]",
        f"id = {_toml_string(_slug(book.path.stem).lower())}",
        *([f'lbp_m = "{FILL_IN}: the length between perpendiculars, without quotes"'] if needs_length else []),
        *sections,
    ]
    for line in lines:
        if not line.startswith("#") and f'"{FILL_IN}' in line:
            written.to_fill_in[line] = written.to_fill_in.get(line, 0) + 1
    written.files[CONFIG] = "\n".join(lines) + "\n"
    return written


def _tank(name: str, tank: BookTank, written: Written) -> Iterator[str]:
    key = f"tanks.{name if re.fullmatch('[A-Za-z0-9_-]+', name) else _toml_string(name)}"
    volumes = [table for table in tank.tables if table.meaning.is_capacity]
    capacity = max(volumes, key=_capacity_rank, default=None)
    corrected = {capacity.meaning.columns} if capacity else set()
    titles = [title for title in tank.titles if re.search(r"[^\W\d]", title) and "--" not in title]
    yield from (f"# {_comment(title):.150}" for title in titles[-_MOST_TITLES:])
    yield f"[{key}]"
    if not capacity:
        yield f'capacity = "{FILL_IN}: no capacity table was found for this tank"'
    written.tanks[name] = []
    for table in sorted(tank.tables, key=lambda table: table is not capacity):
        meaning = table.meaning
        if capacity and not meaning.measures:
            meaning = meaning._replace(measures=capacity.meaning.measures)
        kind = "" if table is capacity else f"-{_slug(meaning.columns or 'other')}"
        file = _unique_name(_slug(name) + kind, [it.removesuffix(".csv") for it in written.files], "-") + ".csv"
        written.files[file] = _csv(name, table, meaning)
        written.tanks[name].append(file)
        if table is capacity:
            yield from ("", f"[{key}.capacity]", *_keys(file, meaning))
        elif not meaning.is_capacity and meaning.columns and meaning.columns not in corrected - {UNKNOWN_AXIS}:
            corrected.add(meaning.columns)
            yield from ("", f"[[{key}.corrections]]", *_keys(file, meaning))
        else:
            cause = (
                "whole volumes, and the tank has a capacity table" if meaning.is_capacity else "a further correction"
            )
            written.warnings.append(f"{file} is not in {CONFIG}: it holds {cause}")
            yield f"# {file} is not used: it holds {cause}."


def _capacity_rank(table: BookTable) -> tuple[bool, bool, int]:
    return table.meaning.columns == "trim", table.meaning.columns is None, len(table.cells)


def _keys(file: str, meaning: Meaning) -> Iterator[str]:
    sides = SIDES.get(meaning.columns or "", (*SIDES["trim"], *SIDES["heel"]))
    units = "the unit of the volumes: m3, l, bbl, us-gal, imp-gal or ft3"
    choices = _CHOICES | {
        "positive": " or ".join(sides),
        "cell_unit": units if meaning.is_capacity else "the unit of the corrections, such as mm, cm or m3",
    }
    values = {"file": file, "index": meaning.measures, "index_unit": meaning.index_unit}
    if meaning.columns:
        values |= {"columns": meaning.columns if meaning.columns in SIDES else None, "positive": meaning.positive}
    if meaning.columns not in (None, "heel"):
        values["column_unit"] = meaning.column_unit
    if not meaning.is_capacity:
        values["cells"] = meaning.cells
    for key, value in (values | {"cell_unit": meaning.cell_unit}).items():
        yield f"{key} = {_toml_string(value or f'{FILL_IN}: {choices[key]}')}"


def _csv(name: str, table: BookTable, meaning: Meaning) -> str:
    """In the book's own units and signs. Its first lines repeat what the book states, for `tankd check` to compare."""
    what = "volume" if meaning.is_capacity else "correction"
    stated = [f"{what}s in {meaning.cell_unit}"] if meaning.cell_unit else []
    if meaning.columns in SIDES and (meaning.column_unit or meaning.positive):
        unit = f" in {meaning.column_unit}" if meaning.column_unit else ""
        stated.append(
            f"{meaning.columns}{unit}" + (f", positive {TOWARDS[meaning.positive]}" if meaning.positive else "")
        )
    stated += ["the book says to subtract them"] if meaning.is_subtracted else []
    columns = table.column_values
    corner = "_".join(filter(None, [meaning.measures or "level", meaning.index_unit]))
    headings = map(_figure, columns) if meaning.columns else ["_".join(filter(None, [what, meaning.cell_unit]))]
    lines = [[f"# {name}, from {'; '.join(table.origins)}"], *([[f"# {'; '.join(stated)}"]] if stated else [])]
    lines.append([corner, *headings])
    lines += [["", *(_figure(row.get(at)) for at in columns)] for row in table.rows_without_level]
    body = (
        ",".join([_figure(level), *(_figure(row.get(at)) for at in columns)]) + "\r\n"
        for level, row in sorted(table.cells.items())
    )
    return "".join([*map(csv_line, lines), *body])


def _figure(value: float | None) -> str:
    return "" if value is None else "FULL" if math.isinf(value) else f"{value:z.15g}"


def _tank_name(name: str) -> str:
    """It names an MQTT topic."""
    return _comment(re.sub("[/+]", "-", name).replace("#", ""))[:LONGEST_NAME].strip() or "tank"


def _slug(text: str) -> str:
    return re.sub(r"[^\w.]+", "-", text)[:LONGEST_NAME].strip("-.") or "tank"


def _unique_name(name: str, taken: Iterable[str], separator: str) -> str:
    """Also where names differ only by case, as files may not."""
    used = {it.casefold() for it in taken}
    choices = (name if count == 1 else f"{name}{separator}({count})" for count in range(1, len(used) + 2))
    return next(choice for choice in choices if choice.casefold() not in used)


def _comment(text: str) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in text)


def _toml_string(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)
