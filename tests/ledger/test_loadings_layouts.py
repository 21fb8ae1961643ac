"""Units, dates, totals and merged cells in a loadings file."""

from datetime import date

import pytest
from pytest import approx

from tankd.errors import InputError
from tankd.ledger.importing.loadings_file import read_loadings
from tests.files.workbooks import save_workbook
from tests.support.processes import tankd_json

FULL = {
    "shore_m3": 5000,
    "shore_temperature_c": 10,
    "shore_pressure_mpa": 0.3,
    "ship_m3": 5060,
    "residue_m3": 40,
    "ship_temperature_c": 12,
    "level_mm": 4000,
    "density_kg_m3": 860,
    "density_at_c": 15,
}
PAPER = ["1;02.02.2024;Ufa;3001.5;3010", "2;09.03.2024;Perm;2950;2957.5", "3;21.04.2024;Ufa;3100.2;3111"]


def read(folder, *lines):
    (folder / "l.csv").write_text("\n".join(lines))
    rows, notes = read_loadings(folder / "l.csv", None, None, None)
    return list(rows.values()), " ".join(notes)


def with_column(folder, field, heading, cell):
    cells = {name: value for name, value in FULL.items() if name != field} | {heading: cell}
    return read(folder, ";".join(cells), ";".join(map(str, cells.values())))[0][0]


@pytest.mark.parametrize(
    ("field", "heading", "cell", "value"),
    [
        *(("shore_temperature_c", f"Shore temp {unit}", 50, 10) for unit in ("ºF", "oF", "℉", "(F)", "degF")),
        ("shore_temperature_c", "Shore temp", "50 °F", 10),
        ("shore_temperature_c", "Shore temp, K", 283.15, 10),
        ("shore_pressure_mpa", "Pressure kg/sq.cm", 2, 0.196133),
        ("shore_pressure_mpa", "Pressure atm", 2, 0.20265),
        ("shore_pressure_mpa", "Давление в барах", 2, 0.2),
        ("level_mm", "Level in metres", 4.1, 4100),
        ("residue_m3", "OBQ (litres)", 900, 0.9),
        ("ship_m3", "Ship TOV, bbl", 30_000, 30_000 * 42 * 231 * 0.0254**3),
        ("shore_t", "Масса по коносаменту, т", 4300, 4300),
        ("shore_in_air_t", "B/L MT in air", 4300, 4300),
        ("shore_bbl", "B/L bbl at 60 °F", 31_000, 31_000),
        ("shore_base_c", "Объём по берегу при 20 °C, м3", 5000, 20),
    ],
)
def test_a_stated_unit_is_converted(tmp_path, field, heading, cell, value):
    assert getattr(with_column(tmp_path, field, heading, cell), field) == approx(value)


@pytest.mark.parametrize(
    ("field", "heading", "cell", "cause"),
    [
        ("shore_pressure_mpa", "Pressure zorks", 2, "this unit is not read"),
        ("shore_pressure_mpa", "Pressure, bar abs", 2, "this unit is not read"),
        ("level_mm", "Level in cubits", 9, "this unit is not read"),
        ("shore_m3", "Берег, тыс. м3", 5, "this unit is not read"),
        ("shore_m3", "Shore, t", 4300, "in vacuum or in air"),
        ("shore_m3", "Shore, bbl", 31_000, "or at 60 °F"),
        ("shore_m3", "Shore, m3", "4300 t", "is in t, under a heading in m3"),
    ],
)
def test_a_unit_in_doubt_is_refused(tmp_path, field, heading, cell, cause):
    with pytest.raises(InputError, match=cause):
        with_column(tmp_path, field, heading, cell)


def test_two_volumes_at_one_temperature_are_compared_as_they_are(tmp_path):
    [row], _ = read(tmp_path, "Shore GSV at 20 °C;Ship GSV at 20 °C", "3000;3010")
    assert (row.shore_m3, row.reduced_ship_m3) == (3000, 3010)
    with pytest.raises(InputError, match="only at 15 °C"):
        read(tmp_path, "Shore GSV at 15 °C;Ship GSV at 20 °C", "3000;3010")


@pytest.mark.parametrize(
    "last",
    [
        *(f"{word};;;9051.7;9078.5" for word in ("Subtotal", "Σ", "За год", "Zusammen", "")),
        *("Total;31.12.2024;;9051.7;9078.5", "4;31.12.2024;;9052;9078", "Avg;;;3017.2;3026.2", ";;;3017.23;3026.17"),
    ],
)
def test_a_row_that_sums_up_the_others_is_no_loading(tmp_path, last):
    rows, notes = read(tmp_path, "No;date;port;shore_m3;reduced_ship_m3", *PAPER, last)
    assert [row.shore_m3 for row in rows] == [3001.5, 2950, 3100.2]
    assert "row 5: not a loading" in notes


def test_a_total_above_its_rows_and_loadings_that_only_look_like_totals(tmp_path):
    header = "No;date;port;shore_m3;reduced_ship_m3"
    assert len(read(tmp_path, header, ";;;9051.7;9078.5", *PAPER)[0]) == 3
    assert (
        len(read(tmp_path, header, *PAPER[:2], "3;21.04.2024;Ufa;5951.5;5967.5", "4;02.05.2024;Total;3000;3009")[0])
        == 4
    )


@pytest.mark.parametrize(
    ("heading", "cells", "first"),
    [
        ("date", ["02-03-2024", "04-19-2024"], date(2024, 2, 3)),
        ("date", ["02-03-2024", "19-04-2024"], date(2024, 3, 2)),
        ("Date (yy-mm-dd)", ["24-02-03"], date(2024, 2, 3)),
        ("date", ["3 февраля 2024 г."], date(2024, 2, 3)),
        ("date", ["Feb 3, 2024"], date(2024, 2, 3)),
        ("date", ["02-03-2024"], "the day or the month first"),
        ("date", ["24-02-13"], "the day or the year first"),
        ("date", ["13/02/2024", "02/14/2024"], "among dates with the day first"),
    ],
)
def test_dates(tmp_path, heading, cells, first):
    lines = [f"{heading};shore_m3;reduced_ship_m3", *(f"{cell};900;901" for cell in cells)]
    if isinstance(first, date):
        assert read(tmp_path, *lines)[0][0].date == first
    else:
        with pytest.raises(InputError, match=first):
            read(tmp_path, *lines)


@pytest.mark.parametrize("suffix", ["xlsx", "xls", "ods"])
def test_merged_cells(tmp_path, suffix):
    rows = [["operation", "shore_m3", "reduced_ship_m3"], ["discharge", 900, 901], [None, 800, 802]]
    path = save_workbook(tmp_path / f"l.{suffix}", {"Log": rows}, [(1, 2, 0, 0)])
    assert [row.operation for row in read_loadings(path, None, None, None).rows.values()] == ["discharge"] * 2
    rows[2][:2] = "discharge", None
    with pytest.raises(InputError, match="shore_m3 is merged down to row 3"):
        read_loadings(save_workbook(path, {"Log": rows}, [(1, 2, 1, 1)]), None, None, None)


def test_operations_that_are_not_written_in_every_row(tmp_path):
    header = "operation;shore_m3;reduced_ship_m3"
    with pytest.raises(InputError, match="row 5: the operation is empty"):
        read(tmp_path, header, "loading;900;901", ";800;801", "discharge;700;701", ";600;601")
    rows, _ = read(tmp_path, "port;shore_m3;reduced_ship_m3", "Ufa;900;901", "Discharges", '-"-;700;701')
    assert [(row.port, row.operation) for row in rows] == [("Ufa", "loading"), ("Ufa", "discharge")]


def test_the_columns_own_names_are_read_as_words_but_bare_tonnes_are_still_asked_about(tmp_path):
    [row], _ = read(tmp_path, ";".join(FULL).replace("_", " ").title(), ";".join(map(str, FULL.values())))
    assert {name: getattr(row, name) for name in FULL} == FULL
    with pytest.raises(InputError, match="in vacuum or in air"):
        with_column(tmp_path, "shore_m3", "Shore t", 4300)


def test_a_ships_name_typed_in_several_ways_is_one_ship(tmp_path):
    names = ("Volga-7", "VOLGA 7", "volga7.", "Volga-7", "Volga–7")
    rows = [f"2024-03-0{day};{name};{3000 + day};{3003 + day}" for day, name in enumerate(names, 1)]
    (path := tmp_path / "l.csv").write_text("\n".join(["date;vessel;shore_m3;reduced_ship_m3", *rows]), "utf-8")
    found = tankd_json("factor", "--loadings", path)["vef"]["loading"]
    assert (found["n"], found["vef"]) == (5, approx(15030 / 15015, abs=1e-4))
