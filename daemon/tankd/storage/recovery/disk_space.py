"""Room on the disk: the reserve that a full disk is relieved with, and the share of the write-ahead log."""

import os
from contextlib import suppress
from pathlib import Path
from sqlite3 import Connection

from tankd.storage.database import WAL_KEPT_BYTES, beside, scalar
from tankd.storage.log.retention import used_bytes

RESERVE_BYTES, LEAST_RESERVE_BYTES = 8 * 2**20, 100_000
WAL_SHARE = 0.04


def keep_reserve(database: Path, max_mb: float) -> None:
    reserve, size = beside(database, ".reserve"), min(RESERVE_BYTES, int(max_mb * 1e5))
    with suppress(OSError):
        disk = os.statvfs(database.parent)
        size = min(size, disk.f_bavail * disk.f_frsize // 4)
        if size >= LEAST_RESERVE_BYTES and not reserve.exists():
            with reserve.open("wb") as file:
                os.posix_fallocate(file.fileno(), 0, size)


def give_up_reserve(database: Path) -> bool:
    """False if there was none."""
    with suppress(OSError):
        beside(database, ".reserve").unlink()
        return True
    return False


def limit_wal(db: Connection, max_mb: float) -> None:
    """The entries take up to 95 % of `max_mb`, and the write-ahead log fits into the rest."""
    size = _usual_wal_bytes(max_mb)
    db.execute(f"PRAGMA wal_autocheckpoint = {size // scalar(db, 'PRAGMA page_size')}")
    db.execute(f"PRAGMA journal_size_limit = {size}")


def wal_bytes(database: Path) -> int:
    with suppress(OSError):
        return beside(database.resolve(), "-wal").stat().st_size
    return 0


def is_held_over_size(db: Connection, database: Path, max_mb: float) -> bool:
    """True if the write-ahead log carries the whole past `max_mb`, and a reader keeps it from being emptied."""
    size = wal_bytes(database)
    if size <= 2 * _usual_wal_bytes(max_mb) or used_bytes(db) + size <= max_mb * 1e6:
        return False
    return bool(scalar(db, "PRAGMA wal_checkpoint(TRUNCATE)"))


def _usual_wal_bytes(max_mb: float) -> int:
    return min(WAL_KEPT_BYTES, int(WAL_SHARE * max_mb * 1e6))
