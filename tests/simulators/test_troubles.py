"""Layers, free water and false readings, against closed forms for a box of 100 m² by 10 m."""

import pytest
from pytest import approx

from tankd_sim import ScenarioError, load_scenario
from tankd_sim.instrument import Input, Instrument, Snapshot

SHIP = {
    "vessel": {"steel_expansion_per_c": 0},
    "shapes": {"box": {"sections": [{"x_mm": 0, "width_mm": 10000, "height_mm": 10000}, {"x_mm": 10000}]}},
    "tanks": {
        "A": {"shape": "box", "gauge_from_aft_mm": 5000, "reference_height_mm": 10000, "thermometers_mm": [50, 2000]}
    },
    "start": {"volume_m3": 490, "water_m3": 10, "temperature_c": 30, "layer_mm": 500, "layer_colder_c": 10},
    "buses": {"net": {"protocol": "modbus-tcp", "port": "tcp://127.0.0.1:0"}},
}


def test_water_lies_under_the_oil_and_a_cold_layer_keeps_the_mean():
    sources = load_scenario(SHIP).sources
    found = [sources[f"A.{name}"].at(0) for name in ("sounding", "water", "temperature1", "temperature2")]
    assert found == approx([5000, 100, 21, 31])


@pytest.mark.parametrize(
    ("wired", "fault", "expected"),
    [({}, {"by": 1200}, 6200), ({}, {"reads": 0}, 0), ({"most": 4500}, None, 4500), ({"resolution": 30}, None, 5010)],
)
def test_what_a_gauge_makes_of_the_level(wired, fault, expected):
    channel = {"source": "A.sounding", "unit": "mm", "register": 0} | wired
    faults = [{"kind": "false-reading", "device": "g"} | fault] if fault else []
    scenario = load_scenario(SHIP, {"devices": {"g": {"bus": "net", "channels": {"level": channel}}}, "faults": faults})
    gauge = Instrument("g", scenario.keys.devices["g"], {"level": Input()}, scenario.sources, 0)
    assert Snapshot(gauge, 0, float, scenario.keys.faults).value("level") == approx(expected)


def test_a_false_reading_must_say_what_it_reads():
    with pytest.raises(ScenarioError, match="by or reads"):
        load_scenario(SHIP, {"faults": [{"kind": "false-reading"}]})
