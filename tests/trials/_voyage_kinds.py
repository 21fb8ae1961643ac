"""The kinds of voyage in the trial of the readings."""

from tests.trials._random_ships import mixed_voyage

VOYAGES = {"mixed": 200}


def make_trial(kind, seed):
    return {"mixed": mixed_voyage}[kind](seed)
