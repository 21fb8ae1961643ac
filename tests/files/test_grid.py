import codecs
import zipfile
from datetime import date, datetime

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tankd.errors import InputError
from tankd.files import limits
from tankd.files.cells import column_letter, column_number
from tankd.files.grid import read_grid
from tests.files.workbooks import save_workbook


@pytest.fixture
def grid_of(tmp_path):
    def read(content, **options):
        path = tmp_path / "table.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_grid(path, **options)

    return read


def numbers(grid):
    return [[grid.number(cell) for cell in row.cells] for row in grid.rows]


def cells(grid):
    return [row.cells for row in grid.rows]


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1251", "cp866"]
)
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r", "\r\r\n"])
def test_encodings_and_line_ends(grid_of, encoding, newline):
    grid = grid_of("Уровень;Вместимость\n\n1;0,5\n".replace("\n", newline).encode(encoding))
    assert grid.rows[0] == (1, ["Уровень", "Вместимость"])
    assert numbers(grid)[1] == [1, 0.5]


def test_western_accents_are_not_taken_for_russian(grid_of):
    assert cells(grid_of("port,m³\nGöteborg,5\n".encode("cp1252"))) == [["port", "m³"], ["Göteborg", "5"]]


def test_a_stated_encoding_is_used_unless_the_file_is_marked(grid_of):
    assert cells(grid_of("Уфа,1".encode("koi8-r"), encoding="koi8-r")) == [["Уфа", "1"]]
    assert cells(grid_of(codecs.BOM_UTF8 + "Уфа,1".encode(), encoding="cp1251")) == [["Уфа", "1"]]


@pytest.mark.parametrize(
    "text",
    [
        "0,0.5,1234.5\n10,-1.5,2345.5",
        "0;0,5;1234,5\n10;-1,5;2345,5",
        "0;0,5;1.234,5\n10;\u22121,5;2.345,5",
        "0;0,5;1\u00a0234,5\n10;\u20131,5;2\u202f345,5",
        "0;0.5;1'234.5\n10;-1.5;2'345.5",
        '0,0.5,"1,234.5"\n10,-1.5,"2,345.5"',
        '"0","0,5","1234,5"\n"10","-1,5","2345,5"',
        "0\t0,5\t1 234,5\n10\t-1,5\t2 345,5",
        "0 | .5 | +1234.5\n10 | -1.5 | 2.3455E+03",
        "0, 0.5, 1234.5,,\n10, -1.5, 2345.5,,\n,,,,\n\x1a",
        "0 0,5 1234,5\n10 -1,5 2345,5",
        "  0    0,5   1 234,5\n 10   -1,5   2 345,5",
        "sep=:\n0:0,5:1234,5\n10:-1,5:2345,5",
    ],
)
def test_separators_and_marks(grid_of, text):
    assert numbers(grid_of(text)) == [[0, 0.5, 1234.5], [10, -1.5, 2345.5]]


def test_a_journal_keeps_its_text_and_its_line_numbers(grid_of):
    grid = grid_of('date,port,m3\n01.02.2024,"Berth 12; north,\nouter",63727\n\n2024-03-04,Port Said 2,5.5\n')
    assert grid.rows[1:] == [
        (2, ["01.02.2024", "Berth 12; north,\nouter", "63727"]),
        (5, ["2024-03-04", "Port Said 2", "5.5"]),
    ]


def test_aligned_text_keeps_an_empty_cell_in_its_column(grid_of):
    grid = grid_of("Level cm   Tr = -1    Tr = 0\n       0                 1.5\n      10      11.0      12.5\n")
    assert cells(grid) == [["Level cm", "Tr = -1", "Tr = 0"], ["0", "", "1.5"], ["10", "11.0", "12.5"]]


@pytest.mark.parametrize(
    ("text", "expected"), [("1;1,234\n2;0,5", 1.234), ("1;1,234\n2;0.5", 1234), ("1,1.234\n2,2.345", 1.234)]
)
def test_the_rest_of_the_file_settles_a_doubtful_mark(grid_of, text, expected):
    assert numbers(grid_of(text))[0][1] == expected


@pytest.mark.parametrize("text", ["1;1,234\n2;2,345", "1;1,234\n2;0,5\n3;0.5", '1,"1,234"\n2,"2,345"'])
def test_a_mark_that_could_be_either_is_refused_until_stated(grid_of, text):
    with pytest.raises(InputError, match=r"row 1, column B.*1,234.*`decimal`"):
        grid_of(text)
    assert numbers(grid_of(text, decimal=","))[0][1] == 1.234
    assert numbers(grid_of(text, decimal="."))[0][1] == 1234


@pytest.mark.parametrize("cell", ["nan", "inf", "1e999", "1_000", "1.2.3", "12 34", "0x10", "١٢", "1-", "5 m", ""])
def test_what_is_not_a_number(grid_of, cell):
    assert grid_of("1;0.5").number(cell) is None


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b" ,,\n\n", "empty"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)), "binary data"),
        (b"%PDF-1.7", "save the table as"),
        (b"<html><table>", "save the table as"),
        (b'0,1.5\n1,"2.5\n2,3.5\n3,4.5\n', "row 2: a quotation mark"),
        (b'0,1.5\n1,"\n2,3.5\n3,"\n4,5.5', "row 2: a quotation mark"),
        ("Вместимость танка\n1;".encode() + b"\xff", "row 2: not text in utf-8"),
        (b"PK\x03\x04 cut short", "damaged"),
        (b"\xd0\xcf\x11\xe0 cut short", "damaged"),
    ],
)
def test_refusals_name_the_cause(grid_of, content, cause):
    with pytest.raises(InputError, match=f"table.csv.*{cause}"):
        grid_of(content)


def test_a_missing_file_or_a_folder(tmp_path):
    for path in (tmp_path / "absent.csv", tmp_path):
        with pytest.raises(InputError, match="cannot read"):
            read_grid(path)


@pytest.mark.parametrize(
    ("content", "limit"),
    [("1,2\n" * 500_001, "500,000 rows"), ("1," * 1001, "1,000 columns"), ("1," * 900 + "1,2\n" * 6000, "cells")],
    ids=["rows", "columns", "cells"],
)
def test_size_limits(grid_of, content, limit):
    with pytest.raises(InputError, match=f"limit of .*{limit}"):
        grid_of(content)


def test_a_file_past_the_limit_in_bytes(tmp_path):
    with (path := tmp_path / "huge.csv").open("wb") as file:
        file.truncate(limits.LARGEST_BYTES + 1)
    with pytest.raises(InputError, match="50 MB"):
        read_grid(path)


@pytest.mark.parametrize("suffix", [".xls", ".xlsx"])
def test_workbooks_keep_their_rows_and_columns(tmp_path, suffix):
    sheets = {"Empty": [], "3P": [[], [None, " level ", "m3"], [None, 1, "2,5"]]}
    grid = read_grid(save_workbook(tmp_path / f"book{suffix}", sheets))
    assert grid.rows == [(2, ["", "level", "m3"]), (3, ["", 1.0, "2,5"])]
    assert numbers(grid)[1] == [None, 1, 2.5]
    assert grid.place(3, 2).endswith('sheet "3P", row 3, column C')


@pytest.mark.parametrize("suffix", [".xls", ".xlsx"])
def test_one_of_several_sheets_must_be_chosen(tmp_path, suffix):
    path = save_workbook(tmp_path / f"book{suffix}", {"1P": [[1, 2]], "1S ": [[3, 4]]})
    with pytest.raises(InputError, match='"1P", "1S " with `sheet`'):
        read_grid(path)
    with pytest.raises(InputError, match='no sheet "2P"; it has "1P"'):
        read_grid(path, sheet="2P")
    assert cells(read_grid(path, sheet="1s")) == [[3, 4]]


def test_a_page_of_notes_is_not_a_second_table(tmp_path):
    path = save_workbook(tmp_path / "book.xlsx", {"Notes": [["Issued", 2019]], "1P": [[1, 2]]})
    assert cells(read_grid(path)) == [[1, 2]]


def test_dates_and_truths_in_a_workbook_are_not_numbers(tmp_path):
    noon = datetime.fromisoformat("2024-05-01T12:30")
    grid = read_grid(save_workbook(tmp_path / "book.xlsx", {"Log": [[date(2024, 5, 1), noon, True]]}))
    assert cells(grid) == [[date(2024, 5, 1), noon, "True"]]
    assert numbers(grid) == [[None] * 3]


def test_a_stray_cell_far_away_is_refused_before_it_takes_memory(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(tmp_path / "book.xlsx")
    with pytest.raises(InputError, match="limit"):
        read_grid(tmp_path / "book.xlsx")


def test_an_archive_that_unpacks_past_the_limit(tmp_path):
    path = save_workbook(tmp_path / "book.xlsx", {"1P": [[1, 2]]})
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED, compresslevel=1) as archive, archive.open("pad", "w") as pad:
        for _ in range(limits.LARGEST_UNPACKED_BYTES // 10**6):
            pad.write(bytes(10**6))
    with pytest.raises(InputError, match="unpacks to more than"):
        read_grid(path)


@given(st.one_of(st.binary(max_size=60), st.text('019.,; \t\n"-|a', max_size=60).map(str.encode)))
def test_any_bytes_give_even_rows_or_a_refusal(tmp_path_factory, content):
    (path := tmp_path_factory.getbasetemp() / "any.csv").write_bytes(content)
    try:
        assert len({len(row.cells) for row in read_grid(path).rows}) == 1
    except InputError as error:
        assert str(path) in str(error)


def test_column_letters():
    assert [column_letter(at) for at in (0, 25, 26, 701, 702)] == ["A", "Z", "AA", "ZZ", "AAA"]
    assert [column_number(letters) for letters in ("a", "Z", "AA", "XFD", "1")] == [1, 26, 27, 16384, None]
