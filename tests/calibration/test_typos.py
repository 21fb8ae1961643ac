"""Typos are caught, and correct surveys of unusual tanks get no warning."""

import numpy as np
import pytest
from pytest import approx

from tankd.calibration.model import SurveyError
from tankd.calibration.result import checked_tank
from tankd.calibration.survey.file import METHODS
from tests.calibration.surveys import (
    CONFIG,
    TEE,
    changed,
    cylinder,
    example,
    lines,
    prism,
    run,
    tankd,
    tanker,
    tanker_body,
)
from tests.metrology.oracles import hull, octagon, under
from tests.trials.slips import is_listed, slips

FLOOR = {"at_bulkheads_mm": lines(410, 411, 410, 409), "inside_mm": lines(*[413] * 6), "to_datum_mm": [390] * 3}
ON_THE_BLOCKS = {"at_bulkheads_mm": lines(300, 300, 600, 600), "inside_mm": lines(*range(355, 556, 50))}
LEVELLED = changed(prism(), {"manual.floor": FLOOR, "datum_height_mm": None})
WIDTHS_MM = [19000 + 150 * (20 - metres) for metres in range(0, 41, 5)]
BARGE = cylinder(barge="81631")


def checked(survey, changes):
    return checked_tank(METHODS[survey["method"]](**changed(survey, changes)))


@pytest.mark.parametrize(
    ("survey", "changes", "key", "cause"),
    [
        (BARGE, {"second_length_mm": [16030] * 2}, "second_length_mm", "differ by 30 mm"),
        (BARGE, {"length_mm": [10600] * 2, "belts.0.vertical_mm.1": [5019] * 2}, "belts", "19 mm apart"),
        (BARGE, {"length_mm": [18200] * 2}, "barge", "198, 205, 318, 409"),
        (cylinder(), {"length_mm": [4600] * 2}, "length_mm", "seldom 4600 mm long"),
        (cylinder(), {"reference_height_mm": [9400] * 2}, "reference_height_mm", "4.4 m above"),
        (cylinder(), {"expansion_per_c": 51.1e-6}, "expansion_per_c", "no usual metal"),
        (cylinder(), {"tees": [TEE | {"above_bottom_mm": [0, 35]}]}, "tees", "only 35 mm tall"),
        (prism(), {"manual.heights_mm.3": [25090] * 3}, "manual", "90 mm apart"),
        (prism(), {"manual.level_to_chamfer_mm.1": [20] * 3}, "manual", "lower chamfer"),
        (prism(), {"manual.floor_widths_mm": lines(*WIDTHS_MM[:-1])}, "manual", "wrong or missing"),
        (prism(), {"manual.floor_widths_mm": lines(*WIDTHS_MM[:2], *WIDTHS_MM[3:])}, "manual", "wrong or missing"),
        (LEVELLED, {"manual.floor.inside_mm.2": [431] * 3}, "manual", "18 mm apart"),
        (tanker(), {"fore.side_height_mm": [3010] * 2}, "fore", "differ here by 90 mm"),
        (tanker(), {"lengths.a7_a8.aft_mm": [545] * 2}, "lengths", "45 mm apart"),
    ],
)
def test_a_likely_typo_is_questioned(survey, changes, key, cause):
    assert any(place[0] == key and cause in str(said) for place, said in checked(survey, changes).warnings)


@pytest.mark.parametrize(
    ("survey", "changes", "cause"),
    [
        (cylinder(), {"reference_height_mm": [54000] * 2}, "far above the top"),
        (cylinder(), {"gauge_from_bow_mm": [4, 4]}, "no gauge fits 4 mm from a wall"),
        (tanker(), {"gauge_from_centreline_mm": [3.8] * 2}, "no gauge fits 4 mm from a wall"),
        (LEVELLED, {"manual.floor.inside_mm": lines(*[41] * 6)}, "humps 368 mm"),
        (LEVELLED, {"manual.floor.inside_mm.5": [41] * 3}, "humps 368 mm"),
        (prism(), {"manual.width_lines_from_aft_mm": [0, 5000]}, "expected 7 different places"),
        (prism(), {"parts": [{"volume_m3": 1, "above_bottom_mm": [0, 900], "in_scan": True}]}, "belongs with"),
    ],
)
def test_what_cannot_be_is_refused(survey, changes, cause):
    with pytest.raises(SurveyError, match=cause):
        checked(survey, changes)


@pytest.mark.parametrize(
    ("survey", "changes"),
    [
        (BARGE, {"second_length_mm": [16015] * 2}),
        (LEVELLED, {}),
        (LEVELLED, {"manual.floor": FLOOR | ON_THE_BLOCKS}),
        (prism(), {"manual.floor_widths_mm": lines(*WIDTHS_MM)}),
        (prism(), {"manual.floor_widths_mm": lines(*WIDTHS_MM[::-1])}),
        (tanker(), {"fore.side_height_mm": [3135] * 2}),
    ],
)  # fmt: skip
def test_a_sound_survey_is_not_doubted(survey, changes):
    assert checked(survey, changes).warnings == []


@pytest.mark.parametrize("typed", ["gauge_from_bow_mm = [4.000, 4.002]", "above_bottom_mm = [0, 3.500]"])
def test_a_thousands_mark_is_refused(tmp_path, typed):
    (tmp_path / "s.toml").write_text(
        (CONFIG / "surveys/cylinder.toml").read_text().replace(typed.replace(".", ""), typed, 1)
    )
    result = tankd("calibrate", tmp_path / "s.toml", "--out", tmp_path)
    assert result.exit_code == 2
    assert f"{typed.split()[0]}: " in result.stderr
    assert "leave out the point" in result.stderr


def test_a_missing_line_widens_the_error_to_cover_it_unless_the_lines_are_placed():
    true_m3, short = 40 * (27 * 25 - 16 - 49), lines(*WIDTHS_MM[:-1])
    changes = {"manual.floor_widths_mm": short, "manual.ceiling_widths_mm": [[mm - 6000 for mm in it] for it in short]}
    unplaced = checked(prism(), changes)
    assert 0.3 < 100 * (unplaced.solid.capacity_m3 / true_m3 - 1) < unplaced.error_pct
    placed = checked(prism(), changes | {"manual.width_lines_from_aft_mm": list(range(0, 40000, 5000))})
    assert (placed.solid.capacity_m3, placed.warnings) == (approx(true_m3), [])


def test_a_floor_of_even_width_is_not_tapered_with_the_sides():
    tank = checked(prism(), {"manual.floor_widths_mm": lines(*[16000] * 7)})
    # A slice at a time, as the chamfers are twisted.
    along_m, up_m = np.meshgrid(np.arange(0.05, 40, 0.1), np.arange(0.002, 4, 0.004))
    widths_m = 16 + (14 - 0.15 * along_m) * up_m / 4
    wetted_m3 = (widths_m * (up_m < 1.5 - 0.03 * along_m)).sum() * 0.1 * 0.004
    assert tank.solid.volume_m3(1.5, -0.03) == approx(wetted_m3, abs=0.3)
    tapered = hull((0, octagon(30, 25, 4, 7)), (40, octagon(24, 25, 4, 7)))
    assert abs(under(tapered, (0, 0, 1.5), np.degrees(np.arctan(0.03))) - wetted_m3) > 100


@pytest.mark.parametrize("sheer_mm", [40, 300])
def test_a_sheer_is_shape_and_not_error(sheer_mm):
    level = checked(tanker(), {})
    ends = (("aft", -sheer_mm / 2), ("fore", sheer_mm / 2))
    deck = {key: tanker()["aft"][key][0] for key in ("side_height_mm", "bulkhead_height_mm")}
    tank = checked(tanker(), {f"{end}.{key}": [mm + up_mm] * 2 for end, up_mm in ends for key, mm in deck.items()})
    assert (tank.is_fit, tank.warnings) == (True, [])
    assert tank.error_pct < 1.5 * level.error_pct
    # At the deck's mean height, the after half of it is under the cargo.
    wedge_m3 = 5.3 * 9 * sheer_mm / 4000
    assert tank.volumes_m3(np.array([4580.0]))[0] == approx(tanker_body().volume() - wedge_m3, abs=0.03)


def test_the_protocol_names_what_was_questioned_and_the_certificate_is_drafted(tmp_path):
    survey = changed(example("tanker"), {"fore.side_height_mm": [3010] * 2, "fore.bulkhead_height_mm": [3595] * 2})
    assert run(tmp_path, survey | {"number": "7/25"}).exit_code == 0
    assert "fore.side_height_mm" in (tmp_path / "out/protocol-ru.html").read_text()
    certificate = (tmp_path / "out/certificate-ru.html").read_text()
    assert all(words in certificate for words in ("СВИДЕТЕЛЬСТВО О ПОВЕРКЕ", "7/25", "признан пригодным"))


def test_a_slice_of_the_trial():
    found = list(slips("prism-manual", every=5))
    assert len(found) > 150
    assert [typo for typo in found if typo.verdict == "missed" and not is_listed(typo)] == []
