"""The question asked of a dip whose result is far from that of the sound gauging that it replaces."""

from collections.abc import Iterator
from dataclasses import replace

from tankd.ledger.cargo.gaugings import TankGauging
from tankd.metrology.gauging import Gauging, Observation, gauge
from tankd.metrology.tank import Tank
from tankd.words import Message

TAPE_MM = 10.0
"""What a careful tape may be out by, on a deck that moves."""
USUAL_LEVEL_MM = 50.0
"""Foam, a swell or a gauge that needs a new offset can put a true tape this far from the gauge."""
USUAL_WATER_MM = 100.0
"""So much free water is no surprise in a tank where nothing had measured it."""
NAMED_SHARE = 0.25
"""A figure is named if it does this share of what the weightiest does."""
_FIGURES = {
    "level_mm": ("measures", "is_dry", "by_tape"),
    "water_mm": ("water_measures",),
    "temperature_c": (),
    "trim_m": (),
    "heel_deg": (),
}
"""Each with the fields that say how to read it."""


def excess_m3(tank: Tank, was: TankGauging, dipped: TankGauging) -> float:
    """How much further apart their oil is than a sound gauging and a sound dip can be."""
    apart_mm = abs((dipped.depth_mm or 0.0) - (was.depth_mm or 0.0))
    allowed_mm = min(TAPE_MM + apart_mm, USUAL_LEVEL_MM)
    allowed_m3 = allowed_mm * tank.m3_per_mm + (was.result.standard_uncertainty_m3 or was.result.uncertainty_m3 or 0.0)
    gain_m3 = _oil_m3(dipped.result, was) - _oil_m3(was.result, was)
    if was.seen.water_mm is None and gain_m3 < 0:
        allowed_m3 += min(dipped.result.water_volume_m3 or 0.0, USUAL_WATER_MM * tank.m3_per_mm)
    return abs(gain_m3) - allowed_m3


def far_figures(tank: Tank, was: TankGauging, dipped: TankGauging) -> Iterator[Message]:
    """One question for each figure that has much to do with the difference."""
    effects_m3 = {name: _effect_m3(tank, was, dipped.seen, name) for name in _FIGURES}
    least_m3 = NAMED_SHARE * max(map(abs, effects_m3.values()))
    for name, m3 in effects_m3.items():
        if abs(m3) < least_m3:
            continue
        if name == "level_mm":
            yield Message("dip-far", tank=tank.name, mm=(dipped.depth_mm or 0.0) - (was.depth_mm or 0.0), m3=m3)
        else:
            old, new = (it.water_depth_mm if name == "water_mm" else getattr(it.seen, name) for it in (was, dipped))
            yield Message("dip-figure-far", tank=tank.name, what=name, old=_rounded(old), new=_rounded(new), m3=m3)


def _rounded(value: float | None) -> float | str:
    return "—" if value is None else round(value, 2)


def _effect_m3(tank: Tank, was: TankGauging, seen: Observation, name: str) -> float:
    """Of that figure alone."""
    if seen.is_dry and name != "level_mm":
        return 0.0
    changed = replace(was.seen, **{it: getattr(seen, it) for it in (name, *_FIGURES[name])})
    return _oil_m3(gauge(tank, changed, was.cargo, was.result.base_temperature_c), was) - _oil_m3(was.result, was)


def _oil_m3(result: Gauging, like: TankGauging) -> float:
    """The standard volume, if `like` has one. Oil that has lost its figure is lost to the books too."""
    if like.result.standard_volume_m3 is not None:
        return result.standard_volume_m3 or 0.0
    return (result.observed_volume_m3 or 0.0) - (result.water_volume_m3 or 0.0)
