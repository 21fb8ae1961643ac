"""Realigns a page whose figures are in other columns than those of the other pages."""

from collections import Counter
from itertools import groupby
from typing import NamedTuple

import numpy as np

from tankd.files.cells import Cell, cell_text
from tankd.tables.labels import has_digits, label_of
from tankd.tables.matrix import Mask
from tankd.tables.repair import Draft

Columns = tuple[int, ...]


class _Page(NamedTuple):
    head: range
    body: range
    columns: Columns


def align_pages(draft: Draft, is_wanted: Mask, named: set[int]) -> None:
    """The reference is the layout with the most rows, among those that have the columns which the keys name."""
    pages = [page for page in _pages(draft) if is_wanted[page.body.start : page.body.stop].any()]
    sizes = Counter[Columns]()
    for page in pages:
        sizes[page.columns] += len(page.body) * (named <= set(page.columns) and len(page.body) > 1)
    if len(sizes) < 2 or not max(sizes.values()):
        return
    reference = next(page for page in pages if sizes[page.columns] == max(sizes.values()) and len(page.body) > 1)
    changes: dict[int, list[Cell]] = {}
    for page in pages:
        if _is_shifted(draft, page, reference, list(sizes)):
            moves = dict(zip(page.columns, reference.columns, strict=True))
            changes |= {at: _moved(draft.grid.rows[at].cells, moves) for at in page.body}
            changes |= {at: _head_row(draft, at, moves, reference) for at in page.head}
            draft.shifted += [draft.grid.rows[at].number for at in page.body]
    draft.rewrite(changes)


def _pages(draft: Draft) -> list[_Page]:
    """Runs of rows whose figures begin in one column. A run of one is a header, unless it is all figures."""
    is_number, has_text = draft.matrix.is_number, np.asarray(draft.matrix.is_text.any(axis=1))
    starts = np.where(is_number.sum(axis=1) > 1, is_number.argmax(axis=1), -1)
    is_labelled = has_text & (draft.matrix.is_text.argmax(axis=1) < starts)
    pages: list[_Page] = []
    at = 0
    for (start, _), run in groupby(zip(starts.tolist(), is_labelled.tolist(), strict=True)):
        body = range(at, at + len(list(run)))
        at = body.stop
        if start < 0:
            continue
        columns = tuple(np.flatnonzero(is_number[body.start : body.stop].any(axis=0)).tolist())
        if len(body) > 1 or (pages and not has_text[body.start] and len(columns) >= len(pages[-1].columns)):
            pages.append(_Page(range(pages[-1].body.stop if pages else 0, body.start), body, columns))
    return pages


def _is_shifted(draft: Draft, page: _Page, reference: _Page, patterns: list[Columns]) -> bool:
    """Not a table beside this one, nor a page on which one column has ended and another begun."""
    both = {*page.columns, *reference.columns}
    if len(page.columns) != len(reference.columns) or not len(reference.columns) < len(both) < 2 * len(
        reference.columns
    ):
        return False
    if any(both <= set(columns) for columns in patterns):
        return False
    if not draft.matrix.is_number[page.body.start : page.body.stop, page.columns].mean() > 0.8:
        return False
    if page.columns[0] != reference.columns[0]:
        return True
    heads = [at for at in (*page.head[-6:], *reference.head[-6:]) if len(draft.filled(at)) > 1]
    return bool(heads) and not any(_has_all_headings(draft.grid.rows[at].cells, sorted(both)[1:]) for at in heads)


def _has_all_headings(cells: list[Cell], columns: list[int]) -> bool:
    texts = [cell_text(cells[column]) for column in columns]
    are_values = [has_digits(text) or bool((it := label_of(text, "trim")) and it.value == 0) for text in texts]
    return all(are_values) or (len(columns) > 2 and not any(are_values) and len(set(texts) - {""}) == len(texts))


def _moved(cells: list[Cell], moves: dict[int, int]) -> list[Cell]:
    """Text between the figures moves with the figure on its left, where there is room."""
    placed: dict[int, Cell] = {}
    by = next(iter(moves.values())) - next(iter(moves))
    for column, cell in enumerate(cells):
        by = moves.get(column, column + by) - column
        if cell != "" and (column in moves or column + by not in moves.values()):
            placed[column + by] = cell
    return [placed.get(column, "") for column in range(max(*placed, 0, 0) + 1)]


def _head_row(draft: Draft, at: int, moves: dict[int, int], reference: _Page) -> list[Cell]:
    """A header may be shifted differently from its figures."""
    cells, filled = draft.grid.rows[at].cells, draft.filled(at)
    if len(filled) < 2:
        return cells
    for like in reference.head:
        if draft.filled(like) == filled:
            return list(draft.grid.rows[like].cells)
    columns = [column for column, cell in enumerate(cells) if cell != ""]
    if len(columns) == len(moves):
        return _moved(cells, dict(zip(columns, moves.values(), strict=True)))
    moved = _moved(cells, moves)
    return moved if sum(cell != "" for cell in moved) == len(filled) else cells
