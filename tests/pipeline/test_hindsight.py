"""Settings, names, clocks and entries that change around a parcel do not change it. Here 10 mm is 1 m³."""

import pytest
from pytest import approx

from tankd.ledger.journal.entries import MOST_PAUSES, SettingsChange
from tankd.pipeline.commands import Acknowledge
from tankd.storage.journal import journal
from tests.support.cargoes import graded, parcels, pump, rest
from tests.support.configs import amend
from tests.support.mate import enter, finish_by_hand, start_by_hand
from tests.support.processes import tankd_json

DIESEL = {"A": "diesel", "B": "diesel"}
BOX = {"kind": "box", "length_mm": 20000, "width_mm": 5000, "height_mm": 10000, "gauge_from_aft_mm": 2000}
SHAPED = {"attitude": {"pitch": "hull.pitch", "roll": "hull.roll"}, "tanks": {"A": {"shape": BOX}}}
ULLAGE = {"tanks": {"A": {"reference_height_mm": 10000, "level": {"measures": "ullage"}}}}
OFFSET = {"tanks": {"A": {"level": {"offset_mm": 250}}}}


def edited(rig, *changes):
    amend(rig.config, *changes)
    rig.restart()
    return rest(rig, 100)


def acts(rig):
    return [entry.act for entry in journal.entries(rig.store.db)]


def shown(rig, number=1):
    return tankd_json("loading", "show", rig.config, number)


def test_an_offset_that_is_changed_after_the_bill_leaves_the_parcel_as_it_was(tmp_path):
    rig = enter(rest(pump(graded(tmp_path, DIESEL), a=9100, b=9100)), "ShoreFigures", 1, shore_t=1530)
    rest(edited(rig, OFFSET), 1400)
    assert (parcels(rig), rig.alarms) == ([("loading", "diesel", "AB", 1800)], set())
    assert acts(rig)[-1] == SettingsChange({"A": ("level.offset_mm: 0.0 → 250.0",)}, {"A": approx(25)})


@pytest.mark.parametrize(
    ("ship", "change", "added_m3"),
    [
        ({}, OFFSET, 25),
        ({}, {"tanks": {"A": {"level": {"curve": [[0, 0], [10000, 10200]]}}}}, 10),
        ({}, {"tanks": {"A": {"capacity": {"file": "larger.csv"}}}}, 15),
        (ULLAGE, {"tanks": {"A": {"reference_height_mm": 10300}}}, 30),
        # The gauge stands 8 m aft of the middle, and 8 m by tan 0.5° is 69.8 mm.
        (SHAPED, {"attitude": {"pitch_zero_deg": 0.5}}, 6.98),
    ],
    ids=["offset", "curve", "table", "reference height", "attitude zero"],
)
def test_a_change_of_settings_on_passage_is_no_loss_in_transit(tmp_path, ship, change, added_m3):
    empty_mm = 9000 if ship is ULLAGE else 1000
    rig = rest(pump(graded(tmp_path, {"A": "diesel"}, ship, a=empty_mm), a=5000))
    (tmp_path / "larger.csv").write_text("sounding,volume\n0,0\n500,515\n1000,1030\n")
    rest(pump(rest(edited(rig, change), 1400), a=empty_mm))
    assert [type(it).__name__ for it in acts(rig)] == ["Start", "Finish", "SettingsChange", "Start", "Finish"]
    row = shown(rig, 2)
    assert (row["transit"]["difference_m3"], row["transit"]["regauged_m3"]) == approx((0, added_m3), abs=0.01)
    assert any("the settings of A were changed" in note for note in row["notes"])


@pytest.mark.parametrize("by_hand", [False, True])
def test_settings_that_change_in_mid_loading_apply_to_the_whole_of_it(tmp_path, by_hand):
    rig = graded(tmp_path, DIESEL)
    (tmp_path / "larger.csv").write_text("sounding,volume\n0,0\n500,515\n1000,1030\n")
    rest(pump(start_by_hand(rig) if by_hand else rig, a=3100, b=2100), 100)
    rest(pump(edited(rig, OFFSET, {"tanks": {"B": {"capacity": {"file": "larger.csv"}}}}), a=5100, b=5100))
    row = (finish_by_hand(rig) if by_hand else rig).loadings[0].figures("")
    assert (len(rig.loadings), row.ship_standard_m3, row.excluded) == (1, approx(500 + 515), None)


@pytest.mark.parametrize("rest_s", [400, 150], ids=["closed", "still open"])
def test_more_cargo_after_the_bill_is_a_parcel_of_its_own(tmp_path, rest_s):
    rig = rest(pump(graded(tmp_path, DIESEL), a=9100, b=9100), rest_s)
    rest(enter(rig, "ShoreFigures", 1, shore_t=1530, confirm=True), 40)
    assert parcels(rest(pump(rig, 60, a=9250))) == [("loading", "diesel", "AB", 1800), ("loading", "diesel", "A", 15)]


def test_a_bill_that_is_entered_while_the_cargo_flows_does_not_cut_the_parcel(tmp_path):
    rig = enter(pump(graded(tmp_path, DIESEL), a=5100), "ShoreFigures", 1, shore_t=1530, confirm=True)
    assert parcels(rest(pump(rest(pump(rig, a=9100), 150), b=9100))) == [("loading", "diesel", "AB", 1800)]


RENAMED_CARGO = {
    "cargoes": {"diesel": None, "gasoil": {"group": "products", "density_kg_m3": 850, "density_at_c": 15}},
    "tanks": {name: {"cargo": "gasoil"} for name in DIESEL},
}


@pytest.mark.parametrize("change", [{"cargoes": {"diesel": {"density_kg_m3": 860}}}, RENAMED_CARGO])
def test_an_edit_of_the_cargo_that_a_tank_once_held_leaves_what_was_loaded_since(tmp_path, change):
    rig = rest(pump(enter(graded(tmp_path, DIESEL), "SetPlan", name="petrol", tanks=["A"]), a=9100))
    assert (edited(rig, change).tank()["cargo"], rig.tank()["mass_t"]) == ("petrol", approx(8.5 + 900 * 0.74))
    assert shown(rest(pump(rig, a=100)), 2)["ship_mass_t"] == approx((8.5 + 900 * 0.74) * 900 / 910)


def test_a_cargo_that_is_renamed_in_mid_loading_is_one_parcel(tmp_path):
    rig = edited(rest(pump(graded(tmp_path, DIESEL), a=5100), 50), RENAMED_CARGO)
    assert [it[2:] for it in parcels(rest(pump(rig, b=5100)))] == [("AB", 1000)]


def renamed(rig, **keys):
    section = amend(rig.config).read_text().replace("[tanks.B", "[tanks.C")
    rig.config.write_text(section)
    return edited(rig, {"tanks": {"C": keys}})


@pytest.mark.parametrize("is_loading", [False, True])
def test_a_renamed_tank_keeps_its_cargo_its_plan_and_its_parcel(tmp_path, is_loading):
    rig = pump(enter(graded(tmp_path, DIESEL), "SetPlan", name="petrol", tanks=["A", "B"]), a=3600, b=3600)
    if is_loading:
        rest(pump(renamed(rig, was="B"), a=7100, b=7100))
    else:
        renamed(rest(pump(rig, a=7100, b=7100)), was="B")
    assert (rig.tank("C")["cargo"], rig.totals["mass_t"]) == ("petrol", approx(17 + 1400 * 0.74))
    rest(pump(rig, a=100, b=100))
    assert [(it[0], it[1], it[3]) for it in parcels(rig)] == [
        ("loading", "petrol", 1400),
        ("discharge", "petrol", 1400),
    ]
    assert (shown(rig)["excluded"], rig.alarms) == (shown(rig, 2)["excluded"], set())
    assert shown(rig, 2)["transit"]["difference_m3"] == approx(0, abs=0.01)


def test_a_tank_that_vanishes_with_cargo_raises_an_alarm_until_that_is_accepted(tmp_path):
    rig = renamed(rest(pump(graded(tmp_path, DIESEL), a=7100, b=7100)))
    assert rig.alarms == edited(rig).alarms == {"tank-vanished"}
    rig.command(Acknowledge("tank-vanished", "mate"))
    assert rest(rig, 20).alarms == edited(rig).alarms == set()


def test_an_empty_tank_may_vanish(tmp_path):
    assert renamed(rest(graded(tmp_path, DIESEL), 100)).alarms == set()


@pytest.mark.parametrize("reached_mm", [100, 3000])
def test_cargo_that_moved_during_a_stop_of_unknown_length_is_in_doubt(tmp_path, reached_mm):
    rig = pump(graded(tmp_path, DIESEL), a=reached_mm)
    rig.wall_offset_s = 946_684_800  # the year 2000
    rig.restart()
    [row] = [it.figures("") for it in rest(rig.set(a_level=9100)).loadings]
    assert row.ship_standard_m3 == approx(900) and "tankd was not running" in str(row.excluded)


@pytest.mark.parametrize("has_plan", [False, True])
def test_a_silent_tank_does_not_hide_a_loading_that_the_others_show(tmp_path, has_plan):
    rig = rest(graded(tmp_path, dict.fromkeys("ABC", "diesel"), c=9000).set(c_level=None), 100)
    if has_plan:
        enter(rig, "SetPlan", name="diesel", tanks=["A"])
    operation = pump(rig, a=1100, b=100 if has_plan else 1100).totals["operation"]
    assert (operation["loading"], operation["moved_m3"]) == (1, approx(100 if has_plan else 200))


def test_a_tank_that_is_first_seen_after_the_flow_cannot_show_that_it_took_no_part(tmp_path):
    rig = graded(tmp_path, DIESEL, b=None)
    rest(rest(pump(rig, a=5100), 100).set(b_level=5100), 500)
    assert str(rig.loadings[0].figures("").excluded) == "no opening level for B; enter dips"


@pytest.mark.parametrize("when", ["before", "during", "moved", "corrected", "after the flow", "after the close"])
def test_a_late_plan_gives_the_same_books_as_an_early_one(tmp_path, when):
    def plan(*times, name="petrol", tank="A"):
        if when in times:
            enter(rig, "SetPlan", name=name, tanks=[tank], target_t=444, confirm=True)

    rig = graded(tmp_path, DIESEL)
    plan("before"), plan("moved", tank="B"), plan("corrected", name="fuel")
    pump(rig, a=3100)
    if when == "moved":
        enter(rig, "ClearPlan")
    plan("during", "moved", "corrected")
    rest(pump(rig, a=6100), 150), plan("after the flow")
    rest(rig), plan("after the close")
    assert parcels(rest(rig, 20)) == [("loading", "petrol", "A", 600)]
    [countdown], [found] = rig.totals["countdowns"], tankd_json("plan", "show", rig.config)["plans"]
    assert (countdown["loaded"], rig.tank()["mass_t"]) == approx((444, 444 + 8.5))
    if when != "before":  # with no daemon to ask, the desk then knows no level
        assert (found["finals"]["A"]["fill_pct"], found["warnings"]) == (approx(61), [])


@pytest.mark.parametrize("why", ["billed", "for less", "long after"])
def test_a_plan_for_the_next_parcel_leaves_the_last_one_alone(tmp_path, why):
    rig = rest(pump(graded(tmp_path, DIESEL), a=5100), 2500 if why == "long after" else 400)
    if why == "billed":
        enter(rig, "ShoreFigures", 1, shore_t=425)
    enter(rig, "SetPlan", name="petrol", tanks=["A"], target_m3=300 if why == "for less" else None)
    assert parcels(rest(pump(rig, a=8100))) == [("loading", "diesel", "A", 500), ("loading", "petrol", "A", 300)]


@pytest.mark.parametrize("ending", ["target", "cleared", "billed"])
def test_a_pause_short_of_the_target_does_not_end_the_parcel(tmp_path, ending):
    rig = enter(graded(tmp_path, DIESEL), "SetPlan", name="petrol", tanks=["A"], target_m3=800)
    rest(pump(rest(pump(rig, a=3100), 2500), a=8100 if ending == "target" else 5100), 600)
    assert [it.state for it in rig.loadings] == ["finished" if ending == "target" else "open"]
    if ending == "cleared":
        enter(rig, "ClearPlan")
    if ending == "billed":
        enter(rig, "ShoreFigures", 1, shore_t=370, confirm=True)
    assert parcels(rest(rig, 20)) == [("loading", "petrol", "A", 800 if ending == "target" else 500)]


def test_the_closing_entry_keeps_the_longest_pauses(tmp_path):
    rig = graded(tmp_path, DIESEL)
    for level_mm, pause_s in zip(range(1100, 7100, 1000), (250, 130, 220, 230, 240, 400), strict=True):
        rest(pump(rig, 100, a=level_mm), pause_s)
    finish = acts(rig)[-1]
    assert len(finish.booking.pauses) == MOST_PAUSES
    rests = [it.tanks["A"].whole(it.began, finish.gauge.tanks["A"]) for it in finish.booking.pauses]
    assert [it.result.mass_t for it in rests] == approx([0.85 * m3 for m3 in (110, 310, 410, 510)])
