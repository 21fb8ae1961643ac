"""The keys of a survey by GOST R 59144-2020."""

import math
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from tankd.calibration.survey.keys import Expansion, Height, Size, SurveyKeys, Text, must_hold
from tankd.calibration.survey.readings import LONGEST_MM, SMALLEST_SPAN_MM, Measured, thrice
from tankd.files.toml_file import Keys

GOST = "GOST R 59144"
GON_PER_UNIT = {"gon": 1.0, "deg": 400 / 360, "rad": 200 / math.pi}
WIDEST_SPACING_MM = 5000  # 6.2
CONTROL_DISTANCE_MM, CONTROL_ANGLE_GON = 2.0, 0.01
# How far "about a right angle apart" and "about level with the scanner" are taken to stretch.
ROUGHLY_GON = 25.0

Span = Annotated[Measured, thrice(SMALLEST_SPAN_MM)]
Gap = Annotated[Measured, thrice()]
Temperature = Annotated[float, Field(ge=-50, le=60)]


class PlaneKeys(Keys):
    """A level between the floor and the ceiling, measured straight across or by offsets from stretched lines."""

    lengths_mm: tuple[Span, ...] = ()
    port_length_mm: Span | None = None
    starboard_length_mm: Span | None = None
    aft_offsets_mm: tuple[Gap, ...] = ()
    fore_offsets_mm: tuple[Gap, ...] = ()
    widths_mm: tuple[Span, ...] = ()
    aft_width_mm: Span | None = None
    fore_width_mm: Span | None = None
    port_offsets_mm: tuple[Gap, ...] = ()
    starboard_offsets_mm: tuple[Gap, ...] = ()

    @model_validator(mode="after")
    def _is_measured_one_way(self) -> Self:
        for direct, walls, offsets, clause in (
            ("lengths", ("port_length", "starboard_length"), ("aft_offsets", "fore_offsets"), "7.2.3"),
            ("widths", ("aft_width", "fore_width"), ("port_offsets", "starboard_offsets"), "7.3.3"),
        ):
            given = {key for key in (direct, *walls, *offsets) if getattr(self, f"{key}_mm")}
            first, second = (len(getattr(self, f"{key}_mm")) for key in offsets)
            if given not in ({direct}, {*walls, *offsets}) or first != second or first == 1:
                raise ValueError(
                    f"give {direct}_mm, or else {walls[0]}_mm and {walls[1]}_mm with as many {offsets[0]}_mm as "
                    f"{offsets[1]}_mm, from wall to wall ({GOST}, {clause})"
                )
        return self


class FloorKeys(Keys):
    """Distances down from a level plane (7.5)."""

    at_bulkheads_mm: tuple[Gap, ...]
    inside_mm: tuple[Gap, ...]
    to_datum_mm: Gap

    @model_validator(mode="after")
    def _has_points(self) -> Self:
        if len(self.at_bulkheads_mm) < 2 or not self.inside_mm:
            raise ValueError(f"the floor is levelled at both bulkheads and between them ({GOST}, 7.5)")
        return self


class ManualKeys(Keys):
    tape_expansion_per_c: Expansion
    offsets_square_to_side: bool = False
    floor_lengths_mm: tuple[Span, ...]
    ceiling_lengths_mm: tuple[Span, ...]
    floor_widths_mm: tuple[Span, ...]
    ceiling_widths_mm: tuple[Span, ...]
    width_lines_from_aft_mm: tuple[Height, ...] = ()
    heights_mm: tuple[Span, ...]
    side_heights_mm: tuple[Span, ...] = ()
    level_to_floor_mm: tuple[Gap, ...] = ()
    level_to_chamfer_mm: tuple[Gap, ...] = ()
    planes: tuple[PlaneKeys, ...]
    floor: FloorKeys | None = None

    @model_validator(mode="after")
    def _has_chamfers_or_none(self) -> Self:
        if bool(self.level_to_floor_mm) != bool(self.level_to_chamfer_mm) or (
            self.level_to_floor_mm and not self.side_heights_mm
        ):
            raise ValueError(
                f"a lower chamfer needs level_to_floor_mm, level_to_chamfer_mm and side_heights_mm ({GOST}, 7.4)"
            )
        return self


class ControlKeys(Keys):
    """A target, read at the start and at the end."""

    horizontal: tuple[float, float]
    vertical: tuple[float, float]
    distance_mm: tuple[Size, Size]


class ScanKeys(Keys):
    file: str = Field(min_length=1)
    points: Literal["xyz", "polar"]
    unit: Literal["m", "mm"]
    angle_unit: Literal["gon", "deg", "rad"]
    vertical_from: Literal["zenith", "horizon"]
    first_column: int = Field(1, ge=1, le=20)
    position_mm: tuple[Height, Height, Height] = (0.0, 0.0, 0.0)
    heading: float = 0.0
    controls: tuple[ControlKeys, ...]

    @model_validator(mode="after")
    def _check_control_points(self) -> Self:
        if len(self.controls) != 2:
            raise ValueError(f"each station needs two control points ({GOST}, 8.1 ж)")
        causes = []
        for number, control in enumerate(self.controls, 1):
            if (moved_mm := abs(control.distance_mm[1] - control.distance_mm[0])) > CONTROL_DISTANCE_MM + 1e-6:
                causes.append(f"the distance to control point {number} moved by {moved_mm:.1f} mm, more than 2 mm")
            for name, angles in (("horizontal", control.horizontal), ("vertical", control.vertical)):
                if (turned := self.gon_between(*angles)) > CONTROL_ANGLE_GON + 1e-9:
                    causes.append(f"the {name} angle to control point {number} moved by {turned:.4f} gon, over 0.01")
        if causes:
            raise ValueError(f"{'; '.join(causes)}: find the cause and scan again ({GOST}, 8.1 и)")
        apart = self.gon_between(*(control.horizontal[0] for control in self.controls))
        level = 100 / GON_PER_UNIT[self.angle_unit] if self.vertical_from == "zenith" else 0.0
        if max(abs(apart - 100), *(self.gon_between(c.vertical[0], level) for c in self.controls)) > ROUGHLY_GON:
            raise ValueError(
                f"the control points must be about level with the scanner and about 100 gon (90°) apart; these are "
                f"{apart:.0f} gon apart. Check angle_unit and vertical_from ({GOST}, 8.1 ж)"
            )
        return self

    def gon_between(self, first: float, second: float) -> float:
        return abs(((second - first) * GON_PER_UNIT[self.angle_unit] + 200) % 400 - 200)


class PrismKeys(SurveyKeys):
    kind: Literal["membrane", "independent"]
    expansion_per_c: Expansion | None = None
    gauge_expansion_per_c: Expansion = 0.0
    table_temperature_c: float = Field(20.0, ge=-200, le=100)
    cargo_range_c: tuple[float, float] = (-50.0, 80.0)
    air_temperature_c: Annotated[
        tuple[Temperature, ...], BeforeValidator(lambda given: given if isinstance(given, list) else [given])
    ]
    tank_temperature_c: Temperature | None = None
    duration_h: float | None = Field(None, gt=0, le=10_000)
    clean: Annotated[bool, must_hold("the tank must be clean and dry", f"{GOST}, 4.6")] | None = None
    membrane_supported: Annotated[bool, must_hold("the membrane must lie on its supports", f"{GOST}, 4.7")] | None = (
        None
    )
    unbroken: Annotated[bool, must_hold("interrupted work must be repeated", f"{GOST}, 4.5 д, 8.2 г")] | None = None
    reference_height_mm: Span
    datum_height_mm: Gap | None = None
    gauge_from_aft_mm: Gap
    gauge_to_starboard_mm: Annotated[Measured, thrice(-LONGEST_MM)]
    chamfers: Literal["both", "lower", "upper", "none"] = "both"
    deformation_cause: Text = ""
    manual: ManualKeys | None = None
    scans: tuple[ScanKeys, ...] = Field((), max_length=20)
