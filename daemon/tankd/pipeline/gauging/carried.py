"""Where the flow would have taken a tank since its level was last known. It is never shown as a volume."""

from typing import NamedTuple

# Two tapes closer than this are one tape and its correction, and give no rate. `filter_s` is the time in which this
# tank's level can be told from its waves.
TAPES_APART_FILTERS, UNFILTERED_TAPES_APART_S = 4, 120.0
# A tape within this share of what the last rate would have brought shows that the flow goes on.
STILL_FLOWING = 0.2


def tapes_apart_s(filter_s: float) -> float:
    return TAPES_APART_FILTERS * filter_s or UNFILTERED_TAPES_APART_S


class Carried(NamedTuple):
    at_s: float
    m3: float
    m3_per_s: float

    def at(self, time_s: float) -> float:
        """A tank that was emptying may have stopped."""
        return self.m3 + max(self.m3_per_s, 0.0) * (time_s - self.at_s)


class CarriedFigures:
    """One tape may be a slip, so it only adds a witness. It takes two to overrule the gauge's last rate."""

    def __init__(self, least_m3: float, filter_s: float) -> None:
        self._least_m3, self._apart_s = least_m3, tapes_apart_s(filter_s)
        self.figure: Carried | None = None
        self.tape: Carried | None = None

    @property
    def newest(self) -> Carried | None:
        return self.tape or self.figure

    def highest_m3(self, now_s: float) -> float | None:
        return max((it.at(now_s) for it in (self.figure, self.tape) if it), default=None)

    def unseen_m3(self, now_s: float) -> float:
        """What has flowed since the tape, if that found the tank where the gauge's last rate would have carried it.

        A rate between two tapes is only a mean, and the last tape is most often read when the flow has ended.
        """
        if not (tape := self.tape) or not (figure := self.figure) or figure == tape:
            return 0.0
        flowed_m3 = figure.m3_per_s * (tape.at_s - figure.at_s)
        is_flowing = abs(tape.m3 - figure.m3 - flowed_m3) <= self._least_m3 + STILL_FLOWING * abs(flowed_m3)
        return abs(tape.m3_per_s) * (now_s - tape.at_s) if is_flowing else 0.0

    def take_figure(self, figure: Carried) -> None:
        self.figure = figure
        if self.tape and self.tape.at_s < figure.at_s:
            self.tape = None

    def take_tape(self, at_s: float, m3: float, others_m3_s: float) -> None:
        """`others_m3_s` is the rate to expect if it is filling with its neighbours."""
        if self.tape and at_s - self.tape.at_s >= self._apart_s:
            tape = Carried(at_s, m3, self._gain_m3_s(self.tape, at_s, m3))
            # A filling tank does not fall. That is a slip, unless the next tape falls too.
            is_slip = tape.m3_per_s < 0 <= self.tape.m3_per_s
            self.figure, self.tape = (self.tape if self.tape.m3_per_s > 0 else self.figure) if is_slip else tape, tape
            return
        m3_per_s = self.figure.m3_per_s if self.figure else 0.0
        if self.figure and (gain_m3_s := self._gain_m3_s(self.figure, at_s, m3)) > 0:
            m3_per_s = max(m3_per_s if m3_per_s > 0 else others_m3_s, gain_m3_s)
        self.tape = Carried(at_s, m3, m3_per_s)

    def _gain_m3_s(self, before: Carried, at_s: float, m3: float) -> float:
        gain_m3 = m3 - before.m3
        return gain_m3 / max(at_s - before.at_s, self._apart_s) if abs(gain_m3) > self._least_m3 else 0.0
