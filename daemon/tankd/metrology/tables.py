"""Calibration tables, in the product's units and signs, and linear interpolation in them."""

import math
from bisect import bisect_right
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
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


@dataclass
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
    """Where the file's own words go against the way it was read, which puts every figure in doubt."""

    def look_up(self, at_mm: float, column: float, trace: Trace, slack_mm: float = 0.0, slack: float = 0.0) -> float:
        """An input beyond the edge by no more than its own error (`slack`) takes the edge, and `trace` says so."""
        rows = self._bracket(self.index_mm, at_mm, slack_mm, self.index, "mm", trace)
        for doubt in self.doubts:
            trace.assume(doubt)
        columns = [(0, 1.0)]
        if self.columns:
            columns = self._bracket(self.column_values, column, slack, self.columns, COLUMN_UNITS[self.columns], trace)
        if len(rows) == 2 and rows[0][0] in self.gaps:
            trace.assume(self.gaps[rows[0][0]])
        for row, _ in rows:
            for at, _ in columns:
                if (at, row) in self.wrong:
                    raise NoFigureError(self.wrong[at, row])
                if (at, row) in self.doubtful:
                    trace.assume(self.doubtful[at, row])
            if trace.steps is not None:
                trace.steps.append(self._describe(row, [at for at, _ in columns]))
        cells = [sum(weight * self.values[at][row] for at, weight in columns) for row, _ in rows]
        if len(rows) == 2 and self.last_digit and all(self.takes_last_digit(at, rows[0][0]) for at, _ in columns):
            return self._by_last_digit(self.last_digit, rows[0][0], at_mm, cells, trace)
        return sum(weight * cell for (_, weight), cell in zip(rows, cells, strict=True))

    @property
    def upright(self) -> int:
        """The column nearest to zero."""
        return min(range(len(self.values)), key=lambda at: abs(self.column_values[at]))

    def takes_last_digit(self, column: int, row: int) -> bool:
        """Whether the last-digit table, made for the tank's straight part, fits the step from `row` to the next."""
        assert self.last_digit
        step_mm = self.index_mm[row + 1] - self.index_mm[row]
        step_m3 = abs(self.values[column][row + 1] - self.values[column][row])
        reach_mm, reach_m3 = self.last_digit.index_mm[-1], self.last_digit.values[0][-1]
        return 2 * reach_mm >= step_mm and abs(reach_m3 * step_mm / reach_mm - step_m3) <= _LAST_DIGIT_FIT * step_m3

    def _by_last_digit(self, digits: "Table", row: int, at_mm: float, ends_m3: list[float], trace: Trace) -> float:
        past_mm, step_mm = at_mm - self.index_mm[row], self.index_mm[row + 1] - self.index_mm[row]
        step_m3, reach_mm = abs(ends_m3[1] - ends_m3[0]), digits.index_mm[-1]
        extra_m3 = min(step_m3, digits.look_up(min(past_mm, reach_mm), 0.0, trace))
        if past_mm > reach_mm:  # between the last digit's 9 and the next row
            extra_m3 += (step_m3 - extra_m3) * (past_mm - reach_mm) / (step_mm - reach_mm)
        return ends_m3[0] + math.copysign(extra_m3, ends_m3[1] - ends_m3[0])

    def _bracket(
        self, axis: Sequence[float], value: float, slack: float, what: str, unit: str, trace: Trace
    ) -> list[tuple[int, float]]:
        """The one or two places on `axis` around `value`, with their weights."""
        if axis[0] < value < axis[-1]:
            upper = bisect_right(axis, value)
            share = (value - axis[upper - 1]) / (axis[upper] - axis[upper - 1])
            if share < 1e-9 or share > 1 - 1e-9:
                return [(upper - 1 + round(share), 1.0)]
            return [(upper - 1, 1 - share), (upper, share)]
        edge = 0 if value <= axis[0] else len(axis) - 1
        span = Message("table-span", table=self.name, first=axis[0], last=axis[-1], unit=unit)
        if not abs(value - axis[edge]) <= slack + _ROUNDING:
            is_low = (what, edge == 0) in (("sounding", True), ("ullage", False))
            reason = Message("outside-table", what=what, value=value, unit=unit, span=span)
            raise BelowTableError(reason) if is_low else NoFigureError(reason)
        if abs(value - axis[edge]) > _ROUNDING:
            trace.assume(Message("table-edge-used", what=what, span=span))
        return [(edge, 1.0)]

    def _describe(self, row: int, columns: list[int]) -> Message:
        cells = tuple(self._cell(at, row) for at in columns)
        number, level_mm = self.file_rows[row], self.index_mm[row]
        return Message("step-table-row", table=self.name, row=number, index=self.index, mm=level_mm, cells=cells)

    def _cell(self, column: int, row: int) -> Message:
        value = self.values[column][row]
        if not self.columns:
            return Message("step-cell", value=value)
        return Message("step-cell-at", value=value, at=self.column_values[column], unit=COLUMN_UNITS[self.columns])
