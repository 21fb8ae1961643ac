"""The questions that guard the series, asked alike of a file, an import and the signed journal."""

import csv
import io
import random

import pytest
from pytest import approx

from tankd.metrology.series import masked, shift
from tests.support.configs import amend, boxes
from tests.support.processes import refusal, tankd, tankd_json

SCATTER = (0.0003, -0.0004, 0.0001, 0.0005, -0.0002, 0.0, -0.0005, 0.0004, -0.0001, 0.0002, -0.0003)
USUAL = {
    "ship_m3": 1820,
    "residue_m3": 20,
    "ship_temperature_c": 20,
    "shore_temperature_c": 20,
    "shore_pressure_mpa": 0,
    "density_kg_m3": 860,
    "density_at_c": 15,
    "level_mm": 9100,
}


def series(count=11):
    return [
        {
            "date": f"2024-{1 + at // 2:02}-{5 + at % 2 * 15:02}",
            **USUAL,
            "shore_m3": round(1800 * (1 + SCATTER[at % 11]), 2),
        }
        for at in range(count)
    ]


def written(folder, rows):
    with (path := folder / "loadings.csv").open("w") as file:
        writer = csv.DictWriter(file, list(dict.fromkeys(name for row in rows for name in row)))
        writer.writeheader()
        writer.writerows(rows)
    return path


def factor(folder, rows, *options):
    return tankd_json("factor", "--loadings", written(folder, rows), "--capacity-m3", 2000, *options)


@pytest.mark.parametrize(
    ("slip", "question"),
    [
        ({"shore_m3": 1548}, "is it in tonnes?"),
        ({"shore_m3": 1812}, "hide each other"),
        ({"shore_pressure_mpa": 4}, "is it in bar?"),
        ({"shore_temperature_c": 68}, "far from the ship's"),
        ({"shore_temperature_c": 104, "ship_temperature_c": 104}, "is it in °F?"),
        ({"level_mm": 9.1}, "is it in metres?"),
        ({"ship_m3": 18020, "shore_m3": 18000, "capacity_m3": 2000}, "fills the ship to 901.0 %"),
    ],
)
def test_two_slips_among_eleven_are_questioned_on_every_way_in(tmp_path, slip, question):
    rows = [row | slip if at in (3, 8) else row for at, row in enumerate(series())]
    found = factor(tmp_path, rows)
    assert (found["n"], found["k"], found["k_standard"]) == (9, approx(1, abs=0.0001), approx(1, abs=0.0001))
    assert [row["loading"] for row in found["loadings"] if question in " ".join(row["notes"])] == [4, 9]
    config = boxes(tmp_path)
    assert refusal("loading", "import", config, tmp_path / "loadings.csv").count(question) == 2
    assert tankd_json("loading", "import", config, tmp_path / "loadings.csv", "--confirm")["imported"] == 11
    assert tankd_json("factor", config)["n"] == 11


def test_rows_typed_twice_count_once(tmp_path):
    found = factor(tmp_path, series(5) * 2)
    assert (found["n"], found["provisional"]) == (5, True)
    assert "repeats no. 1" in refusal("loading", "import", boxes(tmp_path), tmp_path / "loadings.csv")


def test_a_top_up_does_not_count(tmp_path):
    found = factor(tmp_path, [*series(), series(12)[-1] | {"residue_m3": 1700, "shore_m3": 120}])
    assert found["n"] == 11 and "a top-up" in found["loadings"][-1]["excluded"]


def test_a_drift_and_a_step_are_warned_of(tmp_path):
    sliding = [row | {"shore_m3": 1800 * (1 - 0.0004 * at)} for at, row in enumerate(series(20))]
    assert "drifts from 1.0000 to 0.9924" in " ".join(factor(tmp_path, sliding)["notes"])
    stepped = [row | {"shore_m3": row["shore_m3"] - 7 * (at >= 10)} for at, row in enumerate(series(20))]
    assert "at loading 11" in factor(tmp_path, stepped)["standard"]["notes"][0]
    assert factor(tmp_path, series(20))["notes"] == []


def test_sound_series_are_seldom_doubted():
    chance = random.Random(3)
    sound = [[chance.gauss(1, 0.0007) for _ in range(chance.randint(6, 40))] for _ in range(500)]
    assert sum(bool(masked(it) or shift(it)) for it in sound) <= 10


def test_unlike_ships_are_not_pooled(tmp_path):
    rows = [
        {
            "date": f"2024-0{at}-01",
            "vessel": name,
            "reduced_ship_m3": m3,
            "shore_m3": k * m3 + at / 100,
            "capacity_m3": m3 / 0.9,
        }
        for at in range(1, 6)
        for name, m3, k in (("Kama 3", 1800, 1.003), ("Kama 4", 1840, 1.003), ("Ocean", 90000, 0.997))
    ]
    found = tankd_json("factor", "--loadings", written(tmp_path, rows))
    assert (found["k"], found["n"]) == (approx(1.003), 10)
    assert "no sister" in refusal("loading", "import", boxes(tmp_path), tmp_path / "loadings.csv")


def test_a_product_with_no_group_is_noted_as_taken_for_crude(tmp_path):
    petrol = series(1)[0] | {"cargo": "бензин", "density_kg_m3": 735}
    assert "taken as crude" in " ".join(factor(tmp_path, [petrol])["notes"])
    assert "crude" not in " ".join(factor(tmp_path, [petrol | {"group": "products"}])["notes"])


def test_instruments_worse_than_the_standard_allows_are_noted(tmp_path):
    notes = factor(tmp_path, series(), "--table-error-pct", 1, "--level-error-mm", 10)["notes"]
    assert ["clause 5.9" in note for note in notes] == [True, True]


def test_the_signed_journal_takes_the_options_of_factor_and_shows_its_figures(tmp_path):
    rows = [row | {"ship_m3": 920, "shore_m3": 903} if at < 4 else row for at, row in enumerate(series())]
    options = ("--form", "physical", "--gauge-expansion-per-c", 0, "--table-error-pct", 0.2)
    found = factor(tmp_path, rows, *options)
    paper = ("report", "journal", "--loadings", tmp_path / "loadings.csv", "--capacity-m3", 2000, *options)
    assert found["n"] == 7 and f"K = {found['k']:.4f}, Δ = ±{found['error_pct']:.3f} %, n = 7" in tankd(*paper).stdout
    lines = csv.DictReader(io.StringIO(tankd(*paper, "--format", "csv").stdout))
    assert [line["excluded"] or None for line in lines] == [row["excluded"] for row in found["loadings"]]


def test_expired_tables_give_no_factor_and_a_part_cargo_is_flagged(tmp_path):
    config = boxes(tmp_path, tanks="A")

    def load(level_mm):
        tankd("loading", "start", config), tankd("loading", "finish", config)
        for at, mm in (("opening", 100), ("closing", level_mm)):
            tankd("loading", "dip", config, "--at", at, "--tank", "A", "--temperature-c", 20, *("--level-mm", mm) * 2)

    load(9100)
    tankd("loading", "shore", config, "--shore-m3", 899.1, "--temperature-c", 20, "--pressure-mpa", 0)
    load(2100)
    part = tankd_json("loading", "show", config)
    assert part["corrected_m3"] == approx(0.999 * 200) and "may not suit this one: filled to 21 %" in part["notes"][0]
    amend(config, {"tanks": {"A": {"verification": {"valid_until": "2021-03-01"}}}})
    found = tankd_json("factor", config)
    assert (found["k"], found["k_standard"]) == (None, None) and "2021-03-01" in found["loadings"][0]["excluded"]


def test_a_row_with_no_shore_figure_gets_its_cargo_by_formula_1(tmp_path):
    rows = [row | {"shore_m3": 1798.2} for row in series(4)]
    found = factor(tmp_path, [*rows[:3], rows[3] | {"shore_m3": None, "ship_m3": 1920}])
    assert (found["n"], found["loadings"][3]["corrected_m3"]) == (3, approx(0.999 * 1900))
    assert "1898.100" in tankd("report", "journal", "--loadings", tmp_path / "loadings.csv").stdout
