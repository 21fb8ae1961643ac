"""A few of the voyages of `make trials`."""

from tests.trials.readings import measures, play


def test_a_sound_voyage_and_a_faulty_one_meet_every_target():
    found = measures([play(seed) for seed in (15, 17)])
    assert [(what, value) for what, value, is_met in found if not is_met] == []
