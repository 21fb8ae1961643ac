import json
import re
import tomllib
from datetime import date

import pytest
from pytest import approx

from tankd.settings.vessel import load_vessel
from tests.calibration.surveys import CONFIG, built, changed, columns, cylinder, example, run, tankd, tanker


@pytest.mark.parametrize("name", ["cylinder", "prism-manual", "prism-scan", "tanker"])
def test_each_example_gives_a_vessel_that_gauges_and_documents_that_match_its_tables(tmp_path, name):
    assert tankd("calibrate", CONFIG / f"surveys/{name}.toml", "--out", tmp_path).exit_code == 0
    assert "No faults" in tankd("check", tmp_path / "vessel.toml").stdout
    volumes_m3 = columns(tmp_path / "capacity.csv")["volume_m3"]
    gauged = tankd("gauge", tmp_path / "vessel.toml", example(name)["tank"], "--level-mm", 2000, "--json")
    assert json.loads(gauged.stdout)["table_volume_m3"] == volumes_m3[200]
    for language, mark in (("en", "."), ("ru", ",")):
        table, protocol = ((tmp_path / f"{kind}-{language}.html").read_text() for kind in ("table", "protocol"))
        printed = re.findall(r"<tr><th>\d+</th><td>(\d+[.,]\d{3})</td>", table)
        assert printed == [f"{volume_m3:.3f}".replace(".", mark) for volume_m3 in volumes_m3]
        assert printed[-1] in protocol
        assert all("<svg" in page and "invented" in page for page in (table, protocol))


def test_the_heel_table_can_be_taken_in(tmp_path):
    config = built(tmp_path, tanker()) / "vessel.toml"
    config.write_text(re.sub(r"(?m)^# (\[\[|\w+ = )", r"\1", config.read_text()))
    assert load_vessel(config).tanks["1"].tank.tabulated == {"trim", "heel"}


def test_names_stay_text(tmp_path):
    name = '<b>Танк "1".\\'
    out = built(tmp_path, tanker(tank=name, vessel='x"\n[web]\x7f😀', team=[name, name]))
    vessel = load_vessel(out / "vessel.toml")
    assert (list(vessel.tanks), vessel.name, vessel.web) == ([name], 'x"\n[web]\x7f😀', None)
    assert not any("<b>Танк" in page.read_text() for page in out.glob("*.html"))


def test_earlier_results_are_not_replaced_unasked_nor_mixed_with_new_ones(tmp_path):
    out = built(tmp_path, tanker())
    before = (out / "capacity.csv").read_text()
    assert run(tmp_path, tanker()).exit_code == 0
    refused = run(tmp_path, cylinder())
    assert (refused.exit_code, (out / "capacity.csv").read_text()) == (2, before)
    assert "--replace" in refused.stderr
    assert run(tmp_path, cylinder(date=date(2025, 5, 20)), "--replace").exit_code == 0
    assert not (out / "heel.csv").exists()
    assert load_vessel(out / "vessel.toml").tanks["1"].keys.verification.valid_until == date(2030, 5, 20)


def test_a_folder_that_cannot_be_written(tmp_path):
    (tmp_path / "out").touch()
    result = run(tmp_path, example("reference-height"))
    assert result.exit_code == 2
    assert "cannot write" in result.stderr


@pytest.mark.parametrize(("found_mm", "has_moved"), [(5405, False), (5395, False), (5406, True), (5394, True)])
def test_the_yearly_check_gives_its_act_and_keys_that_the_daemon_heeds(tmp_path, found_mm, has_moved):
    check = changed(example("reference-height"), {"certified_height_mm": 5400, "reference_height_mm": [found_mm] * 2})
    result = run(tmp_path, check)
    assert result.exit_code == has_moved
    assert ("Вывод: требуется" in (tmp_path / "out/height-act-2025-05-20-ru.html").read_text()) == has_moved
    assert json.loads(run(tmp_path, check, "--json").stdout)["change_pct"] == approx((found_mm - 5400) / 54)
    keys = "\n".join(line for line in result.stdout.splitlines() if line.startswith("  "))
    assert tomllib.loads(keys)["reference_height_found_mm"] == found_mm
    (tmp_path / "vessel.toml").write_text(
        '[vessel]\nid = "v"\nlbp_m = 90\n[tanks.1]\nreference_height_mm = 5400\n'
        'shape = { kind = "cylinder", length_mm = 9000, diameter_mm = 5000, gauge_from_aft_mm = 0 }\n'
        f"[tanks.1.verification]\n{keys}"
    )
    assert bool(load_vessel(tmp_path / "vessel.toml").tanks["1"].lapses(date(2025, 6, 1))) == has_moved
