"""The rest of the ship, as a tank needs it to weigh its own readings. It is gathered once a tick."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

Group = tuple[bool, str | None]
"""Tanks that one pump may serve: whether they carry cargo, and its name."""


@dataclass(slots=True)
class TankSummary:
    group: Group
    capacity_m3: float
    volume_m3: float | None
    rate_m3_h: float
    liquid_c: float | None
    """Only where a sound probe is under the surface."""
    device: str | None
    changed_s: float
    """When the reading of its level gauge last changed."""
    waves_mm: float


class Neighbours:
    def __init__(self, tanks: Mapping[str, TankSummary]) -> None:
        self._tanks = tanks
        self.volumes_m3 = {name: it.volume_m3 for name, it in tanks.items() if it.volume_m3 is not None}
        self._rates_m3_h: dict[Group, float] = defaultdict(float)
        for tank in tanks.values():
            self._rates_m3_h[tank.group] += tank.rate_m3_h

    def rate_m3_h(self, name: str) -> float:
        """The net flow into the other tanks of its group."""
        own = self._tanks.get(name)
        return self._rates_m3_h[own.group] - own.rate_m3_h if own else 0.0

    def temperatures_c(self, name: str) -> list[float]:
        own = self._tanks.get(name)
        return [it.liquid_c for it in self._others(name) if own and it.group == own.group and it.liquid_c is not None]

    def waves_mm(self, name: str) -> float:
        return max((tank.waves_mm for tank in self._others(name)), default=0.0)

    def stopped_with(self, name: str, within_s: float) -> bool:
        """Every level gauge on another device made its last move when this tank's did."""
        own = self._tanks[name]
        others = [it for it in self._others(name) if it.device and it.device != own.device]
        return bool(others) and all(abs(it.changed_s - own.changed_s) <= within_s for it in others)

    def moved_m3(self, since: Mapping[str, float], but: str | None = None) -> float:
        """How much has gone into or out of the tanks since they held these volumes."""
        return sum(abs(m3 - since[name]) for name, m3 in self.volumes_m3.items() if name in since and name != but)

    def _others(self, name: str) -> Iterable[TankSummary]:
        return (tank for other, tank in self._tanks.items() if other != name)
