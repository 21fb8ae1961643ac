import csv
import io
import os

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tankd.errors import InputError
from tankd.files.writing import csv_text, unguarded, write_file


def parsed(text, delimiter=","):
    return list(csv.reader(io.StringIO(text, newline=""), delimiter=delimiter))


@pytest.mark.parametrize("text", ["=1+1", "+A1", "-2+3", "@SUM(A1)", "\tA1", "  =1"])
def test_text_cannot_become_a_formula(text):
    assert parsed(csv_text([text], [[text]])) == [[f"'{text}"]] * 2


@pytest.mark.parametrize("delimiter", [";", "\t"])
def test_nor_where_the_spreadsheet_parts_cells_differently(delimiter):
    rows = parsed(csv_text(["n", "port"], [[1, f"Ufa{delimiter}=1+1\n=2"]]), delimiter)
    assert not [cell for row in rows for cell in row if cell.startswith("=")]


def test_numbers_stay_numbers_and_the_unknown_stays_empty():
    assert csv_text(["a", "b", "c", "d"], [[-1.5, "-2.50", None, -1e-7]]) == "a,b,c,d\r\n-1.5,-2.50,,-1e-07\r\n"


@given(st.text("'=+-@1a ,;\t\n\"", max_size=8))
def test_guarding_can_be_undone(text):
    assert unguarded(parsed(csv_text(["n", "text"], [[1, text]]))[1][1]) == text


def test_a_file_is_replaced_whole_through_a_link_and_keeps_its_mode(tmp_path):
    (real := tmp_path / "real.csv").write_text("old")
    real.chmod(0o640)
    (link := tmp_path / "link.csv").symlink_to(real)
    write_file(link, "Уфа\r\n")
    assert (real.read_bytes(), real.stat().st_mode & 0o777) == ("Уфа\r\n".encode(), 0o640)
    assert sorted(tmp_path.iterdir()) == [link, real]


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def fill_disk(_):
        raise OSError(28, "No space left on device")

    (path := tmp_path / "out.csv").write_text("old")
    monkeypatch.setattr(os, "fsync", fill_disk)
    with pytest.raises(InputError, match=r"out\.csv: cannot write: No space"):
        write_file(path, "new")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_a_missing_folder_or_a_folder_in_the_way(tmp_path):
    for path in (tmp_path / "absent" / "out.csv", tmp_path):
        with pytest.raises(InputError, match="cannot write"):
            write_file(path, "text")
