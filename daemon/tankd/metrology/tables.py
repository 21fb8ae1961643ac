"""Calibration tables, in the product's units and signs, and linear interpolation in them."""

import math
from bisect import bisect_right
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

from tankd.words import Message
from tankd.words.message import Argument

Index = Literal["sounding", "ullage"]
Columns = Literal["trim", "heel", "temperature", "vapour-temperature"]
Cells = Literal["level", "volume", "volume-per-degree", "factor"]

COLUMN_UNITS = {"trim": "m", "heel": "°", "temperature": "°C", "vapour-temperature": "°C"}
_ROUNDING = 1e-6
_LAST_DIGIT_FIT = 0.1


class NoFigureError(Exception):
    """The tables or formulas give no figure for these inputs."""

    def __init__(self, reason: Message) -> None:
        super().__init__(reason)
        self.reason = reason


class BelowTableError(NoFigureError):
    """The liquid is lower than the table's lowest row."""


@dataclass(slots=True)
class Trace:
    """What a calculation assumed and, if `steps` is a list, how it went."""

    reasons: list[Message] = field(default_factory=list)
    steps: list[Message] | None = None

    def assume(self, reason: Message) -> None:
        if reason not in self.reasons:
            self.reasons.append(reason)

    def explain(self, code: str, /, **arguments: Argument) -> None:
        if self.steps is not None:
            self.steps.append(Message(code, **arguments))


@dataclass(frozen=True, eq=False)
class Table:
    """Both axes ascend. Trim is in metres by the stern, heel in degrees to starboard, cells in mm or m³."""

    name: str
    index: Index
    index_mm: Sequence[float]
    values: Sequence[Sequence[float]]
    """One list a column."""
    file_rows: Sequence[int]
    cells: Cells = "volume"
    columns: Columns | None = None
    column_values: Sequence[float] = (0.0,)
    limit_deg: float = 5.0
    """How far a correction per degree may be carried."""
    wrong: Mapping[tuple[int, int], Message] = field(default_factory=dict)
    """Cells (column, row) that contradict their neighbours, and give no figure."""
    doubtful: Mapping[tuple[int, int], Message] = field(default_factory=dict)
    gaps: Mapping[int, Message] = field(default_factory=dict)
    """Rows after which so many are missing that interpolation is in doubt."""
    last_digit: "Table | None" = None
    """Volumes for the distance past a row, used in place of interpolation."""
    doubts: Sequence[Message] = ()
    """Conflicts between the file's text and its keys. Each one degrades every figure."""

    def look_up(
        self, at_mm: float, column: float, trace: Trace, tolerance_mm: float = 0.0, tolerance: float = 0.0
    ) -> float:
        """An input beyond the edge by no more than its own error (`tolerance`) takes the edge, and `trace` says so."""
        row, past_row = self._bracket(self.index_mm, at_mm, tolerance_mm, self.index, trace)
        at, past = (
            self._bracket(self.column_values, column, tolerance, self.columns, trace) if self.columns else (0, 0.0)
        )
        if self._has_findings or trace.steps is not None:
            self._apply_findings(_places(row, past_row), _places(at, past), trace)
        left, right = self.values[at], self.values[at + 1 if past else at]
        lower = (1 - past) * left[row] + past * right[row]
        if not past_row:
            return lower
        upper = (1 - past) * left[row + 1] + past * right[row + 1]
        if self.last_digit and all(self.takes_last_digit(it, row) for it in _places(at, past)):
            return self._by_last_digit(self.last_digit, row, at_mm, [lower, upper], trace)
        return (1 - past_row) * lower + past_row * upper

    @property
    def upright(self) -> int:
        """The column nearest to zero."""
        return min(range(len(self.values)), key=lambda at: abs(self.column_values[at]))

    def takes_last_digit(self, column: int, row: int) -> bool:
        """Whether the last-digit table, made for the tank's straight part, fits the step from `row` to the next."""
        assert self.last_digit
        step_mm = self.index_mm[row + 1] - self.index_mm[row]
        step_m3 = abs(self.values[column][row + 1] - self.values[column][row])
        last_mm, last_m3 = self.last_digit.index_mm[-1], self.last_digit.values[0][-1]
        return 2 * last_mm >= step_mm and abs(last_m3 * step_mm / last_mm - step_m3) <= _LAST_DIGIT_FIT * step_m3

    def _by_last_digit(self, digits: "Table", row: int, at_mm: float, ends_m3: list[float], trace: Trace) -> float:
        past_mm, step_mm = at_mm - self.index_mm[row], self.index_mm[row + 1] - self.index_mm[row]
        step_m3, last_mm = abs(ends_m3[1] - ends_m3[0]), digits.index_mm[-1]
        extra_m3 = min(step_m3, digits.look_up(min(past_mm, last_mm), 0.0, trace))
        if past_mm > last_mm:  # between the last digit's 9 and the next row
            extra_m3 += (step_m3 - extra_m3) * (past_mm - last_mm) / (step_mm - last_mm)
        return ends_m3[0] + math.copysign(extra_m3, ends_m3[1] - ends_m3[0])

    @cached_property
    def _has_findings(self) -> bool:
        return bool(self.doubts or self.gaps or self.wrong or self.doubtful)

    def _apply_findings(self, rows: list[int], columns: list[int], trace: Trace) -> None:
        """Raises if one of these cells is wrong, and adds any doubts about them to `trace`."""
        for doubt in self.doubts:
            trace.assume(doubt)
        if len(rows) == 2 and rows[0] in self.gaps:
            trace.assume(self.gaps[rows[0]])
        for row in rows:
            for at in columns:
                if (at, row) in self.wrong:
                    raise NoFigureError(self.wrong[at, row])
                if (at, row) in self.doubtful:
                    trace.assume(self.doubtful[at, row])
            if trace.steps is not None:
                trace.steps.append(self._describe(row, columns))

    def _bracket(
        self, axis: Sequence[float], value: float, tolerance: float, what: str, trace: Trace
    ) -> tuple[int, float]:
        """The place on `axis` at or below `value`, and the share of the way from there to the next."""
        if axis[0] < value < axis[-1]:
            lower = bisect_right(axis, value) - 1
            share = (value - axis[lower]) / (axis[lower + 1] - axis[lower])
            return (lower, share) if 1e-9 <= share <= 1 - 1e-9 else (lower + round(share), 0.0)
        edge, unit = 0 if value <= axis[0] else len(axis) - 1, COLUMN_UNITS.get(what, "mm")
        span = Message("table-span", table=self.name, first=axis[0], last=axis[-1], unit=unit)
        if not abs(value - axis[edge]) <= tolerance + _ROUNDING:
            is_low = (what, edge == 0) in (("sounding", True), ("ullage", False))
            reason = Message("outside-table", what=what, value=value, unit=unit, span=span)
            raise BelowTableError(reason) if is_low else NoFigureError(reason)
        if abs(value - axis[edge]) > _ROUNDING:
            trace.assume(Message("table-edge-used", what=what, span=span))
        return edge, 0.0

    def _describe(self, row: int, columns: list[int]) -> Message:
        cells = tuple(self._cell(at, row) for at in columns)
        number, level_mm = self.file_rows[row], self.index_mm[row]
        return Message("step-table-row", table=self.name, row=number, index=self.index, mm=level_mm, cells=cells)

    def _cell(self, column: int, row: int) -> Message:
        value = self.values[column][row]
        if not self.columns:
            return Message("step-cell", value=value)
        return Message("step-cell-at", value=value, at=self.column_values[column], unit=COLUMN_UNITS[self.columns])


def _places(lower: int, share: float) -> list[int]:
    return [lower, lower + 1] if share else [lower]
