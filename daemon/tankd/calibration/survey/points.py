"""A scanner's file of points. It is far longer than any table, so numpy reads it whole."""

import io
import math
import re
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from tankd.calibration.survey.prism import ScanKeys
from tankd.calibration.survey.scanner_files import SIGNATURES, Progress, read_scanner_file
from tankd.errors import InputError
from tankd.files.decoding import decode

LARGEST_BYTES = 200_000_000
MOST_POINTS = 3_000_000
LARGEST_VALUE = 1e10
_HEADER_LINES = 200
# A comma comes last, as it may also be the decimal mark. None is any run of spaces.
_SEPARATORS = (";", "\t", "|", None, ",")
_PLAIN = (('"', ""), ("−", "-"), ("\u00a0", " "), ("\u202f", " "))
# What a title in each of the three columns may say, for `xyz` and for `polar`. A distance may be a horizontal one.
_TITLES = {
    "x, y, z: forward, to port, up": [rf"{axis}(?![^\W\d_])" for axis in "xyz"],
    "horizontal angle, vertical angle, distance": [
        r"(?!.*(dist|расст))(hz|horiz|azim|гориз|азим)",
        r"(?!.*(dist|расст))(v\b|vert|zen|верт|зенит)",
        r".*(dist|range|расст|дальн)",
    ],
}


def read_cloud(path: Path, scan: ScanKeys, progress: Progress) -> NDArray[np.float64]:
    """A file is known by its first bytes, whatever its name."""
    start = _read_bytes(path, 8)
    if not start.startswith(SIGNATURES):
        return read_points(path, scan.first_column)
    if scan.points != "xyz" or scan.first_column != 1:
        raise InputError(f'{path}: a LAS, LAZ or E57 file takes points = "xyz", and no first_column')
    return read_scanner_file(path, start.startswith(SIGNATURES[0]), scan.unit, MOST_POINTS, progress)


def read_points(path: Path, first_column: int) -> NDArray[np.float64]:
    """Three numbers a row, from `first_column` on. Titles may come first; after that, every row must be a point."""
    text = _read_text(path)
    lines = text.split("\n", _HEADER_LINES)[:_HEADER_LINES]
    columns = range(first_column - 1, first_column + 2)
    separator = max(_SEPARATORS, key=lambda mark: sum(_is_point(line, mark, columns) for line in lines))
    start = next((at for at, line in enumerate(lines) if _is_point(line, separator, columns)), None)
    if start is None:
        raise InputError(f"{path}: no points: expected rows with three numbers from column {first_column} on")
    _check_titles(path, lines[:start], separator, columns, len(lines[start].split(separator)))
    body = text if separator == "," else text.replace(",", ".")
    try:
        points = _load(body, separator, columns, start)
    except ValueError:
        points = None
    if points is None or not (np.abs(points) < LARGEST_VALUE).all():
        rows = [(at, line) for at, line in enumerate(text.split("\n"), 1) if at > start and line.strip(" \t;,|")]
        for number, line in rows:
            if not _is_point(line, separator, columns):
                raise InputError(f"{path}, row {number}: expected three numbers, not {line.strip()!r:.60}")
        return np.array([_numbers(line, separator, columns) for _, line in rows])
    return points


def _check_titles(path: Path, titles: list[str], separator: str | None, columns: range, width: int) -> None:
    """A damaged first point must not pass for a title, nor a title's order go unheeded. A point has `width` cells."""
    for number, line in enumerate(titles, 1):
        cells = [cell.strip().lower() for cell in line.split(separator)[columns.start : columns.stop]]
        if len(cells) == 3 and sum(bool(re.fullmatch(r"[-+]?\d+[.,]\d+", cell)) for cell in cells) == 2:
            raise InputError(f"{path}, row {number}: expected three numbers, not {line.strip()!r:.60}")
        for order, titles_of_kind in _TITLES.items():
            named = {
                at: due for at, cell in enumerate(cells) for due, it in enumerate(titles_of_kind) if re.match(it, cell)
            }
            fewest = 2 if len(line.split(separator)) == width else 3
            if len(set(named.values())) >= fewest and any(at != due for at, due in named.items()):
                cause = f"the columns must be in the order {order}, from column {columns.start + 1} (first_column) on"
                raise InputError(f"{path}, row {number}: {cause}")


def _read_bytes(path: Path, most: int) -> bytes:
    try:
        with path.open("rb") as file:
            data = b"" if path.stat().st_size > LARGEST_BYTES else file.read(most)
        is_too_large = max(path.stat().st_size, len(data)) > LARGEST_BYTES
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot read: {getattr(error, 'strerror', error)}") from error
    if is_too_large or data.count(b"\n") > MOST_POINTS + _HEADER_LINES:
        raise InputError(f"{path}: larger than the limit of {LARGEST_BYTES // 10**6} MB or {MOST_POINTS:,} points")
    return data


def _read_text(path: Path) -> str:
    data = _read_bytes(path, LARGEST_BYTES + 1)
    if re.match(rb"PK\x03\x04|\xd0\xcf\x11\xe0", data):
        raise InputError(f"{path}: a workbook or an archive; export the points as text, LAS, LAZ or E57")
    text = decode(str(path), data, None)
    for typographic, plain in _PLAIN:
        text = text.replace(typographic, plain)
    return text


def _load(text: str, separator: str | None, columns: range, start: int) -> NDArray[np.float64]:
    return np.loadtxt(io.StringIO(text), delimiter=separator, usecols=columns, skiprows=start, comments=None, ndmin=2)


def _numbers(line: str, separator: str | None, columns: range) -> list[float]:
    cells = line.split(separator)
    return [float(cells[column].replace(",", ".")) for column in columns]


def _is_point(line: str, separator: str | None, columns: range) -> bool:
    if separator is None and ", " in line:
        return False
    try:
        return math.fsum(map(abs, _numbers(line, separator, columns))) < LARGEST_VALUE
    except (ValueError, IndexError, OverflowError):
        return False
