"""Finds which tank a page is about, among the titles above it."""

import re
from collections import Counter
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from tankd.files.cells import cell_text
from tankd.files.grid import Row
from tankd.files.unit_words import without_units
from tankd.tables.book.pages import TANK, Page

LONGEST_NAME = 56

_LABELLED = re.compile(
    rf"(?i)^(?:(?:{TANK})\.? ?(?P<what>name|descr\w*|ident\w*|id|no|number|code|№)?|(?:name|наименование)(?: of)?"
    rf"(?: (?:{TANK}))?)\.? ?[:=] ?(?P<name>.+)"
)
_MENTIONS_TANK = re.compile(rf"(?i)(?<![^\W\d])(?:{TANK}|c\.?o\.?t|slop|\w*peak|\w+пик|[a-z]{{1,3}}\.?tk)(?![^\W\d])")
_CODE = re.compile(r"(?i)(?:no\.? ?|№ ?)?(?:[a-z.]{2,5}[ -]?)?\d{1,2}[ -]?\(?(?:[psc]|ps|sb|port|stbd|пр?б|лб)\)?")
_CONTENTS_LINE = re.compile(r"(?:[.…·_\x85] ?){4,}\s*\d+$")
_PAGE_NUMBER = re.compile(
    r"(?i)\b(?:page|sheet|pg|лист|стр(?:аница)?)\.? ?(?:no\.? ?)?:? ?\d+(?: ?(?:of|/|из) ?\d+)?"
    r"|\bcont(?:inued|'?d|\.)|продолжение"
)
_ABOUT_THE_TABLE = re.compile(
    r"(?i)\b(?:(?:to|by(?: the)?) (?:port|starboard|stbd|stern|head|bow)|soundings?|ullages?|calibration|capacity"
    r"|capacities|volumes?|tables?|trim|heel(?:ing)?|list|corr(?:ections?)?|gauge|level|even keel|net|contents?"
    r"|градуировочная|калибровочная|таблиц[аы]|вместимост[ьи]|поправ\w+|дифферент\w*|крен\w*)\b"
)
_EDGE_FILLER = re.compile(
    r"(?i)^(?:[\s,.:;&/\-–—_*=#)]|(?:for|of|and|на|для)\b)+|(?:[\s,.:;&/\-–—_*=(]|\b(?:for|of|and|in|на))+$"
)
_NEXT_FIELD = re.compile(r"\s+(?:[A-ZА-Я][^\W\d]{2,}(?: [a-zа-я]+)*) ?[:=].*|\s*[,;(]?\s*\b(?i:frames?|fr\.) ?\d.*")
_PROSE = re.compile(r"(?i)\b(?:is|are|the|when|from|end of|total|pipe|height|length|depth|bottom of|высота)\b")
_GENERIC_SHEET = re.compile(r"(?i)(?:sheet|table|page|лист|таблица|tabelle|feuil|hoja|blad|data|rows)? ?_?\d*")


class Name(NamedTuple):
    rank: int
    """How surely the text names a tank. 1 is any title, 2 is like "1P" or has "tank", 3 and 4 are labelled."""
    text: str


def same_name(one: str, other: str) -> bool:
    return key_of(one) == key_of(other)


def key_of(name: str) -> str:
    """Alike for `No. 1 (P)` and `1P`."""
    name = re.sub(rf"(?<![^\W\d])(?:{TANK}|no)(?![^\W\d])", "", name.casefold())
    return re.sub(r"[\W_]", "", re.sub(r"(?<=\d)[.\-/ ]+(?=\d)", "x", name))


def line_of(row: Row) -> str:
    return " ".join(" ".join(cell_text(cell) for cell in row.cells).split())


def sheet_name(title: str) -> str | None:
    """The tank that a sheet is named after, as `1P` and `1P trim` are."""
    name = _tidy(re.sub(r" \(\d+\)$", "", title).replace("_", " "))
    return None if _GENERIC_SHEET.fullmatch(title) and not title.isdigit() else name or None


def names_on(pages: list[Page], starts: list[bool]) -> list[list[str]]:
    """For each page, the names in its titles, the likeliest first. `starts` says on which the levels begin anew."""
    found = [list(dict.fromkeys(_names(page))) for page in pages]
    at_starts = Counter(name.text for names, is_start in zip(found, starts, strict=True) if is_start for name in names)
    repeated = {text for text, count in at_starts.items() if count > max(1, 0.8 * sum(starts))}
    certain = {name.text for names in found for name in names if name.rank > 1}
    if certain - repeated or (certain and len(set(at_starts) - repeated) < sum(starts)):
        kept = certain - repeated or certain
        return [[it.text for it in sorted(names, key=lambda it: it.rank)[::-1] if it.text in kept] for names in found]
    # Nothing says "tank", so a name is the first title that differs from one table to the next.
    firsts = [
        [min(own, key=at_starts.__getitem__)]
        if is_start and (own := [it.text for it in names if it.text not in repeated])
        else []
        for names, is_start in zip(found, starts, strict=True)
    ]
    return firsts if sum(starts) > 1 else [[] for _ in pages]


def named_in(text: str) -> str | None:
    """The tank that a column's heading names, as `1P, m3` does."""
    name = _tidy(text if without_units(text) == text.casefold() else re.sub(r"[,(]? ?\S+$", "", text))
    return name if _CODE.fullmatch(name) or (name and _MENTIONS_TANK.search(text)) else None


def _names(page: Page) -> Iterator[Name]:
    header = page.header
    for row in page.head:
        texts = tuple(cell_text(cell) for cell in row.cells if cell != "")
        if texts in header:  # the corner of a header may hold the name
            yield from (name for text in texts[:1] if (name := _name(text)) and name.rank > 1)
        elif name := _name(line_of(row)):
            yield name
    for row in page.body[:1]:  # or a column beside the figures
        yield from (name for cell in row.cells if isinstance(cell, str) and (name := _name(cell)) and name.rank > 1)


@lru_cache(maxsize=4096)
def _name(line: str) -> Name | None:
    if len(line) > 150 or _CONTENTS_LINE.search(line):
        return None
    if re.fullmatch(r"(?:\S ){3,}\S", line):
        line = re.sub(r"(?i)^(tank|танк)", r"\1 ", line.replace(" ", ""))
    line = _PAGE_NUMBER.sub("", line)
    if labelled := _LABELLED.match(line):
        name = _tidy(_NEXT_FIELD.sub("", labelled["name"]))
        is_code = (labelled["what"] or "").casefold().startswith(("id", "no", "num", "code", "№"))
        return Name(3 if is_code else 4, name) if name else None
    line = _NEXT_FIELD.sub("", line)
    if _PROSE.search(line) or not key_of(name := _tidy(line)) or len(name) > LONGEST_NAME:
        return None
    if _CODE.fullmatch(name) or (_MENTIONS_TANK.search(line) and not re.search(r"[=:] ?[\d.,]{3,}", line)):
        return Name(2, name)
    is_words = re.search(r"[^\W\d]", without_units(name)) and not re.search("[=:]", name)
    return Name(1, name) if is_words else None


def _tidy(text: str) -> str:
    text = re.sub(r"(?i)[,(]? ?\b(?:in|в) (?:m3|m³|м3|м³|[cm]m|litres|liters)\)?", " ", text)
    text = _ABOUT_THE_TABLE.sub(" ", _PAGE_NUMBER.sub("", text))
    text = _EDGE_FILLER.sub("", " ".join(re.sub(r"\(\s*\)", "", text).split()))
    text = re.sub(r"(?i)^(?:tank|танка?|резервуара?)\b ?№?", "", text)
    return _EDGE_FILLER.sub("", text)
