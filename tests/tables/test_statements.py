"""What a file states is heeded, and what printing did to its rows is undone."""

import pytest

from tankd.errors import InputError
from tankd.metrology.tables import Trace
from tests.tables.table_files import HEEL, LEVEL, TRIM, contents, look_up, read

VOLUMES = "0,0\n10,50\n20,100\n"
CORRECTIONS = "0,3,0,-3\n10,3,0,-3\n"
EXPECTED = [100 * n for n in range(12)], {trim: [20 * n + 5 - trim for n in range(12)] for trim in (-1, 0, 1)}


def lines(first, last, layout="{},{},{},{}\n"):
    return "".join(layout.format(10 * n, 20 * n + 6, 20 * n + 5, 20 * n + 4) for n in range(first, last))


def reasons(file):
    file.table.look_up(50, 0, trace := Trace())
    return [str(reason) for reason in trace.reasons]


@pytest.mark.parametrize(
    "header",
    [
        *(
            "cm,Liter",
            "Sondage,Volume en litres",
            "Level,Volume\ncm,ლიტრი",
            "Level,Volume (zz)",
            "Level,Volume x1000 l",
        ),
        *(
            "All volumes in litres\nLevel,Volume",
            "Level,Volume hl",
            "Level,Volume (10 l)",
            "Level,V ×10³ m³",
            "Level,lt",
            "Level,V [dm3]",
            "Volumes in kannor\nLevel,Volume",
        ),
    ],
)
def test_a_stated_or_unknown_unit_is_never_taken_for_the_default(tmp_path, header):
    with pytest.raises(InputError, match="`cell_unit`"):
        read(tmp_path, f"{header}\n{VOLUMES}")


def test_an_unknown_heading_is_in_doubt_until_the_unit_is_stated(tmp_path):
    file = read(tmp_path, "Level,Tilavuus\n" + VOLUMES)
    assert reasons(file) == list(file.warnings)
    assert '"tilavuus" is not understood' in file.warnings[0]
    assert reasons(read(tmp_path, None, cell_unit="m3")) == []


@pytest.mark.parametrize(
    "header",
    [
        *("Level,Net volume", "Level,Volume (observed)", "Level,3P", "Level,Объём нефти", "H,V", "Level,Qty"),
        *(
            "Pump 500 l/min\nReference height 5.4 m\nLevel,Volume",
            "Vessel,Volga\nLevel,Volume",
            "Level,Volume at 15 °C",
        ),
    ],
)
def test_ordinary_words_raise_no_doubt(tmp_path, header):
    assert read(tmp_path, f"{header}\n{VOLUMES}").warnings == ()


@pytest.mark.parametrize(
    ("header", "keys", "says"),
    [
        ("Level,-1,0,1\ncm,cm,cm,cm", {}, "says cm, but `cell_unit`"),
        ("Corrections in cm\nLevel,-1,0,1", {}, "says cm, but `cell_unit`"),
        ("All values in cm\nLevel,-1,0,1", {}, "says cm, but `cell_unit`"),
        ("Soundings in mm\n,-1,0,1", {}, "says mm, but `index_unit`"),
        ("Level,-1 ft,0,1 ft", {"column_unit": "m"}, "says ft, but `column_unit`"),
        ("Level,list -1,list 0,list 1", {}, "says heel, but `columns`"),
        ("Deduct from the sounding\nLevel,-1,0,1", {}, "subtracted"),
    ],
)
def test_a_key_overrides_the_file_but_every_figure_is_in_doubt(tmp_path, header, keys, says):
    file = read(tmp_path, f"{header}\n{CORRECTIONS}", **TRIM, **LEVEL, **keys)
    assert reasons(file) == list(file.warnings)
    assert says in file.warnings[0]


@pytest.mark.parametrize(
    "title",
    [
        *(
            "Trim by the head is positive",
            "Trim: (-) by stern",
            "Negative trim = aft",
            "Trim = Tf - Ta",
            "(+) bow (-) stern",
        ),
        *("Дифферент: + на нос; - на корму", "Trim (by stern -; by bow +)"),
    ],
)
def test_a_stated_sign_is_heeded(tmp_path, title):
    text = f'"{title}"\ncm,-1,0,1\n{CORRECTIONS}'
    with pytest.raises(InputError, match='write positive = "bow"'):
        read(tmp_path, text, **TRIM, **LEVEL)
    assert read(tmp_path, text, columns="trim", positive="bow", **LEVEL).warnings == ()


@pytest.mark.parametrize("title", ["TCG is positive to port", "Heel correction - port tank", "Heel: + to starboard"])
def test_other_signs_are_not_the_heels(tmp_path, title):
    assert read(tmp_path, f"{title}\n\n\ncm,-1,0,1\n{CORRECTIONS}", **HEEL, **LEVEL).warnings == ()


@pytest.mark.parametrize(
    "text",
    [
        "cm,-1,0,1\n" + lines(0, 5) + "50\n106,105,104\n" + lines(6, 12),
        "cm,-1,0,1\n" + lines(0, 5) + "50,106\n,,105,104\n" + lines(6, 12),
        "cm,-1,0,1\n" + lines(0, 12, "{},{},{}\n{}\n"),
        "Level,-1 m,0 m,1 m\n" + lines(0, 12, "{} cm,{} m³,{} m³,{} m³\n"),
        "Tr=-1 Tr=0 Tr=1 FILL\ncm m3 m3 m3\n" + lines(0, 12, "{} {} {} {} 9.5\n"),
        ",T R I M,T A B L E,\nDip,-1,0,1\n,m,m,m\n" + lines(0, 12),
        "cm,-1,0,1\n" + lines(0, 8) + ",cm,-1,0,1\n" + lines(8, 12, ",{},{},{},{}\n"),
        "cm,-1,,0,1\n" + lines(0, 4, "{},,{},{},{}\n") + "cm,-1,0,1\n" + lines(4, 12),
        "cm,Trim,,,Heel\n,-1,0,1,2\n" + lines(0, 12, "{},{},{},{},0.1\n"),
        "cm,-1,0,1,2°\n" + lines(0, 12, "{},{},{},{},0.1\n"),
        "Tr=-1,Tr=0,Tr=1\n" + lines(0, 12),
        "Trim\n-1 0 1\n" + lines(0, 12, "{} {} {} {}\n"),
        "cm,-1,0,1\n" + lines(0, 12) + "660,1392,1380,1368",
    ],
    ids=range(13),
)
def test_rows_as_printing_leaves_them(tmp_path, text):
    file = read(tmp_path, text, **TRIM)
    assert (contents(file), file.faults, file.table.doubts) == (EXPECTED, (), ())


def test_columns_that_begin_late_and_end_early_are_no_shift(tmp_path):
    text = "cm,-1,0,1\n" + lines(0, 6, "{0},,{2},{3}\n") + "cm,-1,0,1\n" + lines(6, 12, "{0},{1},{2},\n")
    assert [look_up(read(tmp_path, text, **TRIM), mm, 0) for mm in (100, 900)] == [25, 185]


@pytest.mark.parametrize(
    ("text", "keys", "cause"),
    [
        ("cm,m3\n0,0\n10,5\ncm,litres\n20,10000\n30,15000", {"cell_unit": "m3"}, "row 4.*the unit changes"),
        ("cm,-1,0,1,2\n" + lines(0, 6, "{},{},{},{},0.1\n"), TRIM, "column E reaches 0.1.*`value_columns`"),
        ("cm,l\n0,0\n10,950\n20,1.900\n30,2.850", {"cell_unit": "l"}, "the mark in 1.900.*`decimal`"),
        ("0 mm,0\n10 mm,5\n20 mm,9", {}, "the cells are in mm"),
        ("0 cm,0\n10 cm,5\n0.2 m,9\n30 cm,14", {}, '"0.2 m" is not a level'),
        ("0 cm,0 m3\n10 cm,5 m3\n20 cm,9000 l", {"cell_unit": "m3"}, "row 3.*the unit changes"),
        ("cm,-1,0,1\n" + lines(0, 4) + "cm,1,0,-1\n" + lines(4, 8), TRIM | {"column_values": [-1, 0, 1]}, "differs"),
        ("cm -1 0 1 LCG\n0 6 5 4 70\n10 26 24 70\n20 46 45 44 70", TRIM, "row 3: a cell is missing"),
        ("cm,-1,0,1\n0,6,5,4\n10,,26,25,24\n20,46,45,44", TRIM | {"value_columns": "B:D"}, "row 3.*slipped sideways"),
    ],
)
def test_what_cannot_be_undone_is_refused(tmp_path, text, keys, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, text, **keys)


def test_a_first_row_that_lost_its_level_is_no_header(tmp_path):
    file = read(tmp_path, "cm,-1,0,1\n,6,5,4\n" + lines(1, 5), **TRIM)
    assert list(contents(file)[1]) == [-1, 0, 1]
    assert "row 2: left out" in file.warnings[0]
    assert "row 2: figures have no level" in read(tmp_path, "cm,-1,0,1\n,6,5,4\n" + lines(1, 2), **TRIM).faults[0]


def test_a_page_that_does_not_go_on_from_the_one_before(tmp_path):
    text = "cm,m3\n" + "".join(f"{n},{2 * n}.0\n" for n in range(20)) + "Page 2\n"
    assert read(tmp_path, text + "".join(f"{n},{3 * n - 20}.0\n" for n in range(20, 30))).warnings == ()
    file = read(tmp_path, text + "".join(f"{n},{2 * n + 7}.0\n" for n in range(20, 30)))
    assert "jumps by +7 m³" in file.warnings[0]
    assert sorted(row for _, row in file.table.doubtful) == list(range(20, 30))
