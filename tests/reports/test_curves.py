"""`tankd check --curves`"""

import re

from pytest import approx

from tests.support.configs import EXAMPLES
from tests.support.processes import refusal, tankd


def test_a_slip_in_a_long_table_is_drawn_and_ringed_though_the_check_fails(tmp_path):
    rows = [f"{level},{5 if level == 3000 else level / 10}" for level in range(4001)]
    (tmp_path / "t.csv").write_text("\n".join(rows))
    keys = '{ file = "t.csv", index = "sounding", index_unit = "mm" }'
    (tmp_path / "vessel.toml").write_text(f'[vessel]\nid = "v"\n[tanks."<b>"]\ncapacity = {keys}')
    page = tmp_path / "curves.html"
    assert "row 3001" in refusal("check", tmp_path, "--curves", page)
    html = page.read_text()
    assert "<h2>&lt;b&gt;</h2>" in html
    x, y = re.search(r'<circle cx="(.*?)" cy="(.*?)"', html).groups()
    assert (float(x), float(y)) == approx((300 * 3000 / 4000, 170 * (1 - 5 / 400)), abs=0.1)
    assert f"{x},{y}" in re.search(r'<path d="(.*?)"', html)[1]
    assert len(html) < 40_000
    assert "the ship's own files" in refusal("check", tmp_path, "--curves", tmp_path / "t.csv")


def test_every_table_of_an_example_is_drawn_in_russian(tmp_path):
    tankd("check", EXAMPLES / "barge", "--curves", page := tmp_path / "curves.html", "--language", "ru")
    html = page.read_text()
    assert (html.count("Площадь сечения"), html.count("Поправка к уровню")) == (12, 12)
    assert "nan" not in html
