import numpy as np
import pytest
from pytest import approx

from tankd.calibration.model import SurveyError
from tankd.calibration.prism import survey_prism
from tankd.calibration.survey import points as survey_points
from tankd.calibration.survey.points import read_points
from tankd.calibration.survey.prism import PrismKeys
from tankd.errors import InputError
from tests.calibration.scans import scan_m, scanned, write
from tests.calibration.surveys import built, columns, prism_body
from tests.metrology.oracles import hull, octagon, under

POINTS = [[1.25, -2.5, 3.125], [10.5, 0.0, -1234.5], [7.0, 8.0, 9.0]]


def fitted(survey, *clouds):
    return survey_prism(PrismKeys(**survey), clouds)


def worst_pct(tank, body):
    levels_mm = np.arange(0, 24980, 250.0)
    expected = [under(body, (0, 0, 0.02 + level_mm / 1000)) for level_mm in levels_mm]
    return 100 * np.abs(tank.volumes_m3(levels_mm) - expected).max() / body.volume()


def test_a_dense_noisy_cloud_with_outliers_from_a_leaning_scanner():
    """Dense enough to be sampled and thinned as a million points are, which the benchmark takes."""
    tank = fitted(scanned(), scan_m(250_000))
    assert worst_pct(tank, prism_body()) < 0.01
    assert tank.figures["scan"].outliers > 22_500


@pytest.mark.parametrize("seed", range(6))
def test_any_station_will_do(seed):
    station = np.random.default_rng(seed).uniform((6, -7, 1.2), (34, 7, 8))
    assert worst_pct(fitted(scanned(), scan_m(30_000, station, seed=seed)), prism_body()) < 0.02


def test_every_centimetre_from_a_file_agrees_with_manifold3d(tmp_path):
    write(tmp_path / "points.csv", scan_m(40_000))
    body, found_m3 = prism_body(), columns(built(tmp_path, scanned()) / "capacity.csv")["volume_m3"]
    assert len(found_m3) in (2498, 2499)
    expected = [under(body, (0, 0, 0.02 + cm / 100)) for cm in range(len(found_m3))]
    assert found_m3 == approx(expected, abs=1e-4 * body.volume())


@pytest.mark.parametrize("points", ["xyz", "polar"])
def test_a_lopsided_tank_keeps_its_sides(points):
    section = [(11, 0), (15, 4), (15, 18), (8, 25), (-13, 25), (-15, 23), (-15, 4), (-11, 0)]
    cloud = scan_m(30_000, corners=[(x, y, z) for x in (0, 40) for y, z in section])
    station = {"points": points}
    if points == "polar":
        reach = np.linalg.norm(cloud, axis=1)
        angles = np.degrees([np.arctan2(-cloud[:, 1], cloud[:, 0]) % (2 * np.pi), np.arcsin(cloud[:, 2] / reach)])
        cloud = np.column_stack([*angles, 1000 * reach])
        controls = [{"horizontal": [at, at], "vertical": [1, 1], "distance_mm": [9000, 9000]} for at in (0, 90)]
        station |= {"unit": "mm", "angle_unit": "deg", "vertical_from": "horizon", "controls": controls}
    assert np.array(fitted(scanned(station), cloud).outline.aft) / 1000 == approx(np.array(section), abs=0.002)


@pytest.mark.parametrize(("chamfers", "lower", "upper"), [("none", 0, 0), ("upper", 0, 7), ("lower", 1, 0)])
def test_a_tank_with_fewer_chamfers(chamfers, lower, upper):
    section = octagon(30, 25, lower, upper)
    cloud = scan_m(40_000, corners=[(x, y, z) for x in (0, 40) for y, z in section])
    assert worst_pct(fitted(scanned(chamfers=chamfers), cloud), hull((0, section), (40, section))) < 0.02
    with pytest.raises(SurveyError, match="the scan shows no"):
        fitted(scanned(), cloud)


def test_two_stations_are_joined_and_a_bad_join_is_refused():
    first, second = scan_m(20_000, (10, 0, 2), (0, 0, 0)), scan_m(20_000, (30, 3, 2.5), (0, 0, 90), seed=2)
    place = {"heading": 100, "position_mm": [20000, -3000, 500]}
    assert worst_pct(fitted(scanned({}, place), first, second), prism_body()) < 0.02
    with pytest.raises(SurveyError, match=r"stations place the aft face.*8\.1"):
        fitted(scanned({}, place | {"position_mm": [20012, -3000, 500]}), first, second)


def test_a_face_that_is_seen_only_in_part_is_refused():
    cloud = scan_m(20_000, lean_deg=(0, 0, 0))
    with pytest.raises(SurveyError, match=r"part of the ceiling face is 1\d\.\d m from.*6\.2"):
        fitted(scanned(), cloud[(cloud[:, 2] < 23.3) | (cloud[:, 0] < 8)])


def ball(cloud):
    return 10 * cloud / np.linalg.norm(cloud, axis=1, keepdims=True)


@pytest.mark.parametrize(
    ("spoil", "keys"),
    [
        (lambda cloud: cloud, {"chamfers": "upper"}),
        (lambda cloud: cloud[cloud[:, 0] < 15], {}),
        (lambda cloud: cloud / 1000, {}),
        (lambda cloud: cloud * 1000, {}),
        (lambda cloud: cloud[:, [1, 0, 2]], {}),
        (lambda cloud: cloud[:2], {}),
        (lambda cloud: cloud * 0, {}),
        (ball, {}),
    ],
)
def test_a_scan_that_is_not_the_stated_tank_is_refused(spoil, keys):
    with pytest.raises(SurveyError):
        fitted(scanned(**keys), spoil(scan_m(8000)))


@pytest.mark.parametrize(
    ("title", "separator", "decimal", "encoding", "ending"),
    [
        ("", ",", ".", "utf-8", "\n"),
        ("3\n", " ", ".", "utf-8", "\n\n"),
        ("", ", ", ".", "utf-8-sig", "\r\n"),
        ("Танк 3\r\n\r\n№;X;Y;Z\r\n", ";", ",", "cp1251", "\r\n;;;\r\n"),
        ("n\tx\ty\tz\n", "\t", ",", "utf-16", "\n"),
        ("", "   ", ",", "utf-8", "\n"),
        ("No. Hz angle V angle Distance\n", " ", ".", "utf-8", "\n"),
    ],
)
def test_point_files_as_they_are_saved(tmp_path, title, separator, decimal, encoding, ending):
    rows = [separator.join([f"P{at}", *map(str, point)]).replace(".", decimal) for at, point in enumerate(POINTS)]
    (tmp_path / "p").write_bytes((title + ending.join(rows)).encode(encoding))
    assert read_points(tmp_path / "p", 2).tolist() == POINTS


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"1,2,3\n4,5,6\n7,x,9\n", "row 3: expected three numbers"),
        (b"1,2,3\n4,nan,6\n", "row 2"),
        (b"1,2,3\n4,5\n", "row 2"),
        (b"x,y,z\nn/a,2.5,3.5\n4,5,6\n", "row 2: expected three numbers"),
        (b"Y (m);X (m);Z (m)\n1;2;3\n", "row 1: the columns must be in the order x, y, z"),
        (b"point,x,y,z\n1,2,3,4\n", r"order x, y, z.* from column 1 \(first_column\)"),
        (b"Range,Hz,V\n1,2,3\n", "row 1: the columns must be in the order horizontal angle, vertical angle, distance"),
        (b"", "no points"),
        (b"PK\3\4", "export the points as text"),
        (b"1,2,3\n" * 400, "larger than the limit"),
        (b"1" * 5000, "larger than the limit"),
    ],
)
def test_a_bad_point_file_is_refused(tmp_path, monkeypatch, content, cause):
    monkeypatch.setattr(survey_points, "MOST_POINTS", 100)
    monkeypatch.setattr(survey_points, "LARGEST_BYTES", 4000)
    (tmp_path / "p").write_bytes(content)
    with pytest.raises(InputError, match=cause):
        read_points(tmp_path / "p", 1)
