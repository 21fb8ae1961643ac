"""Conversion to the units used throughout: mm, m³, °C, kPa and degrees."""

import math
from typing import Literal

Quantity = Literal["length", "volume", "temperature", "pressure", "angle"]

GRAVITY_M_S2 = 9.80665
# At sea level gravity runs from 9.780 at the equator to 9.832 at the poles, which is this share either way.
GRAVITY_SPREAD = 0.0027
AIR_KG_M3 = 1.2
# unit: (quantity, scale, offset)
UNITS: dict[str, tuple[Quantity, float, float]] = {
    "mm": ("length", 1.0, 0.0),
    "cm": ("length", 10.0, 0.0),
    "m": ("length", 1000.0, 0.0),
    "in": ("length", 25.4, 0.0),
    "ft": ("length", 304.8, 0.0),
    "m3": ("volume", 1.0, 0.0),
    "l": ("volume", 0.001, 0.0),
    "bbl": ("volume", 0.158987294928, 0.0),
    "us-gal": ("volume", 0.003785411784, 0.0),
    "imp-gal": ("volume", 0.00454609, 0.0),
    "ft3": ("volume", 0.028316846592, 0.0),
    "C": ("temperature", 1.0, 0.0),
    "F": ("temperature", 5 / 9, -160 / 9),
    "K": ("temperature", 1.0, -273.15),
    "Pa": ("pressure", 0.001, 0.0),
    "kPa": ("pressure", 1.0, 0.0),
    "MPa": ("pressure", 1000.0, 0.0),
    "mbar": ("pressure", 0.1, 0.0),
    "bar": ("pressure", 100.0, 0.0),
    "psi": ("pressure", 6.894757, 0.0),
    "mmH2O": ("pressure", 0.00980665, 0.0),
    "kgf/cm2": ("pressure", 98.0665, 0.0),
    "deg": ("angle", 1.0, 0.0),
    "rad": ("angle", 180 / math.pi, 0.0),
}


def units_of(quantity: Quantity) -> list[str]:
    return [unit for unit, (kind, _, _) in UNITS.items() if kind == quantity]


def convert(value: float, unit: str) -> float:
    _, scale, offset = UNITS[unit]
    return value * scale + offset


def trim_of(pitch_deg: float, lbp_m: float) -> float:
    return lbp_m * math.tan(math.radians(pitch_deg))


def pitch_of(trim_m: float, lbp_m: float) -> float:
    return math.degrees(math.atan(trim_m / lbp_m))


def column_mm(head_kpa: float, density_kg_m3: float, gravity_m_s2: float) -> float:
    """The height of liquid that makes this pressure. The sensor weighs it against a column of air as high."""
    return 1e6 * head_kpa / (gravity_m_s2 * (density_kg_m3 - AIR_KG_M3))
