"""The registry of protocols, and what a bus's poll plan asks of its line."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

from tankd_drivers import dcon, hart, levelmaster, lls, nmea, witmotion
from tankd_drivers.decoder import FIRST_VERSION, Decoder, Memory
from tankd_drivers.listener import Listener
from tankd_drivers.modbus.master import ModbusMaster, ascii_traffic, rtu_traffic
from tankd_drivers.model import Bus, Device, Parity
from tankd_drivers.request_reply import RequestDecoder


@dataclass(frozen=True)
class Spec:
    decoder: Callable[[Bus, Memory], Decoder]
    addresses: range | None = None
    """None where devices talk unasked."""
    fields: tuple[str, ...] = ()
    """The names that channels may have. Modbus channels may have any."""
    traffic: Callable[[Device], list[int]] | None = None
    """The characters, both ways, of each exchange in a poll."""
    device_keys: tuple[str, ...] = ()
    """The settings of a device that only some protocols have."""
    baud: int = 9600
    parity: Parity = "none"
    timeout_s: float = 0.5
    gap_characters: float = 3.5
    is_text: bool = False

    @property
    def listens(self) -> bool:
        return self.addresses is None


# Address 0 is the broadcast, which no serial device answers. Some answer 248 to 255, which the standard reserves.
_MODBUS = Spec(
    ModbusMaster,
    range(1, 256),
    device_keys=("identity", "max_registers", "max_gap", "heartbeat", "register_bits", "numbering"),
)

PROTOCOLS = {
    "modbus-rtu": replace(_MODBUS, traffic=rtu_traffic),
    "modbus-ascii": replace(_MODBUS, traffic=ascii_traffic, is_text=True),
    "modbus-tcp": replace(_MODBUS, addresses=range(256), device_keys=(*_MODBUS.device_keys, "tolerate")),
    "hart": Spec(
        lambda *_: RequestDecoder(hart.poll, hart.find),
        range(64),
        hart.FIELDS,
        hart.traffic,
        ("identity", "command"),
        baud=1200,
        parity="odd",
        timeout_s=1.0,
        gap_characters=8,
    ),
    "lls": Spec(lambda *_: RequestDecoder(lls.poll, lls.find), range(255), lls.FIELDS, lls.traffic, baud=19200),
    "levelmaster": Spec(
        lambda _, memory: RequestDecoder(levelmaster.poll, partial(levelmaster.find, FIRST_VERSION in memory)),
        range(100),
        levelmaster.FIELDS,
        levelmaster.traffic,
        is_text=True,
    ),
    "dcon": Spec(
        lambda _, memory: RequestDecoder(dcon.poll, dcon.find, partial(dcon.overhear, memory)),
        range(256),
        dcon.FIELDS,
        dcon.traffic,
        ("checksum",),
        is_text=True,
    ),
    "nmea": Spec(
        lambda bus, memory: Listener(bus, memory, nmea.parse),
        fields=nmea.FIELDS,
        device_keys=("sentences", "checksum", "sender", "xdr_names"),
        baud=4800,
        timeout_s=3.0,
        is_text=True,
    ),
    "witmotion": Spec(
        lambda bus, memory: Listener(bus, memory, witmotion.parse), fields=witmotion.FIELDS, timeout_s=3.0
    ),
}


def gap_s(bus: Bus) -> float:
    """The quiet before a request. Modbus over serial line, 2.5.1.1: 3.5 characters, and at least 1.75 ms."""
    return max(PROTOCOLS[bus.protocol].gap_characters * bus.character_s, 0.00175)


def planned_load(bus: Bus) -> float | None:
    """The share of the line's time that polling healthy devices takes. None where no baud rate limits the polls."""
    if not (traffic := PROTOCOLS[bus.protocol].traffic):
        return None
    return sum(
        (characters * bus.character_s + max(gap_s(bus), device.pause_s) + max(gap_s(bus), device.reply_delay_s))
        / device.poll_s
        for device in bus.devices
        for characters in traffic(device)
    )
