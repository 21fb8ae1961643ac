"""What was read from a table file and what was passed over, as `tankd check` prints it."""

from collections.abc import Iterator

import numpy as np

from tankd.metrology.tables import COLUMN_UNITS, Table
from tankd.tables.audit import level_text
from tankd.tables.keys import TableKeys
from tankd.tables.layout import Block, letters
from tankd.tables.rows import Figures, row_ranges
from tankd.tables.sheet import Sheet


def extent_line(keys: TableKeys, figures: Figures, table: Table, is_capacity: bool) -> str:
    """As in "1P.csv: 840 rows, ullage 0 to 2200 cm, capacity 15000.000 m³"."""
    low, high = (level_text(level, keys.index_unit) for level in figures.levels[[0, -1]])
    parts = [f"{len(figures.levels)} rows", f"{keys.index} {low.removesuffix(' ' + keys.index_unit)} to {high}"]
    if keys.columns and keys.cells == "volume-per-degree":
        parts.append(f"{keys.columns} to {keys.limit_deg:g}°")
    elif keys.columns:
        towards = {"trim": " by the stern", "heel": " to starboard"}.get(keys.columns, "")
        first, last = table.column_values[0], table.column_values[-1]
        span = f"{first:.4g}" if first == last else f"{first:.4g} to {last:.4g}"
        unit = COLUMN_UNITS[keys.columns]
        parts.append(f"{keys.columns} {span}{'' if unit == '°' else ' '}{unit}{towards}")
    if is_capacity:
        valid = (
            value for row, value in enumerate(table.values[table.upright]) if (table.upright, row) not in table.wrong
        )
        parts.append(f"capacity {max(valid, default=0.0):.3f} m³")
    else:
        unit = {"level": " mm", "volume": " m³", "volume-per-degree": " m³ a degree", "factor": ""}[table.cells]
        parts.append(
            f"{table.cells.split('-')[0]} {min(map(min, table.values)):g} to {max(map(max, table.values)):g}{unit}"
        )
    return f"{table.name}: {', '.join(parts)}"


def skipped_cells(sheet: Sheet, blocks: list[Block], figures: Figures, keys: TableKeys) -> Iterator[str]:
    """Lists the cells that gave no figure, and the rows that were repaired."""
    if figures.text_rows:
        yield f"text in {row_ranges(figures.text_rows)}"
    if figures.left_out:
        yield f"left out: {row_ranges(figures.left_out)}"
    used = {at for it in blocks for at in (it.index, it.inches, it.coefficient, *it.values)}
    has_figures = (~np.isnan(sheet.values[sheet.is_body])).any(axis=0)
    if unused := [column for column in np.flatnonzero(has_figures).tolist() if column not in used]:
        reasons = dict.fromkeys(" ".join([*sheet.headings(at)][1::-1]) or "no heading" for at in unused)
        why = "not named by the keys" if keys.value_columns or len(unused) > 12 else ", ".join(reasons)
        yield f"not used: column{'s' * (len(unused) > 1)} {letters(unused)} ({' '.join(why.split()):.120})"
    if outside := [
        row.number for row, is_wanted in zip(sheet.grid.rows, sheet.is_wanted, strict=True) if not is_wanted
    ]:
        yield f"outside `rows`: {row_ranges(outside)}"
    if wrapped := [number for number in sheet.wrapped if not keys.rows or keys.rows[0] <= number <= keys.rows[1]]:
        yield f"joined with the next line: {row_ranges(wrapped)}"
