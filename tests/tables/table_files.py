"""Reads a table from text, as a tank's keys would."""

from tankd.metrology.tables import Trace
from tankd.tables.keys import TableKeys
from tankd.tables.reading import read_table

TRIM = {"columns": "trim", "positive": "stern"}
HEEL = {"columns": "heel", "positive": "starboard"}
LEVEL = {"cells": "level", "cell_unit": "mm"}


def read(folder, text, encoding="utf-8", **keys):
    """A capacity table by sounding in cm, unless the keys say otherwise. One with `cells` is a correction."""
    keys = {"file": "table.csv", "index": "sounding", "index_unit": "cm"} | keys
    if text is not None:
        (folder / keys["file"]).write_bytes(text.encode(encoding))
    return read_table(TableKeys(**keys), folder, 100.0, "cells" not in keys)


def contents(file):
    """The levels, and each column by its value."""
    table = file.table
    return list(table.index_mm), dict(zip(table.column_values, map(list, table.values), strict=True))


def look_up(file, level_mm, column=0.0):
    return file.table.look_up(level_mm, column, Trace())
