"""What a table's own words state: its units, its sign, and words that might be either."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np

from tankd.files import unit_words
from tankd.files.unit_words import LENGTHS, MASSES, MULTIPLIER, VOLUMES, bare_unit, plain, units_in, without_units
from tankd.tables.labels import ROLES, label_of
from tankd.tables.sheet import Sheet

Subject = Literal["level", "cells", "columns", "either"]
""""either" is a unit of length alone under a trim heading: it may be the trim's unit or the cells'."""

_SUBJECTS = re.compile(
    rf"(?P<other>\b(?:[ltv]\.?c\.?g|coef|коэф|weight|mass|масса|densit|плотн|draft|draught|осадк|frame|length|pipe"
    rf"|reference|базов|total|overall|полн|общ)\w*(?: (?:height|высота|depth))?)"
    rf"|(?P<correction>\b(?:corr(?!ected)|поправ)\w*)|(?P<volume>(?:{ROLES['value']})\w*)"
    rf"|(?P<level>(?:{ROLES['ullage']}|{ROLES['sounding']}|{ROLES['level']})\w*)"
    r"|(?P<trim>\b(?:trim|дифферент)\w*)|(?P<heel>\b(?:heel\w*|list|крен\w*)\b)"
)
_KNOWN_WORD = re.compile(
    rf"\w*(?:{'|'.join(ROLES.values())}|trim|heel|tank|танк|резервуар|дифферент|крен|cargo|груз|нефт|жидк|налив|correct"
    r"|observ|measur|calc|actual|mou?lded|quantit|колич|total|cumul|accum|filled|liquid|product|ballast|fuel|diesel"
    r"|crude|water|upright|starboard|stern|forward|center|centre|peak|bottom|tabl|таблиц|полн|общ|факт|накоп|ровн|кил"
    r"|топлив|мазут|бензин|дизел|масл|балласт|вод|корм|борт|лев|прав|temp|degree|value|nominal|usable|interpol|estimat|original|certif|wing|slop|inner|outer)\w*"
    r"|\b(?:[a-zа-я]|of|in|at|by|to|on|no|is|as|or|en|de|ps|sb|cl|db|fo|do|lo|wb|fw|tk|ek|на|по|от|до|из|лб|пб|прб)\b"
    r"|\b(?:the|and|per|for|with|without|incl?|excl?|net|nett|netto|gross|brutto|qty|amount|tov|gov|oil|hfo"
    r"|mdo|mgo|cot|fot|wbt|lng|even|keel|list|port|stbd|stb|aft|fwd|fore|head|bow|side|full|empty|zero|each|all|data|new|old|cap"
    r"|при|для|без|нос|нетто|брутто)\b"
)
_SIGN = (
    r"(?P<plus>\+(?! ?[0-9.])|\bpositive|\bpos\b|\bplus\b|плюс|положительн\w+)"
    r"|(?P<minus>\(-|-ve\b|-\)|[\"'«]-|- ?[=:]|[=:] ?-(?! ?[0-9.])|\bnegative|\bneg\b|\bminus\b|минус|отрицательн\w+)"
    r"|(?P<dash>-(?! ?[0-9.]))"
)
_SIDE_WORDS = {
    "trim": r"\b(?:(?P<stern>stern|aft|astern|корм\w+)|(?P<bow>bow|head|stem|fwd|fore|forward|нос))\b",
    "heel": r"\b(?:(?P<starboard>starboard|stbd|stb|sb|пр?б|прав\w+)|(?P<port>port|portside|ps|лб|лев\w+))\b",
}
_OPPOSITE = {"stern": "bow", "bow": "stern", "starboard": "port", "port": "starboard"}
_BY_DRAUGHTS = re.compile(
    r"trim ?= ?\(?(?:[td] ?|draf?u?g?h?t )?(a|f)\w*\.?(?: draf?u?g?h?t)? ?- ?(?:[td] ?|draf?u?g?h?t )?[af]"
)
_FOR = re.compile(r" ?(?:for|due to|to|of|на|от|к)? ?")
_ABOUT_ALL_CELLS = re.compile(r"(?:note\W*)?(?:all |все )?(?:values|figures|numbers|quantities|значения)\b")
_SUBTRACTS = re.compile(r"\b(subtract|deduct|вычит|вычест|отним)")
_ADDS = re.compile(r"\b(add|прибав|добав)|algebra|\bsign\b|знак")


class Location(NamedTuple):
    row: int
    """Its number in the file."""
    column: int | None = None


class UnknownWord(NamedTuple):
    word: str
    location: Location
    is_in_place_of_a_unit: bool


@dataclass
class Statements:
    units: dict[Subject, dict[str, Location]] = field(default_factory=dict)
    positive: dict[str, Location] = field(default_factory=dict)
    unknown: dict[Subject, UnknownWord] = field(default_factory=dict)
    subtracts: Location | None = None
    """Where the corrections are said to be subtracted."""

    def add(self, subject: Subject, unit: str, location: Location) -> None:
        self.units.setdefault(subject, {}).setdefault(unit, location)

    def only(self, subject: Subject) -> str | None:
        found = self.units.get(subject, {})
        return next(iter(found)) if len(found) == 1 else None


class Reader:
    """Gathers the statements about one table. A column's heading overrides a title."""

    def __init__(self, axis: str | None, is_capacity: bool) -> None:
        self._axis, self._is_capacity = axis, is_capacity
        self._headed, self._titled = Statements(), Statements()

    def found(self) -> Statements:
        headed, titled = self._headed, self._titled
        return Statements(
            titled.units | headed.units, titled.positive, titled.unknown | headed.unknown, titled.subtracts
        )

    def read_headings(self, sheet: Sheet, rows: list[int], index: int, columns: list[int]) -> None:
        """`rows` stand above one page, nearest first."""
        rows = [row for row in rows if np.count_nonzero(~sheet.is_blank[row]) > 1]
        if not self._axis:  # "Depth (m), 3.2" is a fact about the tank
            rows[1:] = [row for row in rows[1:] if np.isnan(sheet.values[row, columns[0]])]
        for column in (index, *columns):
            own: Subject = "level" if column == index else "cells"
            seen: set[Subject] = set()
            for distance, row in enumerate(row for row in rows if not sheet.is_blank[row, column]):
                text, location = sheet.text(row, column), Location(sheet.grid.rows[row].number, column)
                is_unit_row = bool(bare_unit(sheet.text(row, index)))
                for subject, unit in self._in_heading(text, own):
                    if subject not in seen and (distance < 3 or subject != "level"):
                        seen.add(subject)
                        self._headed.add(subject, unit, location)
                if own == "cells" and not distance and (unknown := _unknown_heading(text, location, is_unit_row)):
                    self._headed.unknown.setdefault("cells", unknown)

    def read_text(self, text: str, location: Location) -> None:
        """A title, a note, or a row of a header taken as a whole."""
        for subject, unit in self._in_sentence(text):
            self._titled.add(subject, unit, location)
        if self._axis in _SIDE_WORDS and (side := _positive_side(text, self._axis or "")):
            self._titled.positive.setdefault(side, location)
        for topic, clause in _clauses(text):
            unknown = re.match(r" ?(?:\(|in |в )([^\W\d]+)(?:\)|\W*$)", without_units(clause, "0"))
            if unknown and (about := self._subject(topic)) in ("cells", "columns") and not _is_known(unknown[1]):
                self._titled.unknown.setdefault(about, UnknownWord(unknown[1], location, True))
        if not self._is_capacity and _SUBTRACTS.search(plain(text)) and not _ADDS.search(plain(text)):
            self._titled.subtracts = location

    def _subject(self, topic: str | None) -> Subject | None:
        if topic == self._axis and topic:
            return "columns"
        if topic == ("volume" if self._is_capacity else "correction"):
            return "cells"
        return "level" if topic == "level" else None

    def _in_heading(self, text: str, own: Subject) -> Iterator[tuple[Subject, str]]:
        label = label_of(text, self._axis) if self._axis else None
        if label and label.unit and label.value is not None and label.axis in (None, self._axis):
            yield "columns", label.unit
        if own == "cells" and MULTIPLIER.search(plain(text)) and not label and not re.search("[%°]", text):
            yield "cells", text
        for topic, clause in _clauses(text):
            units = [unit for unit in _units_of(clause) if unit in (*VOLUMES, *LENGTHS, *MASSES, "deg")]
            if own == "cells" and len(volumes := [unit for unit in units if unit in VOLUMES]) == 1:
                yield "cells", volumes[0]
            elif len(units) != 1 or (label and units[0] in MASSES):  # T=-1 is a trim
                continue
            elif topic is None and own == "cells" and self._axis and units[0] not in MASSES:
                yield "columns" if self._is_capacity or units[0] == "deg" else "either", units[0]
            elif (subject := own if topic in (None, "volume") else self._subject(topic)) and _suits(subject, units[0]):
                # Over a column of figures, "Sounding, cm" is a title that happens to stand there.
                yield subject, units[0]

    def _in_sentence(self, text: str) -> Iterator[tuple[Subject, str]]:
        clauses = _clauses(text)
        if len(clauses) == 1 and clauses[0][0] is None:  # a row of units that could not be set over its columns
            units = list(_units_of(clauses[0][1]))
            if _ABOUT_ALL_CELLS.match(plain(text)) and len(units) == 1:
                yield from (("cells", unit) for unit in units if unit in VOLUMES or not self._is_capacity)
            elif not without_units(text).strip(" ()[],.") or re.match(r"(?:in|units?|ед)\b", plain(text)):
                yield from (("level", unit) for unit in units[:1] if unit in LENGTHS and len(units) > 1)
                yield from (("cells", unit) for unit in [it for it in units if it in VOLUMES][:1])
        for topic, clause in clauses:
            units = [unit for unit in _units_of(clause) if unit in (*VOLUMES, *LENGTHS, "deg")]
            if topic and len(units) == 1 and len(clause) < 40 and not re.search("[0-9]", without_units(clause)):
                subject = "cells" if units[0] in VOLUMES and self._is_capacity else self._subject(topic)
                if subject and _suits(subject, units[0]) and topic != "other":
                    yield subject, units[0]


def statements_of(
    sheet: Sheet, axis: str | None, is_capacity: bool, index: int, columns: list[int], starts: Iterable[int]
) -> Statements:
    """`starts` are the rows that begin a page of figures."""
    reader, seen = Reader(axis, is_capacity), set[tuple[object, ...]]()
    heads = set(sheet.header_rows)
    for start in starts:
        rows = sheet.rows_above(start) or sheet.header_rows
        heads |= set(rows)
        if (key := tuple(sheet.text(row, at) for row in rows[:3] for at in (index, *columns))) not in seen:
            seen.add(key)
            reader.read_headings(sheet, rows, index, columns)
    span = range(min(index, *columns), max(index, *columns) + 1)
    others = {column for column in sheet.columns if column not in span}
    for row in sorted(heads | set(np.flatnonzero(sheet.is_wanted & ~sheet.is_body).tolist())):
        filled = np.flatnonzero(~sheet.is_blank[row]).tolist()
        texts = [sheet.text(row, at) for at in filled if len(filled) == 1 or at not in others]
        # "Volumes in" and "litres" may be two cells of a title, but the headings of columns are not a sentence.
        for text in texts if row in heads and len(filled) > 2 else [" ".join(texts)]:
            if (text,) not in seen and not (row in heads and len(filled) > 1 and bare_unit(text)):
                seen.add((text,))
                reader.read_text(text, Location(sheet.grid.rows[row].number))
    found = reader.found()
    for column in (index, *columns):
        for unit, number in sheet.units.get(column, {}).items():
            found.add("level" if column == index else "cells", unit, Location(number, column))
    return found


def states_anything(text: str) -> bool:
    readers = [Reader(axis, is_capacity) for axis in _SIDE_WORDS for is_capacity in (True, False)]
    for reader in readers:
        reader.read_text(text, Location(0))
    return any(reader.found() != Statements() for reader in readers)


def agrees(stated: str, given: str) -> bool:
    """Either gallon may be written "gal", and feet and inches by either name."""
    return stated == given or stated in given.split("-")


@lru_cache(maxsize=4096)
def _clauses(text: str) -> list[tuple[str | None, str]]:
    """The text cut before each word that says what the following words are about."""
    text = plain(text)
    found = list(_SUBJECTS.finditer(text))
    lead = text[: found[0].start()] if found else text
    clauses: list[tuple[str | None, str]] = [(None, lead)] if lead.strip() else []
    for at, word in enumerate(found):
        topic, clause = word.lastgroup, text[word.end() : found[at + 1].start() if at + 1 < len(found) else None]
        # In "Correction for trim, mm" and "Volume at trim, m3" the unit is not the trim's.
        is_after_correction = clauses and clauses[-1][0] == "correction" and _FOR.fullmatch(clauses[-1][1])
        if topic in ("trim", "heel", "level") and is_after_correction and units_in(clause) != ("m",):
            topic = "correction"
        clauses.append((topic, clause))
    return clauses


def _units_of(clause: str) -> tuple[str, ...]:
    """The units that a clause states, leaving out those of a figure (`0 m`) and of a divisor (`per degree`)."""
    clause = re.sub(r"(?:/|\bper |\bна )(?:1 ?)?(?:°|deg\w*|град\w*|m\b|м\b|met\w+)", " ", clause)
    return units_in(re.sub(r"(?<![^\W\d])(?<![\^\d])[0-9][0-9.,]* ?(?:°? ?[^\W\d]+[23]?|°)", " ", clause))


def _suits(subject: Subject, unit: str) -> bool:
    if subject == "cells":
        return unit != "deg"
    return unit in LENGTHS or (unit == "deg" and subject == "columns")


def _is_known(word: str) -> bool:
    return bool(_KNOWN_WORD.fullmatch(word))


def _unknown_heading(text: str, location: Location, is_unit_row: bool) -> UnknownWord | None:
    if any(label_of(text, axis) for axis in _SIDE_WORDS):
        return None
    in_place = unit_words.words_in_place_of_a_unit(text)
    for word in re.findall(r"(?<![\w])[^\W\d]+", without_units(text)):
        if not _is_known(word):
            return UnknownWord(word, location, is_unit_row or word in in_place)
    return None


def _positive_side(text: str, axis: str) -> str | None:
    """As "+ by the head, - by the stern" states it."""
    if axis == "trim" and (formula := _BY_DRAUGHTS.search(plain(text))):
        return "stern" if formula[1] == "a" else "bow"
    clauses = _clauses(text)
    topics = {topic for topic, _ in clauses}
    if "correction" in topics and re.search(r"\b(add|subtract|deduct)|corr\w* (?:is |are )?(?:pos|neg)", plain(text)):
        return None  # the sign is the correction's
    if axis not in topics and not (
        axis == "trim" and re.search(r"\b(?:stern|bow|by (?:the )?head)\b|на корму", plain(text))
    ):
        return None
    own = " ".join(
        clause for topic, clause in clauses if topic not in ("other", {"trim": "heel", "heel": "trim"}[axis])
    )
    marks = [found.lastgroup or "" for found in re.finditer(f"{_SIGN}|{_SIDE_WORDS[axis]}", own)]
    # A dash is a minus only beside a plus, and only where a side needs it.
    for tokens in ([it for it in marks if it != "dash"], marks if "plus" in marks else []):
        pairs = [sorted(pair, key=_OPPOSITE.__contains__) for pair in zip(tokens[::2], tokens[1::2], strict=False)]
        if len(tokens) % 2 == 0 and all(sign not in _OPPOSITE and side in _OPPOSITE for sign, side in pairs):
            sides = {side if sign == "plus" else _OPPOSITE[side] for sign, side in pairs}
            if len(sides) == 1:
                return sides.pop()
    return None
