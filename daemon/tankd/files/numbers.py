"""Numbers as people write them: either decimal mark, thousands separators, typographic minus signs."""

import math
import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

MINUS_SIGNS = "\u2212\u2010\u2011\u2012\u2013\u2014\uff0d"

_TIDY = str.maketrans(dict.fromkeys(MINUS_SIGNS, "-") | dict.fromkeys("\u00a0\u2009\u202f'\u2019", " "))
_SHAPE = str.maketrans("12345678", "9" * 8)
_EITHER_WAY = re.compile(r"[+-]? ?[1-9][0-9]{0,2}([.,])[0-9]{3}")
_LONGEST = 40


def _pattern(mark: str, separator: str) -> re.Pattern[str]:
    whole = rf"[0-9]+|[1-9][0-9]{{0,2}}(?:(?: [0-9]{{3}})+|(?:[{separator}][0-9]{{3}})+)"
    return re.compile(rf"(?:[+-] ?)?(?:(?:{whole})(?:[{mark}][0-9]+)?|[{mark}][0-9]+)(?:[eE][+-]?[0-9]{{1,3}})?")


_OTHER = {".": ",", ",": "."}
_WRITTEN = {mark: _pattern(mark, other) for mark, other in _OTHER.items()}
_PLAIN = {mark: re.compile(rf"-?[0-9]{{1,18}}(?:[{mark}][0-9]{{1,20}})?") for mark in _OTHER}


@dataclass(frozen=True)
class Notation:
    mark: str
    is_mixed: bool = False
    """A few cells plainly use the other mark as their decimal one."""

    def read(self, text: str) -> float | None:
        if _PLAIN[self.mark].fullmatch(text):
            return float(text.replace(",", "."))
        if not text or len(text) > _LONGEST:
            return None
        text = text.translate(_TIDY).strip() if text[-1].isdigit() else text
        if not self.is_mixed:
            return _value(text, self.mark)
        if _EITHER_WAY.fullmatch(text) and self.mark not in text:
            return None
        value = _value(text, self.mark)
        return _value(text, _OTHER[self.mark]) if value is None else value


def is_number(text: str) -> bool:
    """With either a point or a comma as the decimal mark."""
    return any(Notation(mark).read(text) is not None for mark in _OTHER)


def reads_either_way(text: str) -> bool:
    """Whether the mark could be decimal or part thousands, as in 1,234."""
    return bool(_EITHER_WAY.fullmatch(text.translate(_TIDY)))


def notation_of(cells: Iterable[str], is_comma_separated: bool) -> Notation | None:
    """What the whole file shows its decimal mark to be, or None if some cell could be read two ways."""
    votes = Counter[str]()
    doubted = set()
    for shape, count in Counter(cell.translate(_SHAPE) for cell in cells if len(cell) <= _LONGEST).items():
        marks = [mark for mark in _OTHER if Notation(mark).read(shape) is not None]
        if len(marks) == 1:
            votes[marks[0]] += count
        elif reads_either_way(shape):
            doubted.add("." if "." in shape else ",")
    if not votes:
        return Notation(".") if not doubted or (is_comma_separated and doubted == {"."}) else None
    mark = max(_OTHER, key=votes.__getitem__)
    against = votes[_OTHER[mark]]
    if doubted and against and (_OTHER[mark] in doubted or 4 * against > votes[mark]):
        return None
    return Notation(mark, is_mixed=against > 0)


def _value(text: str, mark: str) -> float | None:
    if not _WRITTEN[mark].fullmatch(text):
        return None
    value = float(text.replace(" ", "").replace(_OTHER[mark], "").replace(",", "."))
    return value if math.isfinite(value) else None
