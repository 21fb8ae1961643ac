"""The product's reasons, doubts and messages in Russian. What russian.toml does not know stays in English."""

import re
import tomllib
from functools import cache, lru_cache
from importlib.resources import files
from typing import NamedTuple

_SLOT = re.compile(r"\{([nwsd*]?)\}")
_MATCHES = {
    "": ".+?",
    "n": r"[-+]?\d+(?:\.\d+)?(?:e[-+]\d+)?",
    "w": r"[\w ,-]+?",
    "s": ".+",
    "d": r"\d{4}-\d\d-\d\d",
    "*": ".+",
}


class _Pattern(NamedTuple):
    literals: list[str]
    slots: list[str]
    russian: str

    def apply(self, english: str) -> str | None:
        # The literals are looked for first, so that only the patterns in use are ever compiled.
        if not all(literal in english for literal in self.literals):
            return None
        groups = [*(f"({_MATCHES[slot]})" for slot in self.slots), ""]
        expression = "".join(re.escape(literal) + group for literal, group in zip(self.literals, groups, strict=True))
        if not (found := re.fullmatch(expression, english, re.DOTALL)):
            return None
        return self.russian.format(*map(_fill, self.slots, found.groups()))


def translated(sentence: str, language: str) -> str:
    return _russian(sentence) if language == "ru" else sentence


@lru_cache(maxsize=256)
def _russian(sentence: str) -> str:
    text = sentence.lstrip(" ")
    indent = sentence.removesuffix(text)
    for pattern in _phrases()[0]:
        if ("*" in pattern.slots or not pattern.slots) and (whole := pattern.apply(text)):
            return indent + whole
    return indent + "; ".join(map(_clause, text.split("; ")))


def _clause(english: str) -> str:
    for pattern in _phrases()[0]:
        if russian := pattern.apply(english):
            return russian
    subject, colon, rest = english.partition(": ")
    return f"{_clause(subject)}: {_clause(rest)}" if colon else english


def _fill(slot: str, text: str) -> str:
    match slot:
        case "n":
            return text.replace(".", ",")
        case "w":
            return ", ".join(_phrases()[1].get(word, word) for word in text.split(", "))
        case "s":
            return ", ".join(map(_clause, text.split(", "))) if (whole := _clause(text)) == text else whole
        case "d":
            return ".".join(reversed(text.split("-")))
    return text


@cache
def _phrases() -> tuple[list[_Pattern], dict[str, str]]:
    book = tomllib.loads(files("tankd.reports").joinpath("russian.toml").read_text(encoding="utf-8"))
    words = book.pop("words")
    pairs = [(_SLOT.split(english), russian) for section in book.values() for english, russian in section.items()]
    patterns = [_Pattern(parts[::2], parts[1::2], russian) for parts, russian in pairs]
    return sorted(patterns, key=lambda pattern: -sum(map(len, pattern.literals))), words
