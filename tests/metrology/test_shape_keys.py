"""A tank's `shape` as it is written in vessel.toml."""

import pytest
import tomlkit
from manifold3d import Manifold
from pytest import approx

from tankd.errors import InputError
from tankd.metrology.gauging import Observation, gauge
from tankd.settings.vessel import load_vessel
from tests.metrology.oracles import under, without

BOX = {"kind": "box", "length_mm": 20000, "width_mm": 10000, "height_mm": 6000, "gauge_from_aft_mm": 9000}
PRISM = {"kind": "prism", "length_mm": 20000, "gauge_from_aft_mm": 9000}
CORNERS = [[-5000, 0], [5000, 0], [4000, 6000], [-4000, 6000]]


def tank(folder, shape):
    config = folder / "vessel.toml"
    config.write_text(tomlkit.dumps({"vessel": {"id": "v", "lbp_m": 100}, "tanks": {"1": {"shape": shape}}}))
    return load_vessel(config).tanks["1"].tank


def cut(end, edge, length_mm=4000, depth_mm=2000):
    return {"end": end, "edge": edge, "length_mm": length_mm, "depth_mm": depth_mm}


@pytest.mark.parametrize(
    ("cuts", "planes"),
    [
        ([cut("bow", "port")], [((20, -3, 0), (1, -2, 0))]),
        ([cut("stern", "starboard")], [((0, 3, 0), (-1, 2, 0))]),
        ([cut("stern", "bottom")], [((0, 0, 2), (-1, 0, -2))]),
        ([cut("bow", "starboard"), cut("bow", "top")], [((20, 3, 0), (1, 2, 0)), ((20, 0, 4), (1, 0, 2))]),
    ],
)
def test_cuts_agree_with_manifold3d(tmp_path, cuts, planes):
    made, body = tank(tmp_path, BOX | {"cuts": cuts}), Manifold.cube((20, 10, 6)).translate((0, -5, 0))
    for plane in planes:
        body = without(body, *plane)
    for level_m in (0.3, 1.5, 5):
        gauged = gauge(made, Observation(1000 * level_m, "sounding", -3.4921, 5, 20), None)
        assert gauged.table_volume_m3 == approx(under(body, (9, 0, level_m), -2, 5), abs=1e-3)


@pytest.mark.parametrize(
    ("shape", "cause"),
    [
        (BOX | {"cuts": [cut("bow", "top", depth_mm=6001)]}, "top cut at the bow is deeper than the tank"),
        (BOX | {"cuts": [cut("bow", "top", length_mm=40000)]}, "longer than the tank"),
        (BOX | {"cuts": [cut("bow", "top", 11000), cut("stern", "port", 10000)]}, "longer than the tank"),
        (BOX | {"cuts": [cut("bow", "bottom", 12000)]}, "gauge's zero is in the part"),
        (BOX | {"cuts": [cut("stern", "port", 18000, 3000)], "gauge_to_starboard_mm": -4000}, "gauge's zero"),
        (BOX | {"cuts": [cut("bow", "deck")]}, r"cuts\[1\].edge"),
        (BOX | {"datum_height_mm": 6000}, "above the tank's top"),
        (PRISM | {"section_mm": [CORNERS[at] for at in (0, 1, 3, 2)]}, "in order around"),
        (PRISM | {"section_mm": CORNERS, "fore_section_mm": CORNERS[::-1]}, "the same way at both ends"),
        (PRISM | {"section_mm": [[0, 0], [0, 1000], [0, 2000]]}, "in order around"),
    ],
)
def test_a_shape_that_cannot_be_is_refused(tmp_path, shape, cause):
    with pytest.raises(InputError, match=cause):
        tank(tmp_path, shape)
