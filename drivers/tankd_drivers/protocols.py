"""The contract between a bus and its protocol, and the registry of protocols."""

from collections.abc import Callable, Generator
from functools import partial
from typing import Protocol

from tankd_drivers.modbus.framing import RtuFraming, TcpFraming
from tankd_drivers.modbus.master import ModbusMaster
from tankd_drivers.model import Bus, Device, Sample


class Master(Protocol):
    @property
    def trouble(self) -> str | None:
        """What was wrong with the bytes received since the last request, if any came."""

    def poll(self, device: Device, samples: dict[str, Sample], now_s: float) -> Generator[bytes, bytes, str | None]:
        """Yield each request, receive its reply, and fill `samples`. Return the error that cut the poll short."""

    def feed(self, data: bytes) -> bytes | None:
        """Take received bytes; give the reply to the request in flight once it is whole."""


PROTOCOLS: dict[str, Callable[[Bus], Master]] = {
    "modbus-rtu": partial(ModbusMaster, framing=RtuFraming),
    "modbus-tcp": partial(ModbusMaster, framing=TcpFraming),
}
