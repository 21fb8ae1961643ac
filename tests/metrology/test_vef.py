from tankd.metrology.vef import experience

SHIP = [50120, 48790, 51230, 49905, 47000, 50480, 49610, 52010, 48355]
SHORE = [50050, 48745, 51010, 49860, 48100, 50395, 49700, 51950, 48290]


def test_nine_voyages():
    found = experience(list(zip(SHIP, SHORE, strict=True)))
    assert (found.vef, found.mean) == (1.0012, 1.00125)
    excluded = {number: str(voyage.excluded)[:5] for number, voyage in enumerate(found.voyages, 1) if voyage.excluded}
    assert excluded == {3: "more ", 5: "gross", 7: "more "}


def test_five_must_qualify():
    assert [experience([(1001, 1000)] * n).vef for n in (0, 4, 5)] == [None, None, 1.001]


def test_only_the_latest_twenty_count():
    found = experience([(1003, 1000)] * 5 + [(1001, 1000)] * 20)
    assert found.vef == 1.001
    assert [bool(voyage.excluded) for voyage in found.voyages] == [True] * 5 + [False] * 20


def test_quantities_are_whole_and_the_bounds_are_inside():
    voyages = experience([(1019.5, 1000.4), (980, 1000), (1021, 1000)]).voyages
    assert (voyages[0].ship, voyages[0].shore, voyages[0].ratio) == (1020, 1000, 1.02)
    assert ["gross" in str(voyage.excluded) for voyage in voyages] == [False, False, True]
