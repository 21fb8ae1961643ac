"""One sheet of an Excel workbook."""

import io
import posixpath
import re
import zipfile
import zlib
from collections.abc import Iterator
from datetime import date
from xml.etree import ElementTree

from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, PasswordError, SheetTypeEnum

from tankd.errors import InputError
from tankd.files.cells import Cell, column_number
from tankd.files.limits import LARGEST_UNPACKED_BYTES, check_extent
from tankd.files.numbers import is_number

_FILLED_CELL = re.compile(rb'<(?:\w+:)?c [^>]*?r="([A-Z]{1,3})([0-9]+)"[^>/]*>')
_CHUNK_BYTES = 1 << 20
_GLANCE_BYTES = 1000
_DAMAGE = (CalamineError, zipfile.BadZipFile, zlib.error, ElementTree.ParseError, KeyError, ValueError, EOFError)


def read_sheet(name: str, data: bytes, wanted: str | None) -> tuple[str, Iterator[tuple[int, list[Cell]]]]:
    """The sheet's title and its numbered rows. With none wanted, the only sheet that holds figures."""
    try:
        sheet = _choose(name, data, wanted)
        rows = sheet.to_python(skip_empty_area=False)
    except PasswordError as error:
        raise InputError(f"{name}: the workbook is locked with a password; save a copy without one") from error
    except BaseException as error:
        # The parser is written in Rust, and its panics derive from BaseException alone.
        if isinstance(error, (*_DAMAGE, OSError, RuntimeError)) or type(error).__name__ == "PanicException":
            raise InputError(f"{name}: the workbook is damaged, or is not xls or xlsx ({error!s:.100})") from error
        raise
    return sheet.name, ((at, [_cell(cell) for cell in row]) for at, row in enumerate(rows, 1))


def _choose(name: str, data: bytes, wanted: str | None) -> CalamineSheet:
    archive = zipfile.ZipFile(io.BytesIO(data)) if data.startswith(b"PK") else None
    parts = _sheet_parts(name, archive) if archive else {}
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    titles = [sheet.name for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    listed = ", ".join(f'"{title}"' for title in titles[:40])
    if wanted is not None:
        near = [title for title in titles if title.strip().casefold() == wanted.strip().casefold()]
        if wanted not in titles and len(near) != 1:
            raise InputError(f'{name}: no sheet "{wanted}"; it has {listed}')
        titles = [wanted] if wanted in titles else near
    filled: list[CalamineSheet] = []
    tables: list[CalamineSheet] = []
    for title in titles:
        if archive:
            _measure(name, archive, parts[title])
        if (sheet := book.get_sheet_by_name(title)).end:
            check_extent(name, sheet.end[0] + 1, sheet.end[1] + 1)
            filled.append(sheet)
            tables += [sheet] if _holds_figures(sheet) else []
        if len(tables) > 1:
            break
    if not filled:
        raise InputError(f"{name}: the {'workbook' if wanted is None else 'sheet ' + wanted} is empty")
    if len(tables or filled) > 1:
        raise InputError(f"{name}: several sheets hold data; choose one of {listed} with `sheet`")
    return (tables or filled)[0]


def _holds_figures(sheet: CalamineSheet) -> bool:
    """As a cover or a page of notes does not."""
    return any(sum(is_number(str(cell)) for cell in row if cell != "") > 1 for row in sheet.iter_rows())


def _sheet_parts(name: str, archive: zipfile.ZipFile) -> dict[str, str]:
    """Which file in the archive holds each sheet."""
    if sum(member.file_size for member in archive.infolist()) > LARGEST_UNPACKED_BYTES:
        raise InputError(f"{name}: unpacks to more than the limit of {LARGEST_UNPACKED_BYTES // 10**6} MB")
    if "xl/workbook.xml" not in archive.namelist():
        raise InputError(f"{name}: an archive, but not an xlsx workbook; save the table as xlsx, xls or CSV")
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): posixpath.join("xl", link.get("Target", "")).lstrip("/") for link in links}
    return {
        sheet.get("name", ""): targets[link]
        for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
        for key, link in sheet.items()
        if key.endswith("}id")
    }


def _measure(name: str, archive: zipfile.ZipFile, part: str) -> None:
    """The parser allots the whole rectangle that the cells span, so one stray cell far away could exhaust memory."""
    rows = columns = 0
    # A glance at the end of each chunk finds a sheet that is simply too long, in a tenth of the time.
    for start in (-_GLANCE_BYTES, 0):
        with archive.open(part) as stream:
            tail = b""
            while chunk := stream.read(_CHUNK_BYTES):
                if places := _FILLED_CELL.findall((tail + chunk)[start:]):
                    letters, numbers = zip(*places, strict=True)
                    rows = max(rows, *map(int, set(numbers)))
                    columns = max(columns, *(column_number(letter.decode()) or 0 for letter in set(letters)))
                    check_extent(name, rows, columns)
                tail = chunk[-_GLANCE_BYTES:]


def _cell(value: object) -> Cell:
    if type(value) is float or isinstance(value, date):
        return value
    return float(value) if type(value) is int else str(value).strip()
