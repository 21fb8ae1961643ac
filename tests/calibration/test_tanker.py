import json
import math
import tomllib

import numpy as np
import pytest
from pytest import approx

from tankd.calibration.survey.tanker import TankerKeys
from tankd.calibration.tanker import survey_tanker
from tests.calibration.surveys import BOW_CUT, CONFIG, TEE, TEE_M2, chamfer, changed, run, tankd, tanker, tanker_body
from tests.metrology.oracles import under


@pytest.mark.parametrize(
    ("side", "camber_mm", "bow_cut", "along"),
    [
        ("port", 100, False, None),
        ("starboard", 100, True, "bow"),
        ("port", 0, True, "side"),
        ("port", 0, False, "stern"),
    ],
)
def test_every_centimetre_agrees_with_manifold3d(side, camber_mm, bow_cut, along):
    survey = tanker(side, camber_mm, tees=[TEE | {"count": 8, "above_bottom_mm": [1500, 4500]}])
    if bow_cut:
        short = {"fore_mm": [500, 500], "between_mm": [13400, 13400], "aft_mm": [500, 500]}
        survey = changed(survey, {"bow_cut": BOW_CUT, "lengths.a3_a6": short, "lengths.a2_a5": short})
    tank = survey_tanker(TankerKeys(**survey, **({"chamfer": chamfer(along)} if along else {})))
    body, heights_m = tanker_body(side, camber_mm, bow_cut, along).simplify(2e-5), 0.02 + np.arange(459) / 100
    expected = [under(body, (0, 0, height_m)) for height_m in heights_m] - 8 * TEE_M2 * np.clip(heights_m - 1.5, 0, 3)
    assert (tank.top_mm, tank.is_fit, tank.warnings) == (4580, True, [])
    assert tank.volumes_m3(10.0 * np.arange(459)) == approx(expected, abs=1e-4 * body.volume())
    heeled_m3 = tank.solid.volume_m3(1, -math.tan(math.radians(1)), math.tan(math.radians(4)))
    assert heeled_m3 == approx(under(body, (0, 0, 1), 1, 4), abs=1e-4 * body.volume())
    assert tank.outline.solid().capacity_m3 == approx(body.volume(), rel=5e-4)


def test_the_error_of_the_length_is_its_share_of_the_length():
    tank = survey_tanker(TankerKeys(**changed(tanker(), {"lengths.a1_a4.between_mm": [17010, 17010]})))
    assert tank.figures["budget"]["length_mm"] == approx(100 * math.hypot(2.85, 1, 5) / 18002, rel=1e-3)


def test_a_tank_whose_ends_disagree_is_unfit_and_gets_no_tables(tmp_path):
    result = run(tmp_path, changed(tanker(), {"fore.crown_width_mm": [2940, 2940]}), "--json")
    document = json.loads(result.stdout)
    assert (result.exit_code, document["fit"]) == (1, False)
    assert "taped arc" in document["warnings"][0]
    assert any("fore.crown_width_mm: the largest source" in it and "1726, 11)" in it for it in document["warnings"])
    assert sorted(path.name for path in (tmp_path / "out").iterdir()) == [
        f"{paper}-{language}.html" for paper in ("protocol", "unfitness") for language in ("en", "ru")
    ]
    assert "признан непригодным" in (tmp_path / "out/unfitness-ru.html").read_text()
    assert "НЕ соответствует" in (tmp_path / "out/protocol-ru.html").read_text()


def test_a_capacity_far_from_the_nominal_is_questioned(tmp_path):
    assert "% from its nominal capacity" in run(tmp_path, tanker(tank="21")).stderr


@pytest.mark.parametrize(("name", "nominal_m3"), [(11, 375), (12, 375), (21, 475), (22, 475), (31, 280), (32, 280)])
def test_the_example_ship_is_what_her_surveys_give(tmp_path, name, nominal_m3):
    ship = CONFIG / "to-1545"
    document = json.loads(tankd("calibrate", ship / f"surveys/{name}.toml", "--out", tmp_path, "--json").stdout)
    assert (document["fit"], document["warnings"]) == (True, [])
    assert document["capacity_m3"] == approx(nominal_m3, rel=5e-4)
    for table in ("capacity", "trim"):
        assert (tmp_path / f"{table}.csv").read_text() == (ship / f"tables/{name}-{table}.csv").read_text()
    made, kept = (tomllib.loads((at / "vessel.toml").read_text())["tanks"][str(name)] for at in (tmp_path, ship))
    assert (made["shape"], made["errors"]) == (kept["shape"], kept["errors"])
