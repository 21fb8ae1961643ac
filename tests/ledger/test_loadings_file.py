"""`tankd factor --loadings`, on files as offices keep them."""

from datetime import date, datetime

import openpyxl
import pytest
from pytest import approx

from tests.support.processes import refusal, tankd, tankd_json

HEADER = (
    "date,shore_m3,shore_temperature_c,shore_pressure_mpa,ship_m3,residue_m3,ship_temperature_c,level_mm,"
    "beta_per_c,gamma_per_mpa"
)
ANNEX = "2013-03-05,{},5,0.1,64014,310,7,15000,0.000795,0.000644"  # GOST R 8.822, annex В
RUSSIAN = [
    *("№ п/п", "Дата погрузки", "Порт", "Груз", "Объём по берегу, м³", "Температура на берегу, °C", "Давление, кПа"),
    *("Объём по судну, м³", "Остаток, м³", "Температура в танках, °C", "Уровень, см", "β, 1/°C", "γ, 1/МПа"),
]
ROW = [1, date(2013, 3, 5), "Приморск", "нефть", 63727, 5, 100, 64014, 310, 7, 1500, 0.000795, 0.000644]


def write(folder, *lines, encoding="utf-8"):
    (folder / "loadings.csv").write_bytes("\r\n".join(lines).encode(encoding))
    return folder / "loadings.csv"


def test_annex_v_in_both_forms(tmp_path):
    file = write(tmp_path, HEADER, ANNEX.format(63727))
    found = tankd_json("factor", "--loadings", file)
    assert (found["k"], found["n"], found["error_pct"]) == (0.9992, 1, None)
    assert found["loadings"][0]["reduced_ship_m3"] == approx(63778.285, abs=5e-4)
    physical = tankd_json("factor", "--loadings", file, "--form", "physical")
    assert (physical["k"], physical["loadings"][0]["reduced_ship_m3"]) == (1.0025, approx(63567.604, abs=5e-4))


def test_twelve_loadings_give_their_outlier_mean_and_bounds(tmp_path):
    factors = [0.9992, 1.0004, 0.9987, 0.9995, 1.0001, 0.9990, 1.0062, 0.9998, 0.9993, 0.9985, 1.0002, 0.9996]
    file = write(tmp_path, HEADER, *(ANNEX.format(round(k * 63778.285, 3)) for k in factors))
    found = tankd_json("factor", "--loadings", file)
    assert [row["k"] for row in found["loadings"] if row["outlier"]] == [1.0062]
    assert (found["k"], found["n"], found["error_pct"]) == (approx(0.999482, abs=5e-7), 11, approx(0.461, abs=5e-4))
    assert "K (shore / ship) = 0.9995 ± 0.461 %" in tankd("factor", "--loadings", file).stdout
    assert tankd_json("factor", "--loadings", file, "--table-error-pct", 0.1)["error_pct"] < 0.4
    assert tankd_json("factor", "--loadings", file, "--capacity-m3", 80000)["k"] is None


def test_the_experience_factor_from_a_paper_journal(tmp_path):
    pairs = (
        "50120,50050 48790,48745 51230,51010 49905,49860 47000,48100 50480,50395 49610,49700 52010,51950 48355,48290"
    )
    found = tankd_json("factor", "--loadings", write(tmp_path, "reduced_ship_m3,shore_m3", *pairs.split()))
    assert (found["vef"]["direction"], found["vef"]["loading"]["vef"]) == ("ship / shore", 1.0012)


def in_russian_csv(folder, encoding):
    header = ";".join(RUSSIAN)
    if encoding == "cp1251":
        header = header.replace("³", "3").replace("β", "Бета").replace("γ", "Гамма")
    row = "1;05.03.2013;Приморск;нефть;63 727,0;5;100;64014;310;7,0;1500;0,000795;0,000644"
    lines = [
        "Журнал погрузок танкера",
        "",
        header,
        ";".join(map(str, range(1, 14))),
        row,
        "Итого;;;;63727",
        "Вычисления провел",
    ]
    return write(folder, *lines, encoding=encoding)


def in_workbook(folder, _):
    book = openpyxl.Workbook()
    for row in (["Журнал"], RUSSIAN, [*ROW[:1], datetime(2013, 3, 5, 14), *ROW[2:]]):  # noqa: DTZ001
        book.active.append(row)
    book.save(folder / "loadings.xlsx")
    return folder / "loadings.xlsx"


@pytest.mark.parametrize(
    ("save", "encoding"), [*((in_russian_csv, it) for it in ("cp1251", "utf-16", "utf-8-sig")), (in_workbook, None)]
)
def test_an_offices_file_reads_like_a_clean_one(tmp_path, save, encoding):
    [row] = tankd_json("factor", "--loadings", save(tmp_path, encoding))["loadings"]
    assert (row["date"], row["port"], row["level_mm"], row["k"]) == ("2013-03-05", "Приморск", 15000, 0.9992)
    assert row["reduced_ship_m3"] == approx(63778.285, abs=5e-4)


def test_the_journal_form_of_annex_b_with_its_two_header_rows(tmp_path):
    upper = "Груз;Порт;Дата;Объем нефти, м3, определенный с применением;;Поправочный коэффициент"
    lower = ";;;судовых средств измерений Vc;береговых средств измерений Vб;"
    file = write(tmp_path, upper, lower, "нефть;Находка;05.03.13;63778,285;63727,5;0,9992")
    [row] = tankd_json("factor", "--loadings", file)["loadings"]
    assert (row["cargo"], row["date"], row["reduced_ship_m3"], row["k"]) == ("нефть", "2013-03-05", 63778.285, 0.9992)


def test_expansion_and_compressibility_come_from_the_density(tmp_path):
    header = HEADER.replace("beta_per_c,gamma_per_mpa", "Плотность при 15 °C")
    [row] = tankd_json("factor", "--loadings", write(tmp_path, header, ANNEX.format(63727).rsplit(",", 2)[0] + ",870"))[
        "loadings"
    ]
    alpha = 613.9723 / 870**2
    assert row["beta_per_c"] == approx(alpha + 1.6 * alpha**2 * (7 - 15))


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        ([HEADER], "no loading under the header"),
        (["a,b", "1,2"], "row 1: expected a header with shore_m3"),
        ([HEADER, ANNEX.format("nan")], "row 2, column B: shore_m3: 'nan' is not a number"),
        ([HEADER, ANNEX.format(-1)], "row 2: shore_m3 should be greater"),
        ([HEADER, ANNEX.format(1).replace(",310,", ",,")], "row 2: it lacks residue_m3"),
        (
            [HEADER, ANNEX.format(1).replace(",310,", ",70000,")],
            "row 2: the ship's 64014 m³ is no more than the residue",
        ),
        ([HEADER, ANNEX.format(1).replace("2013-03-05", "03/05/2013")], "may have the day or the month first"),
        (["reduced_ship_m3,shore_m3,shore_m3", "1,1,1"], "both read as shore_m3"),
        (["Судно, т;Берег, т", "100;100"], "compares volumes"),
        ([HEADER.replace("shore_temperature_c", "Shore temp (Re)"), ANNEX.format(1)], "this unit is not read"),
        ([HEADER.replace("shore_pressure_mpa", "Pressure (mmHg)"), ANNEX.format(1)], "this unit is not read"),
        ([HEADER.replace("residue_m3", "OBQ (drums)"), ANNEX.format(1)], "this unit is not read"),
        ([HEADER.replace(",ship_m3", ",Принято по судну"), ANNEX.format(1)], "the residue may be out of it"),
        (["Shore GSV,Ship TOV", "100,101"], "a standard volume"),
        (["B/L volume (m3 at 15C),Ship observed volume m3", "100,101"], "a standard volume"),
        (["reduced_ship_m3,shore_m3", "100,100", "abc,def", "100,100"], "row 3, column A"),
        (["reduced_ship_m3,shore_m3", "abc,def", "100,100"], "row 2, column A"),
        (["reduced_ship_m3,shore_m3", *["100,100"] * 10_100], "limit of 10000 loadings"),
    ],
)
def test_a_bad_file_is_refused_with_the_place_and_cause(tmp_path, lines, cause):
    fault = refusal("factor", "--loadings", write(tmp_path, *lines))
    assert "loadings.csv" in fault
    assert cause in fault


@pytest.mark.parametrize(("unit", "mpa"), [("атм", 0.392266), ("кг/см²", 0.392266), ("barg", 0.4), ("МПа", 4)])
def test_a_stated_pressure_unit_is_heeded(tmp_path, unit, mpa):
    header = HEADER.replace("shore_pressure_mpa", f'"Давление, {unit}"')
    [row] = tankd_json("factor", "--loadings", write(tmp_path, header, ANNEX.format(63727).replace(",0.1,", ",4,")))[
        "loadings"
    ]
    assert row["shore_pressure_mpa"] == approx(mpa)


def test_a_port_is_not_a_total_and_a_repeated_row_is_noted(tmp_path):
    rows = ["Средний;05.03.2020;погрузка;100;100"] * 2 + [
        "Среднеколымск;06.03.2020;выгрузка;100;100",
        "Среднее;;;100;100",
    ]
    found = tankd_json("factor", "--loadings", write(tmp_path, "Порт;Дата;Вид операции;Vc;Vб", *rows))
    assert [row["excluded"] for row in found["loadings"]] == [None, "questioned: it repeats no. 1", "a discharge"]


def test_a_row_of_units_under_the_header_is_heeded(tmp_path):
    header, units = HEADER.replace("shore_pressure_mpa", "Давление"), ",м3,°C,кПа,м3,м3,°C,мм,,"
    file = write(tmp_path, header, units, ANNEX.format(63727).replace(",0.1,", ",100,"))
    assert tankd_json("factor", "--loadings", file)["k"] == 0.9992
    assert "compares volumes" in refusal("factor", "--loadings", write(tmp_path, "Судно;Берег", "т;т", "100;100"))
