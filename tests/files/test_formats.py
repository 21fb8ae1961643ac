"""ods, JSON, merged cells, and workbooks that would expand past the limit."""

import json
import subprocess
import sys
import zipfile

import pytest
import xlwt

from tankd.errors import InputError
from tankd.files.grid import read_grid
from tankd.files.unit_words import units_in
from tests.files.workbooks import save_workbook
from tests.support.processes import refusal
from tests.tables.table_files import TRIM, contents, read

PLAIN = [0, 100, 200], {0: [0.5, 10.5, 21.5]}
BY_TRIM = [0, 100, 200], {-1: [1.5, 11.5, 21.5], 1: [0.5, 10.5, 20.5]}


@pytest.mark.parametrize(
    "document",
    [
        {"0": 0.5, "10": 10.5, "20": 21.5},
        [[0, 0.5], [10, 10.5], [20, "21.5"]],
        [{"volume": 0.5, "sounding": 0}, {"sounding": 10, "volume": 10.5}, {"sounding": 20, "volume": 21.5}],
        {"sounding_cm": [0, 10, 20], "volume_m3": [0.5, 10.5, 21.5]},
        {"tank": "3P", "unit": "m3", "rows": [["cm", "m3"], [0, 0.5], [10, 10.5], [20, 21.5]]},
    ],
)
def test_json_with_one_volume(tmp_path, document):
    assert contents(read(tmp_path, json.dumps(document, indent=1))) == PLAIN


@pytest.mark.parametrize(
    "document",
    [
        {"0": {"-1": 1.5, "1": 0.5}, "10": {"-1": 11.5, "1": 10.5}, "20": {"1": 20.5, "-1": 21.5}},
        {"-1": {"0": 1.5, "10": 11.5, "20": 21.5}, "1": {"0": 0.5, "10": 10.5, "20": 20.5}},
        [{"level": 10 * n, "trim": {"-1": 1.5 + 10 * n, "1": 0.5 + 10 * n}} for n in range(3)],
    ],
)
def test_json_by_trim(tmp_path, document):
    assert contents(read(tmp_path, json.dumps(document), **TRIM)) == BY_TRIM


def test_json_with_a_table_for_each_tank(tmp_path):
    text = json.dumps({"1P": {"0": 0, "5": 9}, "1S": {"0": 0.5, "10": 10.5, "20": 21.5}})
    assert contents(read(tmp_path, text, sheet="1S")) == PLAIN
    with pytest.raises(InputError, match='"1P", "1S" with `sheet`'):
        read(tmp_path, text)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('{"0": 1,\n"10": }', "row 2: not valid JSON"),
        ('{"0": 1, "10": 5, "10": 6}', "sounding 10 gives both"),
        ('{"0": 1, "10": NaN, "20": 6}', '"NaN" is not a number'),
        ('{"unit": "litres", "rows": [[0, 1], [10, 5]]}', "`cell_unit`"),
        ("[" * 100_000, "line 1: lists or tables are nested deeper"),
        ("{}", "empty"),
    ],
    ids=range(6),
)
def test_bad_json(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, text)


@pytest.mark.parametrize("suffix", ["xls", "xlsx", "ods"])
def test_a_volume_merged_down_a_flat_top(tmp_path, suffix):
    rows = [["Tank 4"], ["cm", "m3"], [0, 0], [10, 7.5], [20, None], [30, None]]
    save_workbook(tmp_path / f"t.{suffix}", {"4": rows}, [(0, 0, 0, 1), (3, 5, 1, 1)])
    assert contents(read(tmp_path, None, file=f"t.{suffix}"))[1] == {0: [0, 7.5, 7.5, 7.5]}


@pytest.mark.parametrize(("text", "scale"), [("2.125", 1), ("2,125", 1), ("2.125", 1000), ("2,125", 1000)])
def test_a_cell_stored_as_text_is_of_its_neighbours_size(tmp_path, text, scale):
    grid = read_grid(save_workbook(tmp_path / "t.xlsx", {"1": [[1, 1.5 * scale], [2, text], [3, 2.75 * scale]]}))
    assert grid.number(grid.rows[1].cells[1]) == 2.125 * scale


def test_a_stray_cell_in_xls_is_refused_in_little_memory(tmp_path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("1P")
    sheet.write(0, 0, 1)
    sheet.write(60_000, 250, "x")
    book.save(tmp_path / "t.xls")
    script = (
        "import pathlib, re, sys, tankd.files.grid as it\n"
        "try: it.read_grid(pathlib.Path(sys.argv[1]))\n"
        "except it.InputError as error: print(error)\n"
        "print(re.search(r'VmHWM:\\s*(\\d+)', open('/proc/self/status').read())[1])"
    )
    fault, peak_kb = subprocess.check_output([sys.executable, "-c", script, tmp_path / "t.xls"], text=True).splitlines()
    assert "row 60001 and column IQ" in fault
    assert int(peak_kb) < 150_000


@pytest.mark.parametrize(("filled", "is_refused"), [('office:value-type="float" office:value="1"', True), ("", False)])
def test_repeated_cells_of_ods_count_only_if_they_hold_something(tmp_path, filled, is_refused):
    cell = f'<table:table-cell table:number-columns-repeated="900" {filled}/>'
    row = f'<table:table-row table:number-rows-repeated="900000">{cell}</table:table-row></table:table>'
    path = tmp_path / "far.ods"
    with zipfile.ZipFile(save_workbook(tmp_path / "t.ods", {"1": [[1, 2]]})) as old, zipfile.ZipFile(path, "w") as new:
        for part in old.namelist():
            new.writestr(part, old.read(part).replace(b"</table:table>", row.encode()))
    if is_refused:
        with pytest.raises(InputError, match="limit"):
            read_grid(path)
    else:
        assert read_grid(path).rows == [(1, [1, 2])]


@pytest.mark.parametrize(
    ("text", "unit"),
    [
        *((word, "l") for word in ("Litros", "Liter", "в литрах", "dm³", "容积(升)", "λίτρα", "L I T R E S")),
        *((word, "m3") for word in ("cu. m", "куб. м", "CBM", "volume_m3", "cubic metres", "㎥")),
        *((f"Temp {sign}", "F") for sign in ("ºF", "oF", "℉", "deg F", "Fahrenheit")),
        *((word, "kgf/cm2") for word in ("kg/sq.cm", "кг/кв.см", "kgf/cm²")),
        *((text, "m3") for text in ("B/L volume, m3", "L.O. tank, m3", "M/V Volga, m3")),
        ("US gallons", "us-gal"),
        ("Level in metres", "m"),
    ],
)
def test_unit_words(text, unit):
    assert units_in(text) == (unit,)


def test_json_records_may_have_their_keys_sorted(tmp_path):
    records = [{"level_cm": level, "-1": level + 1, "0": level + 2} for level in (10, 20)]
    (tmp_path / "t.json").write_text(json.dumps(records, sort_keys=True))
    rows = [list(row.cells) for row in read_grid(tmp_path / "t.json").rows]
    assert rows == [["level_cm", "-1", "0"], [10, 11, 12], [20, 21, 22]]


@pytest.mark.parametrize("name", ["loadings.xlsx", "loadings.ods"])
def test_a_formulas_error_is_not_taken_for_an_empty_cell(tmp_path, name):
    rows = [["ship_m3", "residue_m3", "shore_m3"], [1818.4, "#REF!", 1762.9], [1829.5, 61.2, 1771.0]]
    path = save_workbook(tmp_path / name, {"Loadings": rows})
    assert "row 2, column B: residue_m3: '#ERROR!' is not a number" in refusal("factor", "--loadings", path)
