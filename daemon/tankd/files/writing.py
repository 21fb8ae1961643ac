"""Files for other people to open."""

import csv
import io
import os
import re
import secrets
import stat
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path

from tankd.errors import InputError

# A cell may also begin inside the text, where a spreadsheet parts cells by semicolons or tabs.
# Apostrophes that already lead a formula are guarded too, so that guarding can be undone exactly.
_START = r"(?:^|(?<=[;\t\r\n]))"
_FORMULA = r"""(?='*(?:[\t\r]|[ "]*[=+\-@＝＋－＠]))"""
_UNGUARDED = re.compile(_START + _FORMULA)
_GUARD = re.compile(f"{_START}'{_FORMULA}")
_PLAIN_NUMBER = re.compile(r"[+-]?[0-9]+(?:\.[0-9]+)?(?:[eE][+-]?[0-9]+)?")


def csv_text(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """RFC 4180. None is an empty cell. Text that a spreadsheet would run gets a leading apostrophe."""
    return "".join(csv_line(row) for part in ([header], rows) for row in part)


def csv_line(row: Sequence[object]) -> str:
    line = io.StringIO()
    cells = ["" if cell is None else _guarded(str(cell)) for cell in row]
    csv.writer(line).writerow(cells)
    return line.getvalue()


def unguarded(cell: str) -> str:
    """The text that `csv_text` was given for this cell."""
    return _GUARD.sub("", cell)


def write_file(path: Path, content: str | bytes) -> None:
    """Text is written in UTF-8. The file is whole or as it was, even if the power fails."""
    data = content.encode(errors="replace") if isinstance(content, str) else content
    try:
        if path.exists() and not path.is_file():  # a pipe or a terminal cannot be replaced
            path.write_bytes(data)
        else:
            _replace(path.resolve(), data)
    except OSError as error:
        raise InputError(f"{path}: cannot write: {error.strerror}") from error


def _replace(path: Path, data: bytes) -> None:
    draft = path.with_name(f".{secrets.token_hex(8)}.part")
    try:
        with draft.open("xb") as file:
            with suppress(FileNotFoundError, PermissionError):
                draft.chmod(stat.S_IMODE(path.stat().st_mode))
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
    with suppress(OSError):  # some file systems cannot sync a folder
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


def _guarded(text: str) -> str:
    return text if _PLAIN_NUMBER.fullmatch(text) else _UNGUARDED.sub("'", text)
