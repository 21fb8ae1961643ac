"""The keys of one `[tanks.NAME]` section."""

from datetime import date
from itertools import pairwise
from typing import Literal, Self

from pydantic import Field, model_validator

from tankd.files.toml_file import Keys
from tankd.metrology.solid import crosses_itself, signed_area
from tankd.metrology.tank import STEEL_PER_C
from tankd.tables.keys import TableKeys

Points = tuple[tuple[float, float], ...]

_SECTION_KEYS = {"width_mm", "height_mm", "diameter_mm", "section_mm"}


class LevelKeys(Keys):
    channel: str
    measures: Literal["sounding", "ullage", "pressure"]
    offset_mm: float = 0.0
    error_mm: float | None = Field(None, gt=0)
    curve: Points | None = Field(None, min_length=2)
    height_mm: float | None = None
    differential: bool = False
    dead_zone_mm: float | None = Field(None, ge=0)
    damping_s: float = Field(0.0, ge=0, le=600)
    renews_s: float | None = Field(None, gt=0, le=600)

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.measures == "pressure" and (self.height_mm is None or self.curve):
            raise ValueError("a pressure sensor needs height_mm, its height above sounding zero, and takes no curve")
        if self.measures != "pressure" and (self.height_mm is not None or self.differential):
            raise ValueError('height_mm and differential belong with measures = "pressure"')
        steps = [(b[0] - a[0], b[1] - a[1]) for a, b in pairwise(self.curve or ())]
        if any(across <= 0 or up * steps[0][1] <= 0 for across, up in steps):
            raise ValueError("curve is [reading, mm] pairs; the readings must rise, and the mm only rise or only fall")
        return self


class ThermometerKeys(Keys):
    channel: str
    height_mm: float = Field(ge=0)


class ShellKeys(Keys):
    kind: Literal["hull", "independent", "membrane"] = "hull"
    expansion_per_c: float = Field(STEEL_PER_C, ge=0, le=1e-4)
    gauge_expansion_per_c: float = Field(0.0, ge=0, le=1e-4)
    reference_c: float = Field(20.0, ge=-200, le=100)

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.kind != "hull" and self.gauge_expansion_per_c:
            raise ValueError(f"gauge_expansion_per_c is not used for {self.kind} tanks; give a temperature table")
        return self


class CutKeys(Keys):
    end: Literal["bow", "stern"]
    edge: Literal["top", "bottom", "port", "starboard"]
    length_mm: float = Field(ge=1)
    depth_mm: float = Field(ge=1)


class ShapeKeys(Keys):
    kind: Literal["box", "cylinder", "prism", "mesh"]
    file: str | None = Field(None, min_length=1)
    length_mm: float = Field(gt=0)
    width_mm: float | None = Field(None, gt=0)
    height_mm: float | None = Field(None, gt=0)
    diameter_mm: float | None = Field(None, gt=0)
    section_mm: Points | None = Field(None, min_length=3, max_length=2000)
    fore_section_mm: Points | None = None
    cuts: tuple[CutKeys, ...] = Field((), max_length=8)
    gauge_from_aft_mm: float = Field(ge=0)
    gauge_to_starboard_mm: float = 0.0
    datum_height_mm: float = Field(0.0, ge=0)
    hanging: bool = False

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if (self.kind == "mesh") != bool(self.file):
            raise ValueError("a mesh is given by length_mm and file, and no other kind has a file")
        if self.file:
            if self.model_fields_set & {*_SECTION_KEYS, "fore_section_mm", "cuts"}:
                raise ValueError("a mesh is given by length_mm and file alone")
            return self
        needs = {"box": {"width_mm", "height_mm"}, "cylinder": {"diameter_mm"}, "prism": {"section_mm"}}[self.kind]
        given = self.model_fields_set & _SECTION_KEYS
        if given != needs:
            raise ValueError(f"a {self.kind} is given by length_mm and {' and '.join(sorted(needs))}")
        if self.fore_section_mm and len(self.fore_section_mm) != len(self.section_mm or ()):
            raise ValueError("fore_section_mm needs as many corners as section_mm, in the same order")
        corners = (self.section_mm or ()) + (self.fore_section_mm or ())
        if corners and min(z for _, z in corners) != 0:
            raise ValueError("the corners are [to starboard, up], and the lowest is at height 0")
        ends = [end for end in (self.section_mm, self.fore_section_mm) if end]
        areas_mm2 = [signed_area(end) for end in ends]
        if ends and (not any(areas_mm2) or areas_mm2[0] * areas_mm2[-1] < 0 or any(map(crosses_itself, ends))):
            raise ValueError("the corners must run in order around the section, and the same way at both ends")
        half_mm = (self.width_mm or self.diameter_mm or 0.0) / 2
        sides = [y for y, _ in corners] or [-half_mm, half_mm]
        if self.gauge_from_aft_mm > self.length_mm or not min(sides) <= self.gauge_to_starboard_mm <= max(sides):
            raise ValueError("the gauge stands outside the tank")
        height_mm = self.height_mm or self.diameter_mm or max(z for _, z in corners)
        if self.datum_height_mm >= height_mm:
            raise ValueError("datum_height_mm is above the tank's top")
        self._check_cuts(sides, height_mm)
        return self

    def _check_cuts(self, sides: list[float], height_mm: float) -> None:
        reach_mm = {"bow": 0.0, "stern": 0.0}
        for cut in self.cuts:
            name = f"the {cut.edge} cut at the {cut.end}"
            if cut.edge in ("top", "bottom"):
                low, gauge_mm, high = 0.0, self.datum_height_mm, height_mm
            else:
                low, gauge_mm, high = min(sides), self.gauge_to_starboard_mm, max(sides)
            if cut.depth_mm > high - low:
                raise ValueError(f"{name} is deeper than the tank, which is {high - low:g} mm that way")
            from_end_mm = self.length_mm - self.gauge_from_aft_mm if cut.end == "bow" else self.gauge_from_aft_mm
            from_edge_mm = high - gauge_mm if cut.edge in ("top", "starboard") else gauge_mm - low
            if from_end_mm / cut.length_mm + from_edge_mm / cut.depth_mm < 1:
                raise ValueError(f"the gauge's zero is in the part that {name} takes off")
            reach_mm[cut.end] = max(reach_mm[cut.end], cut.length_mm)
        if sum(reach_mm.values()) > self.length_mm:
            raise ValueError("the cuts at the two ends are together longer than the tank")


class ErrorKeys(Keys):
    table_pct: float = Field(0.3, gt=0, le=10)
    level_mm: float = Field(3.0, gt=0)
    temperature_c: float = Field(0.2, gt=0)
    angle_deg: float = Field(0.05, gt=0, le=5)


class VerificationKeys(Keys):
    valid_until: date | None = None
    reference_height_checked: date | None = None
    reference_height_found_mm: float | None = Field(None, gt=0)


class TankAlarmKeys(Keys):
    stop_pct: float = Field(95.0, gt=0, le=100)
    high_pct: float = Field(95.0, gt=0, le=100)
    high_high_pct: float = Field(98.0, gt=0, le=100)
    temperature_low_c: float | None = None
    temperature_high_c: float | None = None
    pressure_low_kpa: float | None = None
    pressure_high_kpa: float | None = None
    loading_pressure_low_kpa: float | None = None
    loading_pressure_high_kpa: float | None = None
    discharge_pressure_low_kpa: float | None = None
    discharge_pressure_high_kpa: float | None = None
    disagreement_mm: float = Field(25.0, gt=0)
    change_pct: float = Field(0.5, gt=0)
    change_delay_s: float = Field(900.0, ge=0)
    frozen_s: float | None = Field(None, gt=0)
    delay_s: float = Field(5.0, ge=0)

    def pressure_limits_kpa(self, operation: str | None) -> tuple[float | None, float | None]:
        """The low limit and the high. One that the operation does not have is the usual one."""
        low_kpa, high_kpa = {
            "loading": (self.loading_pressure_low_kpa, self.loading_pressure_high_kpa),
            "discharge": (self.discharge_pressure_low_kpa, self.discharge_pressure_high_kpa),
        }.get(operation or "", (None, None))
        return (
            self.pressure_low_kpa if low_kpa is None else low_kpa,
            self.pressure_high_kpa if high_kpa is None else high_kpa,
        )


class PlaceKeys(Keys):
    from_bow: int = Field(ge=1, le=99)
    side: Literal["port", "centre", "starboard"] = "centre"


class TankKeys(Keys):
    role: Literal["cargo", "slop", "ballast", "service"] = "cargo"
    was: str | None = None
    place: PlaceKeys | None = None
    cargo: str | None = None
    filter_s: float | None = Field(None, ge=0, le=600)
    fastest_flow_m3_h: float | None = Field(None, gt=0)
    level: LevelKeys | None = None
    fallback: LevelKeys | None = None
    water: LevelKeys | None = None
    temperatures: tuple[ThermometerKeys, ...] = ()
    pressure: str | None = None
    reference_height_mm: float | None = Field(None, gt=0)
    capacity: TableKeys | None = None
    corrections: tuple[TableKeys, ...] = ()
    shape: ShapeKeys | None = None
    shell: ShellKeys = ShellKeys()
    errors: ErrorKeys = ErrorKeys()
    verification: VerificationKeys = VerificationKeys()
    alarms: TankAlarmKeys = TankAlarmKeys()

    @property
    def tables(self) -> list[TableKeys]:
        return [table for table in (self.capacity, *self.corrections) if table]

    @property
    def gauges(self) -> list[LevelKeys]:
        return [gauge for gauge in (self.level, self.fallback, self.water) if gauge]
