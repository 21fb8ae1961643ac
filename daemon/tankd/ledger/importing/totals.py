"""Tells a journal's rows of totals and means from its loadings, by their words and by their sums."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tankd.files.unit_words import plain

_WORDS = (
    r"(?:под|промежуточный |общий )?ито[гж]\w*|всего|сумма|сумм\.|средн(?:ее|ий|яя)|в среднем"
    r"|за \w*\.? ?(?:год|квартал|месяц)"
    r"|(?:grand |sub-? ?)?totals?|sum|summe|gesamt|mean|average|avg|ytd|overall|[σ∑]|(?:carried|brought) forward"
)
_LABEL = re.compile(rf"(?:{_WORDS})(?!\w)")
_ONLY_LABEL = re.compile(rf"(?:{_WORDS})(?: (?:for|за|по) .*|[ :\d]*)")
# Rows that are rounded to whole units add up to within this of a total that was not.
_ROUNDING = 0.5


class Line(NamedTuple):
    quantities: tuple[float, ...]
    """The figures for the cargo, by shore and by ship. NaN where there is none."""
    labels: list[str]
    """The text that stands outside the columns for a port, a cargo or a ship."""
    names: list[str]
    """The text in those columns, where Total may be a terminal."""
    is_dated: bool


def summaries(lines: Sequence[Line]) -> Iterator[tuple[int, str]]:
    """Each row that sums up others, and how that is known."""
    figures = np.array([line.quantities for line in lines])
    has_dates = any(line.is_dated for line in lines)
    is_loading = np.array([not _is_labelled(line) for line in lines])
    yield from ((int(at), "it is headed as a total or a mean") for at in np.flatnonzero(~is_loading))
    whole, page = _Sum(figures.shape[1]), _Sum(figures.shape[1])
    for at, line in enumerate(lines):
        is_marked = (has_dates and not line.is_dated) or any(_LABEL.match(plain(name)) for name in line.names)
        if not is_loading[at]:
            page = _Sum(figures.shape[1])
        elif cause := page.explains(figures[at], is_marked) or whole.explains(figures[at], is_marked):
            is_loading[at], page = False, _Sum(figures.shape[1])
            yield at, f"it is the {cause} of the rows above it"
        else:
            whole.add(figures[at])
            page.add(figures[at])
    if is_loading[0]:
        whole.add(figures[0], times=-1)
        if whole.explains(figures[0], has_dates and not lines[0].is_dated) == "sum":
            yield 0, "it is the sum of the rows below it"


def _is_labelled(line: Line) -> bool:
    if line.is_dated:
        return any(_ONLY_LABEL.fullmatch(plain(text)) for text in line.labels)
    return any(_LABEL.match(plain(text)) for text in line.labels) or any(
        _ONLY_LABEL.fullmatch(plain(text)) for text in line.names
    )


class _Sum:
    def __init__(self, width: int) -> None:
        self.total, self.counts, self.rows = np.zeros(width), np.zeros(width), 0

    def add(self, figures: NDArray[np.float64], times: int = 1) -> None:
        self.total += times * np.nan_to_num(figures)
        self.counts += times * ~np.isnan(figures)
        self.rows += times

    def explains(self, figures: NDArray[np.float64], is_marked: bool) -> str | None:
        """Two part cargoes may add up to a third by chance, so a row that looks like the rest needs three."""
        given = ~np.isnan(figures) & (self.counts > 0)
        if not given.any() or self.rows < (2 if is_marked else 3):
            return None
        figures, total, counts = figures[given], self.total[given], self.counts[given]
        slack = np.minimum(_ROUNDING * (counts + 1), 0.001 * np.abs(total))
        if (np.abs(figures - total) <= slack).all():
            return "sum"
        is_mean = given.sum() > 1 and (np.abs(figures - total / counts) <= _ROUNDING / 10 + 1e-9).all()
        return "mean" if is_marked and is_mean else None
