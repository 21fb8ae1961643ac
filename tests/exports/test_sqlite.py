import csv
import io
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from tests.released.surface import unpacked
from tests.support.processes import refusal, tankd


@pytest.mark.parametrize("what", ["tanks", "readings", "events"])
def test_an_export_to_sqlite_holds_the_table_of_the_csv_with_real_numbers(tmp_path, what):
    config, file = (
        unpacked(Path(__file__).parents[1] / "released" / "b45eeef", tmp_path / "ship"),
        tmp_path / "a.sqlite",
    )
    header, *lines = csv.reader(io.StringIO(tankd("export", config, "--what", what).stdout))
    tankd("export", config, file, "--what", what)
    with closing(sqlite3.connect(file)) as db:
        found = db.execute(f"SELECT * FROM {what}")
        assert [column[0] for column in found.description] == header
        rows = found.fetchall()
    assert len(rows) == len(lines) > 5 and type(rows[0][0]) is int
    for row, line in zip(rows, lines, strict=True):
        assert list(row) == [type(cell)(text) if text else None for cell, text in zip(row, line, strict=True)]
    assert "already there" in refusal("export", config, file)
