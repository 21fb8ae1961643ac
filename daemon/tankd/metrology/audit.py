"""Finds the cells of a capacity table that contradict their neighbours."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Sequence
from itertools import groupby, pairwise

import numpy as np
from numpy.typing import NDArray

from tankd.metrology.tables import NoFigureError, Trace
from tankd.metrology.tank import Tank
from tankd.metrology.volume import Surface, table_volume_m3

# Near the bottom, wells, frames and wedges make real tables irregular.
ODD_BOTTOM_SHARE = 0.01


def resolution_of(values: NDArray[np.float64]) -> float:
    """The unit of the last printed digit."""
    for decimals in range(6):
        if np.mean(np.abs(values - values.round(decimals)) < 1e-8) > 0.9:
            return 10.0**-decimals
    return 1e-6


def consecutive(rows: Sequence[int]) -> list[list[int]]:
    return [[row for _, row in run] for _, run in groupby(enumerate(rows), lambda pair: pair[1] - pair[0])]


def falling_rows(volumes: Sequence[float], resolution: float) -> list[int]:
    """The rows that must be wrong, or may be, if the volume is to rise with the level. `volumes` runs upward."""
    capacity = sorted(volumes)[int(0.9 * (len(volumes) - 1))]
    floor = ODD_BOTTOM_SHARE * capacity
    bottom = next((row for row, volume in enumerate(volumes) if volume > floor), 0)
    rising = list(volumes[bottom:])
    for row in range(1, len(rising)):
        if 0 < rising[row - 1] - rising[row] <= 1.001 * resolution:  # a last digit rounded the other way
            rising[row] = rising[row - 1]
    if all(low <= high for low, high in pairwise(rising)):
        return []
    # A row is valid if every longest rising run through the table needs it.
    ending = _run_lengths(rising)
    starting = _run_lengths([-volume for volume in reversed(rising)])[::-1]
    longest = max(ending)
    on_a_run = [end + start - 1 == longest for end, start in zip(ending, starting, strict=True)]
    candidates = Counter(end for end, is_on in zip(ending, on_a_run, strict=True) if is_on)
    return [bottom + row for row, end in enumerate(ending) if not on_a_run[row] or candidates[end] > 1]


def _run_lengths(values: Sequence[float]) -> list[int]:
    tails: list[float] = []
    lengths = []
    for value in values:
        at = bisect_right(tails, value)
        tails[at : at + 1] = [value]
        lengths.append(at + 1)
    return lengths


def mistyped_rows(levels: Sequence[float], values: Sequence[float], resolution: float) -> dict[int, float]:
    """Rows that stand off an otherwise smooth stretch, each with the value that its neighbours imply.

    A true change of section bends the curve once. A typo makes one step too long and the next as much too short.
    """
    if len(levels) < 5:
        return {}
    level, value = np.asarray(levels), np.asarray(values)
    steps = np.diff(level)
    slopes = np.diff(value) / steps
    before, into, out_of, after = slopes[:-3], slopes[1:-2], slopes[2:-1], slopes[3:]
    across = (value[3:-1] - value[1:-3]) / (level[3:-1] - level[1:-3])
    implied = value[1:-3] + across * steps[1:-2]
    slope_scatter = np.maximum(np.abs(before - across), np.abs(after - across))
    kink = np.minimum(np.abs(into - across), np.abs(out_of - across))
    is_mistyped = (
        (kink > 4 * slope_scatter) & (kink > 0.08 * np.abs(across)) & (np.abs(value[2:-2] - implied) > 2.5 * resolution)
    )
    return {int(row) + 2: float(implied[row]) for row in np.flatnonzero(is_mistyped)}


def top_excess(levels: Sequence[float], volumes: Sequence[float]) -> float:
    """What the last step holds beyond three times the tank's widest section. The lists run upward."""
    if len(levels) < 5:
        return 0.0
    steps = np.diff(levels)
    slopes = np.diff(volumes) / steps
    widest = float(np.quantile(slopes[:-1], 0.98, method="higher"))
    return max(0.0, float((slopes[-1] - 3 * widest) * steps[-1])) if widest > 0 else 0.0


def jumps(levels: Sequence[float], volumes: Sequence[float], breaks: Sequence[int], least: float) -> dict[int, float]:
    """Of the rows in `breaks`, those after which the volume jumps while the section stays the same, and by how much."""
    found = {}
    for row in breaks:
        if 1 <= row < len(levels) - 2:
            near = slice(max(row - 2, 0), row + 4)
            slopes = (np.diff(volumes[near]) / np.diff(levels[near])).tolist()
            across, step = slopes.pop(row - near.start), levels[row + 1] - levels[row]
            by = (across - float(np.median(slopes))) * step
            if abs(by) > least and (abs(by) > 4 * (max(slopes) - min(slopes)) * step or across > 3 * max(slopes) > 0):
                found[row] = by
    return found


def odd_coefficients(
    levels: NDArray[np.float64], volumes: NDArray[np.float64], coefficients: NDArray[np.float64], resolution: float
) -> list[int]:
    """Rows whose coefficient is not the volume's slope to the next row or, in a table that has it so, from the last."""
    steps = np.diff(levels)
    slopes = np.abs(np.diff(volumes)) / steps
    printed = resolution_of(coefficients[np.isfinite(coefficients)])
    found = []
    for shift, given in enumerate((np.abs(coefficients[:-1]), np.abs(coefficients[1:]))):
        usable = np.isfinite(given) & (given > 0) & (slopes > 0)
        if usable.any():
            # Its unit is any volume over any length, so only its proportion to the slopes can be judged.
            unit = np.median(slopes[usable] / given[usable])
            tolerance = 1.5 * resolution / steps + unit * printed + 0.01 * slopes
            found.append([int(row) + shift for row in np.flatnonzero(np.abs(unit * given - slopes) > tolerance)])
    return min(found, key=len, default=[])


def gap_error(levels: NDArray[np.float64], values: NDArray[np.float64], row: int) -> float:
    """About how far a straight line from `row` to the next may be out, judged by the slopes on either side."""
    near = slice(max(row - 1, 0), row + 3)
    slopes = np.diff(values[near]) / np.diff(levels[near])
    return float(np.ptp(slopes) * (levels[row + 1] - levels[row]) / 8)


def gaps(levels: Sequence[float]) -> list[int]:
    """Rows after which the step is longer than both the steps before and the steps after it."""
    steps = np.diff(levels)
    if len(steps) < 4:
        return []
    padded = np.concatenate([steps[1:2], steps, steps[-2:-1]])
    return [int(row) for row in np.flatnonzero(steps > 1.9 * np.maximum(padded[:-2], padded[2:]))]


def contradicts_shape(tank: Tank, what: str) -> bool:
    """Do the tables move the volume one way with trim or heel, and the gauge's position the other?"""
    assert tank.shape
    solid = tank.shape.solid
    bare = Tank(tank.name, tank.lbp_m, None, shape=tank.shape, reference_height_mm=tank.reference_height_mm)
    half_full = Surface(1000 * (solid.height_m / 2 - tank.shape.datum_m), "sounding", 0.0, 0.0)
    for step in (0.25, -0.25):
        tilted = half_full._replace(trim_m=step) if what == "trim" else half_full._replace(heel_deg=step)
        try:
            by_tables, by_shape = (
                table_volume_m3(model, tilted, Trace()) - table_volume_m3(model, half_full, Trace())
                for model in (tank, bare)
            )
        except NoFigureError:
            continue
        return by_tables * by_shape < 0 and min(abs(by_tables), abs(by_shape)) > 1e-5 * solid.capacity_m3
    return False
