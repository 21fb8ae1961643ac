"""The fleet's loadings as files for a spreadsheet. Ships' text is never a formula in either."""

import io
from dataclasses import fields
from datetime import date
from typing import Literal

import xlsxwriter

from tankd.files.writing import csv_text
from tankd.office.loadings import LoadingRow, Loadings

Format = Literal["csv", "xlsx"]
Cell = str | float | date | None

COLUMNS = tuple(field.name for field in fields(LoadingRow))
FACTOR_COLUMNS = ("loadings", "form", "k", "n", "provisional", "error_pct", "k_standard", "journal_fault")
MEDIA = {"csv": "text/csv", "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"}


def sheet(found: Loadings, format: Format) -> bytes:
    rows = [[_cell(name, getattr(row, name)) for name in COLUMNS] for row in found.loadings]
    if format == "csv":
        return csv_text(COLUMNS, rows).encode("utf-8-sig", errors="replace")  # the mark tells Excel that it is UTF-8
    summaries = [*found.vessels.items(), *([("(pooled)", found.pooled)] if found.pooled else [])]
    factors = [[vessel, *(_cell(name, getattr(it, name)) for name in FACTOR_COLUMNS)] for vessel, it in summaries]
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True, "default_date_format": "yyyy-mm-dd"}) as book:
        for title, header, body in (("Loadings", COLUMNS, rows), ("Factors", ("vessel", *FACTOR_COLUMNS), factors)):
            page = book.add_worksheet(title)
            page.write_row(0, 0, header, book.add_format({"bold": True}))
            for at, row in enumerate(body, 1):
                for column, cell in enumerate(row):
                    (page.write_string if isinstance(cell, str) else page.write)(at, column, cell)
            page.freeze_panes(1, 1)
            page.autofit()
    return file.getvalue()


def _cell(name: str, value: object) -> Cell:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return round(value, 4 if name.startswith("k") else 3) + 0.0
    if value is None or isinstance(value, int):
        return value
    return date.fromisoformat(str(value)) if name == "date" else str(value).encode(errors="replace").decode()
