import pytest

from tests.trials.parcels import trial


@pytest.mark.parametrize("seed", [22, 1021])
def test_every_parcel_of_a_seeded_voyage_is_booked_as_it_happened(seed, tmp_path):
    score = trial(seed, tmp_path)
    assert score.parcels >= 2 and score.faults == []
