"""From a survey to everything that is issued for the tank."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from tankd.calibration import tables
from tankd.calibration.cylinder import NOMINALS_M3, measure, printed_error_pct, survey_cylinder
from tankd.calibration.deadwood import KINDS, displaced_m3
from tankd.calibration.model import Array, Surveyed, SurveyError, SurveyWarning, geometry_faults, refuse, shape_faults
from tankd.calibration.plausibility import plausibility_warnings
from tankd.calibration.prism import survey_prism
from tankd.calibration.survey.cylinder import CylinderKeys
from tankd.calibration.survey.keys import SurveyKeys
from tankd.calibration.survey.prism import PrismKeys
from tankd.calibration.survey.tanker import TankerKeys
from tankd.calibration.tables import Capacity, Correction
from tankd.calibration.tanker import LIMIT_PCT, survey_tanker
from tankd.words import Message

NOMINAL_WARNING_PCT = 1.0
# A barge's tanks are named by round sizes. One that the survey calls by another size gets a wider limit.
BARGE_WARNING_PCT, RENAMED_WARNING_PCT = 2.0, 5.0
INCLINED_WARNING_PCT = 0.05


@dataclass(frozen=True, eq=False)
class Calibration:
    tank: Surveyed
    capacity: Capacity
    trim: Correction
    heel: Correction | None = None
    gauge: Correction | None = None
    shell: Mapping[int, float] = field(default_factory=dict)
    errors_pct: Sequence[float | None] = ()
    """For each row of the capacity table, where the form has such a column."""
    adding_gap_pct: float | None = None
    """The most that adding the trim and heel corrections by hand misses by."""
    daemon_gap_pct: float = 0.0
    """The same for the daemon, as the written vessel.toml sets it to work."""
    warnings: Sequence[SurveyWarning] = ()

    @property
    def capacity_m3(self) -> float:
        return self.capacity.volumes_m3[-1]

    @property
    def uses_trim_table(self) -> bool:
        """Whether the daemon does. Near the floor and the deck, a scanned shape is truer than a table's steps."""
        return "scan" not in self.tank.figures

    @property
    def warnings_by_key(self) -> list[tuple[str, Message]]:
        """For the papers, so that whoever signs them knows of the warnings."""
        return [
            ("".join(f"[{it + 1}]" if isinstance(it, int) else f".{it}" for it in place).lstrip("."), cause)
            for place, cause in self.warnings
        ]

    @property
    def off_nominal_pct(self) -> float | None:
        nominal_m3 = self.tank.keys.nominal_m3
        return 100 * (self.capacity_m3 / nominal_m3 - 1) if nominal_m3 else None


def checked_tank(keys: SurveyKeys, clouds: Sequence[Array] = ()) -> Surveyed:
    """With every warning about its measurements. Raises SurveyError."""
    if isinstance(keys, CylinderKeys):
        tank = survey_cylinder(keys)
    elif isinstance(keys, PrismKeys):
        tank = survey_prism(keys, clouds)
    else:
        assert isinstance(keys, TankerKeys)
        tank = survey_tanker(keys)
    refuse(
        ((kind, at, "in_scan"), "this key belongs with [[scans]]")
        for kind in KINDS
        for at, part in enumerate(getattr(keys, kind))
        if part.in_scan and "scan" not in tank.figures
    )
    refuse(list(geometry_faults(tank)) or shape_faults(tank))
    _check_deadwood_fits(tank)
    return replace(tank, warnings=[*tank.warnings, *plausibility_warnings(tank), *_off_nominal(tank)])


def calibrate_tank(keys: SurveyKeys, clouds: Sequence[Array] = ()) -> Calibration:
    """Raises SurveyError."""
    tank = checked_tank(keys, clouds)
    capacity = tables.capacity_table(tank)
    top_cm = capacity.top_cm
    if isinstance(keys, CylinderKeys):
        size = measure(keys)
        errors_pct = [printed_error_pct(keys, size, 10.0 * cm) for cm in range(top_cm + 1)]
        made = Calibration(tank, capacity, tables.trim_factors(tank, top_cm), errors_pct=errors_pct)
    else:
        trim, heel = tables.level_corrections(tank, top_cm)
        adding_gap_pct = tables.inclined_gap_pct(tank, capacity, trim, [trim, heel], has_shape=False)
        made = Calibration(tank, capacity, trim, heel, adding_gap_pct=adding_gap_pct)
    if isinstance(keys, PrismKeys):
        made = replace(
            made,
            gauge=tables.gauge_corrections(tank, top_cm, keys.gauge_expansion_per_c, keys.cargo_range_c),
            shell=tables.shell_factors(tank, keys.cargo_range_c) if keys.kind == "independent" else {},
        )
    in_use = [made.trim] if made.uses_trim_table else []
    made = replace(made, daemon_gap_pct=tables.inclined_gap_pct(tank, capacity, made.trim, in_use, has_shape=True))
    return replace(made, warnings=[*tank.warnings, *_warnings(made)])


def _check_deadwood_fits(tank: Surveyed) -> None:
    """Deadwood that fills a layer of the tank, or a quarter of the whole, has a wrong size or wrong bounds."""
    heights_mm = tank.datum_mm + 10 * np.flatnonzero(np.diff(tables.capacity_table(tank).volumes_m3) < -0.0015)
    suspects = [part for part in tank.deadwood if any(part.lower_mm - 10 <= mm <= part.upper_mm for mm in heights_mm)]
    below_m3 = displaced_m3(tank.deadwood, np.array([tank.datum_mm]))[0]
    if below_m3 > tank.solid.volume_m3(tank.datum_mm / 1000) + 0.0015:
        suspects = [part for part in tank.deadwood if part.lower_mm < tank.datum_mm]
    if sum(part.volume_m3 for part in tank.deadwood) > tank.solid.capacity_m3 / 4:
        suspects = [max(tank.deadwood, key=lambda part: part.volume_m3)]
    if suspects:
        worst = max(suspects, key=lambda part: part.volume_m3 / (part.upper_mm - part.lower_mm))
        cause = f"{worst.volume_m3:.3f} m³ is more than the tank has room for between these bounds"
        raise SurveyError((worst.place, cause))


def _off_nominal(tank: Surveyed) -> Iterator[SurveyWarning]:
    """GOST R 59144, 4.4. The only check of a dimension that is measured in one place."""
    keys, top_m3 = tank.keys, float(tank.volumes_m3(np.array([(tank.top_mm + 1e-5) // 10 * 10]))[0])
    limit_pct = LIMIT_PCT if isinstance(keys, TankerKeys) else NOMINAL_WARNING_PCT
    if keys.nominal_m3 and abs(off_pct := 100 * (top_m3 / keys.nominal_m3 - 1)) > limit_pct:
        yield ("nominal_m3",), Message("survey-off-nominal", volume_m3=top_m3, off_pct=off_pct)
    if isinstance(keys, CylinderKeys) and keys.barge:
        sizes_m3, limit_pct = NOMINALS_M3[keys.barge], RENAMED_WARNING_PCT if keys.nominal_m3 else BARGE_WARNING_PCT
        if min(abs(top_m3 / size_m3 - 1) for size_m3 in sizes_m3) > limit_pct / 100:
            yield ("barge",), Message("survey-off-barge", volume_m3=top_m3, sizes_m3=sizes_m3)


def _warnings(made: Calibration) -> Iterator[SurveyWarning]:
    if made.daemon_gap_pct > INCLINED_WARNING_PCT:
        yield (), Message("survey-inclined-gap", gap_pct=made.daemon_gap_pct)
