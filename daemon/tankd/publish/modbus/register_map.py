"""The live figures as Modbus registers. What is not known is NaN, or an integer type's code for no value."""

import math
import struct

from tankd.pipeline.states import TankState, Totals
from tankd.publish.live import Live
from tankd.settings.modbus_keys import Block, FigureKeys, ModbusServerKeys, ServedType
from tankd.settings.vessel import Vessel
from tankd.times import unix_time
from tankd_drivers.model import ByteOrder

QUALITIES = ("good", "degraded", "stale", "bad")  # a quality is served as its place here, so the order is fixed
UNKNOWN_AGE = 0xFFFF
NO_VALUE: dict[ServedType, float] = {
    "float32": math.nan,
    "int16": -0x8000,
    "uint16": 0xFFFF,
    "int32": -0x80000000,
    "uint32": 0xFFFFFFFF,
}
_LETTERS = {"float32": "f", "int16": "h", "uint16": "H", "int32": "i", "uint32": "I"}
_SPARE = b"\xff"  # NaN if read as a float


class RegisterMap:
    def __init__(self, vessel: Vessel, keys: ModbusServerKeys, live: Live) -> None:
        self._keys, self._live = keys, live
        self._blocks = sorted(keys.blocks(vessel.tanks), key=lambda block: block.first)

    def read(self, start: int, count: int, unix_s: float) -> bytes | None:
        """None if any of these registers is outside the map."""
        data, size = b"", self._keys.registers_per_tank
        for block in self._blocks:
            at = start + len(data) // 2 - block.first
            if len(data) < 2 * count and 0 <= at < size:
                data += self._image(block, unix_s)[2 * at :]
        return data[: 2 * count] if len(data) >= 2 * count else None

    def _image(self, block: Block, unix_s: float) -> bytes:
        state = self._live.states.get("totals" if block.tank is None else f"tanks/{block.tank}")
        quality, age_s = "bad", UNKNOWN_AGE
        if isinstance(state, TankState | Totals):
            quality, age_s = state.quality, min(max(int(unix_s - unix_time(state.time)), 0), UNKNOWN_AGE - 1)
        figures = (_encoded(getattr(state, it.name, None), it, self._keys.order) for it in self._keys.figures)
        image = struct.pack(">HH", QUALITIES.index(quality), age_s) + b"".join(figures)
        return image.ljust(2 * self._keys.registers_per_tank, _SPARE)


def _encoded(value: float | None, figure: FigureKeys, order: ByteOrder) -> bytes:
    """A figure too large for its type is served as unknown, and never clamped or wrapped."""
    form, raw = f">{_LETTERS[figure.type]}", math.nan if value is None else value / figure.scale
    try:
        data = struct.pack(form, raw if figure.type == "float32" else round(raw))
    except (ValueError, OverflowError, struct.error):
        data = struct.pack(form, NO_VALUE[figure.type])
    return data if len(data) == 2 else bytes(data["ABCD".index(letter)] for letter in order)
