"""Scans of tanks that are no box, against the solids that were scanned."""

import json
import re
from functools import cache

import numpy as np
import pytest
from pytest import approx

from tankd.calibration.cloud.faces import FEWEST_POINTS, named
from tankd.calibration.cloud.planes import bounding_flats
from tankd.calibration.model import SurveyError
from tankd.calibration.prism import survey_prism
from tankd.calibration.survey.prism import PrismKeys
from tankd.settings.mesh import MOST_TRIANGLES
from tests.calibration.real_tanks import SQUARE, TRAPEZOID, WAVE, RealTank, box, random_tank, rod, scan, volumes_under
from tests.calibration.surveys import tankd
from tests.metrology.oracles import without
from tests.trials.scans import WITHIN_PCT, compared, outcome

STATION = [(6.5, -0.6, 1.6)]
BOX = RealTank()
TRUNK = (11, 2.5, -1), (15, 6, 9)
LEVELS_M = np.arange(0, 6.98, 0.01)


def cloud_of(body, count=5000, **options):
    return scan(body, STATION, count, noise_m=0.001, **options)


def surveyed(tank, cloud, **keys):
    return survey_prism(PrismKeys(**tank.survey(**keys)), [cloud])


@cache
def trunk_cloud():
    return cloud_of(BOX.body() - box(*TRUNK))


@cache
def wells_cloud():
    return cloud_of(BOX.body() + box((8, 0, -0.5), (8.9, 0.9, 1)) + box((4, -2, -0.5), (4.9, -1.1, 1)), 8000)


@pytest.mark.parametrize(
    ("tank", "level_m", "volume_m3", "said"),
    [
        (RealTank(bulges={"port": 0.1, "starboard": 0.1}), 6.98, 882 + 0.2 * 98 * 4 / np.pi**2, "port face lies.*4.3"),
        (RealTank(blocks=[TRUNK]), 6.98, 882 - 42, r"closed block of 3\.00 × 2\.00 × 7\.00 m"),
        (RealTank(corrugations={"fore": (TRAPEZOID, 1.5, 0.3, 0.1)}), 6.98, 882 - 63 * 0.15, "corrugations 30. mm"),
        (RealTank(sag=0.03), 0, 126 * (0.02 + 0.06 / np.pi), "under the gauge is 2. mm lower"),
        (RealTank(rise=0.09), [0, 4], [14 * 0.02, 126 * (4.02 - 0.045)], "floor face lies"),
        (RealTank(camber=0.21), 7.2, 882 + 126 * 0.14, "ceiling face lies"),
    ],
)
def test_a_sparse_scan_gives_the_closed_form_and_says_what_it_found(tank, level_m, volume_m3, said):
    found = surveyed(tank, cloud_of(tank.body()))
    assert found.volumes_m3(1000.0 * np.atleast_1d(level_m)) == approx(np.atleast_1d(volume_m3), abs=0.15)
    assert re.search(said, " ".join(str(cause) for _, cause in found.warnings))


SHAPES = {
    "a trunk seen only from the front": lambda: BOX.body() - box((5.5, 3, -1), (7.5, 6, 9)),
    "a casing whose top is hidden": lambda: BOX.body() - box((11, 2.5, -1), (15, 6, 3)),
    "a stool": lambda: without(BOX.body(), (13, 0, 0), (1, 0, -0.6)),
    "hidden webs": lambda: RealTank(corrugations={"aft": (SQUARE, 1.4, 0.25, 0.3)}).body(),
    "a sloping floor": lambda: without(box((0, -4.5, -1), (14, 4.5, 7)), (0, 0, 0), (0, 0.03, -1)),
}


@pytest.mark.parametrize("name", SHAPES)
def test_other_shapes_are_followed_within_the_stated_error(name):
    body = SHAPES[name]()
    found = surveyed(BOX, cloud_of(body, 20_000))
    miss_pct = 100 * np.abs(found.volumes_m3(1000 * LEVELS_M) - volumes_under(body, BOX.datum, LEVELS_M)).max() / 882
    assert miss_pct < min(found.error_pct, WITHIN_PCT)


def test_folds_whose_troughs_are_hidden_are_copied_from_far_along_the_wall():
    """The far third of this wall shows only its crests, and each fold hides one web."""
    tank = RealTank(corrugations={"port": (SQUARE, 1.074, 0.45, 0.3)})
    crests_m = np.diff(np.clip(1.074 * (np.arange(-1, 14)[:, None] + (0.8, 1.3)), 0, 14)).sum()
    found = surveyed(tank, scan(tank.body(), [(5.5, -0.9, 1.6)], 15_000))
    assert found.solid.capacity_m3 == approx(882 - 7 * 0.45 * crests_m, abs=0.15)


def test_a_wall_of_deep_round_folds_is_found_though_no_part_of_it_is_flat():
    body = RealTank(corrugations=dict.fromkeys(("aft", "fore"), (WAVE, 2.2, 0.6, 0.6))).body()
    faces = named(bounding_flats(1000 * cloud_of(body, seed=2), FEWEST_POINTS), "none")
    assert 14_000 - 2 * 600 < faces["aft"].offset_mm + faces["fore"].offset_mm < 14_000


def test_the_datum_is_put_on_the_keel_and_counted_from_both_bulkheads():
    """The bulge puts the keel off the floor's middle. The folds put the mean plane short of the fore bulkhead."""
    folds = {"fore": (TRAPEZOID, 1.5, 0.45, 0.1)}
    tank = RealTank(corrugations=folds, bulges={"port": 0.25}, rise=0.15, sag=0.04, gauge=(10.5, 0.0))
    assert surveyed(tank, cloud_of(tank.body(), 10_000)).datum_mm == approx(40 + 20, abs=0.5)


def test_the_shape_for_the_daemon_has_few_triangles_and_is_still_true():
    folds = dict.fromkeys(("aft", "fore", "port"), (WAVE, 1.1, 0.25, 0.0))
    tank = RealTank(corrugations=folds, bulges={"aft": 0.05, "fore": -0.04, "port": 0.12}, camber=0.2)
    found, heights_m = surveyed(tank, cloud_of(tank.body(), 15_000)), np.arange(0, 7, 0.25)
    assert len(found.mesh.triangles) <= MOST_TRIANGLES < len(found.solid.triangles)
    assert found.mesh.volumes_m3(heights_m, 0.04, 0.08) == approx(
        found.solid.volumes_m3(heights_m, 0.04, 0.08), abs=0.3
    )


def test_a_trunk_that_goes_on_in_a_shadow_is_carried_to_the_deck_and_doubted():
    station = (10.5, 1.2, 3.5)
    cloud = scan(BOX.body() - box((13, 3.5, -1), (15, 6, 9)), [station], 10_000, lean_deg=(0, 0, 0))
    is_shaded = (cloud * (1, -1, 1) + station > (12.8, 3.3, 6)).all(axis=1)
    found = surveyed(BOX, cloud[~is_shaded])
    assert found.solid.capacity_m3 == approx(882 - 7, abs=0.1)
    assert found.figures["scan"].uncertainties_m3["blocks"] == approx(1, abs=0.1)


def test_a_round_pillar_is_refused_with_its_place():
    with pytest.raises(
        SurveyError, match=r"cargo gets behind it, around (9|10)\.\d m from the aft bulkhead, [01]\.\d m to st"
    ):
        surveyed(BOX, cloud_of(BOX.body() - rod((10, 1, -1), (10, 1, 9), 0.8), 20_000))


def test_a_rib_that_is_not_followed_is_not_passed_over():
    rib = without(without(box((-1, 0.8, -1), (0.3, 2, 9)), (0, 0.8, 0), (2, -3, 0)), (0, 2, 0), (2, 3, 0))
    with pytest.raises(SurveyError, match=r"around 0\.\d m from the aft bulkhead"):
        surveyed(BOX, cloud_of(BOX.body() - rib, 40_000))


def test_cargo_that_heels_into_a_hatch_is_gauged_and_the_tables_end_at_the_deck():
    tank = RealTank(camber=0.2)
    body = tank.body() + box((8, 1.5, 6), (10, 3.5, 7.7))
    found = surveyed(tank, cloud_of(body, 10_000))
    held = body.trim_by_plane((0, 0.08, -1), -7.2 / np.hypot(1, 0.08))  # 1.1 m³ of it is in the hatch
    assert found.mesh.volume_m3(7.2, 0, 0.08) == approx(held.volume(), abs=0.3)
    assert found.top_mm == approx(7180, abs=3)


def test_a_recess_in_a_wall_is_taken_in():
    found = surveyed(BOX, cloud_of(BOX.body() + box((7, 4, 1), (9, 5, 3)), 10_000))
    assert found.solid.capacity_m3 == approx(882 + 2, abs=min(0.3, found.figures["scan"].uncertainties_m3["recesses"]))


@pytest.mark.parametrize(("sides_mm", "missed_m3"), [([[900, 900], [90, 900]], 0.36), ([[900, 900]] * 2, 0)])
def test_a_well_that_no_sump_accounts_for_is_in_the_stated_error(sides_mm, missed_m3):
    found = surveyed(BOX, wells_cloud(), sumps=[{"depth_mm": 500, "sides_mm": sides} for sides in sides_mm])
    assert found.volumes_m3(np.array([6980.0]))[0] == approx(882 + 2 * 0.405 - missed_m3, abs=0.1)
    assert missed_m3 <= found.figures["scan"].uncertainties_m3["recesses"] <= 4 * missed_m3
    assert (("sumps",) in dict(found.warnings)) == bool(missed_m3)


def test_wide_staging_is_ignored_and_reported():
    found = surveyed(BOX, cloud_of(BOX.body(), 20_000, fittings=[box((7, -1, 3.5), (9.5, 1, 3.55))]))
    assert found.solid.capacity_m3 == approx(882, abs=0.1)
    assert "passed over as staging" in str(found.warnings[0][1])


def test_fewer_points_and_unseen_places_widen_the_error():
    cloud = cloud_of(BOX.body(), lean_deg=(0, 0, 0))
    whole, sparse, shaded = (
        surveyed(BOX, points).error_pct
        for points in (cloud, cloud[:600], cloud[(cloud[:, 2] < 5.3) | (cloud[:, 0] < 4)])
    )
    assert whole < 0.06
    assert min(sparse, shaded) > whole + 0.003


@pytest.mark.parametrize(
    ("part", "deducted_m3", "said"),
    [
        ({"volume_m3": 43}, 0, "not deducted twice"),
        ({"volume_m3": 21, "in_scan": True}, 0, ""),
        ({"volume_m3": 21}, 21, "deducted as well"),
        ({"volume_m3": 42, "in_scan": False}, 42, ""),
        ({"volume_m3": 0.4}, 0.4, ""),
    ],
)
def test_what_the_scan_saw_is_not_deducted_twice(part, deducted_m3, said):
    found = surveyed(BOX, trunk_cloud(), parts=[part | {"above_bottom_mm": [0, 7000]}])
    assert found.volumes_m3(np.array([6980.0]))[0] == approx(840 - deducted_m3, abs=0.1)
    causes = [str(cause) for place, cause in found.warnings if place == ("parts", 0)]
    assert said in causes[0] if said else not causes


@pytest.fixture(scope="module")
def trial(tmp_path_factory):
    folder = tmp_path_factory.mktemp("trial")
    return outcome(*random_tank(6, 25_000), folder, deformation_cause="<i>ice</i>"), folder / "out"


def test_a_slice_of_the_trial(trial):
    found, _ = trial
    assert found.is_met, found


def test_the_trial_fails_a_table_that_is_out_by_a_thousandth(trial):
    tank, body, _ = random_tank(6, 25_000)
    assert not compared(tank, body.scale((1.001, 1, 1)), trial[1].parent).is_met


def test_the_report_shows_the_faces_and_the_planes_beside_the_surface(trial):
    report = (trial[1] / "protocol-en.html").read_text()
    assert report.count('shape-rendering="crispEdges"') == 6
    assert "&lt;i&gt;ice" in report
    assert "<code>scans</code>: the scan shows" in report
    assert "give deformation_cause" not in report
    russian = (trial[1] / "protocol-ru.html").read_text()
    assert re.search(r"<code>scans</code>: по скану найдены.* замкнутая выгородка \d,\d\d ×", russian)
    surface_m3, planes_m3 = (
        float(re.search(rf"{label}.*?<td>([\d.]+)", report)[1]) for label in ("are built", "8.2.3")
    )
    trunk_m3 = float(re.search(r"Closed block.*?<td>−([\d.]+)", report)[1])
    assert planes_m3 - surface_m3 == approx(trunk_m3, rel=0.1)


@pytest.mark.parametrize(
    ("name", "spoil", "cause"),
    [
        ("shape.stl", lambda text: text[: text.rindex("facet normal")], "the surface is open"),
        ("shape.stl", lambda text: text.replace("vertex ", "vertex x", 1), "not a whole text STL"),
        ("shape.stl", lambda text: text * 9, "limit of 2000 triangles"),
        ("vessel.toml", lambda text: text.replace("\nlength_mm = ", "\nlength_mm = 1"), "another tank's"),
        ("vessel.toml", lambda text: text.replace("shape.stl", "absent.stl"), "cannot read"),
        ("vessel.toml", lambda text: text.replace('"mesh"', '"box"'), "no other kind has a file"),
    ],
)
def test_a_spoilt_shape_is_refused(trial, tmp_path, name, spoil, cause):
    for path in trial[1].iterdir():
        (tmp_path / path.name).write_text(spoil(path.read_text()) if path.name == name else path.read_text())
    result = tankd("check", tmp_path / "vessel.toml")
    assert (result.exit_code, cause in result.stderr) == (2, True)


def test_the_written_vessel_passes_its_check_and_gauges(trial):
    assert "No faults" in tankd("check", trial[1] / "vessel.toml").stdout
    options = ("--level-mm", 3000, "--trim-m", 1, "--heel-deg", 2, "--temperature-c", 20, "--json")
    assert json.loads(tankd("gauge", trial[1] / "vessel.toml", 1, *options).stdout)["quality"] == "good"
