"""The opening or closing gauge of some tanks. It carries all that the factor needs, so it outlives its tables."""

import math
from collections.abc import Container, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, TypeVar

from tankd.metrology.gauging import COVERAGE, Gauging, Observation
from tankd.metrology.oil import Cargo
from tankd.metrology.tables import Index, NoFigureError
from tankd.metrology.tank import Tank
from tankd.metrology.volume import DRY
from tankd.words import Message

T = TypeVar("T")

NO_ATTITUDE = Message("no-attitude")
UNSETTLED = Message("unsettled")

MOVED_SHARE = 0.0002
"""Of a tank's capacity. A change of less than this, beyond what its gauges may be out by, is no movement."""
USUAL_EXPANSION_PER_C = 0.0008
# A few probes do not follow a layered tank exactly, so this much of an expansion may be left in the standard volume.
UNFOLLOWED_EXPANSION = 0.2
# Cargo moves the table volume too. A standard volume that moves much further has a failing thermometer behind it.
MOST_STANDARD_TO_TABLE = 3.0


@dataclass(frozen=True)
class TankGauging:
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
    def oil_m3(self) -> float | None:
        """The gross observed volume: the liquid less free water."""
        liquid_m3 = self.result.observed_volume_m3
        return None if liquid_m3 is None or self.volume_m3 is None else liquid_m3 - (self.result.water_volume_m3 or 0.0)

    @property
    def total_m3(self) -> float | None:
        """The total calculated volume: oil at the base temperature, and free water."""
        oil_m3 = self.result.standard_volume_m3
        return None if oil_m3 is None else oil_m3 + (self.result.water_volume_m3 or 0.0)

    @property
    def water_depth_mm(self) -> float | None:
        """The sounding of free water, whichever way it was read."""
        water_mm, level_mm, ullage_mm = self.seen.water_mm, self.result.level_mm, self.result.ullage_mm
        if water_mm is None or self.seen.water_measures == "sounding":
            return water_mm
        return None if level_mm is None or ullage_mm is None else level_mm + ullage_mm - water_mm

    @property
    def is_wedge_unseen(self) -> bool:
        """The gauge is dry, and its volume is only the most that trim could be hiding."""
        return DRY in self.result.reasons

    @property
    def doubts_attitude(self) -> bool:
        return bool(self.seen.margins.pitch_deg or self.seen.margins.heel_deg)

    def doubted(self, doubt: Message) -> "TankGauging":
        return self if self.doubt or self.volume_m3 is None else replace(self, doubt=doubt)

    def holding(self, cargo: Cargo | None) -> "TankGauging":
        """The same readings, worked out for another cargo."""
        if cargo is None or cargo == self.cargo:
            return self
        result = replace(self.result, cargo=cargo.name, standard_volume_m3=None, mass_t=None, mass_in_air_t=None)
        was_refused = self.cargo is not None and self.result.standard_volume_m3 is None
        if self.oil_m3 == 0:
            result = replace(result, standard_volume_m3=0.0, mass_t=0.0, mass_in_air_t=0.0)
        elif self.oil_m3 is not None and result.temperature_c is not None and not was_refused:
            try:
                standard_m3 = self.oil_m3 * cargo.correction(result.temperature_c, result.base_temperature_c).vcf
            except NoFigureError:
                return replace(self, cargo=cargo, result=result)
            mass_t = standard_m3 * cargo.density(result.base_temperature_c) / 1000
            result = replace(result, standard_volume_m3=standard_m3, mass_t=mass_t, mass_in_air_t=cargo.in_air(mass_t))
        return replace(self, cargo=cargo, result=result)


@dataclass(frozen=True)
class ShipGauging:
    time: str
    config: str
    tables: str
    tanks: Mapping[str, TankGauging]

    @property
    def volume_m3(self) -> float | None:
        return whole_sum(tank.volume_m3 for tank in self.tanks.values())

    @property
    def total_m3(self) -> float | None:
        return whole_sum(tank.total_m3 for tank in self.tanks.values())

    def with_tanks(self, tanks: Mapping[str, TankGauging]) -> "ShipGauging":
        return replace(self, tanks={**self.tanks, **tanks})

    def only(self, names: Container[str]) -> "ShipGauging":
        return replace(self, tanks={name: tank for name, tank in self.tanks.items() if name in names})


class BriefGauging(NamedTuple):
    """The figures of a gauging without its readings. It is stored as a list, so a new field goes at the end."""

    level_mm: float | None
    ullage_mm: float | None
    trim_m: float | None
    heel_deg: float | None
    temperature_c: float | None
    table_volume_m3: float
    observed_volume_m3: float | None
    water_volume_m3: float | None
    uncertainty_m3: float | None

    @staticmethod
    def of(gauge: TankGauging) -> "BriefGauging":
        figures: list[Any] = [getattr(gauge.result, name) for name in BriefGauging._fields]
        return BriefGauging(*(it and round(it, 4) for it in figures))

    def whole(self, time: str, like: TankGauging) -> TankGauging:
        """`like` is another gauging of the same tank, which gives its size and its cargo."""
        result = Gauging("good", base_temperature_c=like.result.base_temperature_c, **self._asdict())
        result.fill_pct = 100 * self.table_volume_m3 / like.capacity_m3
        measures: Index = "ullage" if self.level_mm is None else "sounding"
        level_mm = self.ullage_mm if self.level_mm is None else self.level_mm
        seen = Observation(level_mm, measures, self.trim_m, self.heel_deg, self.temperature_c)
        bare = TankGauging(
            time, seen, result, None, like.capacity_m3, self.level_mm, like.shell_per_c, like.shell_reference_c
        )
        return bare.holding(like.cargo)


class Change(NamedTuple):
    m3: float
    tolerance_m3: float
    """How much of it may come from the level gauges rather than from cargo."""
    thermal_m3: float
    """The same, for the thermometers."""
    shared_m3: float = 0.0
    """An error of trim or heel that both gauges have, and that cancels unless the inclinometer has stuck unnoticed."""

    def passes(self, least_m3: float) -> bool:
        return abs(self.m3) > least_m3 + self.tolerance_m3 + self.thermal_m3


def whole_sum(values: Iterable[float | None]) -> float | None:
    """None if any is unknown."""
    total = 0.0
    for value in values:
        if value is None:
            return None
        total += value
    return total


def renamed(by_tank: Mapping[str, T], names: Mapping[str, str]) -> dict[str, T]:
    return {names.get(name, name): it for name, it in by_tank.items()}


def tank_gauging(
    tank: Tank, time: str, seen: Observation, result: Gauging, cargo: Cargo | None, doubt: Message | None = None
) -> TankGauging:
    depth_mm = None if seen.level_mm is None else tank.depth_mm(seen.level_mm, seen.measures)
    per_c = tank.shell.volume_per_c(seen.by_tape)
    return TankGauging(time, seen, result, cargo, tank.capacity_m3, depth_mm, per_c, tank.shell.reference_c, doubt)


def tank_change(tank: Tank, before: TankGauging | None, after: TankGauging) -> Change | None:
    """At the base temperature where both gauges give it, so that heating is not taken for cargo."""
    if before is None or before.volume_m3 is None or after.volume_m3 is None:
        return None
    change_m3 = after.volume_m3 - before.volume_m3
    thermal_m3, old_c, new_c = 0.0, before.result.temperature_c, after.result.temperature_c
    if old_c is not None and new_c is not None:
        swell_m3 = min(before.volume_m3, after.volume_m3) * USUAL_EXPANSION_PER_C * (new_c - old_c)
        thermal_m3, most_m3 = UNFOLLOWED_EXPANSION * abs(swell_m3), MOST_STANDARD_TO_TABLE * abs(change_m3)
        old_m3, new_m3 = before.holding(after.cargo).total_m3, after.total_m3
        if old_m3 is None or new_m3 is None or before.result.base_temperature_c != after.result.base_temperature_c:
            old_m3, new_m3, thermal_m3 = before.volume_m3 + swell_m3, after.volume_m3, 3 * thermal_m3
        change_m3 = max(-most_m3, min(most_m3, new_m3 - old_m3))
    earlier_m3, shared_m3 = reading_error_m3(tank, before), 0.0
    most_m3 = max(earlier_m3, reading_error_m3(tank, after))
    # Only the doubt that has arisen between the two can hide a change of trim.
    if before.doubts_attitude and lie_alike(before, after):
        shared_m3 = max(earlier_m3 - COVERAGE * tank.errors.level_mm * tank.m3_per_mm, 0.0)
    return Change(change_m3, most_m3 - shared_m3 + _untabulated_m3(tank, before, after), thermal_m3, shared_m3)


def has_moved(tank: Tank, before: TankGauging | None, after: TankGauging) -> bool:
    change = tank_change(tank, before, after)
    return change is not None and change.passes(MOVED_SHARE * tank.capacity_m3)


def reading_error_m3(tank: Tank, gauge: TankGauging) -> float:
    """The uncertainty less the table's part, which is the same from one gauge to the next."""
    of_table_m3 = COVERAGE * (gauge.volume_m3 or 0.0) * tank.errors.table_pct / 100
    return math.sqrt(max((gauge.result.uncertainty_m3 or 0.0) ** 2 - of_table_m3**2, 0.0))


def lie_alike(before: TankGauging, after: TankGauging) -> bool:
    """Both levels are sure, and were corrected for the same trim and heel."""
    old, new = before.seen, after.seen
    tilt = max(abs((new.trim_m or 0) - (old.trim_m or 0)), abs((new.heel_deg or 0) - (old.heel_deg or 0)))
    return tilt < 0.02 and _is_level_sure(before) and _is_level_sure(after)


def _is_level_sure(gauge: TankGauging) -> bool:
    margins = gauge.seen.margins
    return margins.level_mm < 1 and not margins.volume_m3 and not gauge.doubt and not gauge.is_wedge_unseen


def _untabulated_m3(tank: Tank, before: TankGauging, after: TankGauging) -> float:
    """What a change of trim or heel may do where nothing corrects for it, with the gauge at the tank's edge."""
    if tank.shape:
        return 0.0
    old, new, slope = before.seen, after.seen, 0.0
    if "trim" not in tank.tabulated and old.trim_m is not None and new.trim_m is not None:
        slope += 2 * abs(new.trim_m - old.trim_m) / tank.lbp_m
    if "heel" not in tank.tabulated and old.heel_deg is not None and new.heel_deg is not None:
        slope += math.radians(abs(new.heel_deg - old.heel_deg))
    return slope * tank.capacity_m3
