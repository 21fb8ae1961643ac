import math

import numpy as np
import pytest
from pytest import approx

from tankd.calibration.prism import survey_prism
from tankd.calibration.survey.prism import PrismKeys
from tests.calibration.surveys import built, changed, columns, lines, prism, prism_body
from tests.metrology.oracles import under

FULL_M3 = 40 * (27 * 25 - 16 - 49)
COLD = {"kind": "independent", "expansion_per_c": 9e-6, "gauge_expansion_per_c": 16e-6, "cargo_range_c": [-165, 40]}


def surveyed(changes):
    return survey_prism(PrismKeys(**changed(prism(), changes)))


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    return built(tmp_path_factory.mktemp("prism"), prism(lbp_m=200, **COLD))


def test_every_centimetre_agrees_with_manifold3d(out):
    body = prism_body()
    expected = [under(body, (0, 0, 0.02 + cm / 100)) for cm in range(2499)]
    assert columns(out / "capacity.csv")["volume_m3"] == approx(expected, abs=6e-4)


@pytest.mark.parametrize(
    ("file", "column", "pitch", "heel"),
    [("trim", "5", math.degrees(math.atan(5 / 200)), 0), ("trim", "-0.5", -math.degrees(math.atan(0.5 / 200)), 0),
     ("heel", "5", 0, 5), ("heel", "-1.5", 0, -1.5)],
)  # fmt: skip
def test_a_corrected_level_holds_the_same_volume_upright(out, file, column, pitch, heel):
    body, table = prism_body(), columns(out / f"{file}.csv")
    for level_cm, shift_mm in zip(table["level_cm"], table[column], strict=True):
        inclined_m3 = under(body, (3, -2, 0.02 + level_cm / 100), pitch, heel)
        assert under(body, (0, 0, 0.02 + level_cm / 100 + shift_mm / 1000)) == approx(inclined_m3, abs=0.06)


def test_heel_steps_by_half_a_degree(out):
    assert [float(name) for name in list(columns(out / "heel.csv"))[1:]] == np.arange(-5, 5.1, 0.5).tolist()


def test_the_temperature_tables(out):
    shell, gauge = columns(out / "shell-temperature.csv"), columns(out / "gauge-temperature.csv")
    assert shell["temperature_c"].tolist() == list(range(-165, 41))
    assert shell["factor"] == approx(1 - 27e-6 * (20 - shell["temperature_c"]), abs=5e-7)
    # A cold tape is short, so it reads too great an ullage and too low a level.
    assert gauge["-100"] == approx((26000 - 10 * gauge["level_cm"]) * 7e-6 * 120, abs=0.051)
    assert "gauge-temperature.csv" in (out / "vessel.toml").read_text()


@pytest.mark.parametrize(
    ("changes", "scale"),
    [
        ({"air_temperature_c": [-2, 0, 2]}, 1 - 20 * 12.5e-6),
        ({"air_temperature_c": 0, "manual.tape_expansion_per_c": 0}, 1),
        (COLD | {"air_temperature_c": 30, "tank_temperature_c": 25}, 1 + 10 * 12.5e-6 - 5 * 9e-6),
        (COLD | {"table_temperature_c": -160}, 1 - 180 * 9e-6),
    ],
)
def test_lengths_are_reduced_to_the_tables_temperature(changes, scale):
    assert surveyed(changes).solid.capacity_m3 == approx(FULL_M3 * scale**3, rel=1e-9)


@pytest.mark.parametrize("sag_mm", [6, -6])
def test_a_floor_that_sags_holds_more(sag_mm):
    floor = {"at_bulkheads_mm": lines(500, 500), "inside_mm": lines(500 + sag_mm) * 4, "to_datum_mm": [480] * 3}
    uneven, flat, levels = (
        surveyed({"manual.floor": floor, "datum_height_mm": None}),
        surveyed({}),
        np.array([0.0, 9e3]),
    )
    assert uneven.datum_mm == 20
    assert uneven.volumes_m3(levels) - flat.volumes_m3(levels) == approx(sag_mm / 1500 * 19 * 40)


def test_walls_that_bulge_between_stretched_lines():
    offsets = {"aft_offsets_mm": lines(300, *[307] * 5, 300), "fore_offsets_mm": lines(*range(200, 270, 10))}
    plane = prism()["manual"]["planes"][0] | {"port_offsets_mm": lines(300, *[309] * 7, 300)}
    del plane["lengths_mm"]
    plane |= offsets | {"port_length_mm": [39999] * 3, "starboard_length_mm": [40001] * 3}
    size = surveyed({"manual.planes": [plane] * 2}).figures["size"]
    assert (size.length_mm, size.width_mm, size.taper_mm) == approx((40002.5, 27007, 6000), abs=1e-6)
    size = surveyed({"manual.planes": [plane] * 2, "manual.offsets_square_to_side": True}).figures["size"]
    assert size.width_mm == approx(27000 + 7 / math.cos(math.atan(3 / 40)), abs=1e-4)


def test_a_plain_box(tmp_path):
    manual = {
        "tape_expansion_per_c": 0,
        **{f"{deck}_lengths_mm": lines(8000) for deck in ("floor", "ceiling")},
        **{f"{deck}_widths_mm": lines(5000) for deck in ("floor", "ceiling")},
        "heights_mm": lines(4020),
        "planes": [{"lengths_mm": lines(8000), "widths_mm": lines(5000)}],
    }
    out = built(tmp_path, prism(manual=manual, reference_height_mm=[4500] * 3))
    assert columns(out / "capacity.csv")["volume_m3"] == approx(0.8 + 0.4 * np.arange(401))
    assert not (out / "shell-temperature.csv").exists()
    # With no length between perpendiculars, the trim is an angle.
    assert columns(out / "trim.csv")["1"][40] == approx(-1000 * math.tan(math.radians(1)), abs=0.05)


@pytest.mark.parametrize(
    ("readings", "accepted"),
    [
        ([26000, 26003, 26000], 26001),
        ([26020, 26000, 26001, 26002], 26001),
        ([25998, 26002] * 6, 26000),
    ],
)
def test_the_rule_for_repeated_readings(readings, accepted):
    assert surveyed({"reference_height_mm": readings}).reference_height_mm == accepted
