"""Dates as people write them. One that could be either of two days is refused."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import date, datetime

from tankd.files.cells import Cell, cell_text

_TIME = r"(?: ?г\.?)?(?:,?[ T]\d.*)?"
_DIGITS = re.compile(rf"(\d{{1,4}})([./-])(\d{{1,2}})\2(\d{{1,4}})\.?{_TIME}")
_DAY_FIRST = re.compile(
    rf"(?P<day>\d\d?)(?:st|nd|rd|th)?[ ./-]*(?P<month>[^\W\d]{{3,9}})[ .,/-]*(?P<year>\d{{4}}|\d\d){_TIME}"
)
_MONTH_FIRST = re.compile(
    rf"(?P<month>[^\W\d]{{3,9}})[ .-]*(?P<day>\d\d?)(?:st|nd|rd|th)?[ ,-]+(?P<year>\d{{4}}){_TIME}"
)
_MONTHS = (
    *("jan|янв", "feb|фев", "mar|мар", "apr|апр", "may|ма[йя]", "jun|июн"),
    *("jul|июл", "aug|авг", "sep|сен", "oct|окт", "nov|ноя", "dec|дек"),
)
# The orders of day, month and year that are in use with each separator.
_ORDERS = {".": ("dmy",), "/": ("dmy", "mdy"), "-": ("dmy", "mdy", "ymd")}
_STATED = re.compile(r"\b([dmyдмг])\1+[./-]([dmyдмг])\2+[./-]([dmyдмг])\3+\b")
_ADVICE = "write DD.MM.YYYY or YYYY-MM-DD"


def looks_like_date(cell: Cell) -> bool:
    if not isinstance(cell, str):
        return isinstance(cell, date)
    return bool(_DIGITS.fullmatch(cell) or _with_month_name(cell))


class DateColumn:
    """The order of day, month and year is the one that the heading states, or that every date in the column fits."""

    def __init__(self, heading: str, cells: Iterable[Cell]) -> None:
        stated = _STATED.search(heading.casefold())
        self._stated = stated and "".join(stated.groups()).translate(str.maketrans("дмг", "dmy"))
        self._orders = {separator: set(orders) for separator, orders in _ORDERS.items()}
        for cell in cells:
            if (found := _DIGITS.fullmatch(cell_text(cell))) and len(found[1]) != 4:
                orders = _ORDERS[found[2]]
                self._orders[found[2]] &= {order for order in orders if _day(found, order)} or set(orders)

    def read(self, cell: Cell) -> date:
        """Raises ValueError with the rest of a sentence about the cell."""
        if isinstance(cell, date):
            return cell.date() if isinstance(cell, datetime) else cell
        text = cell_text(cell)
        if parts := _with_month_name(text):
            days = {_calendar_day(*parts)}
        elif not (found := _DIGITS.fullmatch(text)) or (len(found[1]) != 4 and len(found[4]) not in (2, 4)):
            raise ValueError(f"is not a date; {_ADVICE}")
        elif len(found[1]) == 4:
            days = {_day(found, "ymd")}
        elif self._stated in _ORDERS["-"]:
            days = {_day(found, self._stated or "")}
        elif self._orders[found[2]]:
            days = {_day(found, order) for order in self._orders[found[2]]}
        else:
            raise ValueError(f"is among dates with the day first and dates with the month first; {_ADVICE}")
        sound = sorted(day for day in days if day)
        if len(sound) > 1:
            first = "the day or the month" if sound[0].year == sound[-1].year else "the day or the year"
            raise ValueError(f"may have {first} first ({sound[0]} or {sound[-1]}); {_ADVICE}")
        if not sound:
            raise ValueError("is not a day of the calendar")
        return sound[0]


def _with_month_name(text: str) -> tuple[str, int, int] | None:
    if found := _DAY_FIRST.fullmatch(text) or _MONTH_FIRST.fullmatch(text):
        for month, name in enumerate(_MONTHS, 1):
            if re.match(name, found["month"].casefold()):
                return found["year"], month, int(found["day"])
    return None


def _day(found: re.Match[str], order: str) -> date | None:
    parts = dict(zip(order, (found[1], found[3], found[4]), strict=True))
    return _calendar_day(parts["y"], int(parts["m"]), int(parts["d"]))


def _calendar_day(year: str, month: int, day: int) -> date | None:
    century = 0 if len(year) == 4 else 2000 if int(year) < 70 else 1900
    with suppress(ValueError):
        return date(century + int(year), month, day) if len(year) in (2, 4) else None
    return None
