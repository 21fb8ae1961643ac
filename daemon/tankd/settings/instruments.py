"""The `buses` and `devices` sections."""

from typing import Literal

from pydantic import Field, field_validator

from tankd.metrology.units import UNITS
from tankd.settings.toml_file import Keys, TomlFile, suggestion
from tankd_drivers.link import tcp_address
from tankd_drivers.model import Bus, ByteOrder, Channel, Device, RegisterType
from tankd_drivers.protocols import PROTOCOLS


class BusKeys(Keys):
    protocol: str
    port: str
    baud: int = Field(9600, gt=0)
    parity: Literal["none", "even", "odd"] = "none"
    stop_bits: Literal[1, 2] = 1
    timeout_s: float = Field(0.5, gt=0, le=60)

    @field_validator("protocol")
    @classmethod
    def _is_known(cls, protocol: str) -> str:
        if protocol not in PROTOCOLS:
            raise ValueError(f"unknown protocol {protocol!r}{suggestion(protocol, PROTOCOLS)}")
        return protocol

    @field_validator("port")
    @classmethod
    def _is_address(cls, port: str) -> str:
        tcp_address(port)
        return port


class ChannelKeys(Keys):
    register_: int = Field(alias="register", ge=0, le=0xFFFF)
    unit: str
    function: Literal[3, 4] = 3
    type: RegisterType = "uint16"
    order: ByteOrder = "ABCD"
    scale: float = 1.0
    offset: float = 0.0
    invalid: tuple[float, ...] = ()
    minimum: float | None = None
    maximum: float | None = None

    @field_validator("unit")
    @classmethod
    def _is_known(cls, unit: str) -> str:
        if unit not in UNITS:
            raise ValueError(f"unknown unit {unit!r}{suggestion(unit, UNITS)}")
        return unit


class DeviceKeys(Keys):
    bus: str
    address: int = Field(ge=0, le=255)
    poll_s: float = Field(1.0, gt=0)
    max_registers: int = Field(125, ge=2, le=125)
    channels: dict[str, ChannelKeys] = Field(min_length=1)


def read_buses(toml: TomlFile) -> tuple[Bus, ...]:
    """Every sound bus with its sound devices. What is left out has a fault noted in `toml`."""
    buses = {name: toml.parse(BusKeys, ("buses", name)) for name in toml.names("buses")}
    devices: dict[str, list[Device]] = {name: [] for name in buses}
    for name in toml.names("devices"):
        if not (keys := toml.parse(DeviceKeys, ("devices", name))):
            continue
        if keys.bus not in buses:
            toml.fault(("devices", name, "bus"), f"no bus is named {keys.bus!r}{suggestion(keys.bus, buses)}")
            continue
        channels = tuple(Channel(key, **channel.model_dump(by_alias=True)) for key, channel in keys.channels.items())
        devices[keys.bus].append(Device(name, keys.address, channels, keys.poll_s, keys.max_registers))
    return tuple(
        Bus(name, **(bus.model_dump() | {"port": _port(toml, bus.port)}), devices=tuple(devices[name]))
        for name, bus in buses.items()
        if bus
    )


def _port(toml: TomlFile, port: str) -> str:
    return port if "://" in port else str(toml.folder.absolute() / port)
