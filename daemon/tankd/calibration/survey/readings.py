"""Repeated readings of one dimension, and each standard's rule for accepting them."""

import math
from collections.abc import Callable, Sequence
from statistics import fmean, stdev
from typing import Any, Self

from pydantic import PlainValidator

LONGEST_MM = 100_000
MOST_READINGS = 50
# No tank is this small, so the readings were taken for metres or centimetres.
SMALLEST_SPAN_MM = 300
_ROUNDING_MM = 1e-6


class Measured(float):
    """The accepted value in millimetres, which remembers how it came about."""

    readings: tuple[float, ...]
    tolerance_mm: float
    clause: str

    @classmethod
    def of(cls, accepted: float, readings: Sequence[float], tolerance_mm: float, clause: str) -> Self:
        measured = cls(accepted)
        measured.readings, measured.tolerance_mm, measured.clause = tuple(readings), tolerance_mm, clause
        return measured

    @property
    def spread_mm(self) -> float:
        return _spread(self.readings)

    @property
    def deviation_mm(self) -> float:
        """The error of a measurement by GOST R 59144, 4.5 в."""
        return stdev(self.readings)


def twice(tolerance_mm: float, standard: str, clause: str, least_mm: float = 0.0) -> PlainValidator:
    """At least two readings, all within the tolerance of each other."""

    def accept(readings: list[float]) -> Measured:
        if len(readings) < 2:
            raise ValueError(f"at least two readings are needed, in a list ({standard}, {clause})")
        if _spread(readings) > tolerance_mm + _ROUNDING_MM:
            raise ValueError(
                f"the readings differ by {_spread(readings):.6g} mm, more than the {tolerance_mm:g} mm allowed "
                f"({standard}, {clause})"
            )
        return Measured.of(fmean(readings), readings, tolerance_mm, clause)

    return _validator(accept, least_mm)


def thrice(least_mm: float = 0.0) -> PlainValidator:
    """GOST R 59144, 4.5: three readings in a row that agree, or so many that their mean is steady."""

    def accept(readings: list[float]) -> Measured:
        if len(readings) < 3:
            raise ValueError("at least three readings are needed, in a list (GOST R 59144, 4.5)")
        tolerance_mm = prism_tolerance_mm(fmean(readings))
        runs = (readings, *(readings[at : at + 3] for at in range(len(readings) - 2)))
        if means_mm := [fmean(run) for run in runs if _spread(run) <= tolerance_mm + _ROUNDING_MM]:
            if _spread(means_mm) > tolerance_mm + _ROUNDING_MM:
                raise ValueError(
                    f"two series of readings differ by {_spread(means_mm):.1f} mm, more than the {tolerance_mm:g} mm "
                    "allowed; measure again (GOST R 59144, 4.5 д)"
                )
            return Measured.of(means_mm[0], readings, tolerance_mm, "4.5")
        if (uncertainty_mm := 2 * stdev(readings) / math.sqrt(len(readings))) >= tolerance_mm / 2:
            raise ValueError(
                f"no three readings in a row agree within {tolerance_mm:g} mm; repeat until they do, or until two "
                f"standard deviations of the mean, now {uncertainty_mm:.2f} mm, are under {tolerance_mm / 2:g} mm "
                "(GOST R 59144, 4.5)"
            )
        return Measured.of(fmean(readings), readings, tolerance_mm, "4.5")

    return _validator(accept, least_mm)


def prism_tolerance_mm(distance_mm: float) -> float:
    return 2.0 if distance_mm <= 25_000 else 3.0


def _validator(accept: Callable[[list[float]], Measured], least_mm: float) -> PlainValidator:
    def validate(given: object) -> Measured:
        readings: list[Any] = given if isinstance(given, list) else [given]
        if len(readings) > MOST_READINGS:
            raise ValueError(f"more than the limit of {MOST_READINGS} readings")
        for reading in readings:
            if type(reading) not in (int, float) or not least_mm <= reading <= LONGEST_MM:
                raise ValueError(f"a reading here is from {least_mm:g} to {LONGEST_MM} mm, not {reading!r:.40}")
        return accept([float(reading) for reading in readings])

    return PlainValidator(validate)


def _spread(readings: Sequence[float]) -> float:
    return max(readings) - min(readings)
