"""What is true aboard at any moment. It depends on the time alone, so a clock may jump about."""

import math
from bisect import bisect_right
from dataclasses import dataclass
from typing import NamedTuple

from tankd_sim.errors import Place, ScenarioError
from tankd_sim.hull import Space
from tankd_sim.keys import EVERY_TANK, MOST_HEEL_DEG, MOST_TRIM_M, ScenarioKeys, StateKeys, StepKeys

STEEL_REFERENCE_C = 20.0
CARGO_REFERENCE_C = 15.0


class Conditions(NamedTuple):
    vapour_temperature_c: float = 20.0
    trim_m: float = 0.0
    heel_deg: float = 0.0
    wave_level_mm: float = 0.0
    wave_pitch_deg: float = 0.0
    wave_roll_deg: float = 0.0


class Contents(NamedTuple):
    standard_m3: float = 0.0
    temperature_c: float = 20.0
    pressure_kpa: float = 0.0
    water_m3: float = 0.0
    layer_mm: float = 0.0
    layer_colder_c: float = 0.0
    splash_mm: float = 0.0


@dataclass(frozen=True)
class TankTruth:
    """Levels are those of the calm surface at the gauge. Standard volume is at 15 °C."""

    observed_volume_m3: float
    standard_volume_m3: float
    mass_t: float
    capacity_m3: float
    fill_pct: float
    level_mm: float
    ullage_mm: float
    temperature_c: float
    pressure_kpa: float


@dataclass(frozen=True)
class Truth:
    scenario_s: float
    step: str
    trim_m: float
    heel_deg: float
    observed_volume_m3: float
    standard_volume_m3: float
    tanks: dict[str, TankTruth]


class Voyage:
    """Every quantity moves in a straight line from the end of one step to the end of the next."""

    def __init__(self, keys: ScenarioKeys, spaces: dict[str, Space]) -> None:
        self._keys, self.spaces = keys, spaces
        # R 50.2.076 for crude oil, unless the scenario knows better.
        given = keys.cargo.expansion_per_c
        self._expansion_per_c = 613.9723 / keys.cargo.density_kg_m3**2 if given is None else given
        self._ends_s: list[float] = []
        self._conditions: list[Conditions] = []
        self._stated = Conditions()
        self._contents: dict[str, list[Contents]] = {name: [] for name in spaces}
        self._append(("start",), keys.start)
        for at, step in enumerate(keys.steps):
            self._append(("steps", at), step)
        self.duration_s = self._ends_s[-1]

    def swell(self, temperature_c: float, pressure_mpa: float = 0.0) -> float:
        """The room that one standard cubic metre takes up. Times a standard volume, it is a shore meter's figure."""
        warming = self._expansion_per_c * (temperature_c - CARGO_REFERENCE_C)
        ratio = math.exp(warming + 0.8 * warming**2)
        if not pressure_mpa:
            return ratio
        softness = (870960 + 4209.2 * temperature_c) / self._keys.cargo.density_kg_m3**2
        return ratio * (1 - pressure_mpa * math.exp(softness + 0.00021592 * temperature_c - 1.6208) / 1000)

    def conditions(self, time_s: float) -> Conditions:
        before, after, share = self._between(time_s)
        return Conditions(*_blend(self._conditions[before], self._conditions[after], share))

    def contents(self, tank: str, time_s: float) -> Contents:
        before, after, share = self._between(time_s)
        return Contents(*_blend(self._contents[tank][before], self._contents[tank][after], share))

    def levels_mm(self, tank: str, contents: Contents, trim_m: float, heel_deg: float) -> tuple[float, float]:
        """Sounding and ullage along a gauge square to the ship. A dry gauge sees the datum plate."""
        keys, stretch = self._keys.tanks[tank], self._stretch(contents.temperature_c)
        slope_x, slope_y = -trim_m / self._keys.vessel.lbp_m, math.tan(math.radians(heel_deg))
        cold_m3 = self.held_m3(contents) / stretch**3
        surface_mm = 1000 * self.spaces[tank].height_m(cold_m3, slope_x, slope_y)
        surface_mm += slope_x * keys.gauge_from_aft_mm + slope_y * keys.gauge_to_starboard_mm
        sounding_mm = min(max(surface_mm - keys.datum_height_mm, 0.0), keys.reference_height_mm)
        return sounding_mm * stretch, (keys.reference_height_mm - sounding_mm) * stretch

    def held_m3(self, contents: Contents) -> float:
        return contents.standard_m3 * self.swell(contents.temperature_c) + contents.water_m3

    def temperature_c(self, tank: str, contents: Contents, height_mm: float) -> float:
        """In the liquid. A cold layer lies on the bottom, and the rest is warmer, so that the mean is the cargo's."""
        if not contents.layer_colder_c:
            return contents.temperature_c
        layer_m3 = self.spaces[tank].volume_m3((self._keys.tanks[tank].datum_height_mm + contents.layer_mm) / 1000)
        share = min(1.0, layer_m3 / max(self.held_m3(contents), 1e-9))
        return contents.temperature_c + contents.layer_colder_c * (share - (height_mm < contents.layer_mm))

    def truth(self, time_s: float) -> Truth:
        conditions = self.conditions(time_s)
        tanks = {name: self._tank_truth(name, self.contents(name, time_s), conditions) for name in self.spaces}
        before, after, _ = self._between(time_s)
        return Truth(
            time_s,
            "" if before == after else self._keys.steps[before].name,
            conditions.trim_m,
            conditions.heel_deg,
            sum(tank.observed_volume_m3 for tank in tanks.values()),
            sum(tank.standard_volume_m3 for tank in tanks.values()),
            tanks,
        )

    def _tank_truth(self, name: str, contents: Contents, conditions: Conditions) -> TankTruth:
        observed_m3 = self.held_m3(contents)
        return TankTruth(
            observed_m3,
            contents.standard_m3,
            contents.standard_m3 * self._keys.cargo.density_kg_m3 / 1000,
            self.spaces[name].capacity_m3,
            100 * observed_m3 / self._room_m3(name, contents.temperature_c),
            *self.levels_mm(name, contents, conditions.trim_m, conditions.heel_deg),
            contents.temperature_c,
            contents.pressure_kpa,
        )

    def _stretch(self, temperature_c: float) -> float:
        """The whole tank is taken to be at the cargo's temperature."""
        return 1 + self._keys.vessel.steel_expansion_per_c * (temperature_c - STEEL_REFERENCE_C)

    def _room_m3(self, tank: str, temperature_c: float) -> float:
        return self.spaces[tank].capacity_m3 * self._stretch(temperature_c) ** 3

    def _between(self, time_s: float) -> tuple[int, int, float]:
        after = bisect_right(self._ends_s, time_s)
        if after in (0, len(self._ends_s)):
            return max(after - 1, 0), max(after - 1, 0), 0.0
        began_s = self._ends_s[after - 1]
        return after - 1, after, (time_s - began_s) / (self._ends_s[after] - began_s)

    def _append(self, place: Place, step: StateKeys) -> None:
        changes = {key: getattr(step, key) for key in Conditions._fields if getattr(step, key) is not None}
        self._stated = self._stated._replace(**changes)
        self._ends_s.append(self._ends_s[-1] + step.duration_s if isinstance(step, StepKeys) else 0.0)
        after = {
            name: self._filled(place, name, history[-1] if history else Contents(), step)
            for name, history in self._contents.items()
        }
        for transfer in step.transfers if isinstance(step, StepKeys) else ():
            moved_m3 = transfer.volume_m3 / self.swell(after[transfer.from_].temperature_c)
            for name, gain_m3 in ((transfer.from_, -moved_m3), (transfer.to, moved_m3)):
                after[name] = after[name]._replace(standard_m3=after[name].standard_m3 + gain_m3)
        for name, contents in after.items():
            held_m3 = self.held_m3(contents)
            room_m3 = self._room_m3(name, contents.temperature_c)
            if not -1e-6 <= held_m3 <= room_m3 + 1e-6:
                raise ScenarioError((place, f"tank {name} would hold {held_m3:.1f} m³; it takes 0 to {room_m3:.1f} m³"))
            self._contents[name].append(contents)
        self._conditions.append(self._inclined_by_cargo(place, self._stated))

    def _inclined_by_cargo(self, place: Place, stated: Conditions) -> Conditions:
        """Add the trim and heel that come of the weight that each tank has gained since the start."""
        vessel, trim_m, heel_deg = self._keys.vessel, stated.trim_m, stated.heel_deg
        for name, history in self._contents.items():
            tank, first, last = self._keys.tanks[name], history[0], history[-1]
            gained_t = (last.standard_m3 - first.standard_m3) * self._keys.cargo.density_kg_m3 / 1000
            gained_t += last.water_m3 - first.water_m3
            trim_m -= gained_t * tank.forward_m / (vessel.trim_moment_t_m_per_cm or math.inf) / 100
            heel_deg += gained_t * tank.starboard_m / (vessel.heel_moment_t_m_per_deg or math.inf)
        if abs(trim_m) > MOST_TRIM_M or abs(heel_deg) > MOST_HEEL_DEG:
            limits = f"the limits are {MOST_TRIM_M} m and {MOST_HEEL_DEG}°"
            raise ScenarioError(
                (place, f"the cargo would trim her {trim_m:.1f} m and heel her {heel_deg:.1f}°; {limits}")
            )
        return stated._replace(trim_m=trim_m, heel_deg=heel_deg)

    def _filled(self, place: Place, name: str, before: Contents, step: StateKeys) -> Contents:
        stated = {key: getattr(step, key) for key in Contents._fields[1:]}
        after = before._replace(
            **{key: it.get(name, it.get(EVERY_TANK, getattr(before, key))) for key, it in stated.items()}
        )
        temperature_c = after.temperature_c
        swell = self.swell(temperature_c)
        # Each way of giving the cargo, as the standard volume that its figure starts from and what a unit adds.
        ways = [(step.fill_pct, 0.0, self._room_m3(name, temperature_c) / 100), (step.volume_m3, 0.0, 1.0)]
        if isinstance(step, StepKeys):
            ways.append((step.flow_m3_h, before.standard_m3, step.duration_s / 3600))
        for key in (name, EVERY_TANK):
            found = [base_m3 + given[key] * unit_m3 / swell for given, base_m3, unit_m3 in ways if key in given]
            if len(found) > 1:
                raise ScenarioError((place, f"give tank {name} only one of fill_pct, volume_m3 and flow_m3_h"))
            if found:
                return after._replace(standard_m3=found[0])
        return after


def _blend(before: tuple[float, ...], after: tuple[float, ...], share: float) -> list[float]:
    return [start + share * (end - start) for start, end in zip(before, after, strict=True)]
