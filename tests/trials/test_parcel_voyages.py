"""A short voyage of the trial of the parcels. It must pass, and fail on the right row once its books are falsified."""

from pytest import approx

from tests.trials._parcel_output import play
from tests.trials._parcel_ship import Box
from tests.trials._parcel_voyage import Voyage
from tests.trials._rows import missed
from tests.trials.parcels import judge, rows


def test_every_parcel_is_booked_as_it_happened_under_trim_and_with_a_late_plan():
    voyage = Voyage(326)
    assert voyage.late_plans and voyage.transfers_m3 and voyage.restarts
    books = play(voyage)
    assert missed(rows([judge(voyage, books)])) == {}

    loading, *others = books.parcels

    def with_loading(**fields):
        return books._replace(parcels=[loading._replace(**fields), *others])

    mutants = {
        "missing": books._replace(parcels=others),
        "invented": books._replace(parcels=[*books.parcels, loading._replace(cargo="another")]),
        "transfers": books._replace(transfers_m3=[]),
        "doubted": with_loading(doubt="unsettled"),
        "volume": with_loading(standard_m3=1.002 * loading.standard_m3),
        "mass": with_loading(mass_t=None),
        "k": with_loading(k_standard=1.0005),
    }
    found = {row: list(missed(rows([judge(voyage, it)]))) for row, it in mutants.items()}
    assert found == {row: [row] for row in mutants}


def test_the_ships_tables_hold_a_slab_and_a_wedge():
    aft_gauge = Box(area_m2=100, height_m=10, gauge_from_aft_m=0, celsius=20)
    assert aft_gauge.table_m3(level_m=5, trim_m=2) == approx(100 * 4.8)
    assert aft_gauge.table_m3(level_m=0.2, trim_m=2) == approx(0.2 * 10 / 2 * 5)
