"""What a tank holds: plans, blends, assumed cargoes and late densities."""

import csv
import io

import pytest
from pytest import approx

from tests.support.cargoes import graded, parcels, pump, rest, swell
from tests.support.configs import amend
from tests.support.mate import enter
from tests.support.processes import refusal, tankd, tankd_json

DIESEL = {"A": "diesel", "B": "diesel"}
LIGHT = ("light", "--group", "products", "--density", 830, "--density-at", 15)


@pytest.fixture
def emptied(tmp_path):
    return rest(pump(graded(tmp_path, DIESEL, a=9000, b=9000), a=100, b=100))


def test_a_light_oil_blends_with_the_heavy_one_under_it(tmp_path):
    rig = graded(tmp_path, DIESEL, {"cargoes": {"diesel": {"density_kg_m3": 900}}}, a=4000, b=4000)
    tankd("plan", "set", rig.config, *LIGHT, "--tank", "A", "--tank", "B", "--target-t", 830)
    assert rest(rig, 20).totals["mass_t"] == approx(720)
    assert rest(pump(rig, a=6500, b=6500), 20).totals["mass_t"] == approx(720 + 415)
    rest(pump(rig, a=9000, b=9000)).restart()
    assert (rest(rig, 20).totals["mass_t"], rig.tank()["cargo"]) == (approx(1550), "light")
    row = tankd_json("loading", "show", rig.config)
    assert (row["cargo"], row["density_kg_m3"], row["ship_mass_t"]) == ("light", 830, approx(830))
    [plan] = tankd_json("plan", "show", rig.config)["plans"]
    assert (plan["target_t"], plan["loaded_t"], plan["loadings"]) == (830, approx(830), [1])
    rest(pump(rig, a=100, b=100))
    assert tankd_json("loading", "show", rig.config)["ship_mass_t"] == approx(1550 * 1780 / 1800)
    assert tankd_json("plan", "show", rig.config) == {"plans": []}


def test_a_second_parcel_on_top_of_the_first_is_booked_apart(tmp_path):
    rig = enter(graded(tmp_path, {"A": "diesel"}), "SetPlan", name="fuel", tanks=["A"])
    enter(rest(pump(rig, a=4100), 150), "SetPlan", name="petrol", tanks=["A"], confirm=True)
    enter(pump(rig, a=9100), "ClearPlan")
    assert parcels(rest(rig)) == [("loading", "fuel", "A", 400), ("loading", "petrol", "A", 500)]
    assert rig.totals["mass_t"] == approx(8.5 + 380 + 370)


def test_an_unnamed_cargo_in_emptied_tanks_is_assumed_until_it_is_named(emptied):
    rig = pump(emptied, a=5000, b=5000)
    assert (rig.tank()["mass_assumed"], rig.tank()["quality"], rig.totals["quality"]) == (True, "good", "good")
    assert "A, B" in rig.totals["prompts"][0] and rig.alarms == set()
    rest(pump(rig, a=9100, b=9100))
    assert "(assumed)" in tankd("loading", "show", rig.config).stdout
    assert "assumed" in tankd("report", "ullage", rig.config, 2).stdout
    tankd("cargo", "set", rig.config, "petrol")
    rig.sync()
    row, totals = tankd_json("loading", "show", rig.config), rest(rig, 30).totals
    assert (row["cargo"], row["ship_mass_t"], row["mass_assumed"]) == ("petrol", approx(1800 * 0.74), False)
    assert (totals["mass_t"], totals["prompts"]) == (approx(1820 * 0.74), [])
    assert tankd_json("loading", "show", rig.config, 1)["cargo"] == "diesel"


@pytest.mark.parametrize("kind", ["SetPlan", "SetCargo"])
def test_naming_it_in_mid_loading_joins_tanks_that_held_different_grades(tmp_path, kind):
    rig = rest(pump(graded(tmp_path, {"A": "diesel", "B": "fuel"}, a=9000, b=9000), a=100, b=100))
    enter(pump(rig, a=3000, b=3000), kind, name="petrol", tanks=["A", "B"])
    standing = [it.figures("") for it in rest(pump(rig, a=9100, b=9100)).loadings[2:] if it.state != "void"]
    assert [(it.cargo, it.tanks, it.ship_mass_t, it.mass_assumed) for it in standing] == [
        ("petrol", ("A", "B"), approx(1800 * 0.74), False)
    ]


def test_the_next_cargo_named_just_after_a_discharge_does_not_rename_it(tmp_path):
    rig = enter(rest(pump(graded(tmp_path, DIESEL, a=9000, b=9000), a=100, b=100), 20), "SetCargo", name="petrol")
    rest(pump(rest(rig, 100), a=9100, b=9100))
    assert parcels(rig) == [("discharge", "diesel", "AB", 1780), ("loading", "petrol", "AB", 1800)]
    assert not rig.totals["mass_assumed"]


def test_a_transfer_into_an_emptied_tank_of_another_grade_is_a_transfer(tmp_path):
    rig = rest(pump(graded(tmp_path, {"A": "diesel", "B": "fuel"}, a=9000, b=9000), a=100))
    rest(pump(rig, a=4100, b=5000))
    assert (len(parcels(rig)), rig.tank()["cargo"], rig.tank()["mass_t"]) == (1, "fuel", approx(8.5 + 380))


def test_a_late_density_reaches_every_paper_and_total(tmp_path):
    rig = rest(pump(graded(tmp_path, DIESEL), celsius=30, a=9100 * swell(842, 30), b=9100 * swell(842, 30)))
    rest(pump(rig, a=8100 * swell(842, 30)))
    tankd("loading", "shore", rig.config, 1, "--density", 842, "--density-at", 15)
    rig.sync()
    mass_t = approx(1800 * 0.842, abs=0.02)
    aboard_t = 1800 * 0.842 + 20 * 0.85
    assert tankd_json("loading", "show", rig.config, 1)["ship_mass_t"] == mass_t
    *_, total = csv.DictReader(io.StringIO(tankd("report", "ullage", rig.config, 1, "--format", "csv").stdout))
    assert float(total["mass_t"]) == approx(aboard_t, abs=0.02)
    sheet = csv.reader(io.StringIO(tankd("report", "sheet", rig.config, 1, "--format", "csv").stdout))
    assert [float(line[3]) for line in sheet if line[2] == "ship_mass_t"] == [mass_t]
    assert tankd_json("loading", "show", rig.config, 2)["ship_mass_t"] == approx(aboard_t * 100 / 1820, abs=0.02)
    assert rest(rig, 30).totals["mass_t"] == approx(aboard_t * 1720 / 1820, abs=0.02)


def test_an_edit_of_the_config_has_the_last_word_over_a_blend(tmp_path):
    rig = rest(pump(enter(graded(tmp_path, DIESEL), "SetPlan", name="fuel", tanks=["A"]), a=5000))
    amend(rig.config, {"tanks": {"A": {"cargo": "petrol"}}})
    assert tankd_json("cargo", "list", rig.config)["tanks"]["A"]["name"] == "petrol"
    assert tankd_json("loading", "show", rig.config)["ship_mass_t"] == approx(490 * 0.95)


def test_plans_add_up_and_bad_ones_are_refused(tmp_path):
    config = graded(tmp_path, {"A": "diesel", "B": "diesel", "W": "ballast"}).config
    tankd("plan", "set", config, "fuel", "--tank", "A", "--target-m3", 900)
    [plan] = tankd_json("plan", "set", config, "fuel", "--tank", "B")["plans"]
    assert (plan["tanks"], plan["target_m3"]) == (["A", "B"], 900)
    plans = tankd_json("plan", "set", config, *LIGHT, "--tank", "B", "--confirm")["plans"]
    assert [(it["cargo"], it["tanks"]) for it in plans] == [("fuel", ["A"]), ("light", ["B"])]
    for arguments, cause in (
        (("set", config, "petrol"), "tank"),
        (("set", config, "petrol", "--tank", "W"), "not a cargo tank: W"),
        (("set", config, "petrl", "--tank", "A"), "did you mean petrol?"),
        (("set", config, "petrol", "--tank", "A", "--target-t", 800), "hold only 1000.0 m³"),
        (("set", config, "petrol", "--tank", "A", "--target-t", 1, "--target-m3", 1), "not both"),
        (("clear", config, "fule"), "no plan for 'fule'"),
    ):
        assert cause in refusal("plan", *arguments)
    assert [it["cargo"] for it in tankd_json("plan", "clear", config, "fuel")["plans"]] == ["light"]
    assert "no plan" in tankd("plan", "clear", config).stdout
