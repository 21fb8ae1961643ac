"""Times as they are written everywhere: UTC, ISO 8601, to the millisecond."""

from datetime import UTC, date, datetime, timedelta
from functools import lru_cache

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_FRACTIONS = tuple(f".{ms:03}Z" for ms in range(1000))


def iso_time(unix_s: float) -> str:
    whole_s, ms = divmod(round(unix_s * 1000), 1000)
    return _iso_second(whole_s) + _FRACTIONS[ms]


@lru_cache(maxsize=16)
def _iso_second(unix_s: int) -> str:
    return (_EPOCH + timedelta(seconds=unix_s)).isoformat().removesuffix("+00:00")


def unix_time(iso: str) -> float:
    return datetime.fromisoformat(iso).timestamp()


def day_of(unix_s: float) -> date:
    return (_EPOCH + timedelta(seconds=unix_s)).date()
