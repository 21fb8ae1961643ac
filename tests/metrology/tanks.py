"""Small invented tanks whose volumes can be worked in the head."""

from tankd.metrology.tables import Table
from tankd.metrology.tank import Tank

LBP_M = 100.0


def table(rows, index="sounding", **keys):
    """`rows` maps millimetres to a cell, or to a list with a cell for each column."""
    cells = [value if isinstance(value, list) else [value] for value in rows.values()]
    return Table("t.csv", index, list(rows), list(zip(*cells, strict=True)), range(2, len(rows) + 2), **keys)


def box_tank(*corrections, **keys):
    """20 × 10 × 10 m, so 0.2 m³ a millimetre."""
    return Tank("1", LBP_M, table({0: 0.0, 10000: 2000.0}), corrections, **keys)
