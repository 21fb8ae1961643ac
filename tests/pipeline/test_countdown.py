"""A plan's stops and target, and the warnings on the way to them. In these boxes 10 mm is 1 m³."""

import pytest
from pytest import approx

from tankd.cli.cargo.status import tank_lines
from tankd.desk.changes import SetPlan
from tankd.ledger.actions import naming
from tankd.ledger.journal.entries import Draft
from tankd.ledger.journal.manual import SetManual
from tankd.pipeline.commands import TakeGauging
from tests.support.cargoes import graded, pump, rest
from tests.support.processes import refusal, tankd, tankd_json

HELD = {"A": "diesel", "B": "diesel", "C": "diesel"}
ULLAGES = {"tanks": {name: {"reference_height_mm": 10500} for name in HELD}}


def plan(rig, **fields):
    """As the desk does it, but with the rig's own gauges."""
    change, present = SetPlan.of(who="mate", **fields), rig.command(TakeGauging())
    order = naming.Order(*(getattr(change, name) for name in naming.Order._fields))
    rig.enter(lambda history: naming.set_plan(history, rig.vessel, change.name, change.given, order, present))
    return rig


def test_the_countdown_warns_before_a_stop_and_the_target_and_survives_a_restart(tmp_path):
    rig = plan(graded(tmp_path, HELD), name="petrol", tanks=["A", "B"], target_t=740, stop_pct={"A": 60}, notice_min=2)
    [it] = pump(rig, 300, a=3100).totals["countdowns"]  # 3600 m³/h
    assert (it["loaded"], it["remaining"], it["rate_per_h"]) == approx((222, 518, 2664), rel=0.002)
    assert (it["time_to_finish_s"], it["next_tank"], it["time_to_stop_s"]) == (
        approx(700, abs=2),
        "A",
        approx(290, abs=2),
    )
    assert rig.alarms == set()
    lines = tank_lines({"tanks": {}, "totals": rig.totals})
    assert "plan for petrol: 222.0 t loaded of 740.0, 518.0 t to go, 12 min at 2664 t/h, A stops in 5 min" in lines
    assert pump(rig, 200, a=5100).alarms == {"stop-near:A"}
    assert pump(rig, 100, a=6100).alarms == {"stop-near:A", "stop-passed:A"}
    rest(rig, 150).restart()
    assert pump(rig, 200, b=2100).alarms == set()
    assert pump(rig, 120, b=3300).alarms == {"target-near:A"}
    assert "target-reached:A" in pump(rig, 100, b=4300).alarms
    [it] = rest(rig, 500).totals["countdowns"]
    assert (rig.loadings[0].state, it["remaining"], rig.alarms) == ("finished", approx(-20 * 0.74), set())


def test_a_target_in_cubic_metres_is_counted_in_them_across_a_long_pause(tmp_path):
    rig = plan(graded(tmp_path, HELD), name="fuel", tanks=["A"], target_m3=800)
    [it] = rest(pump(rest(pump(rig, a=3100), 2500), a=5100), 20).totals["countdowns"]
    assert (it["unit"], it["loaded"], it["remaining"]) == ("m3", approx(500), approx(300))


def test_a_tank_outside_the_plan_that_fills_raises_an_alarm_but_the_discharge_before_it_does_not(tmp_path):
    rig = plan(graded(tmp_path, HELD, c=5000), name="petrol", tanks=["A"])
    assert rest(pump(rig, c=1000)).alarms == set()
    assert pump(rig, 100, b=400).alarms == {"outside-plan:B"}


def test_the_plan_shows_final_ullages_and_warns_where_there_is_no_room_to_expand(tmp_path):
    crude = {"group": "crude", "method": "api-11.1", "density_kg_m3": 860, "density_at_c": 15}
    rig = plan(graded(tmp_path, HELD, ULLAGES, b=3000), name="urals", tanks=["A", "B", "C"], target_m3=2400, **crude)
    [it] = tankd_json("plan", "set", rig.config, "urals", "--stop-ullage-mm", "A=800")["plans"]
    finals = {name: (final["fill_pct"], final["ullage_mm"]) for name, final in it["finals"].items()}
    assert finals == {"A": approx((97, 800)), "B": approx((87.5, 1750)), "C": approx((87.5, 1750))}
    assert it["warnings"] == []
    told = tankd("plan", "set", rig.config, "urals", "--loading-c", 10, "--hottest-c", 35).stdout
    assert "A would be up to 99.1 % full at 35 °C; to stay within 98 %, load to 96.0 % at most" in told
    told = tankd("plan", "set", rig.config, "urals", "--tank", "B", "--tank", "C", "--stop-pct", 50).stdout
    assert "the stops take 1650.0 m³" in told


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (("--stop-pct", "A=0.93"), "outside 2 %"),
        (("--stop-pct", "A=99"), "high-high alarm at 98 %"),
        (("--stop-ullage-mm", "A=1.2"), "tank A"),
        (("--stop-pct", "Z=90"), "Z"),
        (("--stop-pct", "A=90", "--stop-ullage-mm", "A=900"), "not both"),
        (("--stop-pct", "90"), "needs --tank"),
        (("--tank", "A", "--hottest-c", 35), "temperature at loading"),
    ],
)
def test_a_stop_that_cannot_be_meant_is_refused(tmp_path, options, cause):
    assert cause in refusal("plan", "set", graded(tmp_path, HELD, ULLAGES).config, "petrol", *options)


def test_a_taped_tank_stays_in_the_countdown_at_its_last_rate(tmp_path):
    rig = plan(graded(tmp_path, HELD), name="petrol", tanks=["A", "B"], target_t=1400)
    pump(rig, 300, a=3100, b=3100).set(a_level=None)  # 3600 m³/h each
    rig.enter(lambda _: [Draft(None, SetManual("A", 3100))])
    [it] = pump(rig, 60, b=3700).totals["countdowns"]
    assert (it["rate_per_h"], it["next_tank"]) == (approx(7200 * 0.740, rel=0.01), "A")
