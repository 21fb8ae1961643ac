"""Configs that load, and are almost surely wrong."""

import json

import pytest
from click.testing import CliRunner

from tankd.cli import main
from tankd.settings.vessel import load_vessel
from tests.support.configs import EXAMPLES, boxes


def tank(**keys):
    return {"tanks": {"A": keys}}


def level(**keys):
    return {"devices": {"a": {"channels": {"level": keys}}}}


def probes(*heights_mm):
    return tank(
        temperatures=[
            {"channel": f"a.{it}", "height_mm": mm} for it, mm in zip(("low", "high"), heights_mm, strict=True)
        ]
    )


SPECIAL = {"method": "api-11.1", "group": "special"}


@pytest.mark.parametrize(
    ("change", "warning"),
    [
        (tank(level={"channel": "b.level"}), "tanks.B.level: b.level also gives the A level (sounding)"),
        (tank(fallback={"channel": "a.level", "measures": "sounding"}), "a.level also gives the A level"),
        (tank(temperatures=[{"channel": "b.low", "height_mm": 50}]), "b.low also gives the A temperature at 50 mm"),
        ({"devices": {"a": {"channels": {"high": {"register": 2}}}}}, "at 50 mm, as a.low"),
        ({"devices": {"a": {"channels": {"low": {"register": 1}}}}}, "register 1 is also part of level"),
        ({"attitude": {"pitch": "hull.roll", "roll": "hull.roll"}}, "hull.roll also gives the pitch"),
        (probes(50, 14_000), "a probe at 14000 mm is outside a tank that is 10000 mm deep"),
        (probes(0.05, 5), "in metres?"),
        (tank(level={"offset_mm": -25_000}), "offset_mm: -25000 mm is outside"),
        (level(type="uint16", unit="m"), "steps of 1000 mm"),
        (level(type="uint16", scale=0.001), "cannot pass 65.535 mm"),
        (level(range=[0, 10]), "ranged over 10 mm"),
        (level(range=[0, 8000]), "ranged over 8000 mm"),
        (level(register=30_101), "a manual's name for register 100"),
        ({"cargoes": {"crude": SPECIAL | {"alpha_per_f": 0.0011}}}, "per °C, write 0.000611"),
        ({"cargoes": {"crude": {"density_at_c": 60}}}, "write 15.56"),
        (tank(shell={"expansion_per_c": 6.2e-6}), "per °F"),
        (tank(errors={"table_pct": 0.003}), "in per cent"),
        ({"alarms": {"high_pct": 0.95}}, "in per cent"),
        ({"alarms": {"high_pct": 99}}, "above high_high_pct"),
    ],
)
def test_a_slip_draws_one_warning_and_the_config_still_loads(tmp_path, change, warning):
    (found,) = load_vessel(boxes(tmp_path, change)).warnings
    assert warning in found


@pytest.mark.parametrize(
    "change",
    [
        {},
        {"tanks": {"A": {"pressure": "a.vapour"}, "B": {"pressure": "a.vapour"}}},
        level(type="uint16", scale=0.001, unit="m"),
        level(range=[10_500, 0]),
        {"devices": {"a": {"numbering": "from-0", "channels": {"level": {"register": 40_001}}}}},
        {"cargoes": {"crude": SPECIAL | {"alpha_per_f": 0.00057}}},
        tank(shell={"kind": "independent", "expansion_per_c": 1.5e-6}),
        probes(0, 10_000),
    ],
)
def test_what_is_sound_draws_none(tmp_path, change):
    assert load_vessel(boxes(tmp_path, change)).warnings == ()


def warnings_of(config):
    result = CliRunner().invoke(main, ["check", str(config), "--json"])
    assert result.exit_code == 0
    return [warning.rpartition(", devices.")[2].partition(":")[0] for warning in json.loads(result.stdout)["warnings"]]


def test_check_names_what_feeds_nothing(tmp_path):
    idle = ["a.channels.vapour", "a.channels.bottom", "a.channels.second", "hull"]
    assert warnings_of(boxes(tmp_path, tanks="A")) == idle


@pytest.mark.parametrize("name", ["barge", "tanker"])
def test_the_examples_draw_no_warning(name):
    assert warnings_of(EXAMPLES / name) == []


def test_check_warns_of_a_shore_meter_that_is_worse_than_the_standard_allows(tmp_path):
    result = CliRunner().invoke(main, ["check", str(boxes(tmp_path, {"factor": {"shore_volume_error_pct": 0.4}}))])
    assert (result.exit_code, result.stderr.count(", factor: ")) == (0, 1)
