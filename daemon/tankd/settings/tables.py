"""A table file as a table in the product's units and signs."""

from dataclasses import dataclass
from pathlib import Path

from tankd.errors import InputError
from tankd.files.grid import read_grid
from tankd.metrology.tables import Table
from tankd.metrology.units import convert, trim_of
from tankd.settings.table_keys import TableKeys


@dataclass(frozen=True)
class TableFile:
    table: Table
    path: Path
    faults: tuple[str, ...]
    warnings: tuple[str, ...]
    summary: str


def read_table(keys: TableKeys, folder: Path, lbp_m: float, is_capacity: bool) -> TableFile:
    grid = read_grid(folder / keys.file, sheet=keys.sheet, encoding=keys.encoding, decimal=keys.decimal)
    header, *body = grid.rows
    at = [at for at in range(1, len(header.cells)) if grid.number(header.cells[at]) is not None] if keys.columns else [1]
    if not at or any(grid.number(row.cells[column]) is None for row in body for column in (0, *at)):
        raise InputError(f"{grid.name}: expected a header and rows of numbers")
    body.sort(key=lambda row: grid.number(row.cells[0]) or 0.0)
    sign = -1 if keys.positive in ("bow", "port") else 1
    columns = {
        sign * (grid.number(header.cells[column]) or 0.0): [
            convert(grid.number(row.cells[column]) or 0.0, keys.cell_unit or "m3") for row in body
        ]
        for column in at
    }
    if keys.columns == "trim" and keys.column_unit == "deg":
        columns = {trim_of(angle, lbp_m): cells for angle, cells in columns.items()}
    if not is_capacity and keys.positive and keys.cells != "volume-per-degree":
        columns.setdefault(0.0, [float(keys.cells == "factor")] * len(body))
    table = Table(
        keys.file,
        keys.index,
        [convert(grid.number(row.cells[0]) or 0.0, keys.index_unit) for row in body],
        [columns[value] for value in sorted(columns)],
        [row.number for row in body],
        keys.cells or "volume",
        keys.columns,
        sorted(columns),
    )
    return TableFile(table, folder / keys.file, (), (), f"{keys.file}: {len(body)} rows")
