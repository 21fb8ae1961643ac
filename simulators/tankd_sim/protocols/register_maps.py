"""The registers of each kind of Modbus device, from its maker's manual, and what each does on a fault."""

import math
from collections.abc import Callable, Iterator
from functools import partial

from tankd_sim.instrument import Input, Snapshot
from tankd_sim.keys import ChannelKeys, DeviceKeys
from tankd_sim.protocols.contract import has_fault
from tankd_sim.protocols.registers import DeviceFailureError, Field, RegisterMap, field, measured

HOLDING, INPUT, EITHER = (3,), (4,), (3, 4)
VARIABLES = ("pv", "sv", "tv", "qv")
EIGHT = tuple(f"ch{number}" for number in range(1, 9))
EIGHT_FROM_ZERO = tuple(f"ch{number}" for number in range(8))
LOOP = Input(loop=(4.0, 20.0))
ANGLES = {"roll": Input("deg"), "pitch": Input("deg"), "yaw": Input("deg", idle=0.0)}


def map_of(keys: DeviceKeys) -> RegisterMap:
    if keys.profile:
        return MAPS[keys.profile]
    return RegisterMap(
        {name: LOOP if channel.span else Input() for name, channel in keys.channels.items()},
        [
            field((channel.function,), channel.register_, channel.type, partial(_raw, name, channel), channel.order)
            for name, channel in keys.channels.items()
            if channel.register_ is not None
        ],
    )


def _raw(name: str, channel: ChannelKeys, snapshot: Snapshot) -> float:
    if snapshot.failed(name):
        return math.nan
    value = snapshot.value(name)
    if channel.span and has_fault(snapshot, "saturation"):
        value = current_ma(name, snapshot)
    if channel.source == "heartbeat" and channel.type.endswith("16"):
        value %= 0x8000  # a counter rolls over
    return (value - channel.offset) / channel.scale


def _block(
    functions: tuple[int, ...],
    start: int,
    order: str,
    status: Callable[[Snapshot], float],
    value: Callable[[str], Callable[[Snapshot], float]],
) -> Iterator[Field]:
    yield field(functions, start, "uint32", status, order)
    for at, name in enumerate(VARIABLES, 1):
        yield field(functions, start + 2 * at, "float32", value(name), order)


def _vega() -> RegisterMap:
    """A failed variable keeps a believable value: only the status tells."""

    def status(snapshot: Snapshot) -> float:
        return sum(snapshot.failed(name) << bit for bit, name in enumerate(VARIABLES))

    def value(name: str) -> Callable[[Snapshot], float]:
        return lambda snapshot: snapshot.value(name)

    def unit_code(name: str, snapshot: Snapshot) -> float:
        codes = {"C": 32, "F": 33, "ft": 44, "m": 45, "in": 47, "cm": 48, "mm": 49}
        return codes.get(snapshot.instrument.units.get(name, ""), 0)

    fields = [field(INPUT, 100, "uint32", status, "CDAB"), field(HOLDING, 3000, "uint16", 0)]
    for start, order in ((1300, "ABCD"), (2000, "ABCD"), (2100, "DCBA"), (2200, "BADC")):
        fields += _block(INPUT, start, order, status, value)
    for at, name in enumerate(VARIABLES):
        fields += [
            field(INPUT, 104 + 4 * at, "uint32", partial(unit_code, name), "CDAB"),
            field(INPUT, 106 + 4 * at, "float32", value(name), "CDAB"),
            field(INPUT, 1400 + 12 * at, "uint32", status, "CDAB"),
            field(INPUT, 1402 + 12 * at, "float32", value(name), "CDAB"),
        ]
    return RegisterMap({name: Input(idle=0.0) for name in VARIABLES}, fields)


def _rosemount() -> RegisterMap:
    """NaN on a fault. The status bits of the last three variables are only ever set together."""

    def status(snapshot: Snapshot) -> float:
        return snapshot.failed("pv") | 0b1110 * any(snapshot.failed(name) for name in VARIABLES[1:])

    fields = [field(HOLDING, 3000, "uint16", 1)]
    for start, order in ((1300, "CDAB"), (2000, "ABCD"), (2100, "DCBA"), (2200, "BADC")):
        fields += _block(INPUT, start, order, status, measured)
        fields += _block(HOLDING, start + 5000, order, status, measured)
    return RegisterMap({name: Input(idle=0.0) for name in VARIABLES}, fields)


def _keller() -> RegisterMap:
    """Firmware 5.20-10.40, which gives four registers at a time. An inactive channel is NaN."""
    units = {"ch0": "bar", "p1": "bar", "p2": "bar", "t": "C", "tob1": "C", "tob2": "C"}
    fields = [
        field(HOLDING, 0x100 + 2 * at, "float32", measured(name))
        for at, name in enumerate(("p1", "tob1", "p2", "tob2"))
    ]
    for at, (name, unit) in enumerate(units.items()):
        fields += [
            field(HOLDING, 2 * at, "float32", measured(name)),
            field(HOLDING, 0x10 + at, "int16", measured(name, 100, 0x7FFF)),
            field(HOLDING, 0x20 + 2 * at, "int32", measured(name, 1e5 if unit == "bar" else 100, 0x7FFFFFFF)),
        ]
    return RegisterMap({name: Input(unit) for name, unit in units.items()}, fields, 4, whole_fields=True)


def _owen() -> RegisterMap:
    """The last good value stays in the registers of a broken sensor."""

    def one_input(start: int, name: str) -> list[Field]:
        def status(snapshot: Snapshot) -> float:
            return 0xF007 if name not in snapshot.instrument.keys.channels else 0xF00D * snapshot.failed(name)

        return [
            field(EITHER, start, "uint16", 1),
            field(EITHER, start + 1, "int16", lambda snapshot: 10 * snapshot.value(name)),
            field(EITHER, start + 2, "uint16", status),
            field(EITHER, start + 3, "uint16", lambda snapshot: round(100 * snapshot.time_s) % 0x10000),
            field(EITHER, start + 4, "float32", lambda snapshot: snapshot.value(name)),
        ]

    fields = [each for at, name in enumerate(EIGHT) for each in one_input(6 * at, name)]
    return RegisterMap(dict.fromkeys(EIGHT, Input()), fields)


def _unflagged(name: str, times: float, snapshot: Snapshot) -> float:
    if snapshot.failed(name):
        raise DeviceFailureError
    return snapshot.value(name) * times


def _witmotion() -> RegisterMap:
    fields = [field(HOLDING, start, "int16", 2048 * (start == 0x36)) for start in range(0x34, 0x3D)]  # 1 g upward
    fields += [
        field(HOLDING, 0x3D + at, "int16", partial(_unflagged, name, 32768 / 180)) for at, name in enumerate(ANGLES)
    ]
    fields.append(field(HOLDING, 0x40, "int16", partial(_unflagged, "temperature", 100)))
    return RegisterMap(ANGLES | {"temperature": Input("C", idle=20.0)}, fields)


def _witmotion_precise() -> RegisterMap:
    fields = [
        field(HOLDING, 0x3D + 2 * at, "int32", partial(_unflagged, name, 1000), "CDAB")
        for at, name in enumerate(ANGLES)
    ]
    fields.append(field(HOLDING, 0x43, "int16", partial(_unflagged, "temperature", 100)))
    return RegisterMap(ANGLES | {"temperature": Input("C", idle=20.0)}, fields)


def current_ma(name: str, snapshot: Snapshot) -> float:
    """A broken loop carries nothing, and a transmitter saturates at the limits of NAMUR NE 43."""
    return 0.0 if snapshot.failed(name) else min(max(snapshot.value(name), 3.8), 20.5)


def _adam_4117(range_code: int, least_ma: float) -> RegisterMap:
    """It cannot show a current beyond its range, so set to 4-20 mA it reads a broken loop as 4 mA."""

    def count(name: str, snapshot: Snapshot) -> float:
        return min(max((current_ma(name, snapshot) - least_ma) / (20 - least_ma), 0.0), 1.0) * 0xFFFF

    fields = [field(HOLDING, at, "uint16", partial(count, name)) for at, name in enumerate(EIGHT_FROM_ZERO)]
    fields += [field(HOLDING, 200 + at, "uint16", range_code) for at in range(8)]
    fields += [field(HOLDING, start, "uint16", word) for start, word in ((210, 0x4117), (212, 0xA102), (220, 0xFF))]
    return RegisterMap(dict.fromkeys(EIGHT_FROM_ZERO, LOOP), fields)


def _wago_750_455() -> RegisterMap:
    def word(name: str, snapshot: Snapshot) -> float:
        share = (current_ma(name, snapshot) - 4) / 16
        return 0x0003 if share < 0 else 0x7FFF if share > 1 else round(share * 4095) << 3

    fields = [field(EITHER, at, "uint16", partial(word, name)) for at, name in enumerate(EIGHT[:4])]
    fields.append(field(EITHER, 0x2011, "uint16", 750))  # the coupler's series code
    return RegisterMap(dict.fromkeys(EIGHT[:4], LOOP), fields)


def _waveshare() -> RegisterMap:
    """In mode 2, 0-20 mA, in microamperes from a converter of twelve bits."""

    def microamperes(name: str, snapshot: Snapshot) -> float:
        return round(min(current_ma(name, snapshot) / 20, 1.0) * 4095) * 20000 / 4095

    fields = [field(INPUT, at, "uint16", partial(microamperes, name)) for at, name in enumerate(EIGHT)]
    fields += [field(HOLDING, 0x1000 + at, "uint16", 2) for at in range(8)]
    return RegisterMap(dict.fromkeys(EIGHT, LOOP), fields)


MAPS = {
    "vega": _vega(),
    "rosemount-5300": _rosemount(),
    "keller-30": _keller(),
    "owen-mv110-8a": _owen(),
    "witmotion-wt901": _witmotion(),
    "witmotion-hwt9053": _witmotion_precise(),
    "adam-4117": _adam_4117(0x07, 4.0),
    "adam-4117-0-20": _adam_4117(0x4D, 0.0),
    "wago-750-455": _wago_750_455(),
    "waveshare-8ch": _waveshare(),
}
