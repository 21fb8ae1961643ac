"""The order of events, which is that of the journal's entries whatever the ship's clock has said.

An entry is made some time after its gaugings. Their times say only which of the entries in between they came before,
and are passed over where the clock cannot have been right.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

from tankd.times import unix_time

TICK_S = 0.001
LATE_ENTRY_S = 60.0
"""An entry of the daemon may wait this long for the disk, and so follow one that is timed later."""


class Moment(NamedTuple):
    """When an entry was made, on a scale that rises with each entry."""

    at_s: float
    offset_s: float
    """From the ship's clock to that scale."""
    stepped_s: float
    """When the clock was last put back."""

    def place_s(self, time: str, earliest_s: float) -> float:
        """Of a gauging in this entry, which cannot have been taken before `earliest_s`."""
        at_s = unix_time(time) + self.offset_s
        return at_s if max(earliest_s, self.stepped_s) <= at_s <= self.at_s else self.at_s


@dataclass
class Order:
    now: Moment = Moment(0.0, 0.0, 0.0)  # noqa: RUF009
    clock_s: float = 0.0
    booked_s: dict[str, float] = field(default_factory=dict)
    """By tank, the place of the last change booked to it. Whatever is entered from now on comes after that."""

    def advance(self, time: str) -> None:
        unix_s, (at_s, offset_s, stepped_s) = unix_time(time), self.now
        back_s = self.clock_s - unix_s
        if back_s > LATE_ENTRY_S:
            offset_s, stepped_s = offset_s + back_s, at_s + TICK_S
        self.now, self.clock_s = Moment(max(at_s + TICK_S, unix_s + offset_s), offset_s, stepped_s), unix_s
