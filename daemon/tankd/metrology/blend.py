"""One oil loaded on top of another, and how full a tank may be loaded."""

from dataclasses import replace

from tankd.metrology.api import WATER_AT_60F
from tankd.metrology.oil import BASES_C, Cargo

_ROUNDS = 4


def at_15_m3(cargo: Cargo, oil_m3: float, temperature_c: float) -> float:
    return oil_m3 * cargo.correction(temperature_c, 15.0).vcf


def blend(residue: Cargo, residue_m3: float, incoming: Cargo, oil_m3: float, temperature_c: float) -> Cargo:
    """What a tank holds: the summed masses over the summed standard volumes. It bears the incoming oil's name.

    `residue_m3` is at 15 °C. `oil_m3` is all the oil that is now in the tank, at `temperature_c`.
    """
    if residue_m3 <= 0 or oil_m3 <= 0 or replace(residue, name=incoming.name) == incoming:
        return incoming
    mixed = incoming
    for _ in range(_ROUNDS):  # the blend's density and its standard volume each depend on the other
        share = min(1.0, residue_m3 / at_15_m3(mixed, oil_m3, temperature_c))
        density = share * residue.density(15.0) + (1 - share) * incoming.density(15.0)
        mixed = replace(
            residue if share > 0.5 else incoming,
            name=incoming.name,
            density_kg_m3=round(density, 4),
            density_at_c=15.0,
            density_at_kpa=0.0,
        )
    return mixed


def shrinkage_m3(one: Cargo, one_m3: float, other: Cargo, other_m3: float) -> float:
    """What unlike oils lose in volume when mixed (API MPMS 12.3). It is 0 outside the formula's range."""
    (light, light_m3), (heavy, heavy_m3) = sorted(((one, one_m3), (other, other_m3)), key=lambda it: it[0].density(15))
    if min(light_m3, heavy_m3) <= 0:
        return 0.0
    light_pct, apart = 100 * light_m3 / (light_m3 + heavy_m3), _api_gravity(light) - _api_gravity(heavy)
    if not (1 <= light_pct <= 99 and 10 <= apart <= 100):
        return 0.0
    lost_pct: float = 4.86e-8 * light_pct * (100 - light_pct) ** 0.819 * apart**2.28
    return (light_m3 + heavy_m3) * lost_pct / 100


def filling_limit_pct(cargo: Cargo, loaded_c: float, hottest_c: float, limit_pct: float = 98.0) -> float:
    """The fill at loading that reaches `limit_pct` at the voyage's highest temperature."""
    return limit_pct * min(1.0, cargo.density(hottest_c) / cargo.density(loaded_c))


def _api_gravity(cargo: Cargo) -> float:
    return 141.5 * WATER_AT_60F / cargo.density(BASES_C["60F"]) - 131.5
