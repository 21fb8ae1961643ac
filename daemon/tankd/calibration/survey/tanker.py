"""The keys of a survey by MP 1726-7-2025, the procedure for the tanker ТО-1545."""

from typing import Annotated, Literal

from tankd.calibration.survey.keys import SurveyKeys, Text, must_hold, team_of, within
from tankd.calibration.survey.readings import SMALLEST_SPAN_MM, Measured, twice
from tankd.files.toml_file import Keys

MP = "MP 1726"


class SectionKeys(Keys):
    """Measured near one end of the tank. Points are named as in 9.2.1."""

    side_height_mm: Annotated[Measured, twice(1, MP, "10.1.1", SMALLEST_SPAN_MM)]
    bilge_height_mm: Annotated[Measured, twice(1, MP, "10.1.2", 50)]
    bulkhead_height_mm: Annotated[Measured, twice(1, MP, "10.1.3", SMALLEST_SPAN_MM)]
    rod_a1_mm: Annotated[Measured, twice(1, MP, "10.1.4.3")]
    rod_a7_mm: Annotated[Measured, twice(1, MP, "10.1.4.4")]
    rod_a9_mm: Annotated[Measured, twice(1, MP, "10.1.4.5")]
    bilge_width_mm: Annotated[Measured, twice(1, MP, "10.2.1.2", 50)]
    rise_width_mm: Annotated[Measured, twice(1, MP, "10.2.1.4", 50)]
    crown_width_mm: Annotated[Measured, twice(1, MP, "10.2.2", 50)]
    crown_arc_mm: Annotated[Measured, twice(1, MP, "10.2.3", 50)]


Stretch = Annotated[Measured, twice(1, MP, "10.3")]


class LineKeys(Keys):
    """From bulkhead to bulkhead in three stretches."""

    fore_mm: Stretch
    between_mm: Stretch
    aft_mm: Stretch

    @property
    def length_mm(self) -> float:
        return self.fore_mm + self.between_mm + self.aft_mm


class LengthKeys(Keys):
    a3_a6: LineKeys
    a2_a5: LineKeys
    a1_a4: LineKeys
    a7_a8: LineKeys
    a9_a10: LineKeys


class BowCutKeys(Keys):
    slant_mm: Annotated[Measured, twice(1, MP, "10.3.5", 1)]
    bow_width_mm: Annotated[Measured, twice(1, MP, "10.2.4")]


class ChamferKeys(Keys):
    along: Literal["bow", "stern", "side"]
    height_mm: Annotated[Measured, twice(1, MP, "10.4", 1)]
    length_mm: Annotated[Measured, twice(1, MP, "10.4", 1)]


class TankerKeys(SurveyKeys):
    side: Literal["port", "starboard"]
    team: Annotated[tuple[Text, ...], team_of(2, f"{MP}, 5.1")] = ()
    air_temperature_c: Annotated[float, within(10, 35, "°C", f"{MP}, 4.1")]
    air_pressure_kpa: Annotated[float, within(84, 106.7, "kPa", f"{MP}, 4.2")]
    clean: Annotated[bool, must_hold("the tank must be empty and clean", f"{MP}, 4.3, 4.4")] | None = None
    inspected: Annotated[bool, must_hold("the tank must pass its inspection", f"{MP}, 8.2")] | None = None
    gauge_from_bow_mm: Annotated[Measured, twice(5, MP, "10.5")]
    gauge_from_centreline_mm: Annotated[Measured, twice(5, MP, "10.5")]
    datum_height_mm: Annotated[Measured, twice(1, MP, "10.6")]
    reference_height_mm: Annotated[Measured, twice(2, MP, "10.8", SMALLEST_SPAN_MM)]
    aft: SectionKeys
    fore: SectionKeys
    lengths: LengthKeys
    bow_cut: BowCutKeys | None = None
    chamfer: ChamferKeys | None = None
