"""Reads a log entry as it came from a ship. Fields and kinds that this version does not know are kept unchanged."""

import json
import re
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

from tankd.storage import chain
from tankd.storage.log import identity
from tankd.times import iso_time

LARGEST_BYTES = 1_000_000
LARGEST_SEQ = 2**53
LONGEST_NAME, LONGEST_TEXT = 200, 4000

_HASH = re.compile(f"[0-9a-f]{{{2 * chain.HASH_BYTES}}}")
_UNSTORABLE = re.compile("[\0\ud800-\udfff]")


@dataclass(frozen=True)
class Incoming:
    log: str
    seq: int
    time: str
    kind: str
    previous: str | None
    chain: str | None
    """None from a tankd that does not chain its log."""
    fields: dict[str, Any]
    payload: bytes

    @property
    def is_altered(self) -> bool:
        previous = bytes.fromhex(self.previous or "")
        return bool(self.chain) and chain.link(previous, chain.entry_digest(self.fields)).hex() != self.chain


def read_entry(payload: bytes) -> Incoming:
    """Raises ValueError with the cause."""
    fields = read_object(payload)
    log, seq, kind = fields.get("log", identity.UNNAMED), fields.get("seq"), fields.get("kind")
    previous, link = fields.get("previous"), fields.get("chain")
    if not isinstance(log, str) or log != text(log, 64):
        raise ValueError("`log` is not a short text")
    if type(seq) is not int or not identity.first_seq_of(log) <= seq < LARGEST_SEQ:
        raise ValueError("`seq` is missing, or is not a whole number within its log")
    if not isinstance(kind, str) or not kind or kind != text(kind, LONGEST_NAME):
        raise ValueError("`kind` is missing")
    if bool(log) != bool(link):
        raise ValueError("`log` and `chain` go together")
    if any(it is not None and not (isinstance(it, str) and _HASH.fullmatch(it)) for it in (previous, link)):
        raise ValueError("`previous` or `chain` is not a hash")
    if not link and not _has_its_parts(kind, fields):
        raise ValueError(f"it lacks the parts of a {kind}")
    return Incoming(log, seq, _time(fields.get("time")), kind, previous, link, fields, payload)


def read_object(payload: bytes) -> dict[str, Any]:
    if len(payload) > LARGEST_BYTES:
        raise ValueError(f"it is larger than {LARGEST_BYTES // 10**6} MB")
    try:
        fields = json.loads(payload.decode(), parse_constant=_refuse)
    except (ValueError, RecursionError):
        raise ValueError("it is not JSON") from None
    if not isinstance(fields, dict):
        raise ValueError("it is not a JSON object")
    return fields


def text(value: object, longest: int = LONGEST_TEXT) -> str | None:
    """A ship's text as any database will take it. The entry itself is kept untouched."""
    return _UNSTORABLE.sub("\ufffd", value[:longest]) if isinstance(value, str) else None


def number(value: object) -> float | None:
    if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) < 1e300:
        return None
    return float(value)


def part(value: object) -> dict[str, Any]:
    return value if isinstance(value, dict) else {}


def agree(one: object, other: object) -> bool:
    """Whether the fields that both have are equal. An upgraded ship resends old entries with more fields."""
    if isinstance(one, dict) and isinstance(other, dict):
        return all(agree(one[name], other[name]) for name in one.keys() & other.keys())
    return one == other


def _has_its_parts(kind: str, fields: dict[str, Any]) -> bool:
    needs: dict[str, dict[str, type]] = {
        "record": {"tanks": dict, "totals": dict},
        "event": {"event": str},
        "loading": {"entry": int, "action": str, "hash": str},
    }
    return all(isinstance(fields.get(name), of) for name, of in needs.get(kind, {}).items())


def _time(value: object) -> str:
    try:
        moment = datetime.fromisoformat(value if isinstance(value, str) else "")
        if 1900 <= moment.year < 9000:
            return iso_time(moment.replace(tzinfo=moment.tzinfo or UTC).timestamp())
    except ValueError:
        pass
    raise ValueError("`time` is missing, or is not a time")


def _refuse(constant: str) -> None:
    raise ValueError(constant)
