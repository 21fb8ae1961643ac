"""A reason, doubt, alarm or refusal: a code and its arguments, worded only when it is shown."""

from dataclasses import dataclass
from datetime import date
from functools import cache, lru_cache
from string import Formatter
from typing import Any, Protocol

from pydantic_core import CoreSchema, core_schema

from tankd.words.catalogue import catalogue, label, template


class Coded(Protocol):
    """What a driver reports in place of a value."""

    @property
    def code(self) -> str: ...

    @property
    def arguments(self) -> tuple[tuple[str, Any], ...]: ...


@dataclass(frozen=True, init=False)
class Message:
    code: str
    arguments: tuple[tuple[str, "Argument"], ...]

    def __init__(self, code: str, /, **arguments: "Argument") -> None:
        object.__setattr__(self, "code", code)
        object.__setattr__(self, "arguments", tuple(arguments.items()))

    def __str__(self) -> str:
        return self.worded("en")

    def worded(self, language: str) -> str:
        return _worded(self, language)

    @staticmethod
    def of(fault: Coded) -> "Message":
        if fault.code == "uncoded":
            return Message.from_text(dict(fault.arguments)["text"])
        return Message(fault.code, **dict(fault.arguments))

    @staticmethod
    def from_text(text: str) -> "Message":
        """For text that was stored with no code. It gets one if it is the whole of a message with no arguments."""
        return _by_english().get(text) or Message("uncoded", text=text)

    @classmethod
    def __get_pydantic_core_schema__(cls, *_: object) -> CoreSchema:
        from_text = core_schema.no_info_after_validator_function(cls.from_text, core_schema.str_schema())
        return core_schema.no_info_wrap_validator_function(
            lambda value, read: value if isinstance(value, cls) else read(value),
            from_text,
            serialization=core_schema.to_string_ser_schema(),
        )


Argument = str | float | Message | tuple["Argument", ...] | None


class _Wording(Formatter):
    """Beside the usual formats, `{x:term}` translates a word, and `{x:Term}` begins it with a capital.

    `{x:date}` rewrites an ISO date. A tuple is listed with commas, or with semicolons by `{x:;}`.
    """

    def __init__(self, language: str) -> None:
        self._language, self._decimal_mark = language, label(".", language, "decimal mark")

    def format_field(self, value: Any, format_spec: str) -> str:
        if isinstance(value, Message):
            return value.worded(self._language)
        if isinstance(value, tuple):
            has_commas = self._decimal_mark == "," and any(isinstance(it, float | int) for it in value)
            separator = "; " if format_spec == ";" or has_commas else ", "
            return separator.join(self.format_field(it, format_spec.strip(";")) for it in value)
        if format_spec in ("term", "Term"):
            term = label(value, self._language, "term")
            return term.capitalize() if format_spec == "Term" else term
        if format_spec == "date":
            return date.fromisoformat(value).strftime(label("%Y-%m-%d", self._language, "date"))
        text = format(value, format_spec)
        return text.replace(".", self._decimal_mark) if isinstance(value, float | int) else text


@lru_cache(maxsize=1024)
def _worded(message: Message, language: str) -> str:
    """A code that a later tankd stored is shown as it is."""
    return _Wording(language).vformat(template(message.code, language) or message.code, (), dict(message.arguments))


@cache
def _by_english() -> dict[str, Message]:
    return {english: Message(code) for code, english in catalogue("en").items() if "{" not in english}
