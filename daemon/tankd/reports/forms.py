"""The forms that a paper of the cargo takes: a page to print, CSV, or a workbook."""

from collections.abc import Iterable, Sequence
from datetime import date, datetime, timedelta, timezone
from decimal import Decimal
from functools import partial
from typing import Literal

from tankd.files.writing import csv_text
from tankd.files.xlsx import xlsx_bytes
from tankd.metrology.factor import round_half_up
from tankd.reports.pages import render
from tankd.settings.vessel import Vessel
from tankd.words import label

Format = Literal["html", "csv", "xlsx"]
Paper = str | bytes


def page(name: str, language: str, vessel: Vessel | None, **values: object) -> str:
    """The template has `ship`, `base_c`, and `when`, which writes a date or a moment in the ship's time."""
    zone = timezone(timedelta(hours=vessel.utc_offset_h if vessel else 0))
    known = {"ship": vessel.name, "base_c": vessel.base_c} if vessel else {}
    return render(f"loadings/{name}.html", language, when=partial(_when, language, zone), **known | values)


def spreadsheet(format: Format, name: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> Paper:
    return xlsx_bytes(name, [header, *rows]) if format == "xlsx" else csv_text(header, rows)


def rounded(value: float | None, decimals: int) -> Decimal | None:
    """It keeps its trailing zeros in CSV, and is a number in a workbook."""
    return None if value is None else round_half_up(value, decimals) + 0


def _when(language: str, zone: timezone, moment: date | str | None) -> str:
    day = label("%Y-%m-%d", language, "date")
    if isinstance(moment, str):
        return datetime.fromisoformat(moment).astimezone(zone).strftime(f"{day} %H:%M:%S %Z")
    return moment.strftime(day) if moment else "—"
