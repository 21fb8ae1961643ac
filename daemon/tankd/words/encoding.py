"""The one place where typed values become JSON, and come back from it.

Shown JSON has each message as a sentence, and `reason_codes` beside `reasons`. Stored JSON has the English sentence
too, and beside it the code and the arguments, so that it can be worded again in any language.
"""

import json
from collections.abc import Callable
from dataclasses import fields, is_dataclass
from datetime import date
from functools import cache
from typing import Any, TypeVar, cast

from pydantic import TypeAdapter, ValidationError
from pydantic_core import PydanticSerializationError, to_json

from tankd.words.catalogue import LANGUAGES
from tankd.words.message import Argument, Message

T = TypeVar("T")

_SCALARS = frozenset((float, int, bool, str, type(None)))


def shown_json(value: object, language: str = "en") -> str:
    return _shown_encoder(language)(value)


def shown_utf8(value: object) -> bytes:
    """The English JSON for the live topics. pydantic's writer is several times faster with floats."""
    try:
        return to_json(_plain(value), inf_nan_mode="null")
    except PydanticSerializationError:  # text from a device or a file that is not sound Unicode
        return shown_json(value).encode(errors="replace")


def shown(value: object) -> Any:
    """What a reader of the English JSON would have."""
    return json.loads(shown_json(value))


def stored_json(value: object) -> str:
    return _stored_encoder(value)


def stored(value: object) -> Any:
    return json.loads(stored_json(value))


def restored(kind: type[T], document: object) -> T:
    """From what `stored` gives. Raises ValueError if the document is not of that kind."""
    value: T = _adapter(cast(type, kind)).validate_python(_with_messages(document))
    return value


def read_record(kind: type[T], document: object) -> T:
    """As `restored`, for what was stored long ago. Raises ValueError too if it could not be stored or worded again."""
    try:
        value: T = restored(kind, document)
        for language in LANGUAGES:
            _encoder(language, _stored_fields)(value).encode()
    except ValidationError as error:
        first = error.errors()[0]
        raise ValueError(": ".join(filter(None, (".".join(map(str, first["loc"])), first["msg"])))) from error
    except (LookupError, TypeError, AttributeError, ArithmeticError) as error:
        raise ValueError(repr(error)) from error
    return value


def fields_of(value: object) -> dict[str, Any]:
    """A dataclass's fields by name, with the codes of its reasons."""
    found = {name: getattr(value, name) for name in _field_names(cast(type, type(value)))}
    if "reasons" in found:
        found["reason_codes"] = [reason.code for reason in found["reasons"]]
    return found


def _plain(value: Any) -> object:
    if isinstance(value, Message):
        return str(value)
    if isinstance(value, tuple | list):
        return value and [it if type(it) in _SCALARS else _plain(it) for it in value]
    if isinstance(value, dict):
        found = dict(value)
    elif is_dataclass(value):
        found = fields_of(value)
    else:
        return value
    for name, it in found.items():
        if type(it) not in _SCALARS:
            found[name] = _plain(it)
    return found


def _encoder(language: str, expand: Callable[[object], dict[str, Any]]) -> Callable[[object], str]:
    def default(value: object) -> object:
        if isinstance(value, Message):
            return value.worded(language)
        if isinstance(value, date):
            return value.isoformat()
        return expand(value)

    separators = (",", ":")
    return json.JSONEncoder(
        ensure_ascii=False, separators=separators, allow_nan=False, check_circular=False, default=default
    ).encode


@cache
def _shown_encoder(language: str) -> Callable[[object], str]:
    return _encoder(language, fields_of)


def _stored_fields(value: object) -> dict[str, Any]:
    found = fields_of(value) if is_dataclass(value) else {name: it for name, it in value if it is not None}  # type: ignore[attr-defined]
    for name, field in list(found.items()):
        stem = name.removesuffix("s")
        if isinstance(field, Message):
            found |= {f"{stem}_code": field.code, f"{stem}_arguments": _arguments(field)}
        elif field and isinstance(field, tuple) and isinstance(field[0], Message):
            found |= {f"{stem}_codes": [it.code for it in field], f"{stem}_arguments": list(map(_arguments, field))}
    return found


_stored_encoder = _encoder("en", _stored_fields)


def _arguments(message: Message) -> dict[str, object]:
    def packed(value: Argument) -> object:
        if isinstance(value, Message):
            return {"code": value.code, "arguments": _arguments(value)}
        return list(map(packed, value)) if isinstance(value, tuple) else value

    return {name: packed(value) for name, value in message.arguments}


def _message(code: str, arguments: dict[str, Any]) -> Message:
    def unpacked(value: Any) -> Argument:
        if isinstance(value, dict):
            return _message(value["code"], value["arguments"])
        return tuple(map(unpacked, value)) if isinstance(value, list) else value

    return Message(code, **{name: unpacked(value) for name, value in arguments.items()})


def _with_messages(document: object) -> object:
    """A sentence that has no code beside it is left as text, which `Message` takes."""
    if isinstance(document, list):
        return list(map(_with_messages, document))
    if not isinstance(document, dict):
        return document
    found = {name: _with_messages(it) if isinstance(it, dict | list) else it for name, it in document.items()}
    for key in [key for key in document if key.endswith("_arguments")]:
        stem = key.removesuffix("_arguments")
        name = stem if stem in document else f"{stem}s"
        if isinstance(code := document.get(f"{stem}_code"), str):
            found[name] = _message(code, document[key])
            del found[key], found[f"{stem}_code"]
        elif isinstance(codes := document.get(f"{stem}_codes"), list):
            found[name] = tuple(_message(*pair) for pair in zip(codes, document[key], strict=True))
    return found


@cache
def _field_names(kind: type) -> tuple[str, ...]:
    return tuple(field.name for field in fields(kind))


@cache
def _adapter(kind: type) -> TypeAdapter[Any]:
    return TypeAdapter(kind)
