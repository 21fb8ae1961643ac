"""LAS, LAZ and E57 files, written by their own libraries."""

import subprocess
import sys

import laspy
import numpy as np
import pye57
import pytest
from pytest import approx

from tankd.calibration.survey import points as survey_points
from tankd.calibration.survey.points import read_cloud
from tankd.calibration.survey.prism import ScanKeys
from tankd.errors import InputError
from tests.calibration.real_tanks import RealTank, scan
from tests.calibration.scans import scanned
from tests.calibration.surveys import columns, run

POINTS = np.random.default_rng(0).uniform(-9, 9, (900, 3))


def write(path, points, scale=1e-4):
    if path.suffix == ".e57":
        with pye57.E57(str(path), "w") as file:
            file.write_scan_raw({f"cartesian{axis}": line.copy() for axis, line in zip("XYZ", points.T, strict=True)})
        return path
    las = laspy.create(point_format=6, file_version="1.4")
    las.header.scales, las.header.offsets = [scale] * 3, points.min(axis=0).round()
    las.x, las.y, las.z = points.T
    las.write(path)
    return path


def read(path, **keys):
    return read_cloud(path, ScanKeys(**scanned(keys)["scans"][0]), lambda *_: None)


@pytest.mark.parametrize("name", ["a.las", "a.laz", "a.e57"])
def test_a_file_is_read_whatever_its_name(tmp_path, name):
    assert read(write(tmp_path / name, POINTS).rename(tmp_path / "points.txt")) == approx(POINTS, abs=1e-4)


def test_a_cloud_on_a_national_grid_is_calibrated_with_progress(tmp_path):
    tank = RealTank()
    write(tmp_path / "a.laz", scan(tank.body(), [(6, 1, 2)], 3000) + np.array([512_345, 6_123_456, 40]))
    result = run(tmp_path, tank.survey([{"file": "a.laz"}]))
    assert "a.laz: read 3,000 of 3,000 points" in result.stderr
    assert columns(tmp_path / "out/capacity.csv")["volume_m3"][598] == approx(756, abs=0.1)


def test_each_scan_of_an_e57_file_is_placed_by_its_pose_and_invalid_points_are_dropped(tmp_path):
    scan = {"cartesianX": np.array([1.0, 5]), "cartesianY": np.zeros(2), "cartesianZ": np.array([2.0, 5])}
    with pye57.E57(str(tmp_path / "a.e57"), "w") as file:
        file.write_scan_raw(scan | {"cartesianInvalidState": np.array([0, 2], dtype=np.int8)})
        file.write_scan_raw(scan, rotation=np.sqrt([0.5, 0, 0, 0.5]), translation=np.array([10.0, 0, 0]))
    assert read(tmp_path / "a.e57") == approx(np.array([[1, 0, 2], [10, 1, 2], [10, 5, 5]]))


@pytest.mark.parametrize("name", ["a.las", "a.laz", "a.e57"])
@pytest.mark.parametrize("kept", [0.004, 0.02, 0.5, 0.95])
def test_a_file_that_is_cut_short_is_refused(tmp_path, name, kept):
    data = write(tmp_path / name, POINTS).read_bytes()
    (tmp_path / name).write_bytes(data[: int(kept * len(data)) // 30 * 30 + 15])
    with pytest.raises(InputError, match=f"{name}: a damaged"):
        read(tmp_path / name)


@pytest.mark.parametrize("name", ["a.laz", "a.e57"])
def test_the_limit_of_points_holds(tmp_path, monkeypatch, name):
    monkeypatch.setattr(survey_points, "MOST_POINTS", 899)
    with pytest.raises(InputError, match="900 points is over the limit of 899"):
        read(write(tmp_path / name, POINTS))


@pytest.mark.parametrize(
    ("name", "scale", "keys", "cause"),
    [
        ("a.las", 0.01, {}, "rounded to 10 mm"),
        ("a.las", 1e-4, {"points": "polar"}, 'takes points = "xyz"'),
        ("a.e57", None, {"unit": "mm"}, "always in metres"),
    ],
)
def test_what_would_be_misread_is_refused(tmp_path, name, scale, keys, cause):
    with pytest.raises(InputError, match=cause):
        read(write(tmp_path / name, POINTS, scale), **keys)


def test_without_the_extra_the_remedy_is_named(tmp_path, monkeypatch):
    write(tmp_path / "a.las", POINTS)
    monkeypatch.setitem(sys.modules, "laspy", None)
    with pytest.raises(InputError, match=r"tankd\[scanners\]"):
        read(tmp_path / "a.las")


def test_the_daemon_loads_no_library_for_scans():
    code = "import sys, tankd.cli; print({'laspy', 'manifold3d', 'pye57', 'pykdtree'} & sys.modules.keys())"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
