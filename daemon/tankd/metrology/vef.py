"""The Vessel Experience Factor, ship / shore, by the primary method of API MPMS 17.9."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal

from tankd.metrology.factor import round_half_up
from tankd.words import Message

LATEST_VOYAGES = 20
FEWEST_VOYAGES = 5
GROSS_ERROR = Decimal("0.02")
BAND = Decimal("0.003")


@dataclass(frozen=True)
class Voyage:
    ship: int
    shore: int
    ratio: float
    excluded: Message | None


@dataclass(frozen=True)
class Experience:
    vef: float | None
    mean: float | None
    voyages: list[Voyage]


def experience(quantities: Sequence[tuple[float, float]]) -> Experience:
    """`quantities` are (ship, shore), oldest first, each at least 1."""
    whole = [(round_half_up(ship, 0), round_half_up(shore, 0)) for ship, shore in quantities]
    ratios = [round_half_up(ship / shore, 5) for ship, shore in whole]
    excluded: dict[int, Message] = {}

    def pooled() -> Decimal | None:
        kept = [pair for place, pair in enumerate(whole) if place not in excluded]
        return sum((ship for ship, _ in kept), Decimal()) / sum(shore for _, shore in kept) if kept else None

    for place, ratio in enumerate(ratios):
        if place < len(ratios) - LATEST_VOYAGES:
            excluded[place] = Message("voyage-old", latest=LATEST_VOYAGES)
        elif abs(ratio - 1) > GROSS_ERROR:
            excluded[place] = Message("voyage-gross-error")
    if mean := pooled():
        mean = round_half_up(mean, 5)
        for place, ratio in enumerate(ratios):
            if abs(ratio - mean) > BAND * mean:
                excluded.setdefault(place, Message("voyage-off-mean"))
    vef = pooled() if len(whole) - len(excluded) >= FEWEST_VOYAGES else None
    return Experience(
        float(round_half_up(vef, 4)) if vef else None,
        float(mean) if mean else None,
        [Voyage(int(ship), int(shore), float(ratios[at]), excluded.get(at)) for at, (ship, shore) in enumerate(whole)],
    )
