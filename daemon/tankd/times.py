"""Times as they are written everywhere: UTC, ISO 8601, to the millisecond."""

from datetime import UTC, date, datetime, timedelta

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def iso_time(unix_s: float) -> str:
    return (_EPOCH + timedelta(milliseconds=round(unix_s * 1000))).isoformat(timespec="milliseconds")[:-6] + "Z"


def unix_time(iso: str) -> float:
    return datetime.fromisoformat(iso).timestamp()


def day_of(unix_s: float) -> date:
    return (_EPOCH + timedelta(seconds=unix_s)).date()
