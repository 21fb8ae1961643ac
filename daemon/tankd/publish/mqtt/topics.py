"""The topics between a ship and an office, and the compact form of the log."""

import zlib
from collections.abc import Iterable

LOG, BATCH, GONE, STATUS = "log", "batch", "gone", "status"
LARGEST_BATCH_BYTES = 32_000_000
MOST_IN_A_BATCH = 1000


def of_ship(vessel: str, leaf: str = "") -> str:
    return f"tankd/{vessel}/{leaf}"


def receipts(vessel: str) -> str:
    """Outside the ship's own branch, so that she needs no right to write there."""
    return f"tankd-office/{vessel}/receipt"


def batch(payloads: Iterable[str]) -> bytes:
    return zlib.compress("\n".join(payloads).encode(), 9)


def unbatch(data: bytes) -> list[bytes]:
    """Raises ValueError with the cause."""
    inflater = zlib.decompressobj()
    try:
        lines = inflater.decompress(data, LARGEST_BATCH_BYTES)
    except zlib.error:
        raise ValueError("the batch is not zlib data") from None
    if not inflater.eof:
        raise ValueError(f"the batch is cut short, or holds more than {LARGEST_BATCH_BYTES // 10**6} MB")
    if lines.count(b"\n") >= MOST_IN_A_BATCH:
        raise ValueError(f"the batch holds more than {MOST_IN_A_BATCH} entries")
    return lines.split(b"\n")
