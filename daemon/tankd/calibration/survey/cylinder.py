"""The keys of a survey by MI 3020-2006."""

from statistics import fmean
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from tankd.calibration.survey.keys import Expansion, Height, Size, SurveyKeys, Text, must_hold, team_of, within
from tankd.calibration.survey.readings import SMALLEST_SPAN_MM, Measured, twice
from tankd.files.toml_file import Keys

MI = "MI 3020"
OVALITY = 0.002

Diameter = Annotated[Measured, twice(1, MI, "11.2.2", SMALLEST_SPAN_MM)]
Length = Annotated[Measured, twice(2, MI, "11.3.1", SMALLEST_SPAN_MM)]


class BeltKeys(Keys):
    horizontal_mm: tuple[Diameter, ...]
    vertical_mm: tuple[Diameter, ...]

    @model_validator(mode="after")
    def _is_round(self) -> Self:
        if len(self.horizontal_mm) != 3 or len(self.vertical_mm) != 3:
            raise ValueError(f"each diameter is measured in three sections: left, middle and right ({MI}, 11.2.1)")
        across, up = self.diameters_mm
        if abs(across - up) > self.ovality_limit_mm + 1e-9:
            raise ValueError(
                f"too oval for this method: the diameters differ by {abs(across - up):.1f} mm, "
                f"more than the {self.ovality_limit_mm:.1f} mm allowed ({MI}, 4.1.2)"
            )
        return self

    @property
    def diameters_mm(self) -> tuple[float, float]:
        """В.3 and В.4."""
        return fmean(self.horizontal_mm), fmean(self.vertical_mm)

    @property
    def ovality_limit_mm(self) -> float:
        return OVALITY * sum(self.diameters_mm)


class BevelKeys(Keys):
    end: Literal["bow", "stern"]
    slant_mm: Annotated[Measured, twice(2, MI, "11.6.1", 1)]
    level_mm: Annotated[Measured, twice(2, MI, "11.6.2", 1)]


class SleeveKeys(Keys):
    diameter_mm: Size
    wall_mm: Size
    above_datum_mm: tuple[Height, Size]

    @model_validator(mode="after")
    def _is_a_tube(self) -> Self:
        if 2 * self.wall_mm >= self.diameter_mm or self.above_datum_mm[0] >= self.above_datum_mm[1]:
            raise ValueError("the wall must leave a bore, and the lower bound come before the upper")
        return self


class CylinderKeys(SurveyKeys):
    barge: Literal["16801", "81631", "16802"] | None = None
    formulas: Literal["printed", "exact"] = "printed"
    team: Annotated[tuple[Text, ...], team_of(3, f"{MI}, 7.1.1")] = ()
    air_temperature_c: Annotated[float, within(-10, 35, "°C", f"{MI}, 8.1.3")]
    vapour_mg_m3: Annotated[float, within(0, 300, "mg/m³", f"{MI}, 7.5")] | None = None
    clean: Annotated[bool, must_hold("the tank must be empty, cleaned and aired", f"{MI}, 8.1.2")] | None = None
    dry_weather: Annotated[bool, must_hold("there must be no rain or snow", f"{MI}, 8.1.4")] | None = None
    inspected: Annotated[bool, must_hold("the tank must pass its inspection", f"{MI}, 11.1")] | None = None
    expansion_per_c: Expansion = 11.3e-6
    belts: tuple[BeltKeys, ...] = Field(max_length=60)
    length_mm: Length
    second_length_mm: Length | None = None
    dead_space_height_mm: Annotated[Measured, twice(2, MI, "11.4.1")] | None = None
    datum_height_mm: Annotated[Measured, twice(2, MI, "11.5.1")]
    reference_height_mm: Annotated[Measured, twice(2, MI, "11.7.1", SMALLEST_SPAN_MM)]
    gauge_from_bow_mm: Annotated[Measured, twice(5, MI, "11.9.1")]
    bevel: BevelKeys | None = None
    sleeve: SleeveKeys | None = None
