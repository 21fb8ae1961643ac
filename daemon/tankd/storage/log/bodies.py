"""The body of an entry as it is stored. The gaugings of a large ship repeat themselves, and shrink to a tenth."""

import zlib

LONGEST_PLAIN = 16_384


def stored_body(body: str) -> str | bytes:
    return body if len(body) <= LONGEST_PLAIN else zlib.compress(body.encode(), 9)


def body_text(stored: str | bytes) -> str:
    """Raises ValueError if it is damaged."""
    try:
        return zlib.decompress(stored).decode() if isinstance(stored, bytes) else stored
    except zlib.error as error:
        raise ValueError(str(error)) from error
