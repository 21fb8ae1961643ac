"""What each channel feeds."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from tankd.files.toml_file import Place
from tankd.metrology.tank import Tank
from tankd.metrology.units import Quantity
from tankd.settings.tank_keys import LevelKeys
from tankd.settings.tanks import TankSetup
from tankd.settings.vessel_keys import AttitudeKeys


class Use(NamedTuple):
    channel: str
    place: Place
    what: str
    quantity: Quantity | None
    """None for a gauge with a curve, which takes any unit."""
    tank: str | None = None
    gauge: LevelKeys | None = None

    def __str__(self) -> str:
        return f"{self.tank} {self.what}" if self.tank else self.what


def uses_of(tanks: Mapping[str, TankSetup], attitude: AttitudeKeys) -> list[Use]:
    return [*(use for name, setup in tanks.items() for use in _tank_uses(name, setup)), *_attitude_uses(attitude)]


def depth_mm(tank: Tank) -> float:
    """From sounding zero to the highest point that the config knows of."""
    if tank.capacity:
        return max(tank.capacity.index_mm[-1], tank.reference_height_mm or 0.0)
    assert tank.shape
    return max(1000 * tank.shape.solid.height_m, tank.reference_height_mm or 0.0)


def _tank_uses(name: str, setup: TankSetup) -> Iterator[Use]:
    keys = setup.keys
    for key, gauge in (("level", keys.level), ("fallback", keys.fallback), ("water", keys.water)):
        if gauge:
            quantity: Quantity | None = (
                "pressure" if gauge.measures == "pressure" else None if gauge.curve else "length"
            )
            yield Use(gauge.channel, ("tanks", name, key), f"{key} ({gauge.measures})", quantity, name, gauge)
    for at, probe in enumerate(keys.temperatures):
        what = f"temperature at {probe.height_mm:g} mm"
        yield Use(probe.channel, ("tanks", name, "temperatures", at), what, "temperature", name)
    if keys.pressure:
        yield Use(keys.pressure, ("tanks", name, "pressure"), "vapour pressure", "pressure", name)


def _attitude_uses(attitude: AttitudeKeys) -> Iterator[Use]:
    for axis, channel in (("pitch", attitude.pitch), ("roll", attitude.roll)):
        if channel:
            yield Use(channel, ("attitude", axis), axis, "angle")
    for key, pair in (("trim_draughts", attitude.trim_draughts), ("heel_draughts", attitude.heel_draughts)):
        for end, channel in pair or ():
            if isinstance(channel, str):
                yield Use(channel, ("attitude", key, end), f"{end} draught", "length")
