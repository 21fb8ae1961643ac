"""From a survey to everything that is issued for the tank."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from tankd.calibration import tables
from tankd.calibration.cylinder import measure, printed_error_pct, survey_cylinder
from tankd.calibration.deadwood import displaced_m3
from tankd.calibration.model import Array, Finding, Surveyed, SurveyError, misfits, refuse, shape_faults
from tankd.calibration.prism import survey_prism
from tankd.calibration.survey.cylinder import CylinderKeys
from tankd.calibration.survey.keys import SurveyKeys
from tankd.calibration.survey.prism import PrismKeys
from tankd.calibration.survey.tanker import TankerKeys
from tankd.calibration.tables import Capacity, Correction
from tankd.calibration.tanker import LIMIT_PCT, survey_tanker

NOMINAL_DOUBT_PCT = 1.0
INCLINED_DOUBT_PCT = 0.05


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
    """The same for the trim table with heel from the shape, as the daemon is set to work."""
    warnings: Sequence[Finding] = ()

    @property
    def capacity_m3(self) -> float:
        return self.capacity.volumes_m3[-1]

    @property
    def off_nominal_pct(self) -> float | None:
        nominal_m3 = self.tank.keys.nominal_m3
        return 100 * (self.capacity_m3 / nominal_m3 - 1) if nominal_m3 else None


def calibrate_tank(keys: SurveyKeys, clouds: Sequence[Array] = ()) -> Calibration:
    """Raises SurveyError."""
    if isinstance(keys, CylinderKeys):
        tank = survey_cylinder(keys)
    elif isinstance(keys, PrismKeys):
        tank = survey_prism(keys, clouds)
    else:
        assert isinstance(keys, TankerKeys)
        tank = survey_tanker(keys)
    refuse(list(misfits(tank)) or shape_faults(tank))
    capacity = tables.capacity_table(tank)
    _check_room(tank, capacity)
    top_cm = capacity.top_cm
    if isinstance(keys, CylinderKeys):
        size = measure(keys)
        errors_pct = [printed_error_pct(keys, size, 10.0 * cm) for cm in range(top_cm + 1)]
        made = Calibration(tank, capacity, tables.trim_factors(tank, top_cm), errors_pct=errors_pct)
    else:
        trim, heel = tables.level_corrections(tank, top_cm)
        adding_gap_pct = tables.inclined_gap_pct(tank, capacity, [trim, heel], has_shape=False)
        made = Calibration(tank, capacity, trim, heel, adding_gap_pct=adding_gap_pct)
    if isinstance(keys, PrismKeys):
        made = replace(
            made,
            gauge=tables.gauge_corrections(tank, top_cm, keys.gauge_expansion_per_c, keys.cargo_range_c),
            shell=tables.shell_factors(tank, keys.cargo_range_c) if keys.kind == "independent" else {},
        )
    made = replace(made, daemon_gap_pct=tables.inclined_gap_pct(tank, capacity, [made.trim], has_shape=True))
    return replace(made, warnings=[*tank.warnings, *_doubts(made)])


def _check_room(tank: Surveyed, capacity: Capacity) -> None:
    """Deadwood that fills a layer of the tank, or a quarter of the whole, has a wrong size or wrong bounds."""
    heights_mm = tank.datum_mm + 10 * np.flatnonzero(np.diff(capacity.volumes_m3) < -0.0015)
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


def _doubts(made: Calibration) -> list[Finding]:
    found: list[Finding] = []
    limit_pct = LIMIT_PCT if isinstance(made.tank.keys, TankerKeys) else NOMINAL_DOUBT_PCT
    if abs(off_pct := made.off_nominal_pct or 0.0) > limit_pct:
        cause = f"the tank holds {made.capacity_m3:.3f} m³, {off_pct:+.2f} % from its nominal capacity"
        found.append((("nominal_m3",), f"{cause}; check the measurements against the drawings"))
    if made.daemon_gap_pct > INCLINED_DOUBT_PCT:
        cause = f"at the tables' greatest trim and heel together, tankd may be out by {made.daemon_gap_pct:.2f} %"
        found.append(((), f"{cause} of the capacity"))
    return found
