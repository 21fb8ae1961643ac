"""Thermal expansion and compressibility of oil by R 50.2.076-2010. Densities in kg/m³, gauge pressure in MPa."""

import math
from functools import lru_cache

from tankd.metrology.tables import NoFigureError
from tankd.words import Message

# group: bands of (lowest density at 15 °C, highest, K0, K1, K2)
_BANDS = {
    "crude": [(611.2, 1163.8, 613.9723, 0.0, 0.0)],
    "products": [
        (611.2, 770.9, 346.4228, 0.43884, 0.0),
        (770.9, 788.0, 2690.7440, 0.0, -0.0033762),
        (788.0, 838.7, 594.5418, 0.0, 0.0),
        (838.7, 1163.9, 186.9696, 0.4862, 0.0),
    ],
    "lubricants": [(801.3, 1163.9, 0.0, 0.6278, 0.0)],
}
_ROUNDS = 60


def beta_per_c(group: str, density_15: float, temperature_c: float) -> float:
    beta_15 = _beta_15_per_c(group, density_15)
    return beta_15 + 1.6 * beta_15**2 * (temperature_c - 15)


@lru_cache(maxsize=256)
def _beta_15_per_c(group: str, density_15: float) -> float:
    bands = _BANDS[group]
    _, _, k0, k1, k2 = next((band for band in bands if density_15 < band[1]), bands[-1])
    return (k0 + k1 * density_15) / density_15**2 + k2


def gamma_per_mpa(density_15: float, temperature_c: float) -> float:
    return 1e-3 * math.exp(-1.62080 + 0.00021592 * temperature_c + (870960 + 4209.2 * temperature_c) / density_15**2)


def ctl(group: str, density_15: float, temperature_c: float) -> float:
    """Density at `temperature_c` over density at 15 °C."""
    growth = _beta_15_per_c(group, density_15) * (temperature_c - 15)
    return math.exp(-growth * (1 + 0.8 * growth))


def cpl(density_15: float, temperature_c: float, pressure_mpa: float) -> float:
    return 1 / (1 - gamma_per_mpa(density_15, temperature_c) * pressure_mpa) if pressure_mpa else 1.0


def density_at_15(group: str, density: float, temperature_c: float, pressure_mpa: float = 0.0) -> float:
    lowest, highest = _BANDS[group][0][0], _BANDS[group][-1][1]
    below, above = lowest, highest

    def observed(density_15: float) -> float:
        return density_15 * ctl(group, density_15, temperature_c) * cpl(density_15, temperature_c, pressure_mpa)

    if not observed(lowest) - 1e-9 <= density <= observed(highest) + 1e-9:
        raise NoFigureError(
            Message(
                "density-outside-r50", density=density, c=temperature_c, group=group, lowest=lowest, highest=highest
            )
        )
    if temperature_c == 15 and pressure_mpa == 0:
        return density
    # Bisection finds the root that the standard's substitution seeks, and also converges for hot transition products.
    for _ in range(_ROUNDS):
        middle = (below + above) / 2
        below, above = (middle, above) if observed(middle) < density else (below, middle)
    return (below + above) / 2
