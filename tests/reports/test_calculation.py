"""Each tank's calculation, from its instruments to its mass. In a box, 10 mm is 1 m³."""

import math
import re
from dataclasses import replace
from pathlib import Path

import pytest

from tankd.desk.manual import SetManual
from tankd.pipeline.commands import TakeGauging
from tankd.reports.calculation import calculation_lines
from tankd.settings.vessel import load_vessel
from tests.released.surface import unpacked
from tests.support.configs import amend, boxes
from tests.support.mate import finish_by_hand, start_by_hand
from tests.support.papers import annex_of
from tests.support.processes import tankd, tankd_json
from tests.support.rig import Rig

RELEASES = [path.parent for path in sorted((Path(__file__).parents[1] / "released").glob("*/surface.jsonl"))]
SECOND = {"channel": "a.second", "measures": "sounding"}


def rig_with(folder, **tank):
    return Rig(boxes(folder, {"tanks": {"A": {"filter_s": 30, **tank}}}), level_mm=8000)


def lines_of(rig, ship=None):
    """Tank A's, under the config as it now stands on the disk. They must have their Russian too."""
    lines = calculation_lines(load_vessel(rig.config), ship or rig.command(TakeGauging()), "A")
    russian = [re.sub(r"a\.\w+|box\.csv|tankd|mate|UTC", "", line.worded("ru")) for line in lines]
    assert [line for line in russian if re.search("[A-Za-z]{2}", line)] == []
    return [str(line).strip() for line in lines]


def enter_manual(rig, **figures):
    SetManual.of(who="mate", tank="A", **figures).make(rig.desk)
    rig.sync()
    return rig.run(5)


def test_it_runs_from_the_raw_reading_and_the_probes_to_the_mass(tmp_path):
    config = boxes(
        tmp_path,
        {"devices": {"a": {"channels": {"level": {"unit": "m"}}}}},
        {"tanks": {"A": {"reference_height_mm": 10500, "level": {"measures": "ullage", "offset_mm": -12}}}},
    )
    rig = Rig(config).set(a_level=2.512, a_low=18, a_high=24).run(90)
    lines = lines_of(rig)
    # Each probe stands for the liquid half-way to the other: 2525 mm of 8000, and the rest.
    assert lines[:7] == [
        "Level gauge a.level reads 2.512 m",
        "Ullage with the gauge's offset: 2512.0 − 12.0 = 2500.0 mm",
        "Ullage after filtering: 2500.0 mm (+0.0 mm from this reading)",
        "Sounding, from the reference height: 10500.0 − 2500.0 = 8000.0 mm",
        "Thermometer a.low at 50 mm: 18.00 °C, for 31.6 % of the liquid",
        "Thermometer a.high at 5000 mm: 24.00 °C, for 68.4 % of the liquid",
        "Temperature, weighted by those shares: 22.11 °C",
    ]
    tank = rig.tank()
    assert "Table volume: 800.000 m³" in lines and f"Mass in air: {tank['mass_in_air_t']:.3f} t" in lines
    assert f"Uncertainty of the observed volume, as recorded: ±{tank['uncertainty_m3']:.3f} m³" in lines


def test_it_is_there_at_every_moment_of_a_loading_in_waves(tmp_path):
    rig, changes_mm = rig_with(tmp_path).set(a_level=1000).run(90), []
    for step in range(1, 41):
        rig.run(3, a_level=1000 + 5 * step, each=lambda now_s: {"a.level": 4 * math.sin(now_s)})
        lines, tank = lines_of(rig), rig.tank()
        raw_mm = 1000 + 5 * step + 4 * math.sin(rig.now_s)
        assert lines[0] == f"Level gauge a.level reads {raw_mm:.7g} mm"
        assert f"{tank['level_mm']:.1f} mm ({tank['level_mm'] - raw_mm:+z.1f} mm" in lines[2]
        assert f"Table volume: {tank['level_mm'] / 10:.3f} m³" in lines
        changes_mm.append(abs(tank["level_mm"] - raw_mm))
    assert max(changes_mm) > 2


def test_a_gauge_with_a_curve(tmp_path):
    rig = rig_with(tmp_path, level={"channel": "a.loop", "curve": [[4, 0], [12, 4000], [20, 10000]]})
    assert lines_of(rig.set(a_loop=16).run(90))[:2] == [
        "Level gauge a.loop reads 16 mA",
        "On its curve, between 12 at 4000 mm and 20 at 10000 mm: 7000.0 mm",
    ]


def test_a_pressure_sensor(tmp_path):
    level = {"channel": "a.bottom", "measures": "pressure", "height_mm": 200}
    rig = rig_with(tmp_path, level=level, pressure="a.vapour")
    rig.set(a_bottom=5 + 6 * (870 - 1.2) * 9.80665 / 1000, a_vapour=5, a_low=15, a_high=15)
    assert lines_of(rig.run(90))[:5] == [
        "Level gauge a.bottom reads 56.12011 kPa",
        "Liquid over the sensor: (56.1201 − 5.0000 of vapour) kPa / "
        "(9.80665 m/s² × (870.00 − 1.2 of air) kg/m³) = 6000.0 mm",
        "With the ship's inclination and the sensor's height: 6000.0 × 1.000000 + 200 = 6200.0 mm",
        "Sounding with the gauge's offset: 6200.0 + 0.0 = 6200.0 mm",
        "Sounding after filtering: 6200.0 mm (+0.0 mm from this reading)",
    ]


def test_a_second_gauge_in_reserve_and_in_use(tmp_path):
    rig = rig_with(tmp_path, fallback=SECOND | {"error_mm": 10}).set(a_second=8004).run(90)
    assert "Not used: level gauge a.second, which reads 8004 mm, or sounding 8004.0 mm" in lines_of(rig)
    lines = lines_of(rig.set(a_level=None).run(90))
    assert lines[0] == "Level gauge a.second reads 8004 mm" and "Table volume: 800.400 m³" in lines
    assert {"Note: a.level has stopped answering", "Note: the fallback gauge is in use"} <= set(lines)


def test_free_water(tmp_path):
    lines = lines_of(rig_with(tmp_path, water=SECOND).set(a_second=300).run(90))
    assert "Water gauge a.second reads 300 mm" in lines and "Oil: 800.000 − 30.000 of water = 770.000 m³" in lines


@pytest.mark.parametrize(
    ("first", "then", "line"),
    [
        ({"a_level": 3000, "a_high": 31}, {}, "31.00 °C, left out: it is above the surface"),
        ({}, {"a_high": None}, "left out: it gives no reading"),
        ({}, {"a_high": 85}, "85.00 °C, left out: its reading jumped"),
        ({"a_high": 85}, {}, "85.00 °C, left out: no layering explains it"),
    ],
)
def test_a_probe_that_is_left_out_says_why(tmp_path, first, then, line):
    lines = lines_of(rig_with(tmp_path).set(**first).run(90).set(**then).run(60))
    assert lines[3:6] == [
        "Thermometer a.low at 50 mm: 20.00 °C, for 100.0 % of the liquid",
        f"Thermometer a.high at 5000 mm: {line}",
        "Temperature, weighted by those shares: 20.00 °C",
    ]


def test_a_temperature_that_no_probe_in_the_liquid_gives_says_whence_it_is(tmp_path):
    assert "Temperature, from the lowest thermometer above the surface: 17.00 °C" in lines_of(
        rig_with(tmp_path / "dry").set(a_level=20, a_low=17).run(90)
    )
    assert "Temperature, the last that was measured: 20.00 °C" in lines_of(
        rig_with(tmp_path / "kept").set(a_level=3000).run(90).set(a_low=85).run(60)
    )


def test_manual_figures(tmp_path):
    rig = enter_manual(rig_with(tmp_path).run(90), level_mm=7990, temperature_c=25)
    lines = lines_of(rig)
    assert lines[:5] == [
        "Sounding entered by hand: 7990.0 mm",
        "Not used: level gauge a.level, which reads 8000 mm, or sounding 8000.0 mm",
        "Thermometer a.low at 50 mm: 20.00 °C, left out: a temperature was entered by hand",
        "Thermometer a.high at 5000 mm: 20.00 °C, left out: a temperature was entered by hand",
        "Temperature entered by hand: 25.00 °C",
    ]
    assert "Table volume: 799.000 m³" in lines
    assert "Note: manual sounding 7990 mm, entered by mate at 2027-01-15 08:01 UTC" in lines


def test_a_tank_with_no_figure_and_one_declared_dry(tmp_path):
    rig = rig_with(tmp_path).run(90).set(a_level=None).run(90)
    assert lines_of(rig) == ["There is no volume to calculate: a.level has stopped answering"]
    assert lines_of(enter_manual(rig, dry=True))[0] == "The tank was declared dry, so its volume is 0.000 m³"


def test_what_cannot_be_repeated_says_why_and_gives_the_record(tmp_path):
    rig = rig_with(tmp_path).set(a_low=30, a_high=30).run(90)
    ship, stop = rig.command(TakeGauging()), "The rest cannot be repeated: "
    start = lines_of(rig, ship)[:7]

    amend(rig.config, {"tanks": {"A": {"shell": {"kind": "membrane"}, "level": {"offset_mm": 25}}}})
    lines = lines_of(rig, ship)
    at = lines.index("Table volume: 800.000 m³")
    assert lines[:7] == start and lines[at + 2] == "Observed volume, as recorded: 800.200 m³"
    assert re.fullmatch(
        f"{stop}the .* have changed since, and the observed volume would now be 800.000 m³", lines[at + 1]
    )

    (tmp_path / "box.csv").write_text("sounding,volume\n0,0\n1000,1010\n")
    assert lines_of(rig, ship)[:9] == [
        *start,
        f"{stop}the ship's tables have changed since, and the table volume would now be 808.000 m³",
        "Table volume, as recorded: 800.000 m³",
    ]

    (tmp_path / "box.csv").write_text("sounding,volume\n0,0\n700,700\n")
    assert lines_of(rig, ship)[7].startswith(f"{stop}the ship's tables have changed since, and there would now be no")

    amend(rig.config, {"tanks": {"A": None}})
    lines = lines_of(rig, ship)
    assert lines[:8] == [*start, f"{stop}the config no longer has a tank A"]
    assert f"Mass in vacuum, as recorded: {ship.tanks['A'].result.mass_t:.3f} t" in lines


def test_a_figure_that_the_record_lacks_is_not_made_up(tmp_path):
    rig = rig_with(tmp_path).run(90)
    ship = rig.command(TakeGauging())
    result = replace(ship.tanks["A"].result, standard_volume_m3=None, mass_t=None, mass_in_air_t=None)
    lines = lines_of(rig, ship.with_tanks({"A": replace(ship.tanks["A"], result=result)}))
    assert "The rest cannot be repeated: the record has no standard volume" in lines
    assert not [line for line in lines if line.startswith(("Standard", "Mass"))]


def test_the_sheet_has_every_tank_of_a_loading_from_its_raw_reading_or_its_dips(tmp_path):
    rig = start_by_hand(Rig(boxes(tmp_path)).run(90))
    finish_by_hand(rig.run(1200, a_level=5990, b_level=5800).run(30, a_level=6000).run(200))
    dips = ("--level-mm", 5801, "--level-mm", 5802, "--temperature-c", 21, "--reason", "check")
    tankd("loading", "dip", rig.config, "--at", "closing", "--tank", "B", *dips)
    opening, closing = annex_of(tankd("report", "sheet", rig.config).stdout)
    for lines, first, m3 in (
        (opening["A"], "Level gauge a.level reads 1000 mm", 100),
        (opening["B"], "Level gauge b.level reads 1000 mm", 100),
        (closing["A"], "Level gauge a.level reads 6000 mm", 600),
        (closing["B"], "Sounding by tape, from dips of 5801, 5802 mm: 5801.5 mm", 580.15),
    ):
        assert lines[0] == first and f"Table volume: {m3:.3f} m³" in lines
    assert "Temperature entered by hand: 21.00 °C" in closing["B"]


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
def test_the_loadings_of_a_release_are_worked_again_to_their_figures(release, tmp_path):
    config, worked = unpacked(release, tmp_path / "ship"), 0
    for row in tankd_json("loading", "list", config)["loadings"]:
        loading = tankd_json("loading", "show", config, row["loading"])
        gauges = [loading[at]["tanks"] for at in ("opening", "closing") if loading[at]]
        annex = annex_of(tankd("report", "sheet", config, row["loading"]).stdout)
        for tanks, printed in zip(gauges, annex, strict=True):
            assert printed.keys() == tanks.keys()
            for name, lines in printed.items():
                seen, m3 = tanks[name]["seen"], tanks[name]["result"]["table_volume_m3"]
                if m3 is not None and not seen["is_dry"]:
                    worked += 1
                    assert f"Table volume: {m3:.3f} m³" in lines and "cannot be repeated" not in " ".join(lines)
                    assert lines[0].startswith(("An earlier tankd", "Level gauge")) or seen["by_tape"]
    assert worked, "the release has no gauged loading"
