import pytest

from tankd.metrology.dips import accepted_dip_mm
from tankd.metrology.tables import NoFigureError


@pytest.mark.parametrize(
    ("dips", "accepted"),
    [
        ([1000, 1002], 1001),
        ([1000.1, 1002.1], 1001.1),
        ([1000, 1009, 1001, 1002], 1001),
        ([990, 1003, 1001, 1002], 1002),
        ([1000, 1003, 1001, 1002], 1001.5),
    ],
)
def test_the_accepted_dip(dips, accepted):
    assert accepted_dip_mm(dips) == pytest.approx(accepted)


@pytest.mark.parametrize(
    ("dips", "cause"), [([1000, 1003], "differ by 3 mm"), ([1000], "1 given"), ([1000] * 3, "3 given")]
)
def test_dips_that_break_the_rule_are_refused(dips, cause):
    with pytest.raises(NoFigureError, match=cause):
        accepted_dip_mm(dips)
