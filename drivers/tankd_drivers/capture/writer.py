"""Records the buses. The caller only formats lines; a thread of its own meets the disk."""

import contextlib
import json
import os
import secrets
import threading
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache, partial
from pathlib import Path
from time import gmtime, strftime
from typing import Any

from tankd_drivers.capture.files import FORMAT, VERSION, bytes_to_json, file_name, numbered_files, pack
from tankd_drivers.clock import Instant
from tankd_drivers.session import Record

FLUSH_S = 5.0
CLOSE_S = 2.0
MEMBER_TEXT = 64_000
FILE_TEXT = 16_000_000
BACKLOG_TEXT = 4_000_000

_json = partial(json.dumps, separators=(",", ":"))
_quoted = lru_cache(maxsize=1024)(json.dumps)


@dataclass(eq=False)
class _File:
    stamp: str
    buses: set[str] = field(default_factory=set)
    text: int = 0
    has_failed: bool = False


class CaptureWriter:
    """Keeps the folder's capture files within `max_bytes` by removing the oldest.

    `opening_note` is called from within `note` or a poller, before the daemon has acted on that note or report.
    """

    def __init__(
        self, folder: Path, max_bytes: int, opening_note: Callable[[], dict[str, Any]], flush_s: float = FLUSH_S
    ) -> None:
        self._opening_note, self._flush_s = opening_note, flush_s
        self._disk = _Disk(Path(folder), int(max_bytes))
        self._file_text = min(max_bytes // 4, FILE_TEXT)
        self._run, self._count = secrets.token_hex(8), 0
        self._file: _File | None = None
        self._queue: deque[tuple[_File, str]] = deque()
        # Each counter has one thread that writes it.
        self._queued = self._dequeued = self._dropped = self._unwritten = 0
        self._wake, self._is_closed = threading.Event(), False
        self.error: str | None = None
        """Why the disk refused the latest write."""
        self._thread = threading.Thread(target=self._work, name="capture", daemon=True)
        self._thread.start()

    @property
    def lost(self) -> int:
        """Polls, runs of bytes and notes that are in no file."""
        return self._dropped + self._unwritten

    def note(self, time: Instant, body: dict[str, Any]) -> None:
        """Record one of the daemon's own inputs. Call it before acting on that input."""
        line = _json(["note", *time, body])
        if admitted := self._admit(time):
            self._put(admitted[0], f"{admitted[1]}{line}\n")

    def record(self, record: Record) -> None:
        bus, memory, device, started_s, events, time, failure = record
        if not (admitted := self._admit(time)):
            return
        file, text = admitted
        if bus.name not in file.buses:
            file.buses.add(bus.name)
            text += _json(["bus", bus.name, bus.protocol, memory], default=bytes_to_json) + "\n"
        text += f'["{"poll" if device else "idle"}",{time.monotonic_s!r},{time.unix_s!r},{_quoted(bus.name)},'
        if device:
            wire = ",".join(
                [f'[{int((at_s - started_s) * 1e6)},"{kind}","{data.hex()}"]' for at_s, kind, data in events]
            )
            text += f"{_quoted(device)},{started_s!r},[{wire}],{_quoted(failure)}]\n"
        else:
            text += f'"{events[0][1]}","{events[0][2].hex()}"]\n'
        self._put(file, text)

    def close(self) -> None:
        """Write what is left, but wait no more than CLOSE_S for a disk that hangs."""
        self._is_closed = True
        self._wake.set()
        self._thread.join(CLOSE_S)

    def _admit(self, time: Instant) -> tuple[_File, str] | None:
        """The file for the next entry, and what must precede it there. After any loss a new file begins."""
        self._count += 1
        backlog = self._queued - self._dequeued
        if self._is_closed or backlog > (BACKLOG_TEXT if self._file else BACKLOG_TEXT // 2):
            self._dropped += 1
            self._file = None
            return None
        if self._file and not self._file.has_failed and self._file.text < self._file_text:
            return self._file, ""
        header = {"format": FORMAT, "version": VERSION, "run": self._run, "first": self._count}
        text = f"{_json(header)}\n{_json(['opening', *time, self._opening_note()])}\n"
        self._file = _File(strftime("%Y%m%dT%H%M%SZ", gmtime(time.unix_s)), text=-len(text))
        return self._file, text

    def _put(self, file: _File, text: str) -> None:
        file.text += len(text)
        self._queued += len(text)
        self._queue.append((file, text))
        if self._queued - self._dequeued > MEMBER_TEXT:
            self._wake.set()

    def _work(self) -> None:
        is_last = False
        while not is_last:
            self._wake.wait(self._flush_s)
            self._wake.clear()
            is_last = self._is_closed
            while self._queue:
                self._write_member()
        self._disk.close()

    def _write_member(self) -> None:
        file, size = self._queue[0][0], 0
        entries: list[str] = []
        while self._queue and self._queue[0][0] is file and size < MEMBER_TEXT:
            entries.append(self._queue.popleft()[1])
            size += len(entries[-1])
        if not file.has_failed:
            try:
                self._disk.append(file, pack(entries))
                self.error = None
            except OSError as error:
                file.has_failed, self.error = True, f"{self._disk.folder}: {error.strerror or error}"
                self._disk.close()
        self._unwritten += len(entries) if file.has_failed else 0
        self._dequeued += size


class _Disk:
    def __init__(self, folder: Path, max_bytes: int) -> None:
        self.folder, self._max_bytes = folder, max_bytes
        self._file: _File | None = None
        self._path, self._fd, self._size = folder, -1, 0
        self._older: dict[Path, int] = {}

    def append(self, file: _File, data: bytes) -> None:
        if file is not self._file:
            self._begin(file)
        if self._size + len(data) > self._max_bytes:
            raise OSError("the size limit is too small for one file")
        while sum(self._older.values()) + self._size + len(data) > self._max_bytes:
            oldest = next(iter(self._older))
            oldest.unlink(missing_ok=True)
            del self._older[oldest]
        if os.fstat(self._fd).st_nlink == 0:
            raise OSError("the file being written was removed")
        written = 0
        while written < len(data):
            written += os.write(self._fd, data[written:])
        self._size += written

    def close(self) -> None:
        if self._file:
            self._file = None
            with contextlib.suppress(OSError):
                os.fsync(self._fd) if self._size else self._path.unlink()
            with contextlib.suppress(OSError):
                os.close(self._fd)

    def _begin(self, file: _File) -> None:
        self.close()
        self.folder.mkdir(parents=True, exist_ok=True)
        files = numbered_files(self.folder)
        self._older = {path: path.stat().st_size for path in files.values()}
        self._path = self.folder / file_name(max(files, default=0) + 1, file.stamp)
        self._fd = os.open(self._path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o644)
        self._file, self._size = file, 0
