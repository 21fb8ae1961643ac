"""The rest of the ship, as a tank needs it to weigh its own readings. It is gathered once a tick."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

# Of the tank in an hour. Anything slower is a seep, or cargo that warms, and no pump.
FLOWING_SHARE_H = 0.02

Group = tuple[bool, str | None]
"""Tanks that one pump may serve: whether they carry cargo, and its name."""


def flowing_m3_h(rate_m3_h: float, capacity_m3: float) -> float:
    """The rate, if it is more than a seep."""
    return rate_m3_h if abs(rate_m3_h) > FLOWING_SHARE_H * capacity_m3 else 0.0


@dataclass(slots=True)
class Witness:
    """A tank whose gauge is sound. One that is silent or doubted is no witness."""

    at_s: float
    m3: float
    m3_per_s: float
    is_flowing: bool
    error_m3: float
    """From noise alone."""
    rate_error_m3_s: float
    lag_s: float
    waves_mm: float
    """Zero unless its reading is still changing."""

    def error_by_m3(self, time_s: float) -> float:
        return self.error_m3 + 2 * self.rate_error_m3_s * (time_s - self.at_s)


@dataclass(slots=True)
class TankSummary:
    group: Group
    capacity_m3: float
    volume_m3: float | None
    liquid_c: float | None
    """Only where a sound probe is under the surface."""
    witness: Witness | None


class Neighbours:
    def __init__(self, tanks: Mapping[str, TankSummary]) -> None:
        self._tanks = tanks
        self.volumes_m3 = {name: it.volume_m3 for name, it in tanks.items() if it.volume_m3 is not None}

    def witnesses(self, name: str) -> dict[str, Witness]:
        """The other tanks of its group."""
        return {other: it.witness for other, it in self._kin(name) if it.witness}

    def witnessed_share(self, name: str) -> float:
        """Of the other tanks of its group."""
        seen = [it.witness is not None for _, it in self._kin(name)]
        return sum(seen) / max(len(seen), 1)

    def filling_share_s(self, name: str) -> float:
        """The share of its capacity that the fastest of them takes in a second."""
        return max([0.0, *(it.witness.m3_per_s / it.capacity_m3 for _, it in self._kin(name) if it.witness)])

    def temperatures_c(self, name: str) -> list[float]:
        return [it.liquid_c for _, it in self._kin(name) if it.liquid_c is not None]

    def waves_mm(self, name: str) -> float:
        return max([0.0, *(it.witness.waves_mm for other, it in self._tanks.items() if it.witness and other != name)])

    def moved_m3(self, since: Mapping[str, float]) -> float:
        """How much has gone into or out of the tanks since they held these volumes."""
        return sum(abs(m3 - since[name]) for name, m3 in self.volumes_m3.items() if name in since)

    def _kin(self, name: str) -> Iterable[tuple[str, TankSummary]]:
        own = self._tanks.get(name)
        return ((other, it) for other, it in self._tanks.items() if own and other != name and it.group == own.group)
