"""Units, signs and refusals."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

from tankd.errors import InputError
from tankd.metrology.tables import Trace
from tankd.tables.keys import TableKeys
from tankd.tables.reading import read_table
from tests.tables.table_files import HEEL, LEVEL, TRIM, contents, look_up, read

ROWS = "0,1.5,1,0.5\n10,11.5,11,10.5\n20,21.5,21,20.5\n"


def test_a_table_positive_by_the_bow_is_turned(tmp_path):
    file = read(tmp_path, "cm,-2,0,1\n" + ROWS, columns="trim", positive="bow")
    assert contents(file)[1] == {-1: [0.5, 10.5, 20.5], 0: [1, 11, 21], 2: [1.5, 11.5, 21.5]}


@pytest.mark.parametrize(("unit", "trim_m"), [("deg", 100 * math.tan(math.pi / 90)), ("ft", 0.6096), ("cm", 0.02)])
def test_trim_in_other_units(tmp_path, unit, trim_m):
    table = read(tmp_path, "cm,-2,0,2\n" + ROWS, **TRIM, column_unit=unit).table
    assert table.column_values == pytest.approx([-trim_m, 0, trim_m])


@pytest.mark.parametrize(("unit", "m3"), [("l", 0.001), ("us-gal", 231 * 0.0254**3), ("ft3", 0.3048**3)])
def test_volumes_in_other_units(tmp_path, unit, m3):
    assert look_up(read(tmp_path, "0,0\n2,2000", index_unit="in", cell_unit=unit), 25.4) == pytest.approx(1000 * m3)


def test_a_gauge_temperature_table_gains_no_column(tmp_path):
    keys = {"columns": "vapour-temperature", "cells": "level", "cell_unit": "cm", "column_unit": "F"}
    assert contents(read(tmp_path, "cm,50 °F,104 °F\n0,-1,2\n10,0,0", **keys))[1] == {10: [-10, 0], 40: [20, 0]}


def test_a_factor_is_one_when_upright(tmp_path):
    file = read(tmp_path, "cm,1,2\n0,1.04,1.08\n10,1.02,1.04", **TRIM, cells="factor")
    assert look_up(file, 0, 0.5) == pytest.approx(1.02)


@pytest.mark.parametrize(
    ("header", "cause"),
    [
        ("Trim,?0.9,0,0.3\n", r'row 1: cannot tell the trim from "\?0.9" \(column B\)'),
        ("Trim,\ufffd0.9,0,0.3\n", "cannot tell the trim"),
        ("Trim,(0.9),0,0.3\n", "cannot tell the trim"),
        ("Trim,0.9,0,0.3\n", "signs were lost"),
        ("Trim,-0.9,O,0.3\n", 'cannot tell the trim from "O"'),
        ("Trim,,0,0.3\n", "cannot tell the trim"),
        ("", "no header"),
        ("Tank,3\n", "no header"),
        ("-0.9,0,0.3\n", "no header"),
    ],
)
def test_a_missing_or_damaged_header_is_refused_until_the_values_are_given(tmp_path, header, cause):
    with pytest.raises(InputError, match=f"{cause}.*`column_values`"):
        read(tmp_path, header + ROWS, **TRIM)
    file = read(tmp_path, header + ROWS, **TRIM, column_values=[-0.9, 0, 0.3])
    assert (look_up(file, 100, -0.9), len(file.table.index_mm)) == (11.5, 3)


@pytest.mark.parametrize(
    ("text", "keys", "cause"),
    [
        ("cm,-1,0,1\n" + ROWS, {}, "columns B, C, D all hold figures.*`columns`"),
        (ROWS, TRIM | {"column_values": [0, 1]}, "has 2 values, but 3 columns"),
        ("cm,-1°,0°,1°\n" + ROWS, TRIM, "trim in deg.*`column_unit`"),
        (",Trim (ft),,\ncm,-1,0,1\n" + ROWS, TRIM, "trim in ft.*`column_unit`"),
        ("cm,-50,0,50\n" + ROWS, TRIM, "50 m is beyond belief.*`column_unit`"),
        (",By stern,,By head\ncm,-1,0,1\n" + ROWS, TRIM, "calls trim -1 stern.*`positive`"),
        ("cm,-1,0,1,2\n" + ROWS, TRIM, "column E: no figures stand under"),
        ("cm,litres\n0,0\n10,500", {}, "says l.*`cell_unit`"),
        ("cm,m3\n0,0\n10,1O.5\n20,21", {}, 'row 3, column B: "1O.5" is not a number'),
        ("cm,m3\n0,0\n1O,10.5\n20,21", {}, 'row 3, column A: "1O" is not a level'),
        ("cm,m3\n0,0\n,10.5\n20,21", {}, "row 3, column A: figures have no level"),
        ("cm,-1,0,1\n0,1,1,1\n1O,5,6,7\n20,21,21,21", TRIM, '"1O" is not a level'),
        ("cm,m3\n0,0.5\n10,1,234.5\n20,2345.5", {}, "row 3, column C: a number stands in a column with no heading"),
        ("cm,m3\n0,0,5\n10,10,5\n20,21,5", {}, "no heading"),
        ("cm -1 0 1\n0 1.5 1 0.5\n10 11 10.5\n20 21.5 21 20.5", TRIM, "row 3: a cell is missing"),
        ("0,0\n10,5\n10,6\n20,9", {}, "sounding 10 gives both 5 in row 2, column B and 6 in row 3"),
        ("0,30\n10,20\n20,10", {}, 'should `index` be "ullage"'),
        ("cm,-1,0,1\n0,-3,0,3\n10,-3,0,3", TRIM, "goes in `corrections`"),
        ("cm,-1,0,1\n" + ROWS, TRIM | {"cells": "volume"}, "whole volumes"),
        ("cm,-1,0,1\n" + ROWS, TRIM | {"cells": "factor"}, "a factor is near 1"),
        ("cm,1,2,3\n" + ROWS, HEEL | {"cells": "volume-per-degree"}, "one column for each side"),
        ("0,0\n10,FULL\n20,9", {}, "row 2: FULL may stand only at the top"),
        ("1.5,0\n2.5,9", {"index_unit": "ft-in"}, "needs cells such as"),
        ("Level,Mass t\n0,0\n10,9", {}, "no column of figures"),
        ("cm,EVEN,1,2\n,5,4,3\n,15,14,13\n,25,24,23", TRIM, "which column holds the sounding"),
        ("cm,0,1\n0,2,1\n10,12,11\nNext,1,0\n20,21,22", TRIM, '"Next" is not a level'),
        ("Sounding,Volume\n", {}, "no table"),
        ("0,0\n10,9", {"rows": [5, 9]}, "no table in rows 5 to 9"),
        ("0,0\n10,9", {"value_columns": "F"}, "no column F"),
        ("0,0\n10,9", {"sheet": "1P"}, "has no sheets"),
    ],
)
def test_refusals_name_the_cause(tmp_path, text, keys, cause):
    with pytest.raises(InputError, match=f"table.csv.*{cause}"):
        read(tmp_path, text, **keys)


@pytest.mark.parametrize(
    ("text", "keys", "warning"),
    [
        ("cm,m3\n0,#DIV/0!\n10,5\n20,9", {}, "row 2: left out"),
        ("cm,m3\nO,0.5\n10,5\n20,9", {}, "row 2: left out"),
        ("cm,m3\n0,0.5\n10,5\n2O,9", {}, "row 4: left out"),
        ("cm,m3\n0,0.5\n10,5\n20,", {}, "row 4: left out"),
        ("cm,m3\n0,0.5\nten,5\n20,9\nTotal,9", {}, "rows 3, 5: left out"),
        ("0,0\n20,9\n10,5\n30,14", {}, "row 3: level 10 follows 20"),
        ("Sounding mm,m3\n0,0\n10,5", {}, 'says mm, but `index_unit` is "cm"'),
        ("Ullage,1\n0,2\n10,2", HEEL | LEVEL, 'says ullage, but `index` is "sounding"'),
        ("cm,-1,0,1\n" + ROWS, TRIM | {"column_values": [1, 0, -1]}, "the header says -1, 0, 1"),
        ("cm,-1,1,Gleichlastig\n" + ROWS, TRIM, "column D has no trim over it"),
    ],
)
def test_nothing_is_passed_over_in_silence(tmp_path, text, keys, warning):
    (found,) = read(tmp_path, text, **keys).warnings
    assert warning in found


def test_a_last_digit_table_is_used_as_by_hand(tmp_path):
    (tmp_path / "mm.csv").write_text("mm,l\n" + "".join(f"{mm},{98 * mm}\n" for mm in range(1, 10)))
    digits = {"file": "mm.csv", "index_unit": "mm", "cell_unit": "l"}
    file = read(tmp_path, "0,0\n1,0.3\n2,1.3\n3,2.3", last_digit=digits)
    assert [look_up(file, mm) for mm in (14, 19.5, 20)] == pytest.approx([0.3 + 0.392, (1.182 + 1.3) / 2, 1.3])
    assert look_up(file, 5) == pytest.approx(0.15), "the narrow bottom is not what the digits were made for"
    file.table.look_up(14, 0, trace := Trace(steps=[]))
    assert "mm.csv, row 5" in str(trace.steps[-1])
    ullages = read(tmp_path, "0,2.3\n1,1.3\n2,0.3", index="ullage", last_digit=digits)
    assert look_up(ullages, 14) == pytest.approx(1.3 - 0.392)
    assert "does not fit" in read(tmp_path, "0,0\n1,5\n2,10", last_digit=digits).warnings[0]


def test_a_last_digit_table_beside_the_main_one(tmp_path):
    text = "cm,m3,,cm,m3\n0,0,,2,1.9\n10,10,,4,3.9\n20,20,,6,5.9\n30,30,,8,7.9\n40,40"
    digits = {"file": "table.csv", "index_unit": "cm", "index_column": "D", "value_columns": "E"}
    file = read(tmp_path, text, index_column="A", value_columns="B", last_digit=digits)
    assert look_up(file, 340) == pytest.approx(33.9)
    with pytest.raises(InputError, match="`value_columns`"):
        read(tmp_path, text)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"columns": "trim"}, 'positive = "stern" or "bow"'),
        ({"columns": "heel", "positive": "bow"}, '"starboard" or "port"'),
        ({"positive": "bow"}, "positive belongs with"),
        ({"columns": "temperature", "cells": "volume"}, 'cells = "level"'),
        ({"cells": "level"}, "cell_unit must be one of mm"),
        ({"cell_unit": "cm"}, "cell_unit must be one of m3"),
        ({"cells": "factor", "cell_unit": "l"}, "no cell_unit"),
        (HEEL | {"column_unit": "m"}, "column_unit must be"),
        (TRIM | {"column_values": [1, 1]}, "twice"),
        ({"column_values": [1]}, "need columns"),
        ({"limit_deg": 3}, "limit_deg belongs"),
        ({"encoding": "hex"}, "unknown encoding"),
        ({"index_column": 0}, "a letter"),
        ({"value_columns": "H:C"}, "each column once"),
        ({"index_column": "C", "value_columns": "B:D"}, "among"),
        ({"rows": [9, 2]}, "first, last"),
    ],
)
def test_keys_that_contradict(keys, cause):
    with pytest.raises(ValidationError, match=cause):
        TableKeys(file="t.csv", index="sounding", index_unit="cm", **keys)


@pytest.mark.parametrize(("keys", "is_capacity", "cause"), [(LEVEL, True, "`corrections`"), ({}, False, "`cells`")])
def test_a_table_in_the_wrong_place(tmp_path, keys, is_capacity, cause):
    with pytest.raises(InputError, match=cause):
        read_table(TableKeys(file="t.csv", index="sounding", index_unit="cm", **keys), tmp_path, 100, is_capacity)


CELLS = st.sampled_from(["", "0", "1", "2", "3", "-1", "5.5", "10", "FULL", "level", "m3", "port", "EVEN", "1'", "?1"])
KEYS = [{}, TRIM, HEEL | LEVEL, HEEL | {"cells": "volume-per-degree"}, {"index_unit": "ft-in"}, {"index_column": 2}]


@given(st.lists(st.lists(CELLS, max_size=5), max_size=7), st.sampled_from(KEYS), st.sampled_from(", "))
def test_any_grid_gives_a_sound_table_or_a_refusal(tmp_path_factory, rows, keys, separator):
    try:
        levels, columns = contents(read(tmp_path_factory.getbasetemp(), "\n".join(map(separator.join, rows)), **keys))
    except InputError as error:
        assert "table.csv" in str(error)
    else:
        assert levels == sorted(set(levels))
        assert all(len(cells) == len(levels) and all(map(math.isfinite, cells)) for cells in columns.values())
