"""A ship for the trials of booking. Her truth is kept in kilograms, and shares no arithmetic with tankd."""

import math
from dataclasses import dataclass, field

LBP_M = 100.0
LENGTH_M = 20.0
STEEL_PER_C = 12.5e-6


@dataclass(frozen=True)
class Oil:
    name: str
    group: str
    density: float
    """At 15 °C, kg/m³."""

    def expansion(self, celsius):
        """Its volume over that at 15 °C, by the constants of the 1980 tables 54A and 54B."""
        k0, k1 = 613.9723, 0.0
        if self.group == "products":
            k0, k1 = (346.4228, 0.4388) if self.density < 770 else (186.9696, 0.4862)
        warming = (k0 / self.density**2 + k1 / self.density) * (celsius - 15)
        return math.exp(warming + 0.8 * warming**2)


WATER = Oil("water", "crude", 1025.0)


@dataclass
class Box:
    area_m2: float
    height_m: float
    gauge_from_aft_m: float
    celsius: float
    kg: dict = field(default_factory=dict)
    """By oil. Each expands in its own way."""

    @property
    def capacity_m3(self):
        return self.area_m2 * self.height_m

    @property
    def standard_m3(self):
        return sum(kg / oil.density for oil, kg in self.kg.items())

    def level_mm(self, trim_m):
        """No voyage is so light, so full or so trimmed that the surface meets the floor or the deck."""
        liquid_m3 = sum(kg / oil.density * oil.expansion(self.celsius) for oil, kg in self.kg.items())
        depth_m = liquid_m3 / (self.area_m2 * (1 + STEEL_PER_C * (self.celsius - 20)) ** 2)
        return 1000 * (depth_m + (LENGTH_M / 2 - self.gauge_from_aft_m) * trim_m / LBP_M)

    def table_m3(self, level_m, trim_m):
        """What a yard would print: the volume at 20 °C, with the wedges on the floor and under the deck."""
        middle_m = level_m - (LENGTH_M / 2 - self.gauge_from_aft_m) * trim_m / LBP_M
        rise_m = LENGTH_M / 2 * trim_m / LBP_M

        def mean_depth_m(over_m):
            return max(over_m, 0.0) if abs(over_m) >= rise_m else (over_m + rise_m) ** 2 / (4 * rise_m)

        return self.area_m2 * (mean_depth_m(middle_m) - mean_depth_m(middle_m - self.height_m))

    def pour(self, kg_by_oil, celsius):
        held_kg, new_kg = sum(self.kg.values()), sum(kg_by_oil.values())
        self.celsius = (held_kg * self.celsius + new_kg * celsius) / (held_kg + new_kg)
        for oil, kg in kg_by_oil.items():
            self.kg[oil] = self.kg.get(oil, 0.0) + kg

    def draw(self, standard_m3):
        share = standard_m3 / self.standard_m3
        drawn = {oil: kg * share for oil, kg in self.kg.items()}
        self.kg = {oil: kg - drawn[oil] for oil, kg in self.kg.items()}
        return drawn


@dataclass
class Parcel:
    """What really crossed the manifold."""

    operation: str
    oil: Oil
    tanks: tuple
    celsius: float = 15.0
    standard_m3: float = 0.0
    mass_t: float = 0.0


@dataclass
class Flow:
    """At a steady rate, in cubic metres at 15 °C. With no parcel it is ballast, or with `into` a transfer."""

    start_s: float
    end_s: float
    tank: str
    m3: float
    parcel: Parcel | None = None
    into: str | None = None

    def advance(self, tanks, from_s, to_s):
        if (m3 := self.m3 * overlap(self.start_s, self.end_s, from_s, to_s)) == 0:
            return
        tank, oil = tanks[self.tank], self.parcel.oil if self.parcel else WATER
        moved = {oil: m3 * oil.density} if m3 > 0 else tank.draw(-m3)
        if m3 > 0:
            tank.pour(moved, self.parcel.celsius if self.parcel else 10.0)
        elif self.into:
            tanks[self.into].pour(moved, tank.celsius)
        if self.parcel:
            self.parcel.standard_m3 += abs(m3)
            self.parcel.mass_t += sum(moved.values()) / 1000


@dataclass
class Warming:
    start_s: float
    end_s: float
    tank: str
    by_c: float

    def advance(self, tanks, from_s, to_s):
        tanks[self.tank].celsius += self.by_c * overlap(self.start_s, self.end_s, from_s, to_s)


def overlap(start_s, end_s, from_s, to_s):
    """The share of the first span that lies in the second."""
    return max(0.0, min(end_s, to_s) - max(start_s, from_s)) / (end_s - start_s)
