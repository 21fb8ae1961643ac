"""Short configs."""

import tomllib

import pytest
from click.testing import CliRunner

from tankd.cli import main
from tankd.errors import InputError
from tankd.settings.templates import ConfigFile
from tankd.settings.vessel import load_vessel
from tests.support.configs import EXAMPLES

BOX = """vessel = { id = "v", lbp_m = 80 }
[templates.box]
shape = { kind = "box", length_mm = 9000, width_mm = "{wide}", height_mm = 4000, gauge_from_aft_mm = 4500 }
"""


def written(tmp_path, text):
    (tmp_path / "vessel.toml").write_text(text)
    return tmp_path


def test_later_layers_win_tables_merge_and_lists_are_replaced(tmp_path):
    text = """
    templates.one = { a = 1, b = { x = 1, y = 1 }, c = [1, 1], d = "{name}/{name:lower}/{n}", with = { n = 1 } }
    templates.two = { like = "one", a = 2, e = "{n}" }
    templates.three = { b.y = 3, c = [3] }
    tanks.1P = { like = ["two", "three"], b.z = "{n}", with = { n = 4 } }
    tanks.2P = { like = "two" }
    """
    assert ConfigFile(written(tmp_path, text)).data["tanks"] == {
        "1P": {"a": 2, "b": {"x": 1, "y": 3, "z": "{n}"}, "c": [3], "d": "1P/1p/4", "e": 4},
        "2P": {"a": 2, "b": {"x": 1, "y": 1}, "c": [1, 1], "d": "2P/2p/1", "e": 1},
    }


def test_a_tank_is_built_from_its_template(tmp_path):
    vessel = load_vessel(written(tmp_path, BOX + '[tanks]\nA = { like = "box", with = { wide = 5000 } }'))
    assert vessel.capacity_m3 == pytest.approx(9 * 5 * 4)


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ('[tanks.A]\nlike = "bax"', "line 5, tanks.A.like: no template is named 'bax'; did you mean box?"),
        ('[tanks.A]\nlike = "box"', "tanks.A.shape.width_mm .*nothing fills {wide}"),
        ('[tanks.A]\nlike = "box"\nwith = { wide = 1, tall = 2 }', "line 6, tanks.A.with.tall: no template here has"),
        ('like = "box"\n[tanks.A]\nlike = "box"\nwith.wide = 1', "go round in a circle"),
        (
            'filter_s = -1\n[tanks.A]\nlike = "box"\nwith.wide = 1',
            r"tanks.A.filter_s \(from line 4, templates.box.filter_s\)",
        ),
        ('filter_s = 1\n[tanks.A]\nlike = "box"\nwith.wide = 1\nfilter_s = -1', "line 8, tanks.A.filter_s: should"),
    ],
)
def test_a_fault_names_the_line_to_change(tmp_path, text, fault):
    with pytest.raises(InputError, match=fault):
        load_vessel(written(tmp_path, BOX + text))


def test_templates_that_multiply_without_end_are_refused(tmp_path):
    text = "".join(f"templates.t{at} = {{ like = {[f't{at + 1}'] * 9} }}\n" for at in range(15))
    with pytest.raises(InputError, match="pass the limit"):
        ConfigFile(written(tmp_path, text + 'templates.t15 = {}\ntanks.A.like = "t0"'))


def test_the_tanker_is_short_and_check_writes_it_out():
    assert len((EXAMPLES / "tanker/vessel.toml").read_text().splitlines()) < 150
    expanded = tomllib.loads(CliRunner().invoke(main, ["check", str(EXAMPLES / "tanker"), "--expanded"]).stdout)
    assert ("templates" in expanded, len(expanded["tanks"])) == (False, 16)
    heel = expanded["tanks"]["1S"]["corrections"][1]
    assert (heel["file"], heel["positive"]) == ("tables/bow-heel.csv", "port")
    assert expanded["devices"]["pressures_aft"]["channels"]["ch4"] == {"unit": "kPa", "range": [-10, 30]}
