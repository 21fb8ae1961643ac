"""The hashes that chain the log. They cover an entry as it is published, so that anyone ashore can check them.

A stored entry must therefore read back the same for ever: a field that a later version adds is left out of older ones.
"""

import hashlib
import json
from collections.abc import Mapping

HASH_BYTES = 16
LINK_FIELDS = ("log", "previous", "chain")

_canonical = json.JSONEncoder(sort_keys=True, separators=(",", ":"), check_circular=False, default=repr).encode


def digest(value: object) -> bytes:
    return hashlib.sha256(_canonical(value).encode()).digest()[:HASH_BYTES]


def entry_digest(entry: Mapping[str, object]) -> bytes:
    return digest({name: value for name, value in entry.items() if name not in LINK_FIELDS})


def link(previous: bytes | None, content: bytes) -> bytes:
    """An entry's `chain`, from that of the entry before it and its own digest."""
    return hashlib.sha256((previous or b"") + content).digest()[:HASH_BYTES]


def seal(*cells: object) -> str:
    """Of a row of `configs`."""
    return digest(cells).hex()
