"""One loading as a row of figures: what the factor is computed from, and what ships and offices exchange."""

import datetime
from typing import Literal, Self

from pydantic import Field, field_validator, model_validator

from tankd.files.toml_file import Keys
from tankd.metrology import r50
from tankd.metrology.factor import Form, Measurement
from tankd.metrology.oil import COLDEST_C, HOTTEST_C, Cargo
from tankd.metrology.tables import NoFigureError
from tankd.metrology.tank import STEEL_PER_C
from tankd.words import Message

Operation = Literal["loading", "discharge"]
OilGroup = Literal["crude", "products", "lubricants"]

LARGEST_M3 = 1e6
LONGEST_TEXT = 200
LONGEST_EXCUSE = 2000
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

    @model_validator(mode="after")
    def _density_has_its_temperature(self) -> Self:
        if self.density_kg_m3 is not None and self.density_at_c is None:
            raise ValueError(Message("density-needs-temperature"))
        return self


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

    @field_validator("excluded")
    @classmethod
    def _is_short(cls, excluded: Message | None) -> Message | None:
        if len(str(excluded)) > LONGEST_EXCUSE:
            raise ValueError(f"excluded is longer than {LONGEST_EXCUSE} characters")
        return excluded

    def lacks(self) -> list[str]:
        """The inputs of formula 4 that are missing."""
        needed = ["ship_m3", "residue_m3", "ship_temperature_c", "shore_temperature_c", "shore_pressure_mpa"]
        if self.beta_per_c is None or self.gamma_per_mpa is None:
            needed.append("density_kg_m3")
        return [name for name in needed if getattr(self, name) is None]

    def oil(self) -> Cargo | None:
        if self.density_kg_m3 is None or self.density_at_c is None:
            return None
        return Cargo(self.cargo or "", "r50.2.076", self.group or "crude", self.density_kg_m3, self.density_at_c)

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
            3 * STEEL_PER_C if self.shell_per_c is None else self.shell_per_c,
            20.0 if self.shell_reference_c is None else self.shell_reference_c,
        )

    def reduced_m3(self, form: Form) -> float | None:
        """Vc: by formula 4 where its inputs are known, or else as a paper journal gives it."""
        if measured := self.measurement():
            return measured.reduced_m3(form)
        return self.reduced_ship_m3 if form == (self.form or "printed") else None
