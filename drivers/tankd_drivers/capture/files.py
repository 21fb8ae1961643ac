"""Capture files: JSON lines in gzip members, each with its own CRC, so that a cut loses only the last."""

import os
import re
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

FORMAT, VERSION = "tankd-capture", 3
LARGEST_BYTES = 64_000_000
"""Of a file, and of one member unpacked."""

_NAME = re.compile(r"capture-(\d+)-\w+\.jsonl\.gz")
_NAME_IF_UNPACKED = re.compile(r"capture-(\d+)-\w+\.jsonl(?:\.gz)?")
_GZIP = 31  # zlib's name for the format
_MEMBER_START = zlib.compress(b"", wbits=_GZIP)[:9]
_FIRST_LINE = b'{"format":"%s"' % FORMAT.encode()
_STEP = 16384

Source = str | os.PathLike[str] | Iterable[str | os.PathLike[str]]
"""Capture files, or folders of them."""


class CaptureError(Exception):
    """A capture that cannot be read or replayed. The message names the file and the cause."""


def file_name(number: int, stamp: str) -> str:
    return f"capture-{number:06d}-{stamp}.jsonl.gz"


def numbered_files(folder: Path, name: re.Pattern[str] = _NAME) -> dict[int, Path]:
    """Oldest first. The number gives the order, since the clock may have been set back."""
    return dict(sorted((int(found[1]), path) for path in folder.iterdir() if (found := name.fullmatch(path.name))))


def capture_files(source: Source) -> list[Path]:
    paths: list[Path] = []
    for path in map(Path, [source] if isinstance(source, str | os.PathLike) else source):
        try:
            found = list(numbered_files(path, _NAME_IF_UNPACKED).values()) if path.is_dir() else [path]
        except OSError as error:
            raise CaptureError(f"{path}: cannot read: {error.strerror}") from error
        if not found:
            raise CaptureError(f"{path}: this folder holds no capture files")
        if twice := {it.resolve() for it in found} & {it.resolve() for it in paths}:
            raise CaptureError(f"{min(twice)}: this file is given twice")
        paths += found
    return paths


def pack(lines: list[str]) -> bytes:
    return zlib.compress("".join(lines).encode(), wbits=_GZIP)


def members(path: Path) -> Iterator[tuple[bytes, int]]:
    """The text of each whole member, and where in the file it ends."""
    try:
        with path.open("rb") as file:
            data = file.read(LARGEST_BYTES + 1)
    except OSError as error:
        raise CaptureError(f"{path}: cannot read: {error.strerror}") from error
    # Power loss can leave a new file empty, cut within its header, or filled with zeros.
    is_gzip = _MEMBER_START[:3].startswith(data[:3].rstrip(b"\0"))  # the rest of the header is each program's own
    if len(data) > LARGEST_BYTES or not (is_gzip or data.startswith(_FIRST_LINE)):
        raise CaptureError(f"{path}: not a tankd capture")
    if not is_gzip:
        yield data[: data.rfind(b"\n") + 1], len(data)
        return
    start = 0
    while member := _member(data, start):
        text, end = member
        if start == 0 and not text.startswith(_FIRST_LINE):
            raise CaptureError(f"{path}: not a tankd capture")
        yield text, end
        start = end
    if not start and data[3:9].strip(b"\0") and not _MEMBER_START.startswith(data[:9].rstrip(b"\0")):
        raise CaptureError(f"{path}: packed again by another program, and cut short or damaged")
    later = start
    while (later := data.find(_MEMBER_START, later + 1)) >= 0:
        if _member(data, later):
            raise CaptureError(f"{path}: damaged from byte {start} to byte {later}")


def _member(data: bytes, at: int) -> tuple[bytes, int] | None:
    unpacker, text = zlib.decompressobj(_GZIP), bytearray()
    while not unpacker.eof:
        if not (piece := data[at : at + _STEP]) or len(text) > LARGEST_BYTES:
            return None
        try:
            text += unpacker.decompress(piece)
        except zlib.error:
            return None
        at += len(piece)
    return bytes(text), at - len(unpacker.unused_data)


def bytes_to_json(value: bytes) -> dict[str, str]:
    return {"hex": value.hex()}


def bytes_from_json(value: Any) -> Any:
    if isinstance(value, list):
        return tuple(map(bytes_from_json, value))
    return bytes.fromhex(value["hex"]) if isinstance(value, dict) else value
