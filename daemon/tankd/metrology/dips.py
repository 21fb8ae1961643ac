"""Repeated readings of a tape, by MI 3020, 15.1."""

from collections.abc import Sequence
from statistics import fmean

from tankd.metrology.tables import NoFigureError
from tankd.words import Message

AGREEMENT_MM = 2.0


def accepted_dip_mm(dips_mm: Sequence[float]) -> float:
    """The mean of two readings that agree, or else of the closest three out of four."""
    if len(dips_mm) not in (2, 4):
        raise NoFigureError(Message("dips-count", count=len(dips_mm)))
    if len(dips_mm) == 2:
        if (gap_mm := abs(dips_mm[0] - dips_mm[1])) > AGREEMENT_MM + 1e-9:
            raise NoFigureError(Message("dips-differ", mm=gap_mm, limit=AGREEMENT_MM))
        return fmean(dips_mm)
    ordered = sorted(dips_mm)
    lower, upper = ordered[:3], ordered[1:]
    spread_difference = (upper[2] - upper[0]) - (lower[2] - lower[0])
    # When both triples are equally close, neither is preferred.
    return fmean(lower + upper if abs(spread_difference) < 1e-9 else lower if spread_difference > 0 else upper)
