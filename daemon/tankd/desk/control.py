"""The Unix socket beside the database, by which commands reach the running daemon: one JSON line each way."""

import asyncio
import fcntl
import json
import os
import socket
from collections.abc import AsyncIterator, Awaitable, Callable, Iterator
from contextlib import asynccontextmanager, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from tankd.errors import InputError
from tankd.pipeline.commands import Acknowledge, Shelve, TakeGauging
from tankd.words import Message
from tankd.words.encoding import restored

ANSWER_S = 10.0


@dataclass(frozen=True)
class ShowStatus:
    pass


@dataclass(frozen=True)
class ReadJournal:
    """Someone has added to the journal."""


Request = ShowStatus | ReadJournal | TakeGauging | Acknowledge | Shelve
_REQUESTS: dict[str, type[Request]] = {
    "status": ShowStatus,
    "read-journal": ReadJournal,
    "gauge": TakeGauging,
    "acknowledge": Acknowledge,
    "shelve": Shelve,
}


@contextmanager
def exclusive_lock(database: Path) -> Iterator[None]:
    """The kernel frees the lock however its holder dies."""
    database = database.resolve()
    try:
        database.parent.mkdir(parents=True, exist_ok=True)
        lock = os.open(f"{database}.lock", os.O_RDONLY | os.O_CREAT, 0o666)
    except OSError as error:
        raise InputError(f"{database}: cannot open: {error.strerror}") from error
    try:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"{database}: another tankd is already running on this database") from None
        yield
    finally:
        os.close(lock)


@asynccontextmanager
async def serve(database: Path, answer: Callable[[Request], Awaitable[str]]) -> AsyncIterator[None]:
    """`answer` gives JSON."""

    async def answer_client(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        with suppress(OSError, ValueError, LookupError, TypeError, RecursionError, asyncio.CancelledError):
            async with asyncio.timeout(ANSWER_S):
                asked = json.loads(await reader.readline())
                writer.write((await answer(restored(_REQUESTS[asked["ask"]], asked))).encode(errors="replace") + b"\n")
                await writer.drain()
        writer.close()

    path = Path(f"{database.resolve()}.sock")
    path.unlink(missing_ok=True)
    listener = socket.socket(socket.AF_UNIX)
    with _short_name(path) as name:
        listener.bind(name)
    server = await asyncio.start_unix_server(answer_client, sock=listener)
    try:
        yield
    finally:
        server.close()
        path.unlink(missing_ok=True)


def ask(database: Path, request: Request) -> object:
    """The daemon's answer, or None if it is not running."""
    path = Path(f"{database.resolve()}.sock")
    asked = {"ask": next(name for name, kind in _REQUESTS.items() if isinstance(request, kind)), **vars(request)}
    try:
        with socket.socket(socket.AF_UNIX) as link:
            link.settimeout(ANSWER_S)
            with _short_name(path) as name:
                link.connect(name)
            link.sendall(json.dumps(asked).encode() + b"\n")
            with link.makefile("rb") as stream:
                return json.loads(stream.readline() or "null")
    except (FileNotFoundError, ConnectionError, NotADirectoryError):
        return None
    except OSError as error:
        raise InputError(Message("daemon-silent", path=str(path), cause=error.strerror or str(error))) from error


@contextmanager
def _short_name(path: Path) -> Iterator[str]:
    """A socket's address holds only 107 bytes, so a deep folder is named by a descriptor."""
    if len(os.fsencode(path)) < 100:
        yield str(path)
        return
    folder = os.open(path.parent, os.O_RDONLY)
    try:
        yield f"/proc/self/fd/{folder}/{path.name}"
    finally:
        os.close(folder)
