"""A cargo's density at any temperature and pressure, by either method."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

from tankd.metrology import api, r50
from tankd.metrology.tables import NoFigureError
from tankd.metrology.units import convert
from tankd.words import Message

Method = Literal["r50.2.076", "api-11.1"]
Group = Literal["crude", "products", "lubricants", "special"]

BASES_C = {"15": 15.0, "20": 20.0, "60F": 140 / 9}
AIR_BUOYANCY_KG_M3 = 1.1
COLDEST_C, HOTTEST_C = -50.0, 150.0
HIGHEST_KPA = convert(1500, "psi")


class Correction(NamedTuple):
    """Volume at base conditions over volume as observed."""

    ctl: float
    cpl: float
    vcf: float
    """What volumes are multiplied by: ctl × cpl, which API MPMS 11.1 rounds to five decimals."""


class AtBase(NamedTuple):
    ctl: float
    density_kg_m3: float
    expansion_per_c: float
    in_air_share: float
    """The mass in air of a unit of mass in vacuum."""


@dataclass(frozen=True)
class Cargo:
    name: str
    method: Method
    group: Group
    density_kg_m3: float
    density_at_c: float = 15.0
    density_at_kpa: float = 0.0
    alpha_per_f: float | None = None

    def check(self) -> None:
        """Raise NoFigureError if the method cannot describe this cargo."""
        if (self.group == "special") != (self.alpha_per_f is not None):
            raise NoFigureError(Message("alpha-for-special"))
        if self.group == "special" and self.method != "api-11.1":
            raise NoFigureError(Message("special-needs-api"))
        self.density(15.0)

    @cached_property
    def _reference_density(self) -> float:
        _check_conditions(self.density_at_c, self.density_at_kpa)
        if self.method == "r50.2.076":
            return r50.density_at_15(self.group, self.density_kg_m3, self.density_at_c, self.density_at_kpa / 1000)
        psi = self.density_at_kpa / convert(1, "psi")
        return api.density_at_60f(self.group, self.density_kg_m3, self.density_at_c, psi, self.alpha_per_f)

    def _factors(self, temperature_c: float, pressure_kpa: float) -> tuple[float, float]:
        _check_conditions(temperature_c, pressure_kpa)
        density = self._reference_density
        if self.method == "r50.2.076":
            return r50.ctl(self.group, density, temperature_c), r50.cpl(density, temperature_c, pressure_kpa / 1000)
        return api.factors(self.group, density, temperature_c, pressure_kpa / convert(1, "psi"), self.alpha_per_f)[:2]

    def density(self, temperature_c: float) -> float:
        """In vacuum, with no excess pressure, kg/m³."""
        return self._reference_density * self._factors(temperature_c, 0.0)[0]

    def correction(self, temperature_c: float, base_c: float, pressure_kpa: float = 0.0) -> Correction:
        ctl, cpl = self._factors(temperature_c, pressure_kpa)
        ctl /= self.at_base(base_c).ctl
        return Correction(ctl, cpl, round(ctl * cpl, 5) if self.method == "api-11.1" else ctl * cpl)

    def at_base(self, base_c: float) -> AtBase:
        if base_c not in self._at_bases:
            density = self.density(base_c)
            expansion_per_c = 1 - self.density(base_c + 1) / density
            self._at_bases[base_c] = AtBase(self._factors(base_c, 0.0)[0], density, expansion_per_c, self.in_air(1.0))
        return self._at_bases[base_c]

    @cached_property
    def _at_bases(self) -> dict[float, AtBase]:
        return {}

    def in_air(self, mass_t: float) -> float:
        return mass_t * (1 - AIR_BUOYANCY_KG_M3 / self.density(15.0))


def _check_conditions(temperature_c: float, pressure_kpa: float) -> None:
    if not COLDEST_C - 1e-9 <= temperature_c <= HOTTEST_C + 1e-9:
        raise NoFigureError(Message("oil-temperature-outside", c=temperature_c, lowest=COLDEST_C, highest=HOTTEST_C))
    if not -102 <= pressure_kpa <= HIGHEST_KPA + 1e-6:
        raise NoFigureError(Message("oil-pressure-outside", kpa=pressure_kpa, highest=HIGHEST_KPA))
