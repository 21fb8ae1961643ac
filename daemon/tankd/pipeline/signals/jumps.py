"""What tells a jump of a reading from a move of the thing that it measures."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from tankd.pipeline.signals.lines import Line, Point

# A flow that nobody saw may have differed from the last known one by this share.
FLOW_CHANGE = 0.3
# A flow keeps its speed. A jump that the instrument's damping has rounded off loses more than this share of it.
SLOWING, SETTLING_S = 0.1, 5.0
# No instrument takes longer to settle. One that stuck for no longer, and then catches up with its flow, is no fault.
BRIEF_S = 120.0


class Limits(NamedTuple):
    least: float
    """A move this small is never a jump."""
    per_s: float
    """The fastest that it is expected to move."""


@dataclass
class Jump:
    """The reading is not believed. It is still followed, and compared with the line that was."""

    believed: Line
    began_s: float
    ends_s: float = math.inf
    """When the new reading wins by lasting, if the old one had no better claim."""
    net: float = 0.0
    """The sum of the jumps that have settled."""


def lies_along(line: Line, at_s: float, value: float, slack: float) -> bool:
    """Anywhere that the flow may have brought it, since it may also have stopped."""
    flowed = (1 + FLOW_CHANGE) * (line.at(at_s) - line.value)
    return min(flowed, 0.0) - slack <= value - line.value <= max(flowed, 0.0) + slack


def continues(old: Line, new: Line, slack: float) -> bool:
    """The new line is where the old one leads, and has its rate."""
    flowed = old.at(new.at_s) - old.value
    is_there = abs(new.value - old.value - flowed) <= slack + FLOW_CHANGE * abs(flowed)
    return is_there and abs(new.rate - old.rate) <= FLOW_CHANGE * abs(old.rate) + 3 * new.rate_error < math.inf


def is_flow(line: Line, held: Sequence[Point], limits: Limits, slack: float, least_s: float) -> bool:
    """The readings draw steadily away from the line: at a speed that a pump can give, or for `least_s` at any."""
    offs = [(at_s, value - line.at(at_s)) for at_s, value in (held[0], held[len(held) // 2], held[-1])]
    (first_s, first), (middle_s, middle), (last_s, last) = offs
    if last_s <= first_s or (speed := (last - first) / (last_s - first_s)) * first <= 0:
        return False
    if abs(last - first) <= 2 * slack:
        return False
    lead_s = max((last_s - first_s) / (len(held) - 1), first_s - line.at_s)
    if abs(first) > limits.least + slack + (1 + SLOWING) * abs(speed) * lead_s:
        return False
    earlier = (middle - first) / (middle_s - first_s)
    if max(abs(line.rate + it) for it in (speed, earlier)) <= limits.per_s:
        return True
    kept = (1 - SLOWING) * abs(earlier) * (last_s - middle_s)
    is_kept = earlier * first > 0 and math.copysign(1, first) * (last - middle) >= max(kept - slack, kept / 2)
    return is_kept and len(held) >= 4 and last_s - first_s >= least_s


def has_settled(line: Line, held: Sequence[Point], now_s: float, limits: Limits, slack: float) -> bool:
    """The readings have stopped drawing away from the line. Damping that nobody has stated delays that."""
    since_s = now_s - SETTLING_S
    if held[0][0] > since_s:
        return False
    offs = [value - line.at(at_s) for at_s, value in held[max(bisect_right(held, (since_s, math.inf)) - 1, 0) :]]
    return abs(offs[-1] - offs[0]) <= 2 * slack + SLOWING * limits.per_s * SETTLING_S or now_s - held[0][0] > BRIEF_S
