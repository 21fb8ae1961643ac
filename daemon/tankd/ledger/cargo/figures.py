"""One loading as a row of figures: what the factor is computed from, and what ships and offices exchange."""

import datetime
import math
import re
import unicodedata
from functools import lru_cache
from typing import Literal, Self

from pydantic import Field, field_validator, model_validator

from tankd.files.toml_file import Keys
from tankd.metrology import r50
from tankd.metrology.factor import Form, Measurement
from tankd.metrology.oil import AIR_BUOYANCY_KG_M3, BASES_C, COLDEST_C, HOTTEST_C, Cargo
from tankd.metrology.tables import NoFigureError
from tankd.metrology.tank import STEEL_PER_C
from tankd.words import Message

Operation = Literal["loading", "discharge"]
OilGroup = Literal["crude", "products", "lubricants"]

LARGEST_M3 = 1e6
LONGEST_TEXT = 200
LONGEST_EXCUSE = 2000
BARREL_M3 = 0.158987295
QUANTITIES = ("shore_standard_m3", "shore_bbl", "shore_m3", "shore_t", "shore_in_air_t")
"""The ways in which the shore gives its figure. Where there are several, the first is used: it needs the least."""
NO_SHORE_FIGURE = Message("no-shore-figure")


class Shore(Keys):
    port: str | None = Field(None, max_length=LONGEST_TEXT)
    cargo: str | None = Field(None, max_length=LONGEST_TEXT)
    shore_m3: float | None = Field(None, ge=0.001, le=LARGEST_M3)
    shore_temperature_c: float | None = Field(None, ge=COLDEST_C, le=HOTTEST_C)
    shore_pressure_mpa: float | None = Field(None, ge=0, le=10.3)
    density_kg_m3: float | None = Field(None, ge=550, le=1250)
    density_at_c: float | None = Field(None, ge=COLDEST_C, le=HOTTEST_C)
    group: OilGroup | None = None
    shore_t: float | None = Field(None, ge=0.001, le=LARGEST_M3)
    """In vacuum."""
    shore_in_air_t: float | None = Field(None, ge=0.001, le=LARGEST_M3)
    shore_standard_m3: float | None = Field(None, ge=0.001, le=LARGEST_M3)
    shore_base_c: float | None = Field(None, ge=15, le=20)
    """Of `shore_standard_m3`. It is 15 unless stated."""
    shore_bbl: float | None = Field(None, ge=0.001, le=LARGEST_M3 / BARREL_M3)
    """At 60 °F."""
    sediment_pct: float | None = Field(None, ge=0, le=50)
    """Suspended sediment and water, for the net standard volume."""

    @model_validator(mode="after")
    def _density_has_its_temperature(self) -> Self:
        if self.density_kg_m3 is not None and self.density_at_c is None:
            raise ValueError(Message("density-needs-temperature"))
        return self


@lru_cache(maxsize=256)
def ship_key(name: str | None) -> str:
    """The same for a ship's name however it is typed, as in Volga-7 and VOLGA 7."""
    folded = unicodedata.normalize("NFKC", name or "").casefold()
    return " ".join(re.findall(r"[^\W\d_]+|\d+", folded)) or folded


class Figures(Shore):
    """For a discharge, `ship_m3` is the opening gauge and `residue_m3` what remains on board."""

    date: datetime.date | None = None
    vessel: str | None = Field(None, max_length=LONGEST_TEXT)
    operation: Operation = "loading"
    ship_m3: float | None = Field(None, ge=0, le=LARGEST_M3)
    residue_m3: float | None = Field(None, ge=0, le=LARGEST_M3)
    ship_temperature_c: float | None = Field(None, ge=-200, le=250)
    level_mm: float | None = Field(None, gt=0, le=60_000)
    beta_per_c: float | None = Field(None, gt=0, le=0.003)
    gamma_per_mpa: float | None = Field(None, ge=0, le=0.01)
    reduced_ship_m3: float | None = Field(None, ge=0.001, le=LARGEST_M3)
    form: Form | None = None
    """Of formula 4, by which `reduced_ship_m3` was found. The printed one unless stated."""
    capacity_m3: float | None = Field(None, gt=0, le=LARGEST_M3)
    shell_per_c: float | None = Field(None, ge=0, le=3e-4)
    shell_reference_c: float | None = Field(None, ge=-200, le=100)
    ship_standard_m3: float | None = Field(None, ge=-LARGEST_M3, le=LARGEST_M3)
    """The total calculated volume that came aboard or left, at 15 °C."""
    tables: str | None = Field(None, max_length=LONGEST_TEXT)
    excluded: Message | None = None
    ship_mass_t: float | None = Field(None, ge=-LARGEST_M3, le=LARGEST_M3)
    """The oil that came aboard or left, in vacuum."""
    aboard_m3: float | None = Field(None, ge=0, le=LARGEST_M3)
    """The table volume in the whole ship, where `ship_m3` is that of some tanks only."""
    residue_effect_pct: float | None = None
    """By how much formula 4 overstates Vc, since the residue was not at the cargo's temperature."""
    tanks: tuple[str, ...] | None = None
    """Only for a parcel that tankd gauged."""
    mass_assumed: bool | None = None
    confirmed: bool | None = None
    """A person has answered the questions about it."""

    @field_validator("excluded")
    @classmethod
    def _is_short(cls, excluded: Message | None) -> Message | None:
        if len(str(excluded)) > LONGEST_EXCUSE:
            raise ValueError(f"excluded is longer than {LONGEST_EXCUSE} characters")
        return excluded

    @property
    def full_m3(self) -> float | None:
        """What was on board when the ship was fuller, or the nearest that is known."""
        return self.aboard_m3 or self.ship_m3 or self.reduced_ship_m3 or self.ship_standard_m3

    @property
    def fill_pct(self) -> float | None:
        return 100 * self.full_m3 / self.capacity_m3 if self.full_m3 and self.capacity_m3 else None

    def check(self) -> None:
        """Raises NoFigureError if these figures can give neither a factor nor, with no shore figure, a cargo."""
        has_shore = any(getattr(self, name) for name in QUANTITIES)
        if self.measurement() or self.standard_ratio() or (self.reduced_ship_m3 and (self.shore_m3 or not has_shore)):
            return
        if not has_shore and (self.ship_at_15_m3() or self.ship_mass_t):
            return
        if self.shore_m3 or not has_shore:
            lacks = [name for name in self.lacks() if has_shore or not name.startswith("shore")]
            raise NoFigureError(Message("row-lacks-formula", names=tuple(lacks)))
        raise NoFigureError(Message("row-lacks", names=tuple(self.lacks_for_standard())))

    def lacks_for_standard(self) -> list[str]:
        """What k_standard needs, and is missing."""
        needed = ["density_kg_m3"] if self.ship_standard_m3 else ["ship_m3", "residue_m3", "ship_temperature_c"]
        if self.shore_m3:
            needed += ["shore_temperature_c", "shore_pressure_mpa"]
        return [name for name in dict.fromkeys([*needed, "density_kg_m3"]) if getattr(self, name) is None]

    def lacks(self) -> list[str]:
        """The inputs of formula 4 that are missing."""
        needed = ["ship_m3", "residue_m3", "ship_temperature_c", "shore_temperature_c", "shore_pressure_mpa"]
        if self.beta_per_c is None or self.gamma_per_mpa is None:
            needed.append("density_kg_m3")
        return [name for name in needed if getattr(self, name) is None]

    def oil(self) -> Cargo | None:
        if self.density_kg_m3 is None or self.density_at_c is None:
            return None
        return _oil(self.cargo or "", self.group or "crude", self.density_kg_m3, self.density_at_c)

    def measurement(self) -> Measurement | None:
        """None while an input is missing. β is taken at the ship's temperature and γ at the meter's."""
        if self.lacks():
            return None
        assert self.ship_m3 is not None and self.residue_m3 is not None and self.shore_pressure_mpa is not None
        assert self.ship_temperature_c is not None and self.shore_temperature_c is not None
        if self.ship_m3 < self.residue_m3 + 0.001:
            raise NoFigureError(Message("no-more-than-residue", m3=self.ship_m3, residue_m3=self.residue_m3))
        beta, gamma = self.beta_per_c, self.gamma_per_mpa
        if oil := self.oil():
            beta = beta or r50.beta_per_c(oil.group, oil.density(15), self.ship_temperature_c)
            gamma = r50.gamma_per_mpa(oil.density(15), self.shore_temperature_c) if gamma is None else gamma
        assert beta is not None and gamma is not None
        return Measurement(
            self.ship_m3,
            self.residue_m3,
            self.ship_temperature_c,
            self.shore_temperature_c,
            self.shore_pressure_mpa,
            beta,
            gamma,
            self.level_mm,
            *self._shell(),
        )

    def reduced_m3(self, form: Form) -> float | None:
        """Vc: by formula 4 where its inputs are known, or else as a paper journal gives it."""
        if measured := self.measurement():
            return measured.reduced_m3(form)
        return self.reduced_ship_m3 if form == (self.form or "printed") else None

    def ship_at_15_m3(self) -> float | None:
        """Summed tank by tank where that is known, and otherwise at the one temperature of formula 4."""
        if self.ship_standard_m3 is not None or self.tanks:
            return self.ship_standard_m3
        if self.ship_mass_t is not None and (oil := self.oil()):
            return 1000 * self.ship_mass_t / oil.density(15)
        if self.ship_m3 is None or self.residue_m3 is None or self.ship_temperature_c is None:
            return None
        per_c, reference_c = self._shell()
        observed_m3 = (self.ship_m3 - self.residue_m3) * (1 + per_c * (self.ship_temperature_c - reference_c))
        return self._at_15_m3(observed_m3, self.ship_temperature_c)

    def ship_in_vacuum_t(self) -> float | None:
        if self.ship_mass_t is not None:
            return self.ship_mass_t
        oil, volume_m3 = self.oil(), self.ship_at_15_m3()
        return volume_m3 * oil.density(15) / 1000 if oil and volume_m3 else None

    def shore_standards_m3(self) -> dict[str, float]:
        """Each of the shore's quantities that can be brought to 15 °C, by its field, in the order of `QUANTITIES`."""
        found = {
            "shore_standard_m3": self._at_15_m3(self.shore_standard_m3, self.shore_base_c or 15.0),
            "shore_bbl": self._at_15_m3(self.shore_bbl and self.shore_bbl * BARREL_M3, BASES_C["60F"]),
        }
        if self.shore_temperature_c is not None and self.shore_pressure_mpa is not None:
            found["shore_m3"] = self._at_15_m3(self.shore_m3, self.shore_temperature_c, self.shore_pressure_mpa)
        if oil := self.oil():
            found["shore_t"] = 1000 * (self.shore_t or 0.0) / oil.density(15)
            found["shore_in_air_t"] = 1000 * (self.shore_in_air_t or 0.0) / (oil.density(15) - AIR_BUOYANCY_KG_M3)
        return {name: volume_m3 for name, volume_m3 in found.items() if volume_m3}

    def shore_at_15_m3(self) -> float | None:
        try:
            return next(iter(self.shore_standards_m3().values()), None)
        except NoFigureError:
            return None

    def standard_ratios(self) -> dict[str, float]:
        """Shore over ship, for each of the shore's quantities."""
        if (ship_m3 := self.ship_at_15_m3()) and ship_m3 > 0:
            return {name: shore_m3 / ship_m3 for name, shore_m3 in self.shore_standards_m3().items()}
        if self.shore_t and self.ship_mass_t and self.ship_mass_t > 0:
            return {"shore_t": self.shore_t / self.ship_mass_t}
        if self.shore_m3 and self.reduced_ship_m3 and self.form == "physical":
            return {"shore_m3": self.shore_m3 / self.reduced_ship_m3}
        return {}

    def standard_ratio(self) -> float | None:
        """k_standard, unrounded."""
        return next(iter(self.standard_ratios().values()), None)

    def _shell(self) -> tuple[float, float]:
        per_c = 3 * STEEL_PER_C if self.shell_per_c is None else self.shell_per_c
        return per_c, 20.0 if self.shell_reference_c is None else self.shell_reference_c

    def _at_15_m3(self, volume_m3: float | None, temperature_c: float, pressure_mpa: float = 0.0) -> float | None:
        """By the oil's group, or for a liquid that has none, by its stated expansion."""
        if volume_m3 is None or (temperature_c, pressure_mpa) == (15, 0):
            return volume_m3
        oil, gamma = self.oil(), self.gamma_per_mpa
        if oil and (self.group or not self.beta_per_c):
            return volume_m3 * oil.correction(temperature_c, 15.0, 1000 * pressure_mpa).vcf
        if not self.beta_per_c:
            return None
        if gamma is None:
            gamma = r50.gamma_per_mpa(oil.density(15), temperature_c) if oil else 0.0
        swell = self.beta_per_c * (temperature_c - 15)
        return volume_m3 * math.exp(-swell * (1 + 0.8 * swell)) / (1 - gamma * pressure_mpa)


@lru_cache(maxsize=64)
def _oil(name: str, group: OilGroup, density_kg_m3: float, density_at_c: float) -> Cargo:
    """Each cargo keeps its density at 15 °C, which takes several rounds to find."""
    return Cargo(name, "r50.2.076", group, density_kg_m3, density_at_c)
