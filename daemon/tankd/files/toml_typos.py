"""Typing mistakes in a TOML file, named as the person who made them would know them."""

import re
import unicodedata
from collections.abc import Iterator

from tankd.files.nesting import without_strings
from tankd.files.numbers import MINUS_SIGNS

FILL_IN = "FILL IN"
"""Begins a value that tankd wrote for a person to replace."""

_LONGEST_EXPLAINED = 2000
"""The searches for a cause grow with the square of a line's length."""
_QUOTES = "“”„‟«»‘’‚″＂"
_STRING_OR_COMMENT = re.compile(r""""(?:[^"\\\n]|\\.)*"|'[^'\n]*'|#.*""")
# Sizes of a tank are thousands of millimetres. Errors, offsets and thicknesses may truly be a few, with decimals.
_SIZE_WITH_POINT = re.compile(
    r"\b(\w*(?:height|length|width|diameter|level|ullage|sounding|from_aft)\w*_mm)\s*=\s*([1-9][0-9]?\.[0-9]{3})(?![\w.])"
)


def syntax_cause(line: str, column: int) -> str | None:
    """Why a line is not TOML, where the parser would say only that it is not. `column` counts from 1."""
    if len(line) > _LONGEST_EXPLAINED:
        return None
    if line.startswith("```"):
        return "``` marks where a quoted file begins or ends, and is no part of it; take this line out"
    bare = _STRING_OR_COMMENT.sub(lambda found: " " * len(found[0]), line)
    if re.search(r'"[^"]*\\[^"]*"', line) and "\\" in line[max(column - 10, 0) : column]:
        return "a backslash (\\) inside double quotes begins an escape; write a path with /, or put it in single quotes"
    for letter in bare:
        if letter in _QUOTES:
            return f'{_named(letter)} is a typographic quote; use the straight one, "'
        if letter in MINUS_SIGNS:
            return f"{_named(letter)} is a typographic minus or dash; use the keyboard's -"
    if found := re.search(r"=\s*([+-]?[1-9][0-9]{0,2}(?:[, \u00a0\u202f'][0-9]{3})+)(?![0-9])(\.[0-9]+)?", bare):
        digits = re.sub("[^-0-9]", "", found[1]) + (found[2] or "")
        is_either = re.fullmatch(r"[+-]?[0-9]+,[0-9]{3}", found[1]) and not found[2]
        other = f" (or {found[1].replace(',', '.')}, if the comma is a decimal mark)" if is_either else ""
        return f"a number takes no thousands separator; write {digits}{other}"
    if found := re.search(r"=\s*([+-]?[0-9]+),([0-9]+)", bare):
        return f"a number takes a decimal point; write {found[1]}.{found[2]}"
    if found := re.search(r"=\s*([0-9]{1,2}[./][0-9]{1,2}[./][0-9]{2,4})", bare):
        return f"{found[1]} is not a TOML date; write the year, month and day, as in 2027-03-31"
    if odd := next((letter for letter in bare[max(column - 1, 0) :] + bare if not letter.isascii()), None):
        if odd.isalpha():
            return f"{_named(odd)} is not a Latin letter; text, and a name with such letters, goes in double quotes"
        return f"{_named(odd)} is not allowed here; {'type a plain space' if odd.isspace() else 'take it out'}"
    if found := re.search(r"=\s*([+-]?[0-9.]+) *([A-Za-z%][\w/]*)\s*(?:[,}]|$)", bare):
        return f'a number takes no unit; write {found[1]} alone, or "{found[1]}{found[2]}" in quotes if it is a name'
    if found := re.search(r"=\s*(?!(?:true|false)\b)([A-Za-z][\w./-]*)", bare):
        is_truth = found[1].lower() in ("true", "false", "yes", "no")
        return "write true or false, in lower case" if is_truth else f'text goes in double quotes: "{found[1]}"'
    return None


def control_cause(text: str) -> str | None:
    """In double quotes, the \\t of tables\\tank.csv is a tab."""
    found = re.search("[\b\t\n\f\r]", text)
    if not found:
        return None
    return f"{repr(found[0])[1:-1]} in double quotes is a control character; write a path with /"


def thousands_points(text: str) -> Iterator[tuple[int, str]]:
    """Lines where a size such as 5.400 may have been meant for 5400, each with the doubt."""
    for number, line in enumerate(without_strings(text).split("\n"), 1):
        for key, value in _SIZE_WITH_POINT.findall(line):
            meant = value.replace(".", "")
            yield number, f"{key} = {value} is {float(value):g} mm, as a point is a decimal mark; was {meant} meant?"


def _named(letter: str) -> str:
    shown = f"{letter} " if letter.isprintable() else ""
    return f"{shown}(U+{ord(letter):04X}, {unicodedata.name(letter, 'no name').lower()})".lstrip()
