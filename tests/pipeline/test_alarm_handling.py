"""Priorities, one alarm for one cause, shelving, the history, and limits that follow the operation."""

import pytest

from tankd.pipeline.commands import Acknowledge, Shelve
from tankd_drivers.model import Sample, fault
from tests.support.configs import boxes
from tests.support.processes import refusal, tankd, tankd_json
from tests.support.rig import Rig


def listed(rig):
    return {alarm["id"]: alarm for alarm in rig.published("alarms")["alarms"]}


def test_a_dead_bus_is_one_alarm_that_explains_its_devices_and_is_acknowledged_for_them(tmp_path):
    rig = Rig(boxes(tmp_path)).run(10)
    usual, rig.values = rig.values, dict.fromkeys(rig.values)
    causes = {name: alarm["caused_by"] for name, alarm in listed(rig.run(10)).items()}
    assert causes == {"bus:plc": None} | dict.fromkeys(["device:a", "device:b", "device:hull"], "bus:plc")
    assert len(rig.command(Acknowledge("bus:plc", "mate"))) == 4
    rig.values = usual | dict.fromkeys(name for name in usual if name.startswith("a."))
    assert {name: alarm["caused_by"] for name, alarm in listed(rig.run(3)).items()} == {"device:a": None}


def test_a_device_whose_heartbeat_has_stopped_explains_its_tanks_alarms(tmp_path):
    rig = Rig(boxes(tmp_path)).run(10)
    stopped = Sample(None, "mm", fault("heartbeat-stopped", register=9, within_s=10))
    rig.values |= dict.fromkeys((name for name in rig.values if name.startswith("a.")), stopped)
    causes = {name: alarm["caused_by"] for name, alarm in listed(rig.run(10)).items()}
    assert causes == {"device:a": None, "no-volume:A": "device:a"}


def test_a_shelved_alarm_stays_in_sight_asks_for_nothing_and_comes_back_when_its_time_is_up(tmp_path):
    rig = Rig(boxes(tmp_path)).set(a_level=-500).run(10)
    assert rig.command(Shelve("no-volume:A", "mate", "radar out for repair", 100)) == ["no-volume:A"]
    rig.set(a_level=1000).run(10).restart()
    assert listed(rig.run(10))["no-volume:A"]["shelved"]["reason"] == "radar out for repair"
    alarm = listed(rig.set(a_level=-500).run(10))["no-volume:A"]
    assert (alarm["active"], alarm["acknowledged_by"]) == (True, "mate")
    alarm = listed(rig.run(80))["no-volume:A"]
    assert (alarm["shelved"], alarm["acknowledged_by"]) == (None, None)

    changes = tankd_json("alarm", "history", rig.config, "--subject", "A", "--priority", "warning")["changes"]
    assert [it["change"] for it in changes] == ["unshelved", "raised", "cleared", "shelved", "raised"]
    assert "mate" in tankd("alarm", "history", rig.config, "--since", "2027-01-15").stdout
    for filters in (["--kind", "high"], ["--since", "2027-01-16"], ["--until", "2027-01-15T07:00"]):
        assert tankd_json("alarm", "history", rig.config, *filters)["changes"] == []


def test_a_high_high_level_is_never_shelved(tmp_path):
    rig = Rig(boxes(tmp_path), 9900).run(10)
    assert (rig.command(Shelve("high-high:A", "mate", "noisy", 100)), listed(rig)["high-high:A"]["priority"]) == (
        [],
        "alarm",
    )


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["shelve", "high-high:A", "--hours", 1, "--reason", "noisy"], "never shelved"),
        (["shelve", "frozen:A", "--hours", 1], "needs a reason"),
        (["shelve", "frozen:A", "--hours", 100, "--reason", "repair"], "hours"),
        (["shelve", "frozen:A", "--reason", "repair"], "hours"),
        (["history", "--since", "yesterday"], "since"),
    ],
)
def test_slips_are_refused(tmp_path, arguments, cause):
    assert cause in refusal("alarm", arguments[0], Rig(boxes(tmp_path)).config, *arguments[1:])


def test_the_pressure_limits_follow_the_tanks_operation(tmp_path):
    limits = {"pressure_high_kpa": 10, "loading_pressure_high_kpa": 14}
    tanks = {name: {"pressure": f"{name.lower()}.vapour"} for name in "AB"}
    rig = Rig(boxes(tmp_path, {"alarms": limits, "tanks": tanks})).run(100, 5).run(300, 5, a_level=3000)
    assert rig.set(a_vapour=12, b_vapour=12).run(30, 5, a_level=3200).alarms == {"pressure-high:B"}
    assert "pressure-high:A" in rig.run(600, 5).alarms
