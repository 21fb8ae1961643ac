"""How large a table file may be."""

from tankd.errors import InputError

LARGEST_BYTES = 50_000_000
LARGEST_UNPACKED_BYTES = 250_000_000
MOST_ROWS = 500_000
MOST_COLUMNS = 1_000
MOST_CELLS = 5_000_000
MOST_PDF_PAGES = 10_000


def check_extent(name: str, rows: int, columns: int) -> None:
    for count, limit, what in (
        (rows, MOST_ROWS, "rows"),
        (columns, MOST_COLUMNS, "columns"),
        (rows * columns, MOST_CELLS, "cells"),
    ):
        if count > limit:
            raise InputError(f"{name}: larger than the limit of {limit:,} {what}")
