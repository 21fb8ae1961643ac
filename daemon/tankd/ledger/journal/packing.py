"""The ledger's values as the books keep them: JSON in which each value names its type.

Nothing kept this way has to last. The books carry `code_mark`, and are worked out again by any other code.
"""

import hashlib
import json
import zlib
from collections.abc import Callable
from dataclasses import fields, is_dataclass
from datetime import date
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from tankd.ledger.journal.entries import Entry

_ROOMS = ("ledger", "metrology", "words")
_SCALARS = frozenset((float, int, bool, str, type(None)))
_BUILT_IN: dict[str, Callable[[Any], object]] = {"list": list, "tuple": tuple, "frozenset": frozenset, "set": set}


@cache
def code_mark() -> str:
    """Changes with any of the code that works out what the books hold."""
    package = Path(__file__).parents[2]
    sources = sorted(path for room in _ROOMS for path in (package / room).rglob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()


def pack(value: object) -> bytes:
    """Equal values give equal bytes. An entry is kept as its id."""
    return zlib.compress(json.dumps(_tagged(value), separators=(",", ":")).encode())


def unpack(packed: bytes, entry_of: Callable[[int], Entry]) -> Any:
    def built(node: Any) -> Any:
        if type(node) is not list:
            return node
        tag, *parts = (it if type(it) is not list else built(it) for it in node)
        if tag in _BUILT_IN:
            return _BUILT_IN[tag](parts)
        if tag == "dict":
            return dict(zip(parts[::2], parts[1::2], strict=True))
        if tag == "date":
            return date.fromisoformat(*parts)
        return entry_of(*parts) if tag == "entry" else _instance(_class_named(tag), parts)

    return built(json.loads(zlib.decompress(packed)))


def _tagged(value: Any) -> object:
    kind: type = type(value)
    if kind in _SCALARS:
        return value
    if kind is Entry:
        return ["entry", value.id]
    if kind is date:
        return ["date", value.isoformat()]
    if isinstance(value, float):  # one of numpy's
        return float(value)
    if isinstance(value, dict):
        return ["dict", *(_tagged(it) for pair in value.items() for it in pair)]
    if isinstance(value, set | frozenset | list | tuple):
        parts = sorted(value) if isinstance(value, set | frozenset) else value
    elif names := _field_names(kind):
        parts = [getattr(value, name) for name in names]
    elif isinstance(value, BaseModel):
        parts = [{name: it for name, it in value if name in value.model_fields_set}]
    else:
        parts = [vars(value)]
    tag = kind.__name__ if kind.__name__ in _BUILT_IN else f"{kind.__module__}:{kind.__name__}"
    return [tag, *(it if type(it) in _SCALARS else _tagged(it) for it in parts)]


def _instance(kind: Any, parts: list[Any]) -> object:
    if issubclass(kind, tuple):
        return kind(*parts)
    if issubclass(kind, BaseModel):
        return kind.model_construct(**parts[0])
    value = object.__new__(kind)
    for name, part in (dict(zip(names, parts, strict=True)) if (names := _field_names(kind)) else parts[0]).items():
        object.__setattr__(value, name, part)
    return value


@cache
def _class_named(tag: str) -> type:
    """Only the ledger's own, since a database may have come from anywhere."""
    module, name = tag.split(":")
    kind = module.startswith(tuple(f"tankd.{room}." for room in _ROOMS)) and getattr(import_module(module), name)
    if not isinstance(kind, type) or kind.__module__ != module:
        raise ValueError(f"the books cannot hold a {tag}")
    return kind


@cache
def _field_names(kind: type) -> tuple[str, ...]:
    return tuple(field.name for field in fields(kind)) if is_dataclass(kind) else ()
