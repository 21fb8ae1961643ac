"""A table against its tank, its reference height, its twin and the ship."""

import pytest

from tankd.errors import InputError
from tankd.settings.vessel import load_vessel
from tests.support.configs import EXAMPLES

CAPACITY = 'capacity = { file = "box.csv", index = "sounding", index_unit = "cm" }'
ULLAGES = 'capacity = { file = "ullage.csv", index = "ullage", index_unit = "cm" }'
TRIM = (
    'corrections = [{ file = "trim.csv", index = "sounding", index_unit = "cm", columns = "trim", '
    'positive = "stern", cells = "level", cell_unit = "mm" }]'
)
SHAPE = 'shape = { kind = "box", length_mm = 20000, width_mm = 20000, height_mm = 2000, gauge_from_aft_mm = 10000 }'


def warnings_of(folder, *lines, lbp_m=90):
    """The tank is 200 m² in plan and 4 m deep."""
    (folder / "box.csv").write_text("0,0\n200,400\n400,800")
    (folder / "ullage.csv").write_text("30,800\n230,400\n430,0")
    (folder / "trim.csv").write_text(",-1,1\n0,80,-80\n200,80,-80\n400,80,-80")
    (folder / "vessel.toml").write_text("\n".join([f'[vessel]\nid = "v"\nlbp_m = {lbp_m}\n[tanks.2P]', *lines]))
    return " ".join(load_vessel(folder).warnings)


@pytest.mark.parametrize(
    ("lines", "doubt"),
    [
        ([CAPACITY.replace('"cm"', '"mm"')], "800 m³ in 400 mm of depth is impossible"),
        ([CAPACITY.replace('"cm"', '"m"')], "a depth of 400 m is impossible"),
        ([CAPACITY, "reference_height_mm = 3000"], "less than the tank's depth"),
        ([CAPACITY, "reference_height_mm = 43000"], "far more than the tank's depth"),
        ([ULLAGES, "reference_height_mm = 5300"], "far more than the tank's depth"),
        ([CAPACITY, SHAPE], "it is 2 m high, but the table 4 m deep"),
        ([CAPACITY, TRIM.replace('"mm"', '"cm"')], "more than a trim of 1 m can cause"),
        ([CAPACITY, TRIM.replace('"cm"', '"mm"')], "it spans 0.4 m of level"),
        ([CAPACITY, "[tanks.2S]", CAPACITY.replace(" }", ', cell_unit = "bbl" }')], "its twin 2P 800 m³"),
        ([CAPACITY, TRIM, "[tanks.2S]", CAPACITY, TRIM.replace("stern", "bow")], "check `positive`"),
    ],
)
def test_what_makes_no_sense_is_questioned(tmp_path, lines, doubt):
    assert doubt in warnings_of(tmp_path, *lines)


def test_tanks_too_large_for_the_ship(tmp_path):
    assert "a ship of 9 m cannot hold 800 m³" in warnings_of(tmp_path, CAPACITY, lbp_m=9)


@pytest.mark.parametrize(("height", "advice"), [("4.300", "was 4300 meant"), ("430", "was 4300 meant"), ("1", "check")])
def test_a_reference_height_far_under_the_table_is_refused(tmp_path, height, advice):
    with pytest.raises(InputError, match=f"reference_height_mm: .*runs to 4300 mm of ullage; {advice}"):
        warnings_of(tmp_path, ULLAGES, f"reference_height_mm = {height}")


def test_sound_tanks_raise_no_doubt(tmp_path):
    long_pipe = "reference_height_mm = 21000"
    assert warnings_of(tmp_path, CAPACITY, TRIM, long_pipe, "[tanks.2S]", ULLAGES, "reference_height_mm = 4300") == ""
    for name in ("barge", "tanker", "to-1545"):
        assert [it for it in load_vessel(EXAMPLES / name).warnings if "tanks." in it or ".csv" in it] == []
