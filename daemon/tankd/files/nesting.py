"""The limits on a TOML or JSON text, checked in one pass before a parser spends time or memory on it."""

import re
from collections.abc import Iterator

from tankd.errors import InputError
from tankd.words import Message

DEEPEST = 16
"""Brackets within brackets, and the parts of one dotted key. tomllib's work grows with the square of the parts."""
LONGEST_WORD = 100
"""Of a number, or a name with no quotes."""
MOST_KEYS = 100_000
"""Each part of a dotted key counts. tomllib holds nearly 1 kB for each table."""

# A closing quote is optional, so that text which lacks one is not searched again from each later quote.
_STRING_OR_COMMENT = re.compile(
    r'"""(?:[^"\\]++|\\.|"(?!""))*+(?:"{3,5})?'
    r"|'''(?:[^']++|'(?!''))*+(?:'{3,5})?"
    r'|"(?:[^"\\\n]++|\\[^\n])*+"?'
    r"|'[^'\n]*+'?"
    r"|#[^\n]*+",
    re.DOTALL,
)
_WORD = r"[^\s\[\]{}=,.]++"
_TOKEN = re.compile(rf"(?P<name>{_WORD}(?:[ \t]*+\.[ \t]*+{_WORD})*+)(?P<equals>[ \t]*+=)?|[\[\]{{}}\n]")


def without_strings(text: str) -> str:
    """Each string becomes one quote, and each comment goes. The lines keep their numbers."""
    return _STRING_OR_COMMENT.sub(lambda found: '"' * (found[0][0] != "#") + "\n" * found[0].count("\n"), text)


def check_toml(name: str, text: str) -> None:
    for line, cause in _toml_excesses(text):
        raise InputError(Message("at-line", path=name, line=line, cause=cause))


def json_too_deep(name: str, text: str) -> InputError:
    """For a document that has proved too deep. It finds the line."""
    line, depth = 1, 0
    for found in re.finditer(r"[\[\]{}\n]", without_strings(text)):
        line += found[0] == "\n"
        if (depth := depth + (found[0] in "[{") - (found[0] in "]}")) > DEEPEST:
            break
    return InputError(Message("at-line", path=name, line=line, cause=Message("nested-too-deep", limit=DEEPEST)))


def _toml_excesses(text: str) -> Iterator[tuple[int, Message]]:
    line, depth, keys, is_value = 1, 0, 0, False
    for token in _TOKEN.finditer(without_strings(text)):
        if token["name"]:
            if (parts := token["name"].count(".") + 1) > DEEPEST:
                yield line, Message("key-too-deep", parts=parts, limit=DEEPEST)
            if (length := max(len(word.strip()) for word in token["name"].split("."))) > LONGEST_WORD:
                yield line, Message("word-too-long", length=length, limit=LONGEST_WORD)
            if (token["equals"] or not is_value) and (keys := keys + parts) > MOST_KEYS:
                yield line, Message("too-many-keys", limit=MOST_KEYS)
            is_value = is_value or bool(token["equals"])
        elif token[0] == "\n":
            line, is_value = line + 1, is_value and depth > 0
        elif (depth := max(0, depth + (1 if token[0] in "[{" else -1))) > DEEPEST:
            yield line, Message("nested-too-deep", limit=DEEPEST)
