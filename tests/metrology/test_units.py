import pytest
from scipy import constants

from tankd.metrology.units import UNITS, convert, pitch_of, trim_of

EXPECTED = {
    "mm": 1,
    "cm": 10,
    "m": 1000,
    "in": 1000 * constants.inch,
    "ft": 1000 * constants.foot,
    "m3": 1,
    "l": constants.liter,
    "bbl": constants.barrel,
    "ft3": constants.foot**3,
    "us-gal": constants.gallon,
    "imp-gal": constants.gallon_imp,
    **{unit: constants.convert_temperature(1, unit, "C") for unit in "CFK"},
    "Pa": 0.001,
    "kPa": 1,
    "MPa": 1000,
    "mbar": 0.1,
    "bar": 100,
    "psi": constants.psi / 1000,
    "mmH2O": constants.g / 1000,
    "kgf/cm2": 10 * constants.kgf,
    "deg": 1,
    "rad": 1 / constants.degree,
}


def test_every_unit_agrees_with_scipy():
    assert {unit: convert(1, unit) for unit in UNITS} == pytest.approx(EXPECTED, rel=1e-7)


def test_trim_is_the_rise_over_the_length_between_perpendiculars():
    assert trim_of(45, 96) == pytest.approx(96)
    assert pitch_of(-96, 96) == pytest.approx(-45)
