"""The yearly check of a tank's reference height (MI 3020, 11.7.3 and annex Ж)."""

from tankd.calibration.survey.keys import HeightCheckKeys

LIMIT_PCT = 0.1


def change_pct(check: HeightCheckKeys) -> float:
    return 100 * (check.reference_height_mm / check.certified_height_mm - 1)


def needs_new_survey(check: HeightCheckKeys) -> bool:
    return abs(change_pct(check)) > LIMIT_PCT + 1e-9
