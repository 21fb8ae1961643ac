"""The sheets of an xls, xlsx or ods workbook."""

import io
import struct
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from xml.etree import ElementTree
from xml.parsers import expat

from python_calamine import CalamineError, CalamineWorkbook, PasswordError, SheetTypeEnum

from tankd.errors import InputError
from tankd.files import extents
from tankd.files.cells import Cell, Merge, SheetCells
from tankd.files.limits import LARGEST_UNPACKED_BYTES, check_extent

SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
ERROR = "#ERROR!"

_DAMAGE = (
    *(CalamineError, zipfile.BadZipFile, zlib.error, ElementTree.ParseError, expat.ExpatError, struct.error),
    *(LookupError, ValueError, EOFError, OSError, RuntimeError, OverflowError),
)


class Workbook:
    def __init__(self, name: str, data: bytes) -> None:
        self._name = name
        self._parts: dict[str, str] = {}
        self._ods_merges: dict[str, list[Merge]] = {}
        self._errors: dict[str, set[extents.Place]] = {}
        with self._parsing():
            self._archive = zipfile.ZipFile(io.BytesIO(data)) if data.startswith(b"PK") else None
            if self._archive:
                self._read_archive(self._archive)
            else:
                extents.measure_xls(name, data)
            self._book = CalamineWorkbook.from_filelike(io.BytesIO(data))
            self.titles = [sheet.name for sheet in self._book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]

    def sheet(self, title: str) -> SheetCells:
        with self._parsing():
            if self._archive and self._parts:
                self._errors[title] = extents.measure_xlsx(self._name, self._archive, self._parts[title])
            sheet = self._book.get_sheet_by_name(title)
            if not sheet.end:
                return SheetCells([])
            check_extent(self._name, sheet.end[0] + 1, sheet.end[1] + 1)
            merges = self._ods_merges.get(title) or [
                Merge(top + 1, bottom + 1, left, right)
                for (top, left), (bottom, right) in sheet.merged_cell_ranges or ()
            ]
            rows = [[_cell(it) for it in row] for row in sheet.to_python(skip_empty_area=False)]
            for row, column in self._errors.get(title, ()):
                if 0 < row <= len(rows) and column < len(rows[row - 1]):
                    rows[row - 1][column] = rows[row - 1][column] or ERROR
            return SheetCells(rows, merges)

    def _read_archive(self, archive: zipfile.ZipFile) -> None:
        if sum(member.file_size for member in archive.infolist()) > LARGEST_UNPACKED_BYTES:
            raise InputError(f"{self._name}: unpacks to more than the limit of {LARGEST_UNPACKED_BYTES // 10**6} MB")
        members = archive.namelist()
        if "xl/workbook.xml" in members:
            self._parts = extents.xlsx_parts(archive)
        elif "mimetype" in members and b"opendocument.spreadsheet" in archive.read("mimetype"):
            self._ods_merges, self._errors = extents.measure_ods(self._name, archive)
        else:
            raise InputError(f"{self._name}: an archive, but not a workbook; save the table as xlsx, xls, ods or CSV")

    @contextmanager
    def _parsing(self) -> Iterator[None]:
        try:
            yield
        except PasswordError as error:
            raise InputError(
                f"{self._name}: the workbook is locked with a password; save a copy without one"
            ) from error
        except BaseException as error:
            # The parser is written in Rust, and its panics derive from BaseException alone.
            if isinstance(error, _DAMAGE) or type(error).__name__ == "PanicException":
                cause = f"the workbook is damaged, or is not xls, xlsx or ods ({error!s:.100})"
                raise InputError(f"{self._name}: {cause}") from error
            raise


def _cell(value: object) -> Cell:
    if type(value) is float or isinstance(value, date):
        return value
    return float(value) if type(value) is int else str(value).strip()
