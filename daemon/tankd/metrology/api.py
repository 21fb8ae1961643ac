"""Volume correction by API MPMS 11.1-2004. Densities in kg/m³, temperatures in °C, gauge pressure in psi."""

import math
from typing import NamedTuple

from tankd.metrology.tables import NoFigureError
from tankd.words import Message

WATER_AT_60F = 999.016
_SHIFT_F = 0.01374979547
_SIXTY_F_ON_IPTS68 = 60.0068749
_IPTS68 = (-0.148759, -0.267408, 1.080760, 1.269056, -4.089591, -1.871251, 7.438081, -3.536296)
# group: bands of (lowest density at 60 °F, highest, K0, K1, K2, Da)
_BANDS = {
    "crude": [(610.6, 1163.5, 341.0957, 0.0, 0.0, 2.0)],
    "products": [
        (610.6, 770.3520, 192.4571, 0.2438, 0.0, 1.5),
        (770.3520, 787.5195, 1489.0670, 0.0, -0.00186840, 8.5),
        (787.5195, 838.3127, 330.3010, 0.0, 0.0, 2.0),
        (838.3127, 1163.5, 103.8720, 0.2701, 0.0, 1.3),
    ],
    "lubricants": [(800.9, 1163.5, 0.0, 0.34878, 0.0, 1.0)],
    "special": [(300.0, 2000.0, 0.0, 0.0, 0.0, 0.0)],
}


class Factors(NamedTuple):
    """From 60 °F and no pressure to other conditions."""

    ctl: float
    cpl: float
    fp: float
    alpha_per_f: float
    da: float


def factors(
    group: str, density_60: float, temperature_c: float, pressure_psi: float = 0.0, alpha_per_f: float | None = None
) -> Factors:
    bands = _BANDS[group]
    _, _, k0, k1, k2, da = next((band for band in bands if density_60 < band[1]), bands[-1])
    if alpha_per_f is None:
        a = _SHIFT_F / 2 * (k0 / density_60**2 + k1 / density_60 + k2)
        b = (2 * k0 + k1 * density_60) / (k0 + k1 * density_60 + k2 * density_60**2)
        shifted = density_60 * (1 + math.expm1(a * (1 + 0.8 * a)) / (1 + a * (1 + 1.6 * a) * b))
        alpha_per_f = k0 / shifted**2 + k1 / shifted + k2
    else:
        shifted = density_60 * math.exp(0.5 * alpha_per_f * _SHIFT_F * (1 + 0.4 * alpha_per_f * _SHIFT_F))
    scale_gap_c = sum(a * (temperature_c / 630) ** power for power, a in enumerate(_IPTS68, 1))
    temperature_f = 1.8 * (temperature_c - scale_gap_c) + 32
    rise_f = temperature_f - _SIXTY_F_ON_IPTS68
    ctl = math.exp(-alpha_per_f * rise_f * (1 + 0.8 * alpha_per_f * (rise_f + _SHIFT_F)))
    fp = math.exp(-1.9947 + 0.00013427 * temperature_f + (793920 + 2326 * temperature_f) / shifted**2)
    return Factors(ctl, 1 / (1 - 1e-5 * fp * max(pressure_psi, 0.0)), fp, alpha_per_f, da)


def density_at_60f(
    group: str, density: float, temperature_c: float, pressure_psi: float = 0.0, alpha_per_f: float | None = None
) -> float:
    """The standard's own Newton iteration and stopping rule, on which its worked examples depend."""
    lowest, highest = _BANDS[group][0][0], _BANDS[group][-1][1]
    temperature_f, pressure_psi = 1.8 * temperature_c + 32, max(pressure_psi, 0.0)
    density_60 = density
    for _ in range(15):
        density_60 = min(max(density_60, lowest), highest)
        ctl, cpl, fp, alpha, da = factors(group, density_60, temperature_c, pressure_psi, alpha_per_f)
        if abs(density - density_60 * ctl * cpl) < 1e-6:
            return density_60
        by_temperature = da * alpha * (temperature_f - 60) * (1 + 1.6 * alpha * (temperature_f - 60))
        by_pressure = -2 * cpl * pressure_psi * fp * (7.93920 + 0.02326 * temperature_f) / density_60**2
        density_60 += (density / (ctl * cpl) - density_60) / (1 + by_temperature + by_pressure)
    raise NoFigureError(
        Message("density-outside-api", density=density, c=temperature_c, group=group, lowest=lowest, highest=highest)
    )
