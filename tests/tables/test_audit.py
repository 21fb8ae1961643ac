"""Faults planted in invented tables, and oddities of real ones that are no faults."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tankd.metrology.tables import NoFigureError, Trace
from tests.tables.table_files import HEEL, LEVEL, TRIM, look_up, read


def cylinder_m3(level_cm):
    angle = 2 * math.acos(1 - level_cm / 100)
    return round(10 * (angle - math.sin(angle)) / 2, 3)


CYLINDER = {level: cylinder_m3(level) for level in range(201)}


def text_of(volumes):
    """The row of level n is n + 2."""
    return "cm,m3\n" + "".join(f"{level},{volume}\n" for level, volume in volumes.items())


def reasons(file, level_mm):
    file.table.look_up(level_mm, 0, trace := Trace())
    return list(map(str, trace.reasons))


@pytest.mark.parametrize(
    "volumes",
    [
        CYLINDER,
        CYLINDER | dict.fromkeys(range(201, 600), CYLINDER[200]),
        CYLINDER | {0: 0.05, 1: 0.03, 2: 0.02},
        CYLINDER | {201: 31.415, 202: 31.416},
        {level: CYLINDER[level] for level in [*range(20), *range(20, 180, 5), *range(180, 201)]},
        {level: min(level, 50) * 2 + max(level - 50, 0) * 7 for level in range(100)},
    ],
    ids=["cylinder", "flat top", "odd bottom", "last digit rounded down", "uneven steps", "a ledge"],
)
def test_real_oddities_are_no_faults(tmp_path, volumes):
    file = read(tmp_path, text_of(volumes))
    assert (file.faults, file.warnings) == ((), ())


def test_a_fall_names_its_row_and_spoils_only_its_own_steps(tmp_path):
    file = read(tmp_path, text_of(CYLINDER | {100: 1.571}))
    assert file.faults == (
        "table.csv, row 102: volume falls from 15.508 to 1.571 m³ as the sounding rises from 99 cm to 100 cm",
    )
    for level_mm in (995, 1000, 1005):
        with pytest.raises(NoFigureError, match="row 102"):
            look_up(file, level_mm)
    assert (look_up(file, 990), look_up(file, 1010)) == (CYLINDER[99], CYLINDER[101])


@given(level=st.integers(8, 200), times=st.sampled_from([0.1, 10]), index=st.sampled_from(["sounding", "ullage"]))
def test_a_misplaced_decimal_point_gives_no_figure_and_leaves_the_capacity(tmp_path_factory, level, times, index):
    volumes = CYLINDER | {level: round(times * CYLINDER[level], 3)}
    if index == "ullage":
        volumes, level = {200 - at: volume for at, volume in volumes.items()}, 200 - level
    file = read(tmp_path_factory.getbasetemp(), text_of(volumes), index=index)
    assert (0, level) in file.table.wrong
    assert len(file.table.wrong) <= 2
    assert "capacity 31." in file.summary


def test_a_typo_that_still_rises_is_judged_by_its_size(tmp_path):
    large = read(tmp_path, text_of(CYLINDER | {100: 15.808}))
    assert (
        "row 102: 15.808 m³ at sounding 100 cm looks like a slipped digit; its neighbours imply 15.708"
        in large.faults[0]
    )
    small = read(tmp_path, text_of(CYLINDER | {100: 15.728}))
    assert small.faults == ()
    assert reasons(small, 1005) == list(small.warnings) != []


def test_volumes_that_overshoot_a_flat_top_are_faults_in_their_own_column(tmp_path):
    rows = [f"{level},{10 * level + 25 if level < 20 else 200},{min(10 * level, 200)}" for level in range(40)]
    file = read(tmp_path, "\n".join(["cm,-1,0", *rows]), **TRIM)
    assert [fault.split(":")[0] for fault in file.faults] == ["table.csv, rows 20–21, column B"]
    assert look_up(file, 190, 0) == 190
    with pytest.raises(NoFigureError):
        look_up(file, 190, -0.5)


def test_a_missing_page_degrades_the_levels_in_it(tmp_path):
    file = read(tmp_path, text_of({level: volume for level, volume in CYLINDER.items() if not 10 < level < 50}))
    assert file.warnings == ("table.csv, rows 12–13: rows may be missing in sounding 10 cm to 50 cm",)
    assert (reasons(file, 300), reasons(file, 500)) == (list(file.warnings), [])


def test_one_missing_row_is_only_a_warning(tmp_path):
    file = read(tmp_path, text_of({level: volume for level, volume in CYLINDER.items() if level != 100}))
    assert (len(file.warnings), reasons(file, 1000)) == (1, [])


def test_an_empty_cell_is_never_zero(tmp_path):
    file = read(tmp_path, "cm,0,1\n0,1,-\n10,11,10\n20,,20\n30,31,30", **TRIM)
    assert file.faults == ("table.csv, row 4, column B: no figure for sounding 20 cm",)
    assert file.warnings == ("table.csv, row 2, column C: no figure for sounding 0 cm",)
    for level_mm, trim_m in ((150, 0), (50, 1)):
        with pytest.raises(NoFigureError, match="no figure"):
            look_up(file, level_mm, trim_m)


@pytest.mark.parametrize("shift", [0, 1], ids=["to the next row", "from the last row"])
def test_a_coefficient_that_disagrees(tmp_path, shift):
    slopes = {at: round((CYLINDER[at + 1 - shift] - CYLINDER[at - shift]) / 10, 4) for at in range(1, 200)}

    def warnings(slopes):
        rows = "".join(f"{at},{CYLINDER[at]},{slope}\n" for at, slope in slopes.items())
        return read(tmp_path, "level_cm,volume_m3,coefficient_m3_mm\n" + rows).warnings

    assert warnings(slopes) == ()
    assert "row 101: the coefficient disagrees" in warnings(slopes | {100: 0.03})[0]


def test_a_spike_in_a_correction(tmp_path):
    rows = "".join(f"{level},{90 if level == 10 else 9}\n" for level in range(20))
    assert "row 12: 90 mm at sounding 10 cm" in read(tmp_path, "cm,1\n" + rows, **HEEL, **LEVEL).faults[0]


def test_a_negative_volume(tmp_path):
    assert "row 2: volume -5 m³ is below zero" in read(tmp_path, text_of(CYLINDER | {0: -5})).faults[0]


def test_faults_past_the_limit_are_counted(tmp_path):
    file = read(tmp_path, text_of(CYLINDER | dict.fromkeys(range(30, 180, 5), 0)))
    assert (len(file.table.wrong), file.faults[-1]) == (30, "table.csv: and 10 more faults")
