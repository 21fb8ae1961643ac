"""Finds the rows whose figures do not stand where the table's columns are."""

from collections.abc import Iterator

import numpy as np

from tankd.tables.layout import Block
from tankd.tables.matrix import Mask
from tankd.tables.sheet import Sheet


def short_rows(sheet: Sheet, block: Block, is_data: Mask) -> Iterator[int]:
    """With only spaces between cells, a lost one moves the rest left. Only columns that are not read may be lost."""
    if sheet.grid.is_placed:
        return
    rows, last = np.flatnonzero(is_data), block.values[-1]
    is_empty = np.array([[cell == "" for cell in sheet.grid.rows[row].cells] for row in rows])
    is_short = np.asarray(is_empty[:, : sheet.columns[-1] + 1].any(axis=1) & ~is_empty[:, block.values].all(axis=1))
    whole = rows[~is_short]
    for at in np.flatnonzero(is_short).tolist():
        row = int(rows[at])
        if is_empty[at, last]:
            if not (block.offsets and at == len(rows) - 1):
                yield row
        elif len(whole) and last + 1 in sheet.columns and is_empty[at, sheet.columns[-1]]:
            # Is the last figure more like the one in the row before, or like that of the next column?
            near, like = rows[at - 1 if at else at + 1], whole[min(int(np.searchsorted(whole, row)), len(whole) - 1)]
            own, other = abs(sheet.values[row, last] - sheet.values[[near, like], [last, last + 1]])
            if other < own and not (at and is_short[at - 1] and is_empty[at, last + 1]):
                yield row


def overflowing_rows(sheet: Sheet, block: Block, is_data: Mask) -> list[int]:
    past = block.values[-1] + 1
    if past >= sheet.values.shape[1]:
        return []
    has_overflow = is_data & ~np.isnan(sheet.values[:, past])
    has_blank = sheet.is_blank[:, block.values].any(axis=1)
    is_own_column = (has_overflow & ~has_blank).any() or not (is_data & ~has_blank).any()
    return [] if is_own_column else np.flatnonzero(has_overflow).tolist()


def misplaced_rows(sheet: Sheet, is_read: Mask) -> Mask:
    """Runs of rows that look like figures, but stand where no table does, or are not numbers."""
    is_number = ~np.isnan(sheet.values)
    is_elsewhere = is_number & ~is_number[is_read].any(axis=0)
    is_misplaced = np.zeros_like(is_read)
    for row in np.flatnonzero(sheet.is_wanted & ~is_read & ~sheet.is_numbering).tolist():
        texts = [sheet.text(row, column) for column in np.flatnonzero(~sheet.is_blank[row]).tolist()]
        is_damaged = not is_number[row].all(where=~sheet.is_blank[row])
        is_misplaced[row] = (
            len(texts) > 1 and all(it[0].isdigit() for it in texts) and (is_damaged or is_elsewhere[row].any())
        )
    return np.asarray(is_misplaced & (np.roll(is_misplaced, 1) | np.roll(is_misplaced, -1)))
