"""The keys that every survey has: its particulars, its conditions and the tank's deadwood."""

import datetime
from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from tankd.calibration.survey.readings import LONGEST_MM, SMALLEST_SPAN_MM, Measured, twice
from tankd.files.toml_file import Keys
from tankd.settings.vessel_keys import topic_level

Text = Annotated[str, Field(max_length=500, coerce_numbers_to_str=True)]
Size = Annotated[float, Field(gt=0, le=LONGEST_MM, strict=True)]
Height = Annotated[float, Field(ge=-LONGEST_MM, le=LONGEST_MM, strict=True)]
Expansion = Annotated[float, Field(ge=0, le=1e-4)]


def within(low: float, high: float, unit: str, clause: str) -> AfterValidator:
    def validate(value: float) -> float:
        if not low <= value <= high:
            raise ValueError(f"{value:g} {unit} is outside the {low:g} to {high:g} {unit} allowed ({clause})")
        return value

    return AfterValidator(validate)


def must_hold(demand: str, clause: str) -> AfterValidator:
    def validate(holds: bool) -> bool:
        if not holds:
            raise ValueError(f"{demand} ({clause})")
        return holds

    return AfterValidator(validate)


def team_of(least: int, clause: str) -> AfterValidator:
    def validate(team: tuple[str, ...]) -> tuple[str, ...]:
        if len(team) < least:
            raise ValueError(f"the measurements take at least {least} people ({clause})")
        return team

    return AfterValidator(validate)


class PartKeys(Keys):
    """Something inside the tank, spread evenly between two heights."""

    name: Text = ""
    count: int = Field(1, ge=1, le=10_000)
    above_bottom_mm: tuple[Height, Height] | None = None
    above_datum_mm: tuple[Height, Height] | None = None
    in_scan: bool | None = None

    @model_validator(mode="after")
    def _has_a_place(self) -> Self:
        if (self.above_bottom_mm is None) == (self.above_datum_mm is None):
            raise ValueError("give its [lower, upper] bounds once: as above_bottom_mm or as above_datum_mm")
        if self.bounds_mm(0)[0] >= self.bounds_mm(0)[1]:
            raise ValueError("the lower bound comes first, and is below the upper")
        return self

    def bounds_mm(self, datum_mm: float) -> tuple[float, float]:
        """Above the tank's lowest point."""
        if self.above_datum_mm:
            return self.above_datum_mm[0] + datum_mm, self.above_datum_mm[1] + datum_mm
        assert self.above_bottom_mm
        return self.above_bottom_mm


class MemberKeys(PartKeys):
    """A part of even section. With no length, it stands upright."""

    length_mm: Size | None = None


class TeeKeys(MemberKeys):
    web_height_mm: Size
    flange_width_mm: Size
    flange_thickness_mm: Size
    overhangs_mm: tuple[Size, Size]

    @model_validator(mode="after")
    def _has_a_web(self) -> Self:
        if sum(self.overhangs_mm) >= self.flange_width_mm:
            raise ValueError("the two overhangs take up the whole flange, and leave no web")
        return self


class AngleKeys(MemberKeys):
    height_mm: Size
    flange_width_mm: Size
    flange_thickness_mm: Size
    overhang_mm: Size

    @model_validator(mode="after")
    def _has_a_web(self) -> Self:
        if self.overhang_mm >= self.flange_width_mm or self.flange_thickness_mm >= self.height_mm:
            raise ValueError("the overhang must be less than the flange's width, and its thickness than the height")
        return self


class BulbKeys(MemberKeys):
    height_mm: Size
    thickness_mm: Size
    area_mm2: float = Field(gt=0)


class PipeKeys(MemberKeys):
    """With a wall it is open to the cargo, and only its metal counts."""

    diameter_mm: Size
    wall_mm: Size | None = None

    @model_validator(mode="after")
    def _has_a_bore(self) -> Self:
        if 2 * (self.wall_mm or 0) >= self.diameter_mm:
            raise ValueError("wall_mm leaves no bore")
        return self


class LumpKeys(PartKeys):
    volume_m3: float | None = Field(None, gt=0)
    mass_kg: float | None = Field(None, gt=0)
    density_kg_m3: float | None = Field(None, ge=100)

    @model_validator(mode="after")
    def _has_a_volume(self) -> Self:
        if not bool(self.mass_kg) == bool(self.density_kg_m3) != bool(self.volume_m3):
            raise ValueError("give volume_m3, or else mass_kg and density_kg_m3")
        return self


class SumpKeys(Keys):
    depth_mm: Size
    diameter_mm: Size | None = None
    sides_mm: tuple[Size, Size] | None = None

    @model_validator(mode="after")
    def _has_an_area(self) -> Self:
        if bool(self.diameter_mm) == bool(self.sides_mm):
            raise ValueError("give diameter_mm for a round sump, or sides_mm for a rectangular one")
        return self


class Particulars(Keys):
    """What heads the documents. Whatever is left out stays a blank to fill in by hand."""

    method: str
    tank: Annotated[Text, AfterValidator(topic_level)]
    vessel: Text = ""
    owner: Text = ""
    date: datetime.date | None = None
    team: tuple[Text, ...] = ()
    nominal_m3: float | None = Field(None, gt=0)
    note: Text = ""


class SurveyKeys(Particulars):
    number: Text = ""
    reason: Text = ""
    place: Text = ""
    verifier: Text = ""
    instruments: Text = ""
    purpose: Text = ""
    valid_until: datetime.date | None = None
    lbp_m: float | None = Field(None, ge=5, le=500)
    top_level_mm: Size | None = None
    tees: tuple[TeeKeys, ...] = ()
    angles: tuple[AngleKeys, ...] = ()
    bulbs: tuple[BulbKeys, ...] = ()
    pipes: tuple[PipeKeys, ...] = ()
    parts: tuple[LumpKeys, ...] = ()
    sumps: tuple[SumpKeys, ...] = ()


class HeightCheckKeys(Particulars):
    """The yearly check of the reference height."""

    date: datetime.date
    air_temperature_c: float = Field(ge=-60, le=60)
    certified_height_mm: Size
    reference_height_mm: Annotated[Measured, twice(2, "MI 3020", "11.7.1", SMALLEST_SPAN_MM)]
