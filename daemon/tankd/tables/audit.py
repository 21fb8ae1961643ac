"""Audits a table's figures, and reports each fault by the file's own rows and units."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from tankd.errors import InputError
from tankd.files.cells import column_letter
from tankd.metrology import audit
from tankd.tables.keys import TableKeys
from tankd.tables.rows import Figures, row_ranges
from tankd.words import Message

# Shares of the tank's capacity.
NEGLIGIBLE_FALL = 1e-4
SERIOUS_TYPO = 1e-3
NOTABLE_GAP_ERROR = 5e-4
NOTABLE_SHARE = 0.3

_MOST_MESSAGES = 20


@dataclass
class Findings:
    """Cells are (column, row) in the figures."""

    faults: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    wrong: dict[tuple[int, int], Message] = field(default_factory=dict)
    doubtful: dict[tuple[int, int], Message] = field(default_factory=dict)
    gaps: dict[int, Message] = field(default_factory=dict)


class _Column(NamedTuple):
    """The cells of one column that hold a figure, from the bottom of the tank up."""

    at: int
    rows: list[int]
    heights: list[float]
    values: list[float]


def audit_figures(name: str, keys: TableKeys, figures: Figures, is_capacity: bool) -> Findings:
    """Raises InputError if the figures as a whole cannot be what the keys say."""
    auditor = _Auditor(name, keys, figures)
    columns = list(auditor.columns())
    auditor.empty_cells()
    if len(figures.levels) == 1:
        rows = row_ranges(figures.left_out)
        auditor.found.faults.append(f"{name}, {rows}: figures have no level, which leaves one row to read; write it in")
    elif is_capacity:
        auditor.capacity(columns)
    else:
        auditor.correction(columns)
    auditor.gaps(is_capacity)
    found = auditor.found
    for messages, what in ((found.faults, "faults"), (found.warnings, "warnings")):
        if len(messages) > _MOST_MESSAGES:
            messages[_MOST_MESSAGES:] = [f"{name}: and {len(messages) - _MOST_MESSAGES} more {what}"]
    return found


def level_text(level: float, index_unit: str) -> str:
    if index_unit == "ft-in":
        return f"{level // 12:g}′ {level % 12:g}″"
    return f"{level:z.10g} {index_unit}"


class _Auditor:
    def __init__(self, name: str, keys: TableKeys, figures: Figures) -> None:
        self.name, self.keys, self.figures = name, keys, figures
        self.found = Findings()
        filled = figures.values[~np.isnan(figures.values)]
        self.unit = "" if keys.cells == "factor" else " " + (keys.cell_unit or "m3").replace("3", "³")
        # Not the very largest, which may itself be a typo.
        self.scale = float(np.quantile(np.abs(filled - (keys.cells == "factor")), 0.9, method="lower"))
        self.resolution = audit.resolution_of(filled)

    def columns(self) -> Iterator[_Column]:
        upward = 1 if self.keys.index == "sounding" else -1
        for at, values in enumerate(self.figures.values):
            rows = np.flatnonzero(~np.isnan(values))[::upward]
            yield _Column(at, rows.tolist(), (upward * self.figures.levels[rows]).tolist(), values[rows].tolist())

    def empty_cells(self) -> None:
        """A column may begin late or end early. A hole in it is a fault."""
        for at, values in enumerate(self.figures.values):
            for run in audit.consecutive(np.flatnonzero(np.isnan(values)).tolist()):
                message = Message("table-cell-empty", place=self._place(at, run), span=self._span(run))
                self.found.wrong |= {(at, row): message for row in run}
                is_interior = run[0] > 0 and run[-1] < len(values) - 1
                (self.found.faults if is_interior else self.found.warnings).append(str(message))

    def capacity(self, columns: list[_Column]) -> None:
        self._check_is_capacity(max(columns, key=lambda column: len(column.rows)))
        self._check_are_alike(columns)
        for column in columns:
            if len(column.rows) > 1:
                self._falls(column)
                self._top(column)
                self._typos(column, is_capacity=True)
        self._page_breaks(columns)
        self._coefficients()

    def correction(self, columns: list[_Column]) -> None:
        values, neutral = self.figures.values, float(self.keys.cells == "factor")
        if neutral and not 0.5 < (typical := float(np.nanmedian(values))) < 2:
            raise InputError(f"{self.name}: a factor is near 1, but these cells are around {typical:g}; check `cells`")
        if self.keys.positive and 0 in self.figures.column_values:
            upright = np.abs(columns[self.figures.column_values.index(0)].values) - neutral
            spread = np.fmax.reduce(values) - np.fmin.reduce(values)
            if len(values) > 1 and np.median(upright) > np.nanmedian(spread):
                raise InputError(
                    f"{self.name}: the cells at zero {self.keys.columns} are far from {neutral:g}, so these look like "
                    "whole volumes, not corrections; such a table is the tank's `capacity`"
                )
            if np.median(np.abs(upright)) > self.resolution:
                self.found.warnings.append(f"{self.name}: the column for zero {self.keys.columns} is not {neutral:g}")
        for column in columns:
            self._typos(column, is_capacity=False)

    def gaps(self, is_capacity: bool) -> None:
        levels, values = self.figures.levels, self.figures.values[len(self.figures.values) // 2]
        for row in audit.gaps(levels.tolist()):
            message = Message("table-gap", place=self._place(None, [row, row + 1]), span=self._span([row, row + 1]))
            self.found.warnings.append(str(message))
            if is_capacity and audit.gap_error(levels, values, row) > NOTABLE_GAP_ERROR * self.scale:
                self.found.gaps[row] = message

    def _check_is_capacity(self, column: _Column) -> None:
        steps = np.diff(column.values)
        rises, falls = int((steps > 0).sum()), int((steps < 0).sum())
        other = "ullage" if self.keys.index == "sounding" else "sounding"
        is_negative = np.mean(self.figures.values < 0) > 0.2
        if falls > 3 * rises and not is_negative:
            raise InputError(
                f"{self.name}: the volumes {'fall' if other == 'ullage' else 'rise'} as the {self.keys.index} grows; "
                f'should `index` be "{other}"?'
            )
        if not rises or (falls > 10 and falls > rises / 2) or is_negative:
            raise InputError(
                f"{self.name}: the figures do not grow with the level as a tank's volumes do; a table of corrections "
                "goes in `corrections`, and `index_column` and `value_columns` choose other columns"
            )

    def _check_are_alike(self, columns: list[_Column]) -> None:
        """Trim moves a volume a little. Whatever its heading, a column of another size is something else."""
        values = self.figures.values[:, ~np.isnan(self.figures.values).any(axis=0)]
        if len(columns) < 2 or values.shape[1] < 3:
            return
        sizes = np.sort(np.abs(values))[:, -2]  # not the very largest, which may be a typo
        usual = float(np.quantile(sizes, 0.5, method="higher"))
        if (
            usual > NOTABLE_SHARE * self.scale
            and (odd := np.flatnonzero((sizes < usual / 5) | (sizes > 5 * usual))).size
        ):
            raise InputError(
                f"{self.name}: column {column_letter(self.figures.file_columns[odd[0], 0])} reaches "
                f"{sizes[odd[0]]:g}, and the others {usual:g}, so it is not the volume at another {self.keys.columns}; "
                "name the columns of volumes in `value_columns`"
            )

    def _falls(self, column: _Column) -> None:
        values = column.values
        for run in audit.consecutive([at for at, value in enumerate(values) if value < -self.resolution]):
            self._flag(column, run, Message("cell-negative", value=values[run[0]], unit=self.unit), is_fault=True)
        for run in audit.consecutive(audit.falling_rows(values, min(self.resolution, SERIOUS_TYPO * self.scale))):
            around = range(max(run[0] - 1, 0), min(run[-1] + 1, len(values) - 1))
            at = max(around, key=lambda at: values[at] - values[at + 1])
            low, high = (self._level(column.rows[row]) for row in (at, at + 1))
            way = "rises" if self.keys.index == "sounding" else "shrinks"
            cause = Message(
                "cell-falls", before=values[at], value=values[at + 1], unit=self.unit,
                index=self.keys.index, way=way, low=low, high=high,
            )  # fmt: skip
            if values[at] <= values[at + 1]:
                cause = Message("cell-out-of-line", value=values[run[0]], unit=self.unit)
            stretch = values[around[0] : around[-1] + 2]
            self._flag(column, run, cause, is_fault=max(stretch) - min(stretch) > NEGLIGIBLE_FALL * self.scale)

    def _top(self, column: _Column) -> None:
        """No later row can show a typo in the last one."""
        if excess := audit.top_excess(column.heights, column.values):
            *_, before, last = column.values
            if excess > SERIOUS_TYPO * self.scale:
                cause = Message("cell-leaps", before=before, value=last, unit=self.unit)
                self._flag(column, [len(column.rows) - 1], cause, is_fault=excess > 0.1 * before)

    def _typos(self, column: _Column, is_capacity: bool) -> None:
        for at, implied in audit.mistyped_rows(column.heights, column.values, self.resolution).items():
            value, error = column.values[at], abs(column.values[at] - implied)
            is_flagged = any((column.at, row) in self.found.wrong for row in column.rows[at - 1 : at + 2])
            if is_flagged or error < (NEGLIGIBLE_FALL if is_capacity else 0.25) * self.scale:
                continue
            where, rounded = self._span([column.rows[at]]), round(implied / self.resolution) * self.resolution
            cause = Message("cell-slipped", value=value, unit=self.unit, where=where, implied=rounded)
            is_above_bottom = max(value, implied) > audit.ODD_BOTTOM_SHARE * self.scale
            is_serious = is_above_bottom and error > SERIOUS_TYPO * self.scale
            self._flag(column, [at], cause, is_fault=is_serious if is_capacity else error > 3 * self.scale > 0)

    def _page_breaks(self, columns: list[_Column]) -> None:
        """Each page should go on from the one before. Where one does not, the longest stretch is trusted."""
        reported: set[int] = set()
        for column in columns:
            breaks = np.flatnonzero(np.diff(self.figures.pages[column.at, column.rows])).tolist()
            least = max(3 * self.resolution, NEGLIGIBLE_FALL * self.scale)
            jumps = audit.jumps(column.heights, column.values, breaks, least)
            jumps = {at: by for at, by in jumps.items() if (column.at, column.rows[at + 1]) not in self.found.doubtful}
            stretches = [range(*ends) for ends in pairwise([0, *(at + 1 for at in jumps), len(column.rows)])]
            for at, (join, by) in enumerate(jumps.items()):
                place = self._place(column.at, [column.rows[join], column.rows[join + 1]])
                message = Message("table-page-leaps", place=place, by=round(by, 6), unit=self.unit)
                if column.rows[join] not in reported:
                    reported.add(column.rows[join])
                    self.found.warnings.append(str(message))
                is_before_longest = at < stretches.index(max(stretches, key=len))
                for row in stretches[at if is_before_longest else at + 1]:
                    self.found.doubtful.setdefault((column.at, column.rows[row]), message)

    def _coefficients(self) -> None:
        figures = self.figures
        if np.isfinite(figures.coefficients).sum() < 3:
            return
        rows = audit.odd_coefficients(figures.levels, figures.values[0], figures.coefficients, self.resolution)
        rows = [row for row in rows if not any((0, near) in self.found.wrong for near in (row, row + 1))]
        if rows:
            self.found.warnings.append(
                f"{self._place(None, rows)}: the coefficient disagrees with the step in volume, first at "
                f"{self.keys.index} {self._level(rows[0])}; the volumes were used"
            )

    def _flag(self, column: _Column, run: list[int], cause: Message, is_fault: bool) -> None:
        rows = [column.rows[at] for at in run if (column.at, column.rows[at]) not in self.found.wrong]
        if rows:
            place = self._place(column.at, rows)
            wrong = Message("table-cell-wrong", place=place, cause=cause)
            message = wrong if is_fault else Message("table-cell-doubtful", place=place, cause=cause)
            (self.found.faults if is_fault else self.found.warnings).append(str(message))
            (self.found.wrong if is_fault else self.found.doubtful).update({(column.at, row): message for row in rows})

    def _place(self, column: int | None, rows: list[int]) -> Message:
        place = Message(
            "place-in-file", file=self.name, rows=row_ranges(self.figures.file_rows[column or 0, rows].tolist())
        )
        if column is None or np.ptp(self.figures.file_columns) == 0:
            return place
        return Message("place-column", place=place, column=column_letter(self.figures.file_columns[column, rows[0]]))

    def _level(self, row: int) -> str:
        return level_text(self.figures.levels[row], self.keys.index_unit)

    def _span(self, rows: list[int]) -> Message:
        if len(rows) == 1:
            return Message("level-one", index=self.keys.index, level=self._level(rows[0]))
        return Message("level-span", index=self.keys.index, first=self._level(rows[0]), last=self._level(rows[-1]))
