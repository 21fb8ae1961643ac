"""Tables 3 and 4 of GOST R 8.822, as printed where they reach and computed beyond."""

import math
from functools import cache

_GRUBBS = {3: 1.15, 4: 1.46, 5: 1.67, 6: 1.82, 7: 1.94, 8: 2.03, 9: 2.11, 10: 2.18}
_STUDENT = {3: 3.182, 4: 2.776, 5: 2.571, 6: 2.447, 7: 2.365, 8: 2.306, 9: 2.262, 10: 2.228}


def student_95(freedom: int) -> float:
    """The two-sided 95 % point of Student's distribution."""
    return _STUDENT.get(freedom) or _student_point(freedom, 0.95)


def grubbs_limit(n: int) -> float:
    """The one-sided 5 % point of Grubbs's test."""
    if n in _GRUBBS:
        return _GRUBBS[n]
    t = _student_point(n - 2, 1 - 0.1 / n)
    return (n - 1) / math.sqrt(n) * math.sqrt(t**2 / (n - 2 + t**2))


@cache
def _student_point(freedom: int, within: float) -> float:
    low, high = 0.0, math.pi / 2
    for _ in range(45):
        angle = (low + high) / 2
        low, high = (angle, high) if _share_within(freedom, angle) < within else (low, angle)
    return math.sqrt(freedom) * math.tan((low + high) / 2)


def _share_within(freedom: int, angle: float) -> float:
    """P(|T| < √freedom · tan angle), which for whole degrees of freedom is a finite series in cos angle."""
    is_odd = freedom % 2
    cosine = math.cos(angle)
    term, total = cosine if is_odd else 1.0, 0.0
    for power in range(is_odd, freedom - 1, 2):
        total += term
        term *= cosine**2 * (power + 1) / (power + 2)
    return 2 / math.pi * (angle + math.sin(angle) * total) if is_odd else math.sin(angle) * total
