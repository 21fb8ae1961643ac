import pytest

from tankd_sim import ScenarioError, load_scenario
from tests.simulators.boxes import BOXES

RADAR = """
buses.deck = { protocol = "modbus-rtu", port = "deck.pty" }
devices.radar = { bus = "deck", profile = "vega", channels = { pv = "A.ullage" } }
"""


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("sead = 1", "sead: unknown key 'sead'; did you mean seed?"),
        ("start.fill_pct = 101", "start.fill_pct: should be less than or equal to 100, not 101"),
        ("start.trim_m = nan", "start.trim_m: should be a finite number"),
        ("start.fill_pct = { C = 1 }", "start.fill_pct: unknown tank 'C'; known: A, B"),
        ("start = { fill_pct = 1, volume_m3 = 1 }", "start: give tank A only one of"),
        ("steps = [{ duration_s = 3600, flow_m3_h = 1001 }]", "steps[1]: tank A would hold 1001.0 m³"),
        ("steps = [{ duration_s = 3600, flow_m3_h = -1 }]", "steps[1]: tank A would hold -1.0 m³"),
        ("start.fill_pct = 99\nsteps = [{ duration_s = 1, temperature_c = 60 }]", "steps[1]: tank A would hold"),
        ("steps = [{ duration_s = 1, transfers = [{ form = 'A' }] }]", "did you mean from?"),
        ("tanks.A.shape = 'bax'", "tanks.A.shape: unknown shape 'bax'; did you mean box?"),
        ("tanks.A.gauge_from_aft_mm = 21000", "tanks.A: the gauge stands outside the tank"),
        ("shapes.box.sections = [{ x_mm = 0, diameter_mm = 1 }]", "should have at least 2 items"),
        ("shapes.box.sections = [{ x_mm = 5, diameter_mm = 1 }, { x_mm = 0 }]", "shapes.box: x_mm must rise"),
        ("shapes.box.sections = [{ x_mm = 0, width_mm = 1 }, { x_mm = 9 }]", "sections[1]: a section is given by"),
        ("shapes.box.sections = [{ x_mm = 0, diameter_mm = 0 }, { x_mm = 9 }]", "shapes.box: it holds nothing"),
        (
            "shapes.box.sections = [{ x_mm = 0, width_mm = 9, height_mm = 9 }, { x_mm = 9, port_top_mm = 1 }]",
            "have the same corners",
        ),
        ("buses.deck.protocol = 'modbus'", "buses.deck.protocol: unknown protocol 'modbus'"),
        ("buses.deck.port = 'tcp://0.0.0.0:502'", "buses.deck.port: expected a name such as deck.pty"),
        ("buses.deck.port = 'udp://127.0.0.1:0'", "cannot run over UDP"),
        ("buses.two = { protocol = 'hart', port = 'deck.pty' }", "the bus deck has this port already"),
        ("devices.radar.bus = 'dek'", "devices.radar.bus: unknown bus 'dek'; did you mean deck?"),
        ("devices.radar.profile = 'vego'", "did you mean vega?"),
        ("devices.twin.bus = 'deck'", "devices.twin.address: radar has this address already"),
        ("devices.radar.channels.level = 1", "devices.radar.channels.level: unknown channel 'level'"),
        ("devices.radar.channels.pv = 'A.ulage'", "did you mean A.ullage?"),
        ("devices.radar.channels.pv = { source = 'A.ullage', unit = 'C' }", "cannot be sent in C"),
        ("devices.radar.channels.pv = { source = 'A.ullage', sorce = 1 }", "did you mean source?"),
        ("devices.radar.channels.pv = { value = 1, span = [0, 1] }", "takes no span"),
        ("devices.ai = { bus = 'deck', address = 2, profile = 'adam-4117', channels.ch1 = 'roll' }", "needs span"),
        ("devices.plc = { bus = 'deck', address = 2, channels.a = 1 }", "takes a register"),
        ("faults = [{ kind = 'fire' }]", "faults[1].kind: should be 'silence'"),
        ("faults = [{ kind = 'late', device = 'rader' }]", "faults[1].device: unknown device 'rader'"),
        ("faults = [{ kind = 'half-open', bus = 'deck' }]", "only a TCP connection can be half open"),
        ("faults = [{ kind = 'late', from_s = 5, until_s = 5 }]", "until_s must come after from_s"),
        ("devices.radar.channels.pv = { value = 1, damping_s = -1 }", "pv.damping_s: should be greater than or equal"),
        (
            "vessel.heel_moment_t_m_per_deg = 1\ntanks.A.starboard_m = 5\nsteps = [{ duration_s = 1, fill_pct = 50 }]",
            "steps[1]: the cargo would trim her 0.0 m and heel her",
        ),
        ("seed = = 1", "line 1"),
    ],
)
def test_a_mistake_is_named_with_its_place(text, message):
    with pytest.raises(ScenarioError) as caught:
        load_scenario(BOXES, RADAR, text)
    assert message in str(caught.value)


def test_mistakes_in_different_sections_are_reported_together():
    with pytest.raises(ScenarioError) as caught:
        load_scenario(BOXES, RADAR, "tanks.B.shape = 'x'\ndevices.radar.channels.pv = 'x'\nstart.fill_pct.x = 1")
    assert {place[0] for place, _ in caught.value.mistakes} == {"tanks", "devices", "start"}


def test_a_later_layer_adds_to_tables_and_replaces_lists(tmp_path):
    (tmp_path / "ship.toml").write_text(BOXES + "[[steps]]\nduration_s = 5")
    (tmp_path / "run.toml").write_text("extends = 'ship.toml'\ntanks.A.mirror = true")
    scenario = load_scenario(tmp_path / "run.toml", {"steps": [{"duration_s": 7}]})
    tank = scenario.keys.tanks["A"]
    assert (tank.mirror, tank.reference_height_mm, scenario.voyage.duration_s) == (True, 6000, 7)
