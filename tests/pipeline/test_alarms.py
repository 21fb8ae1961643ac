import pytest

from tankd.pipeline.commands import Acknowledge
from tests.support.configs import boxes
from tests.support.rig import Rig


def changes(rig):
    return [(it["event"], it["alarm"]["id"]) for it in rig.logged("event") if "alarm" in it]


def listed(rig):
    return [alarm["id"] for alarm in rig.published("alarms")["alarms"]]


def test_delay_hysteresis_and_logged_acknowledgement(tmp_path):
    rig = Rig(boxes(tmp_path), 9400).run(5)
    assert not rig.set(a_level=9510).run(3).set(a_level=9400).run(3).alarms
    assert rig.set(a_level=9510).run(7).alarms == {"high:A"}
    assert rig.set(a_level=9470).run(7).alarms == {"high:A"}
    assert not rig.set(a_level=9440).run(1).alarms
    assert listed(rig) == ["high:A"]
    assert rig.command(Acknowledge("high:A", "mate")) == ["high:A"]
    assert not listed(rig.run(1))
    assert changes(rig) == [(f"alarm-{change}", "high:A") for change in ("raised", "cleared", "acknowledged")]
    assert rig.logged("event")[-1]["alarm"]["acknowledged_by"] == "mate"


def test_an_alarm_outlives_its_gauge_and_a_restart(tmp_path):
    rig = Rig(boxes(tmp_path), 9000).set(a_level=9850).run(7)
    rig.command(Acknowledge(None, "mate"))
    rig.set(a_level=None).run(10).restart()
    assert {"high:A", "high-high:A"} <= rig.run(2).alarms
    assert changes(rig.set(a_level=9850).run(10)).count(("alarm-raised", "high:A")) == 1


def test_a_level_over_the_top_of_the_table_still_alarms(tmp_path):
    assert Rig(boxes(tmp_path)).set(a_level=10200).run(7).alarms == {"high:A", "high-high:A", "no-volume:A"}


@pytest.mark.parametrize(
    ("limits", "values", "alarm"),
    [
        ({"temperature_high_c": 60}, {"a_low": 61}, "temperature-high:A"),
        ({"temperature_low_c": 0}, {"a_low": -1}, "temperature-low:A"),
        ({"pressure_high_kpa": 14}, {"a_vapour": 15}, "pressure-high:A"),
        ({"pressure_low_kpa": -3}, {"a_vapour": -4}, "pressure-low:A"),
        ({}, {"hull_roll": -6}, "heel"),
        ({"trim_by_stern_m": 2}, {"hull_pitch": 1.5}, "trim-by-stern"),
        ({"trim_by_bow_m": 0.5}, {"hull_pitch": -0.5}, "trim-by-bow"),
        ({}, dict.fromkeys(["hull_pitch", "hull_roll", "hull_fore", "hull_aft"]), "device:hull"),
    ],
)
def test_each_limit(tmp_path, limits, values, alarm):
    attitude = {"pitch": "hull.pitch", "roll": "hull.roll"}
    rig = Rig(boxes(tmp_path, {"alarms": limits, "attitude": attitude, "tanks": {"A": {"pressure": "a.vapour"}}}))
    usual = dict(rig.values)
    assert not rig.run(10).alarms
    assert rig.set(**values).run(10).alarms == {alarm}
    rig.values = usual
    assert not rig.run(2).alarms


def test_a_slow_leak_alarms_until_it_is_acknowledged(tmp_path):
    rig = Rig(boxes(tmp_path, {"alarms": {"change_delay_s": 100}}), 9000).run(100, 5)
    assert rig.run(6000, 5, a_level=8930).alarms == {"lost:A"}
    assert not rig.loadings
    rig.restart()
    assert rig.run(200, 5).alarms == {"lost:A"}
    rig.command(Acknowledge("lost:A", "mate"))
    assert not rig.run(400, 5).alarms


def test_heating_and_loading_are_not_a_gain(tmp_path):
    rig = Rig(boxes(tmp_path, {"alarms": {"change_delay_s": 100}}), 4000).run(100, 5)
    swollen = {f"{tank}_{key}": to for tank in "ab" for key, to in (("level", 4000 * 1.0243), ("low", 50))}
    rig.run(3000, 5, **swollen).run(1000, 5, a_level=4900).run(1000, 5)
    assert changes(rig) == []
    assert len(rig.loadings) == 1


def test_an_operation_that_nobody_started_alarms_if_asked_to(tmp_path):
    rig = Rig(boxes(tmp_path, {"alarms": {"operations": True}}), 9000).run(100, 5)
    assert rig.run(300, 5, a_level=8000).alarms == {"operation"}
