"""Which tank's change is booked to which parcel. In these boxes 10 mm is 1 m³."""

import math

import pytest
from pytest import approx

from tankd.ledger.journal.entries import Draft
from tankd.ledger.journal.manual import SetManual
from tankd.ledger.voyage.reconciliation import transfer_figures
from tankd.pipeline.commands import Stop
from tankd_drivers.model import Report, Sample
from tests.support.cargoes import STEP_S, graded, parcels, pump, rest, swell
from tests.support.mate import enter, finish_by_hand, start_by_hand
from tests.support.processes import tankd, tankd_json

TWO_GRADES = {"A": "diesel", "B": "diesel", "C": "fuel"}
DIESEL = {"A": "diesel", "B": "diesel"}


def transfers(rig):
    found = map(transfer_figures, rig.desk.history().transfers)
    return [(round(it.transferred_m3), round(it.unexplained_m3)) for it in found]


def test_one_grade_soon_after_another_is_two_parcels(tmp_path):
    rig = rest(pump(rest(pump(graded(tmp_path, TWO_GRADES), a=9100, b=9100), 150), c=9100))
    assert parcels(rig) == [("loading", "diesel", "AB", 1800), ("loading", "fuel", "C", 900)]
    cargoes = rig.totals["cargoes"]
    assert (cargoes["diesel"]["tanks"], cargoes["diesel"]["mass_t"]) == (["A", "B"], approx(1820 * 0.85))
    assert (cargoes["fuel"]["observed_volume_m3"], cargoes["fuel"]["mass_t"]) == (approx(910), approx(910 * 0.95))


@pytest.mark.parametrize("left_mm", [3100, 100])
def test_a_loading_during_a_discharge_is_both(tmp_path, left_mm):
    rig = pump(graded(tmp_path, {"A": "diesel", "C": "fuel"}, c=9100), a=9100, c=left_mm)
    moved = {it["operation"]: (it["cargo"], round(it["moved_t"])) for it in rig.totals["operations"]}
    assert moved == {"loading": ("diesel", 765), "discharge": ("fuel", round((left_mm - 9100) * 0.095))}
    assert sorted(parcels(rest(rig))) == [
        ("discharge", "fuel", "C", 910 - left_mm / 10),
        ("loading", "diesel", "A", 900),
    ]


def test_ballast_and_service_tanks_are_shown_but_are_no_cargo(tmp_path):
    rig = graded(tmp_path, {"A": "diesel", "W": "ballast", "S": "service"}, {"alarms": {"change_delay_s": 0}})
    assert parcels(rest(pump(rig, w=9000, s=5000))) == [] and rig.alarms == set()
    rest(pump(rig, a=9100, w=200))
    assert parcels(rig) == [("loading", "diesel", "A", 900)]
    assert (rig.totals["mass_t"], rig.totals["fill_pct"]) == (approx(910 * 0.85), approx(91))
    assert (rig.tank("S")["quality"], rig.tank("S")["observed_volume_m3"]) == ("good", approx(500))
    assert rest(rig.set(w_level=None), 100).totals["complete"]


def test_a_total_between_ticks_is_of_the_tanks_as_they_stand(tmp_path):
    rig = graded(tmp_path, {"A": "diesel", "B": "diesel"}, {"tanks": {"A": {"filter_s": 0}}})
    rig.pipeline.report(Report("a", rig.now(), {"level": Sample(120, "mm")}))
    assert (rig.totals["table_volume_m3"], rig.pipeline.totals().table_volume_m3) == approx((20, 22))


def test_only_ballast_is_good_with_no_thermometer(tmp_path):
    rig = graded(tmp_path, {"A": "diesel", "W": "ballast"}, {"tanks": {key: {"temperatures": []} for key in "AW"}})
    assert (rig.tank("A")["reason_codes"], rig.tank("W")["quality"]) == (["temperature-unknown"], "good")


def test_a_grade_that_cools_in_other_tanks_is_no_part_of_a_loading(tmp_path):
    rig = graded(tmp_path, TWO_GRADES, c=9000 * swell(950, 50)).set(c_low=50, c_high=50)
    rig.restart()
    rest(rig).run(300, STEP_S, a_level=9100, b_level=9100, c_level=9000 * swell(950, 45), c_low=45, c_high=45)
    assert parcels(rest(rig)) == [("loading", "diesel", "AB", 1800)]
    row = tankd_json("loading", "shore", rig.config, "--shore-m3", 1800, "--temperature-c", 15, "--pressure-mpa", 0)
    assert (row["k"], row["k_standard"], row["counts"]) == (1, 1, True)


def test_a_trickle_and_a_slow_start_are_booked_whole(tmp_path):
    """0.04 % of a tank in each settling window, as when 30 m³/h is shared among six."""
    rig = rest(pump(graded(tmp_path, DIESEL), 3600, a=350, b=350))
    assert parcels(rig) == [("loading", "diesel", "AB", 50)]
    rest(pump(pump(rest(rig, 2000), 1200, a=430, b=430), a=9000, b=9000))
    assert parcels(rig)[1:] == [("loading", "diesel", "AB", 1730)]


def test_the_opening_gauge_is_from_before_the_first_drops_of_a_trickle(tmp_path):
    rig = pump(rest(graded(tmp_path, DIESEL), 100), 400, a=120)
    assert rest(pump(rig, 60, a=5100)).loadings[0].figures("").ship_standard_m3 == approx(500, abs=0.001)


def test_a_late_top_off_joins_its_loading_even_across_a_restart(tmp_path):
    rig = rest(pump(graded(tmp_path, DIESEL), a=9000, b=9000))
    assert rig.loadings[0].state == "finished"
    rig.restart()
    assert pump(rig, 60, a=9160).totals["unbooked_m3"] > 10
    assert parcels(rest(rig)) == [("loading", "diesel", "AB", 1796)]
    assert [entry.action for entry in rig.loadings[0].entries] == ["start", "finish", "top-off"]
    assert (transfers(rig), rig.totals["unbooked_m3"]) == ([], 0)


def test_a_late_top_off_is_not_lost_in_a_transfer_that_soon_follows(tmp_path):
    rig = rest(pump(rest(pump(graded(tmp_path, DIESEL), a=9000, b=9000)), 60, a=9160), 120)
    pump(rig, 30, a=9010, b=9150).restart()
    rest(pump(rig, 30, a=8860, b=9300))
    assert (parcels(rig), transfers(rig)) == ([("loading", "diesel", "AB", 1796)], [(30, 0)])


@pytest.mark.parametrize("is_lost", [False, True], ids=["soon after", "with a gauge that drops out"])
def test_a_transfer_is_not_netted_into_the_discharge_that_follows(tmp_path, is_lost):
    rig = rest(pump(graded(tmp_path, DIESEL, a=8000, b=8000), 60, a=7700, b=8300), 90)
    if is_lost:
        pump(rig.set(b_level=None), 200, a=2700).set(b_level=8300)
    rest(pump(rig, a=200, b=200))
    assert (parcels(rig), transfers(rig)) == ([("discharge", "diesel", "AB", 1560)], [(30, 0)])
    assert [it.volume_m3 for it in rig.loadings[0].opening.tanks.values()] == approx([770, 830])


def test_a_transfer_is_booked_as_one_and_a_small_loss_is_stated(tmp_path):
    rig = rest(pump(rest(pump(graded(tmp_path, DIESEL), a=9000, b=5000), 150), 100, a=7000, b=7000), 600)
    assert (parcels(rig), transfers(rig)) == ([("loading", "diesel", "AB", 1380)], [(200, 0)])
    rest(pump(rig, a=6900), 1400)
    assert (len(parcels(rig)), transfers(rig)) == (1, [(200, 0), (0, -10)])
    assert "A -10.0" in tankd("loading", "list", rig.config).stdout


def test_stripping_into_a_slop_tank_is_not_a_loading(tmp_path):
    rig = graded(tmp_path, {"A": "diesel", "S": "fuel"}, {"tanks": {"S": {"role": "slop"}}}, a=9000, s=1000)
    rest(pump(rig, a=8000, s=2000))
    assert (parcels(rig), transfers(rig)) == ([], [(100, 0)])
    assert (rig.tank("S")["cargo"], rig.tank("S")["mass_t"]) == ("fuel", approx(95 + 85))
    rest(pump(pump(rig, a=600), a=100, s=2500))
    assert parcels(rig) == [("discharge", "diesel", "AS", 740)]


def test_a_transfer_into_a_tank_whose_gauge_is_out_is_no_discharge(tmp_path):
    rig = rest(graded(tmp_path, DIESEL, a=8000, b=2000).set(b_level=None), 100)
    rest(rest(pump(rig, a=5000), 500).set(b_level=5000), 600)
    assert (parcels(rig), transfers(rig)) == ([], [(300, 0)])


def test_a_gauge_that_comes_back_unchanged_books_nothing(tmp_path):
    rig = rest(rest(graded(tmp_path, DIESEL, a=8000).set(a_level=None), 900).set(a_level=8000), 1500)
    assert (parcels(rig), transfers(rig)) == ([], [])


def test_a_dead_gauge_spoils_the_parcel_of_its_own_grade_only(tmp_path):
    rig = graded(tmp_path, TWO_GRADES).set(b_level=None)
    rest(pump(rest(rig, 100), a=9100, c=9100), 1400)
    flaws = {it.cargo: it.excluded and str(it.excluded) for it in (each.figures("") for each in rig.loadings)}
    assert flaws == {"diesel": "no closing level for B; enter dips", "fuel": None}


@pytest.mark.parametrize("shape", [None, {"gauge_from_aft_mm": 2000}, {"gauge_from_aft_mm": 18000}])
def test_trimming_books_nothing_with_or_without_a_correction_for_it(tmp_path, shape):
    box = shape and {"kind": "box", "length_mm": 20000, "width_mm": 5000, "height_mm": 10000, **shape}
    sections = {"attitude": {"pitch": "hull.pitch", "roll": "hull.roll"}, "tanks": {"A": {"shape": box}}}
    rig = graded(tmp_path, {"A": "diesel"}, sections, {"loadings": {"least_pct": 0.5}}, a=5000)
    rise_mm = (10000 - (shape or {"gauge_from_aft_mm": 0})["gauge_from_aft_mm"]) * 0.03
    rig.run(300, STEP_S, hull_pitch=math.degrees(math.atan(0.03)), a_level=5000 + rise_mm)
    assert (parcels(rest(rig, 1400)), transfers(rig)) == ([], [])


@pytest.mark.parametrize("meanwhile", ["its own grade", "another grade", "a restart"])
def test_a_top_off_is_seen_though_a_steady_trim_has_put_the_inclinometer_in_doubt(tmp_path, meanwhile):
    box = {"kind": "box", "length_mm": 20000, "width_mm": 5000, "height_mm": 10000, "gauge_from_aft_mm": 2000}
    sections = {"attitude": {"pitch": "hull.pitch", "roll": "hull.roll"}, "tanks": {"A": {"shape": box}}}
    rig = graded(tmp_path, {"A": "diesel", "B": "fuel" if meanwhile == "another grade" else "diesel"}, sections)
    rest(pump(rest(pump(rig, 100, a=2100), 400 if meanwhile == "another grade" else 100), 100, b=9100))
    assert rig.tank("A")["uncertainty_m3"] > 5
    pump(rig, 60, a=2140)
    if meanwhile == "a restart":
        rig.restart()
    assert (sum(m3 for *_, m3 in parcels(rest(rig))), transfers(rig)) == (1104, [])


def test_a_small_transfer_is_booked_though_other_tanks_stir_and_come_back(tmp_path):
    rig = pump(graded(tmp_path, dict.fromkeys("ABCD", "diesel"), a=5000, b=5000), 60, a=4960, b=5040, c=130, d=130)
    assert transfers(rest(pump(rig, 30, c=100, d=100), 250)) == [(4, 0)]


def empty_under_trim(folder):
    """The gauge stands forward and reads zero. Up to 7.35 m³ could lie aft of it."""
    box = {"kind": "box", "length_mm": 20000, "width_mm": 5000, "height_mm": 10000, "gauge_from_aft_mm": 14000}
    sections = {"attitude": {"pitch": "hull.pitch", "roll": "hull.roll"}, "tanks": {"A": {"shape": box}}}
    rig = graded(folder, {"A": "diesel"}, sections, {"loadings": {"least_pct": 0.2}}, a=0)
    return rest(rig.run(300, STEP_S, hull_pitch=math.degrees(math.atan(0.015))))


@pytest.mark.parametrize("told", ["before", "after"])
def test_an_empty_tank_under_trim_has_no_residue_once_the_mate_says_it_is_dry(tmp_path, told):
    rig = empty_under_trim(tmp_path)
    rig.wall_offset_s += 2 * 86400  # so that the gauge on an even keel is too old to serve
    assert (parcels(rest(rig, 700)), rig.totals["table_volume_m3"]) == ([], approx(7.35, abs=0.01))
    if told == "before":
        tankd("manual", "set", rig.config, "A", "--dry")
        assert (parcels(rest(rest(rig, 20), 1400)), transfers(rig), rig.totals["mass_t"]) == ([], [], 0)
    rest(rig.run(300, STEP_S, hull_pitch=0, a_level=9000))
    if told == "after":
        assert rig.loadings[0].figures("").excluded.code == "wedge-unseen"
        tankd("loading", "dip", rig.config, "--at", "opening", "--tank", "A", "--dry")
    row = tankd_json("loading", "shore", rig.config, "--shore-m3", 900, "--temperature-c", 15, "--pressure-mpa", 0)
    assert (row["residue_m3"], row["k"], row["k_standard"], row["counts"]) == (0, 1, 1, True)


@pytest.mark.parametrize("is_read_at_the_end", [True, False])
def test_a_tape_in_place_of_a_dead_radar_gives_a_whole_total_and_a_whole_parcel(tmp_path, is_read_at_the_end):
    def tape(level_mm):
        rig.desk.enter(lambda _: [Draft(None, SetManual("B", level_mm))], "mate")
        rig.sync()
        return rest(rig, 100)

    rig = rest(graded(tmp_path, DIESEL).set(b_level=None), 100)
    totals = tape(100).totals
    assert (totals["complete"], totals["quality"], totals["mass_t"]) == (True, "degraded", approx(17))
    pump(rig, a=5000), tape(5000), pump(rig, a=9100)
    if is_read_at_the_end:
        tape(9100)
    [row] = [it.figures("") for it in rest(rig, 700).loadings]
    assert row.tanks == ("A", "B")
    if is_read_at_the_end:
        assert (row.ship_standard_m3, row.excluded) == (approx(1800), None)
    else:
        assert "closing gauge of B" in str(row.excluded)


def test_a_tank_is_backloaded_while_its_old_grade_is_still_going_out(tmp_path):
    rig = pump(graded(tmp_path, {"A": "fuel", "B": "fuel"}, a=9000, b=9000), a=200, b=7000)
    enter(pump(rig, 150, b=6000), "SetPlan", name="diesel", tanks=["A"])
    rest(pump(rest(pump(rig, 200, a=9000, b=5000), 100), 600, b=200))
    assert parcels(rig) == [("discharge", "fuel", "AB", 1760), ("loading", "diesel", "A", 880)]
    assert [it.figures("").ship_mass_t for it in rig.loadings] == [approx(1760 * 0.95), approx(880 * 0.85)]
    assert rig.tank("A")["mass_t"] == approx(20 * 0.95 + 880 * 0.85)


def test_two_grades_under_one_start_by_hand_are_finished_as_two_parcels(tmp_path):
    rig = rest(pump(start_by_hand(graded(tmp_path, TWO_GRADES)), a=9100, c=5100), 700)
    assert parcels(rest(finish_by_hand(rig))) == [("loading", "diesel", "A", 900), ("loading", "fuel", "C", 500)]


def test_one_of_two_parcels_is_finished_by_hand_with_every_tank_that_joined(tmp_path):
    rig = pump(pump(pump(graded(tmp_path, TWO_GRADES), a=9100), b=9100, c=3000), 150, c=4000)
    rest(pump(finish_by_hand(rig, 1), c=9100))
    assert parcels(rig) == [("loading", "diesel", "AB", 1800), ("loading", "fuel", "C", 900)]


def overlapping(folder, kill_at_s=None):
    rig = graded(folder, TWO_GRADES, c=9100)
    enter(rig, "SetPlan", name="petrol", tanks=["A", "B"])
    began_s = rig.now_s

    def levels(now_s):
        a, b, c = (9000 * min(max((now_s - began_s - at_s) / 150, 0), 1) for at_s in (0, 150, 80))
        return {"a.level": a, "b.level": b, "c.level": -c}

    if kill_at_s:
        rig.run(kill_at_s, STEP_S, each=levels).restart()
    rig.run(900 - (kill_at_s or 0), STEP_S, each=levels)
    rows = [it.figures("") for it in rig.loadings]
    return [(it.operation, it.cargo, it.tanks, it.ship_standard_m3, it.ship_mass_t, it.excluded) for it in rows]


@pytest.mark.parametrize("kill_at_s", [10, 30, 100, 160, 180, 240, 310, 370, 550, 620])
def test_a_kill_during_two_overlapping_parcels_changes_nothing(tmp_path, kill_at_s):
    assert overlapping(tmp_path, kill_at_s) == [
        ("loading", "petrol", ("A", "B"), approx(1800), approx(1800 * 0.74), None),
        ("discharge", "fuel", ("C",), approx(900), approx(900 * 0.95), None),
    ]


def test_a_partial_sum_names_the_tanks_that_it_lacks(tmp_path):
    totals = rest(graded(tmp_path, TWO_GRADES, a=5000).set(b_level=None, c_low=None, c_high=None), 100).totals
    lacks = totals["partial"]["lacks"]
    assert (totals["mass_t"], totals["missing"], lacks["observed_volume_m3"]) == (None, ["B"], ["B"])
    known = [name for name in "ABC" if name not in lacks["mass_t"]]
    assert "A" in known and "B" not in known
    assert totals["partial"]["mass_t"] == approx(sum({"A": 500 * 0.85, "C": 10 * 0.95}[name] for name in known))


def test_the_uncertainties_of_standard_volume_and_mass_are_summed(tmp_path):
    rig = graded(tmp_path, DIESEL, a=5000, b=8000)
    for name in ("standard_uncertainty_m3", "mass_uncertainty_t"):
        assert 3 < rig.totals[name] == approx(rig.tank("A")[name] + rig.tank("B")[name])


def test_a_tank_with_no_cargo_named_goes_along_with_the_only_grade_that_moves(tmp_path):
    rig = rest(pump(graded(tmp_path, {"A": "diesel", "B": None}), a=9100, b=4100))
    assert [(it.tanks, it.figures("").ship_m3) for it in rig.loadings] == [(("A", "B"), approx(1320))]


def two_tanks_paused_below_a_parcel(folder):
    rig = rest(pump(graded(folder, DIESEL), 60, a=140, b=140), 150)
    return pump(rig, 40, a=150, b=150)


@pytest.mark.parametrize("restarts", [False, True])
@pytest.mark.parametrize(("change", "fields"), [("SetCargo", {}), ("SetPlan", {"target_t": 900.0})])
def test_a_tank_given_another_grade_after_a_pause_leaves_the_parcel(tmp_path, change, fields, restarts):
    rig = enter(two_tanks_paused_below_a_parcel(tmp_path), change, name="fuel", tanks=("B",), **fields)
    pump(rig, 20, a=160)
    if restarts:
        rig.command(Stop())
        rig.sync()
        rig.restart()
    assert parcels(rest(pump(rig, a=5100), 1500)) == [("loading", "diesel", "A", 500)]
