"""A workbook of one sheet, in which numbers are numbers and text is never a formula."""

import io
from collections.abc import Iterable, Sequence
from decimal import Decimal
from functools import cache

import xlsxwriter

WIDEST_COLUMN = 40


def xlsx_bytes(name: str, rows: Iterable[Sequence[object]]) -> bytes:
    """None is an empty cell. A Decimal is shown with the decimals that it has."""
    content, widths = io.BytesIO(), dict[int, int]()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        sheet = book.add_worksheet(name)
        shown_with = cache(lambda decimals: book.add_format({"num_format": f"0.{'0' * decimals}".rstrip(".")}))
        for row, cells in enumerate(rows):
            for column, cell in enumerate(cells):
                if isinstance(cell, Decimal):
                    decimals = len(f"{cell:f}".partition(".")[2])
                    sheet.write_number(row, column, float(cell), shown_with(decimals))
                elif isinstance(cell, int | float):
                    sheet.write_number(row, column, cell)
                elif cell is not None:
                    sheet.write_string(row, column, str(cell))
                widths[column] = max(widths.get(column, 8), len(str(cell)))
        for column, width in widths.items():
            sheet.set_column(column, column, min(width, WIDEST_COLUMN) + 2)
    return content.getvalue()
