"""The opening or closing gauge of a ship. It carries all that the factor needs, so it outlives its tables."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

from tankd.metrology.gauging import Gauging, Observation
from tankd.metrology.oil import Cargo
from tankd.metrology.tank import Tank
from tankd.words import Message

NO_ATTITUDE = Message("no-attitude")


@dataclass(frozen=True)
class TankGauge:
    time: str
    seen: Observation
    result: Gauging
    cargo: Cargo | None
    capacity_m3: float
    depth_mm: float | None
    shell_per_c: float
    shell_reference_c: float
    doubt: Message | None = None
    """Why the volume, though known, is not good enough for the correction factor."""
    dips_mm: tuple[float, ...] = ()

    @property
    def volume_m3(self) -> float | None:
        return self.result.table_volume_m3

    @property
    def total_m3(self) -> float | None:
        """The total calculated volume: oil at the base temperature, and free water."""
        oil_m3 = self.result.standard_volume_m3
        return None if oil_m3 is None else oil_m3 + (self.result.water_volume_m3 or 0.0)

    def doubted(self, doubt: Message) -> "TankGauge":
        return self if self.doubt or self.volume_m3 is None else replace(self, doubt=doubt)


@dataclass(frozen=True)
class ShipGauge:
    time: str
    config: str
    tables: str
    tanks: Mapping[str, TankGauge]

    @property
    def volume_m3(self) -> float | None:
        volumes = [tank.volume_m3 for tank in self.tanks.values() if tank.volume_m3 is not None]
        return sum(volumes) if len(volumes) == len(self.tanks) else None

    @property
    def total_m3(self) -> float | None:
        totals = [tank.total_m3 for tank in self.tanks.values() if tank.total_m3 is not None]
        return sum(totals) if len(totals) == len(self.tanks) else None

    def with_tanks(self, tanks: Mapping[str, TankGauge]) -> "ShipGauge":
        return replace(self, tanks={**self.tanks, **tanks})


class Change(NamedTuple):
    m3: float
    slack_m3: float
    """How much of it may come from doubtful gauges rather than from cargo."""


def tank_gauge(
    tank: Tank, time: str, seen: Observation, result: Gauging, cargo: Cargo | None, doubt: Message | None = None
) -> TankGauge:
    depth_mm = None if seen.level_mm is None else tank.depth_mm(seen.level_mm, seen.measures)
    per_c = tank.shell.volume_per_c(seen.by_tape)
    return TankGauge(time, seen, result, cargo, tank.capacity_m3, depth_mm, per_c, tank.shell.reference_c, doubt)


def tank_change(before: TankGauge | None, after: TankGauge) -> Change | None:
    """At the base temperature where both gauges give it, so that heating is not taken for cargo."""
    if before is None or before.volume_m3 is None or after.volume_m3 is None:
        return None
    slack_m3 = max((gauge.result.uncertainty_m3 or 0.0) if gauge.doubt else 0.0 for gauge in (before, after))
    old_m3, new_m3 = before.total_m3, after.total_m3
    bases = [(gauge.cargo, gauge.result.base_temperature_c) for gauge in (before, after)]
    if old_m3 is None or new_m3 is None or bases[0] != bases[1]:
        old_m3, new_m3 = before.volume_m3, after.volume_m3
    return Change(new_m3 - old_m3, slack_m3)


def ship_change(before: ShipGauge, after: ShipGauge) -> Change:
    """Over the tanks that both gauges know. It is the lesser of the changes in table and in standard volume.

    Cargo moves both. Heating moves only the first, and a failing thermometer only the second.
    """
    standard_m3 = table_m3 = slack_m3 = 0.0
    for name, tank in after.tanks.items():
        if change := tank_change(before.tanks.get(name), tank):
            standard_m3, slack_m3 = standard_m3 + change.m3, slack_m3 + change.slack_m3
            table_m3 += (tank.volume_m3 or 0.0) - (before.tanks[name].volume_m3 or 0.0)
    return Change(min(standard_m3, table_m3, key=abs) if standard_m3 * table_m3 > 0 else 0.0, slack_m3)
