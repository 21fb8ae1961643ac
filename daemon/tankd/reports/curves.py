"""A page that draws every table of a vessel, since a slip shows in a curve before it shows in a column."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tankd.metrology.tables import COLUMN_UNITS, Table
from tankd.reports.pages import render
from tankd.settings.vessel import Vessel
from tankd.tables.matrix import Floats, Mask

WIDTH, HEIGHT = 300, 170
_MOST_RINGS = 60
_MOST_POINTS = 2 * WIDTH


class Tick(NamedTuple):
    at: float
    """In the drawing's own units, from its top left corner."""
    value: float
    decimals: int


class Curve(NamedTuple):
    column: int
    path: str


@dataclass(frozen=True)
class Plot:
    kind: str
    curves: list[Curve]
    rings: list[tuple[float, float]]
    across: list[Tick]
    up: list[Tick]


def curves_page(vessel: Vessel, language: str) -> str:
    tanks = {
        name: [(file, list(_plots(file.table, file.table is setup.tank.capacity))) for file in setup.files]
        for name, setup in vessel.tanks.items()
    }
    return render("curves.html", language, vessel=vessel, tanks=tanks, units=COLUMN_UNITS, width=WIDTH, height=HEIGHT)


def _plots(table: Table, is_capacity: bool) -> Iterator[Plot]:
    """A volume's own curve hides all but gross slips, so its slope and its change with trim are drawn too."""
    levels_m, values = np.asarray(table.index_mm) / 1000, np.array(table.values)
    is_marked = np.zeros(values.shape, np.bool_)
    for cell, message in (*table.wrong.items(), *table.doubtful.items()):
        is_marked[cell] = True
        if message.code == "table-cell-empty":
            values[cell] = np.nan
    yield _plot("capacity" if is_capacity else table.cells, levels_m, values, is_marked)
    if is_capacity and len(levels_m) > 2:
        areas_m2 = np.diff(values) / np.diff(levels_m) * (1 if table.index == "sounding" else -1)
        yield _plot("section", (levels_m[1:] + levels_m[:-1]) / 2, areas_m2, is_marked[:, 1:] | is_marked[:, :-1])
    if is_capacity and len(values) > 1:
        yield _plot("difference", levels_m, values - values[table.upright], is_marked)


def _plot(kind: str, levels_m: Floats, values: Floats, is_marked: Mask) -> Plot:
    x, across = _scaled(levels_m, levels_m, WIDTH)
    y, up = _scaled(values, np.append(values[np.isfinite(values)], 1.0 if kind == "factor" else 0.0), HEIGHT)
    y = HEIGHT - y
    marked = np.argwhere(is_marked & np.isfinite(y))
    return Plot(
        kind,
        [Curve(column, _path(x, heights)) for column, heights in enumerate(y)],
        [(round(x[row], 1), round(y[at, row], 1)) for at, row in marked[:: 1 + len(marked) // _MOST_RINGS]],
        across,
        [tick._replace(at=HEIGHT - tick.at) for tick in up],
    )


def _scaled(values: Floats, span: Floats, size: int) -> tuple[Floats, list[Tick]]:
    low, high = float(span.min()), float(span.max())
    extent = high - low if high - low > 1e-9 else 1.0
    power = 10.0 ** math.floor(math.log10(extent / 5))
    step = next(power * times for times in (1, 2, 5, 10) if extent / (power * times) <= 5)
    decimals = max(0, -math.floor(math.log10(step) + 1e-9))
    marks = [count * step for count in range(math.ceil(low / step), math.floor((low + extent) / step) + 1)]
    return (values - low) * size / extent, [Tick(round((it - low) * size / extent, 1), it, decimals) for it in marks]


def _path(x: Floats, y: Floats) -> str:
    """A long table is thinned to the lowest and highest point of each stretch, so that no spike is lost."""
    rows = np.flatnonzero(np.isfinite(y))
    if len(rows) > _MOST_POINTS:
        stretches = np.array_split(rows, _MOST_POINTS // 2)
        rows = np.unique([it[pick(y[it])] for it in stretches for pick in (np.argmin, np.argmax)])
    is_after_gap = np.diff(np.cumsum(~np.isfinite(y))[rows], prepend=-1) > 0
    return "".join(
        f"{'M' if moves else ' '}{x[row]:.1f},{y[row]:.1f}" for row, moves in zip(rows, is_after_gap, strict=True)
    )
