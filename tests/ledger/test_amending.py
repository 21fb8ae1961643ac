"""Every mend can be unmade, an unlikely one is questioned, and the history says what each changed."""

import random
from contextlib import suppress

import pytest
from pytest import approx

from tankd.cli.setup.init import copy_example
from tankd.desk import changes as desk_changes
from tankd.desk.desk import Desk
from tankd.errors import InputError
from tankd.ledger.actions.questioning import OvertakenError
from tankd.settings.vessel import load_vessel
from tankd.times import iso_time
from tankd_drivers.clock import SystemClock
from tests.support.cargoes import graded, parcels, pump, rest, swell
from tests.support.mate import enter
from tests.support.processes import refusal, tankd, tankd_json

DIESEL = {"A": "diesel", "B": "diesel", "C": "diesel"}
WHY = ("--reason", "a slip")


@pytest.fixture
def rig(tmp_path):
    """Loading 1 is 1800 m³ of 850 kg/m³, in A and B."""
    rig = rest(pump(graded(tmp_path, DIESEL), a=9100, b=9100))
    yield rig
    assert tankd_json("verify", rig.config)["ok"]


def loading(rig, command, *arguments):
    return tankd_json("loading", command, rig.config, *arguments)


def refused(rig, command, *arguments):
    return refusal("loading", command, rig.config, *arguments)


def dip(tank, mm):
    return (1, "--at", "closing", "--tank", tank, "--level-mm", mm, "--level-mm", mm, *WHY)


def changes(entry):
    return {(it["tank"], it["name"]): (it["old"], it["new"]) for it in entry["changes"]}


def now(rig):
    return iso_time(rig.now().unix_s)


def test_a_dip_far_from_a_working_gauge_is_questioned_and_can_be_withdrawn(rig):
    assert loading(rig, "dip", *dip("B", 9110))["ship_mass_t"] == approx(1801 * 0.85)
    question = refused(rig, "dip", *dip("A", 1900))
    assert "-7200 mm" in question and "-720.0 m³" in question and "--confirm" in question
    mended = loading(rig, "dip", *dip("A", 1900), "--confirm")
    assert changes(mended["entries"][-1])["A", "closing_level_mm"] == (9100, 1900)
    assert "needs a reason" in refused(rig, "withdraw", 1)
    row = loading(rig, "withdraw", 1, *WHY)
    assert row["ship_mass_t"] == approx(1801 * 0.85)
    assert [(it["is_withdrawn"], it["can_withdraw"]) for it in row["entries"][2:4]] == [(False, True), (True, False)]
    assert "A closing_level_mm 1900.0 → 9100.0" in tankd("loading", "show", rig.config).stdout


@pytest.mark.parametrize(
    ("slip", "named", "m3"),
    [
        (("--water-mm", 1194), "water_mm from — to 1194", -119.4),
        (("--temperature-c", 68), "temperature_c from 15.0 to 68", 910 / swell(850, 68) - 910),
        (("--water-mm", 9500), "water_mm from — to 9500", -910),
    ],
)
def test_a_dip_whose_oil_is_far_from_the_gauges_is_questioned_by_the_figure_to_blame(rig, slip, named, m3):
    question = refused(rig, "dip", *dip("A", 9101), *slip)
    assert named in question and f"{m3:+.1f} m³" in question and "mm from its gauge" not in question
    loading(rig, "dip", *dip("A", 9106), "--temperature-c", 15.5, "--water-mm", 40)
    assert "--confirm" in refused(rig, "dip", *dip("A", 9106), *slip)


def test_trim_and_heel_far_from_a_working_inclinometer_are_questioned(tmp_path):
    copy_example("barge", tmp_path)
    vessel = load_vessel(tmp_path / "vessel.toml")
    desk = Desk(vessel, SystemClock())

    def mend(*figures):
        return ("loading", "dip", vessel.path, 1, "--at", "opening", *figures, *WHY)

    desk_changes.Start.of(who="mate").make(desk)
    tape = ("--tank", "2P", "--ullage-mm", 1194, "--ullage-mm", 1195, "--temperature-c", 20)
    tankd(*mend(*tape, "--trim-m", 0.3, "--heel-deg", 0))
    assert "heel_deg from 0.0 to 3.0 in 2P" in refusal(*mend("--trim-m", -0.3, "--heel-deg", 3))
    tankd(*mend("--trim-m", 0.35, "--heel-deg", 0.1))


def test_a_date_in_the_future_and_a_cargo_of_half_sediment_are_questioned(rig):
    assert "2062-12-25 is in the future" in refused(rig, "date", 1, "2062-12-25", *WHY)
    assert loading(rig, "date", 1, "2027-01-16", *WHY)["date"] == "2027-01-16"
    assert loading(rig, "date", 1, "2062-12-25", *WHY, "--confirm")["entries"][-1]["questioned"]
    assert "50 % of sediment" in refused(rig, "shore", 1, "--sediment-pct", 50)
    assert loading(rig, "shore", 1, "--sediment-pct", 0.5)["sediment_pct"] == 0.5


def test_the_history_and_a_withdrawal_give_each_figure_that_a_dip_changed(rig):
    figures = ("--water-mm", 1000, "--temperature-c", 25, "--trim-m", 0.5, "--heel-deg", 1, "--confirm")
    row = loading(rig, "dip", *dip("A", 9100), *figures)
    found, mass_t = changes(row["entries"][-1]), round(row["ship_mass_t"], 3)
    named = [found["A", f"closing_{it}"] for it in ("water_mm", "temperature_c", "trim_m", "heel_deg")]
    assert named == [(None, 1000), (15, 25), (None, 0.5), (None, 1)]
    assert found[None, "ship_mass_t"] == (1530, approx((810 / swell(850, 25) - 10 + 900) * 0.85, abs=0.1))
    said = tankd("loading", "withdraw", rig.config, 1, "--reason", "wrong tank").stdout
    assert "It was: gauge closing: A, entered by" in said and '("a slip")' in said
    assert "A closing_temperature_c 25.0 → 15.0" in said and f"ship_mass_t {mass_t} → 1530.0" in said
    rig.desk.rebuild()
    assert changes(loading(rig, "show", 1)["entries"][2]) == found


def test_a_dip_for_a_tank_that_took_no_part_is_questioned_and_leaves_with_its_tank(rig):
    assert "took no part" in refused(rig, "dip", *dip("C", 9100))
    assert loading(rig, "dip", *dip("C", 9100), "--confirm")["tanks"] == ["A", "B", "C"]
    row = loading(rig, "withdraw", 1, "--entry", 3, *WHY)
    assert (row["tanks"], row["ship_mass_t"]) == (["A", "B"], approx(1530))
    assert "no such mend" in refused(rig, "withdraw", 1, "--entry", 3, *WHY)


def test_a_mend_that_a_later_one_rests_on_is_withdrawn_after_it(rig):
    loading(rig, "dip", *dip("A", 9105)), loading(rig, "dip", *dip("A", 9110)), loading(rig, "dip", *dip("B", 9120))
    assert "entry 4 rests on entry 3" in refused(rig, "withdraw", 1, "--entry", 3, *WHY)
    loading(rig, "withdraw", 1, "--entry", 4, *WHY)
    assert loading(rig, "withdraw", 1, "--entry", 3, *WHY)["ship_standard_m3"] == approx(1802)


def test_a_tank_can_be_withdrawn_and_brought_back(rig):
    row = loading(rig, "withdraw", 1, "--tank", "B", *WHY)
    assert (row["ship_standard_m3"], changes(row["entries"][-1])[None, "tanks"]) == (approx(900), ("A, B", "A"))
    assert "only tank" in refused(rig, "withdraw", 1, "--tank", "A", *WHY)
    assert "is not in loading 1" in refused(rig, "withdraw", 1, "--tank", "C", *WHY)
    assert loading(rig, "withdraw", 1, *WHY)["ship_standard_m3"] == approx(1800)


def test_a_merge_across_ports_is_questioned_and_undoing_it_brings_back_both_bills(rig):
    rest(pump(rest(pump(rig, a=100)), b=100))
    before = [
        loading(rig, "shore", n, "--shore-t", 764 + n / 10, "--port", at) for n, at in ((2, "Baku"), (3, "Aktau"))
    ]
    assert "at Baku and the other at Aktau" in refused(rig, "merge", 2, 3)
    assert loading(rig, "merge", 2, 3, "--confirm")["ship_mass_t"] == approx(1530)
    loading(rig, "shore", 2, "--shore-t", 1529)
    loading(rig, "withdraw", 3, *WHY)
    for was in before:
        assert loading(rig, "show", was["loading"]) | {"entries": None} == was | {"entries": None}


def test_undoing_a_merge_with_a_loading_under_way_gives_that_one_its_finish(rig):
    pump(rig, c=4100)
    rest(pump(enter(rig, "Merge", 1, other=2), c=9100))
    assert parcels(rig)[0][2:] == ("ABC", 2700)
    assert [it[2:] for it in parcels(enter(rig, "Withdraw", 1, reason="a slip"))] == [("AB", 1800), ("C", 900)]


def two_consignments(tmp_path):
    """400 m³ into A and 900 into B, a pause, and then 500 into A and 900 into C."""
    rig = rest(pump(graded(tmp_path, DIESEL, {"storage": {"record_s": 20}}), a=4100, b=9100), 100)
    paused = now(rig)
    return rest(pump(rest(rig, 120), a=9100, c=9100)), paused


def test_a_split_gives_two_that_add_up_and_each_takes_its_own_density(tmp_path):
    rig, paused = two_consignments(tmp_path)
    rest(pump(rig, a=100))
    [pause] = loading(rig, "show", 1)["pauses"]
    assert pause["began"] < paused < pause["ended"]
    assert "now no. 3" in tankd("loading", "split", rig.config, 1, "--at", paused).stdout
    assert [it[2:] for it in parcels(rig)] == [("AB", 1300), ("A", 900), ("AC", 1400)]
    assert loading(rig, "shore", 3, "--density", 860, "--density-at", 15)["ship_mass_t"] == approx(1400 * 0.86)
    assert loading(rig, "show", 2)["ship_mass_t"] == approx((410 * 0.85 + 500 * 0.86) * 900 / 910)
    for paper in ("sheet", "quantity", "hourly", "ullage"):
        assert all("<table" in tankd("report", paper, rig.config, number).stdout for number in (1, 3))
    assert loading(rig, "merge", 3, 1)["ship_standard_m3"] == approx(2700)
    assert tankd_json("verify", rig.config)["ok"]


def test_a_split_at_a_pause_needs_no_log(tmp_path):
    rig, paused = two_consignments(tmp_path)
    rig.store.db.execute("DELETE FROM log WHERE kind = 'record'")
    assert loading(rig, "split", 1, "--at", paused)["excluded"] == "no shore figure yet"
    assert [it[2:] for it in parcels(rig)] == [("AB", 1300), ("AC", 1400)]


@pytest.mark.parametrize("seed", range(4))
def test_any_mends_withdrawn_in_reverse_leave_the_books_as_they_were(tmp_path, seed):
    chance, (rig, paused), made = random.Random(seed), two_consignments(tmp_path), []
    rest(pump(rest(pump(rest(pump(rig, a=100)), b=100)), c=100))
    before = [it.figures("") for it in rig.loadings]
    for _ in range(25):
        number, tank, mm = chance.randint(1, 5), chance.choice("ABC"), chance.uniform(100, 9000)
        dipped = {"at": chance.choice(["opening", "closing"]), "readings_mm": (mm, mm), "measures": "sounding"}
        kind, fields = chance.choice(
            [
                ("Dip", {"tank": tank, "confirm": True, **dipped}),
                ("Merge", {"other": chance.randint(1, 5), "confirm": True}),
                ("Split", {"at": paused, "confirm": True}),
                ("Withdraw", {"tank": tank}),
                ("Redate", {"date": f"2026-03-{chance.randint(10, 28)}"}),
            ]
        )
        with suppress(InputError):
            made += getattr(desk_changes, kind).of(who="mate", reason="a slip", **fields).make(rig.desk, number)
    assert len(made) > 5 and tankd_json("verify", rig.config)["ok"]
    for entry in reversed(made):
        enter(rig, "Withdraw", entry.loading, entry=entry.id, reason="a slip")
    assert [it.figures("") for it in rig.loadings if it.state != "merged"] == before
    assert tankd_json("verify", rig.config)["ok"]


def test_a_split_sets_the_bill_aside_and_withdrawing_it_brings_that_back(tmp_path):
    rig, paused = two_consignments(tmp_path)
    whole = loading(rig, "shore", 1, "--shore-t", 2294)
    assert "fits neither part" in refused(rig, "split", 1, "--at", paused)
    assert loading(rig, "split", 1, "--at", paused, "--confirm")["shore_t"] is None
    assert loading(rig, "withdraw", 2, *WHY) | {"entries": None} == whole | {"entries": None}
    assert loading(rig, "show", 2)["state"] == "merged" and tankd_json("verify", rig.config)["ok"]


def test_a_split_in_mid_flow_is_in_doubt_and_one_with_no_evidence_is_refused(tmp_path):
    rig = pump(graded(tmp_path, DIESEL), a=4100)
    flowing = iso_time(rig.now().unix_s - 100)
    rest(pump(rig, a=9100))
    assert "give a time between" in refused(rig, "split", 1, "--at", "2020-01-01")
    assert "not at rest" in refused(rig, "split", 1, "--at", flowing)
    first = loading(rig, "split", 1, "--at", flowing, "--confirm")
    assert "settled" in first["excluded"]
    assert first["ship_standard_m3"] + loading(rig, "show", 2)["ship_standard_m3"] == approx(900)
    loading(rig, "withdraw", 1, *WHY)
    rig.store.db.execute("DELETE FROM log WHERE kind = 'record'")
    assert "no record" in refused(rig, "split", 1, "--at", flowing, "--confirm")


def test_a_bill_corrected_from_vacuum_to_air_replaces_the_old_one(rig):
    loading(rig, "shore", 1, "--shore-t", 1533)
    assert "needs a reason" in refused(rig, "shore", 1, "--shore-t", 1533, "--in-air")
    row = loading(rig, "shore", 1, "--shore-t", 1533, "--in-air", *WHY)
    assert (row["shore_t"], row["comparison"]["protest"]) == (None, True)
    assert row["comparison"]["difference_pct"] == approx(100 * (1800 * 0.8489 / 1533 - 1))
    both = loading(rig, "shore", 1, "--shore-t", round(1533 * 850 / 848.9, 1))
    assert both["shore_in_air_t"] == 1533


def test_a_shore_figure_can_be_withdrawn(rig):
    loading(rig, "shore", 1, "--shore-t", 1533, "--density", 852, "--density-at", 15)
    assert loading(rig, "withdraw", 1, "--figure", "density_kg_m3", *WHY)["ship_mass_t"] == approx(1530)
    assert loading(rig, "withdraw", 1, "--figure", "shore_t", *WHY)["comparison"] is None
    assert "no port has been entered" in refused(rig, "withdraw", 1, "--figure", "port", *WHY)


def test_a_change_is_refused_only_if_the_same_thing_was_changed_meanwhile(rig):
    enter(rig, "ShoreFigures", 1, shore_t=1513, confirm=True)
    enter(rig, "ShoreFigures", 1, shore_t=1531, reason="a slip", seen_entry=3)
    with pytest.raises(OvertakenError, match="mate has changed this meanwhile, in entry 4"):
        enter(rig, "ShoreFigures", 1, shore_bbl=11300, reason="reissued", seen_entry=3)
    enter(rig, "ShoreFigures", 1, density_kg_m3=851, density_at_c=15, seen_entry=3)
    assert loading(rig, "show")["entered"] == {"shore_t": 1531, "density_kg_m3": 851, "density_at_c": 15}


def test_a_date_can_be_amended_and_the_order_stays(rig):
    rest(pump(rig, a=100))
    assert "needs a reason" in refused(rig, "date", 2, "2026-03-14")
    row = loading(rig, "date", 2, "2026-03-14", *WHY)
    assert changes(row["entries"][-1]) == {(None, "date"): ("2027-01-15", "2026-03-14")}
    assert (row["date"], row["transit"]["loadings"]) == ("2026-03-14", [1])
    assert loading(rig, "withdraw", 2, *WHY)["date"] == "2027-01-15"


def test_a_plan_that_takes_the_tank_of_another_is_questioned(tmp_path):
    config = enter(graded(tmp_path, DIESEL), "SetPlan", name="fuel", tanks=["A", "B"]).config
    question = refusal("plan", "set", config, "petrol", "--tank", "B", "--tank", "C")
    assert "the plan for fuel has B" in question and "--confirm" in question
    assert len(tankd_json("plan", "show", config)["plans"]) == 1


def test_the_masses_follow_a_plans_density_until_the_shore_has_spoken(tmp_path):
    rig = rest(pump(enter(graded(tmp_path, DIESEL, a=0), "SetPlan", name="petrol", tanks=["A"]), a=9000))
    enter(rig, "SetPlan", name="petrol", density_kg_m3=742, density_at_c=15)
    assert loading(rig, "show")["ship_mass_t"] == approx(900 * 0.742)
    row = loading(rig, "shore", 1, "--density", 744.5, "--density-at", 15)
    assert changes(row["entries"][-1])[None, "density_kg_m3"] == (742, 744.5)
    [plan] = tankd_json("plan", "show", rig.config)["plans"]
    assert (plan["loadings"], "744.5" in plan["warnings"][-1]) == ([1], True)
    with pytest.raises(InputError, match="tankd loading shore CONFIG 1 --density"):
        enter(rig, "SetPlan", name="petrol", density_kg_m3=745, density_at_c=15)
