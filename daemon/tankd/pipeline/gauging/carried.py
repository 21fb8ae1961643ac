"""Where the flow would have taken a tank since its level was last known. It is never shown as a volume."""

from typing import NamedTuple

# Two tapes closer than this are one tape and its correction, and give no rate.
TAPES_APART_S = 120.0


class Carried(NamedTuple):
    at_s: float
    m3: float
    m3_per_s: float

    def at(self, time_s: float) -> float:
        """A tank that was emptying may have stopped."""
        return self.m3 + max(self.m3_per_s, 0.0) * (time_s - self.at_s)


class CarriedFigures:
    """One tape may be a slip, so it only adds a witness. It takes two to overrule the gauge's last rate."""

    def __init__(self, least_m3: float) -> None:
        self._least_m3 = least_m3
        self.figure: Carried | None = None
        self.tape: Carried | None = None

    @property
    def newest(self) -> Carried | None:
        return self.tape or self.figure

    def highest_m3(self, now_s: float) -> float | None:
        return max((it.at(now_s) for it in (self.figure, self.tape) if it), default=None)

    def take_figure(self, figure: Carried) -> None:
        self.figure = figure
        if self.tape and self.tape.at_s < figure.at_s:
            self.tape = None

    def take_tape(self, at_s: float, m3: float, others_m3_s: float) -> None:
        """`others_m3_s` is the rate to expect if it is filling with its neighbours."""
        if self.tape and at_s - self.tape.at_s >= TAPES_APART_S:
            self.figure = self.tape = Carried(at_s, m3, self._gain_m3_s(self.tape, at_s, m3))
            return
        m3_per_s = self.figure.m3_per_s if self.figure else 0.0
        if self.figure and (gain_m3_s := self._gain_m3_s(self.figure, at_s, m3)):
            m3_per_s = max(m3_per_s if m3_per_s > 0 else others_m3_s, gain_m3_s)
        self.tape = Carried(at_s, m3, m3_per_s)

    def _gain_m3_s(self, before: Carried, at_s: float, m3: float) -> float:
        gain_m3 = m3 - before.m3
        return gain_m3 / max(at_s - before.at_s, TAPES_APART_S) if gain_m3 > self._least_m3 else 0.0
