"""One voyage of each kind with gauges that are damped or slow. `make trials` plays more of each."""

from tests.trials._rows import missed
from tests.trials.readings import rows, score_of

VOYAGES = [
    *(("slow-gauges", 3), ("spray", 4), ("splashing", 1), ("wake", 6)),
    *(("valves", 5), ("overfill", 3), ("two-faults", 7000)),
]


def test_voyages_with_slow_gauges_meet_every_row():
    """The shares are judged over all the voyages, as in the whole trial."""
    assert missed(rows([score_of(voyage) for voyage in VOYAGES])) == {}
