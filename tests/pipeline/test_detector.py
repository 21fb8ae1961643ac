import math
import random

import pytest
from pytest import approx

from tankd.ledger.actions import loadings as actions
from tankd.ledger.actions import naming
from tests.support.configs import boxes
from tests.support.mate import finish_by_hand, start_by_hand
from tests.support.rig import Rig

STEP_S = 2


@pytest.fixture
def rig(tmp_path):
    return Rig(boxes(tmp_path), 200).run(100, STEP_S)


def journal(rig):
    """Each loading as its state, direction, opening and closing volumes, and its flaw."""
    return [
        (
            *(it.state, it.operation),
            *(gauge and gauge.volume_m3 and round(gauge.volume_m3) for gauge in (it.opening, it.closing)),
            (excluded := it.figures("boxes").excluded) and str(excluded),
        )
        for it in rig.loadings
    ]


def load(rig, level_mm, seconds=400):
    return rig.run(seconds, STEP_S, a_level=level_mm, b_level=level_mm)


def rest(rig, seconds=400):
    return rig.run(seconds, STEP_S)


def test_a_slow_start_pauses_and_topping_off_are_one_loading(rig):
    rest(load(rig, 230, 100), 100)
    rest(load(rig, 5000), 250)
    rest(load(rig, 9000), 250)
    assert journal(rig) == [("open", "loading", 40, None, "still under way")]
    assert rig.totals["operation"]["moved_m3"] == approx(1760)
    rest(rig.run(200, STEP_S, a_level=9300).run(200, STEP_S, b_level=9250))
    assert journal(rig) == [("finished", "loading", 40, 1855, None)]
    assert rig.totals["operation"] is None


def test_the_closing_gauge_waits_for_the_foam_to_fall(rig):
    rest(load(load(rig, 9030), 9000, 200))
    assert journal(rig) == [("finished", "loading", 40, 1800, None)]


def test_a_part_cargo_and_a_discharge_that_follows_at_once(rig):
    rest(load(rig, 4000))
    rest(load(rest(load(rig, 9000), 100), 500))
    assert journal(rig) == [
        ("finished", "loading", 40, 800, None),
        ("finished", "loading", 800, 1800, None),
        ("finished", "discharge", 1800, 100, None),
    ]


def test_a_turn_with_no_rest_is_logged_but_not_trusted(rig):
    rest(load(load(rig, 9000), 500))
    assert [(row[1], row[4]) for row in journal(rig)] == [
        ("loading", "closing gauge of A: the levels had not settled"),
        ("discharge", "opening gauge of A: the levels had not settled"),
    ]


def test_transfers_waves_noise_and_heating_are_no_loading(tmp_path):
    chance, rig = random.Random(2), Rig(boxes(tmp_path, {"attitude": {"filter_s": 30}}), 4500)

    def sea(now_s):
        return {f"{tank}.level": 300 * math.sin(now_s * 2 * math.pi / 7 + 1) + chance.gauss(0, 1) for tank in "ab"}

    rig.run(300, each=sea).run(300, a_level=1000, b_level=8000).run(100).run(300, a_level=4500, b_level=4500)
    rig.run(600, a_level=4500 * 1.0326, b_level=4500 * 1.0326, a_low=60, b_low=60).run(400)
    assert journal(rig) == []


def test_a_false_echo_that_lasts_leaves_only_a_void_entry(rig):
    rest(rest(rig.set(a_level=7000), 100).set(a_level=200))
    assert [row[0] for row in journal(rig)] == ["void"]


def test_a_gauge_that_drops_out_and_returns(rig):
    load(rig, 3000).set(a_level=None).run(500, STEP_S, b_level=9000)
    rest(rest(rig, 500).set(a_level=9000))
    assert journal(rig) == [("finished", "loading", 40, 1800, None)]


def test_a_gauge_that_never_returns_leaves_a_loading_that_asks_for_dips(rig):
    load(rig, 3000).set(a_level=None).run(500, STEP_S, b_level=9000)
    rest(rig, 1400)
    assert journal(rig) == [("finished", "loading", 40, None, "no closing level for A; enter dips")]
    assert len(journal(rest(rig.set(a_level=9000)))) == 1


@pytest.mark.parametrize("reached_mm", [230, 5000, 9000])
def test_a_restart_changes_neither_the_opening_gauge_nor_the_count(rig, reached_mm):
    load(rig, reached_mm, 100).restart()
    rig.now_s += 100
    rest(load(rig.set(a_level=min(reached_mm + 900, 9000)), 9000), 500)
    rig.restart()
    assert journal(rest(rig)) == [("finished", "loading", 40, 1800, None)]


def test_cargo_that_moved_during_a_long_stop_is_logged_but_not_trusted(rig):
    rig.now_s += 3 * 86400
    rig.restart()
    [(state, _, opening, closing, flaw)] = journal(rest(rig.set(a_level=9000, b_level=9000)))
    assert (state, opening, closing) == ("finished", 40, 1800)
    assert "tankd was not running" in flaw


def test_a_daemon_started_in_mid_loading_does_not_trust_its_opening_gauge(tmp_path):
    rig = rest(load(Rig(boxes(tmp_path), 500), 9000))
    assert journal(rig)[0][4] == "opening gauge of A: the levels had not settled"


def test_new_tables_are_no_loading(rig):
    rest(load(rig, 9000))
    (rig.config.parent / "box.csv").write_text("sounding,volume\n0,0\n500,550\n1000,1100\n")
    rig.restart()
    assert len(journal(rest(rig))) == 1


def test_a_loading_started_by_hand_lasts_through_any_pause(rig):
    start_by_hand(rig)
    rest(load(rest(load(rest(rig, 700), 5000), 700), 9000), 700)
    assert journal(rig)[0][0] == "open"
    finish_by_hand(rig)
    rig.restart()
    assert journal(rest(rig)) == [("finished", "loading", 40, 1800, None)]


def test_a_gauge_taken_by_hand_while_cargo_flows_is_not_trusted(rig):
    finish_by_hand(load(rig, 9000))
    assert [row[4] for row in journal(rest(rig))] == ["closing gauge of A: the levels had not settled"]


def test_a_loading_voided_while_the_daemon_is_down_is_not_found_again(rig):
    rest(load(rig, 9000), 100).desk.enter(lambda history: actions.void(history, 1), "mate", "a test of the pumps")
    rig.restart()
    assert [row[0] for row in journal(rest(rig))] == ["void"]


def test_a_long_stop_in_mid_loading_leaves_the_closing_gauge_in_doubt(rig):
    load(rig, 5000).now_s += 3 * 86400
    rig.restart()
    rig.set(a_level=9000, b_level=9000).run(30, STEP_S).restart()
    assert [row[4] for row in journal(rest(rig))] == ["closing gauge of A: tankd was not running while the cargo moved"]


def test_a_new_cargo_or_a_failing_thermometer_is_no_operation(tmp_path):
    rig = rest(Rig(boxes(tmp_path), 4900).set(a_low=-15, b_low=-15), 100)
    petrol = {"group": "products", "density_kg_m3": 720, "density_at_c": 15}
    rig.enter(lambda history: naming.change_cargo(history, rig.vessel, "petrol", petrol, ()))
    assert journal(rest(rest(rig).set(a_low=50))) == []
