"""The shore's figure in each of its units, the two factors, and the trade's worked examples."""

import pytest
from pytest import approx

from tankd.metrology.blend import blend, filling_limit_pct, shrinkage_m3
from tankd.metrology.oil import Cargo
from tests.support.cargoes import graded, pump, rest, swell
from tests.support.processes import refusal, tankd, tankd_json

DIESEL = {"A": "diesel", "B": "diesel"}
AT_BASE = ("--temperature-c", 15, "--pressure-mpa", 0)


def crude(density):
    return Cargo("crude", "api-11.1", "crude", density)


@pytest.fixture
def warm(tmp_path):
    """1800 m³ at 15 °C, loaded at 28 °C."""
    return rest(pump(graded(tmp_path, DIESEL), celsius=28, a=9100 * swell(850, 28), b=9100 * swell(850, 28)))


def test_any_one_quantity_gives_k_standard_and_an_amendment_withdraws_one_that_disagrees(warm):
    for bill in (
        ("--shore-t", 1530),
        ("--shore-t", 1800 * 0.8489, "--in-air"),
        ("--shore-standard-m3", 1800),
        ("--shore-standard-m3", 1800 * swell(850, 20), "--base", 20),
        ("--shore-standard-m3", 1800 * swell(850, 140 / 9), "--base", "60F"),
        ("--shore-bbl", 1800 * swell(850, 140 / 9) / 0.158987295),
    ):
        row = tankd_json("loading", "shore", warm.config, *bill, "--reason", "reissued")
        assert (row["k_standard"], row["counts_standard"], row["k"]) == (1, True, None)
        row = tankd_json("loading", "shore", warm.config, bill[0], 1.005 * bill[1], *bill[2:], "--reason", "a slip")
        assert (row["k_standard"], row["comparison"]["protest"]) == (1.005, True)
    assert (row["shore_t"], row["shore_standard_m3"]) == (None, None)


def test_a_protest_says_when_its_figure_has_the_vef_in_it(tmp_path):
    rig, paper = graded(tmp_path, DIESEL), tmp_path / "paper.csv"
    paper.write_text("date,reduced_ship_m3,shore_m3\n" + "".join(f"2020-0{n}-01,2004,2000\n" for n in range(1, 6)))
    tankd("loading", "import", rig.config, paper)
    rest(pump(rig, a=9100, b=9100))
    [note] = tankd_json("loading", "shore", rig.config, "--shore-standard-m3", 1804)["comparison"]["notes"]
    assert note.startswith(f"with the VEF applied, ship and shore differ by {100 * (1800 / 1.002 / 1804 - 1):.3f} %")


def test_a_bill_in_the_wrong_unit_is_questioned(warm):
    assert "is it in tonnes?" in refusal("loading", "shore", warm.config, "--shore-standard-m3", 1530)
    assert "is it in cubic metres?" in refusal("loading", "shore", warm.config, "--shore-t", 1800)
    assert "is it in barrels?" in refusal("loading", "shore", warm.config, "--shore-m3", 11322)
    assert "from each other" in refusal("loading", "shore", warm.config, "--shore-t", 1538, "--shore-standard-m3", 1800)


def test_mass_is_corrected_by_k_standard_and_a_part_cargo_is_flagged(warm):
    row = tankd_json("loading", "shore", warm.config, "--shore-m3", 1800, *AT_BASE)
    assert (row["k"], row["k_standard"]) == (approx(1 - 2 * 13 * 0.00084, abs=0.001), 1)
    totals = rest(warm, 20).totals
    assert (totals["corrected_mass_t"], totals["reasons"]) == (approx(1820 * 0.85, abs=0.02), [])
    assert pump(warm, a=100).totals["reason_codes"] == ["corrected-part-cargo"]


def test_a_cold_cargo_on_a_warm_residue_counts_for_k_standard_only(tmp_path):
    rig = graded(tmp_path, DIESEL, a=5000 * swell(850, 35), b=5000 * swell(850, 35))
    rig.set(a_low=35, a_high=35, b_low=35, b_high=35).restart()
    mixed_c = (1000 * 35 + 800 * 20) / 1800
    rest(pump(rest(rig, 700), celsius=mixed_c, a=9000 * swell(850, mixed_c), b=9000 * swell(850, mixed_c)))
    meter = ("--shore-m3", 800 * swell(850, 20), "--temperature-c", 20, "--pressure-mpa", 0)
    row = tankd_json("loading", "shore", rig.config, *meter)
    assert (row["k_standard"], row["counts_standard"], row["counts"]) == (1, True, False)
    assert "residue was not at the cargo's temperature" in row["excluded"]


def test_a_parcel_of_crude_from_its_bill_of_lading_to_its_outturn(tmp_path):
    """5000 m³ at 30 °C with 20 m³ of water, on 12 m³. The figures were worked by API MPMS 11.1 apart from tankd."""
    cargoes = {"diesel": {"group": "crude", "method": "api-11.1", "density_kg_m3": 860}}
    water = {name: {"water": {"channel": f"{name.lower()}.second", "measures": "sounding"}} for name in "ABCDEF"}
    rig = graded(tmp_path, dict.fromkeys("ABCDEF", "diesel"), {"cargoes": cargoes, "tanks": water})
    paper = tmp_path / "paper.csv"
    paper.write_text("date,reduced_ship_m3,shore_m3\n" + "".join(f"2020-0{n}-01,5006,5000\n" for n in range(1, 6)))
    tankd("loading", "import", rig.config, paper)

    def move(total_m3, water_m3, celsius):
        levels = {"level": total_m3 * 10 / 6, "second": water_m3 * 10 / 6, "low": celsius, "high": celsius}
        rest(rig.run(300, 10, **{f"{name}_{what}": it for name in "abcdef" for what, it in levels.items()}))

    move(12, 0, 15)
    rest(rig, 1400)
    move(5000, 20, 30)
    bill = ("--shore-standard-m3", 4945, "--sediment-pct", 0.2)
    row = tankd_json("loading", "shore", rig.config, *bill)
    loaded, against = row["quantities"], row["comparison"]
    assert (loaded["total_calculated_m3"], loaded["water_m3"]) == (approx(4925.75), approx(20))
    share = 4905.75 / 4917.75  # the example's figures are of all on board, the 12 m³ included
    assert loaded["net_standard_m3"] / share == approx(4907.91, abs=0.01)
    assert (loaded["mass_t"] / share, loaded["mass_in_air_t"] / share) == approx((4229.265, 4223.855), abs=0.001)
    assert (loaded["gross_at_20_m3"] / share, loaded["gross_bbl"] / share) == approx((4938.28, 30946), rel=1.5e-5)
    assert (against["difference_pct"], against["vef"]) == (approx(-0.389, abs=0.0005), 1.0012)
    assert (against["with_vef_m3"], against["with_vef_difference_pct"]) == approx((4919.85, -0.509), abs=0.005)

    move(4907 / 0.9875 + 20, 20, 30)
    rest(rig, 1400)
    move(12, 0, 15)
    carried = tankd_json("loading", "shore", rig.config, "--shore-standard-m3", 4915)["transit"]
    assert (carried["sailing_m3"], carried["arrival_m3"]) == approx((4937.75, 4927))
    assert (carried["difference_pct"], carried["outturn_difference_m3"]) == approx((-0.218, -30), abs=0.0005)


def test_a_blend_adds_masses_and_volumes_and_its_shrinkage_is_known():
    assert blend(crude(870), 4000, crude(730), 5000, 15).density(15) == approx(842.0)
    lost_m3 = shrinkage_m3(crude(730), 1000, crude(870), 4000)
    assert (lost_m3, 4210_000 / (5000 - lost_m3)) == approx((4.5, 842.76), abs=0.03)
    assert shrinkage_m3(crude(860), 1000, crude(870), 4000) == 0


def test_the_filling_limit_leaves_room_to_expand():
    assert filling_limit_pct(crude(860), 10, 35) == approx(95.97, abs=0.005)
