"""The keys of buses, devices, channels and profiles."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, field_validator, model_validator

from tankd.files.toml_file import Keys, suggestion
from tankd.metrology.units import UNITS
from tankd.settings.numbering import Numbering, renumbered
from tankd_drivers.link import network_address
from tankd_drivers.model import ByteOrder, Parity, Quirk, RegisterType
from tankd_drivers.nmea import SENTENCES
from tankd_drivers.protocols import PROTOCOLS
from tankd_drivers.values import RAW_UNITS

Word = Annotated[int, Field(ge=0, le=0xFFFF, strict=True)]
Function = Literal[1, 2, 3, 4]
_register_alone = BeforeValidator(lambda given: {"register": given} if isinstance(given, int) else given)


def _known_protocol(protocol: str) -> str:
    if protocol not in PROTOCOLS:
        raise ValueError(f"unknown protocol {protocol!r}{suggestion(protocol, PROTOCOLS)}")
    return protocol


class BusKeys(Keys):
    protocol: Annotated[str, AfterValidator(_known_protocol)]
    port: str = Field(min_length=1)
    baud: int | None = Field(None, ge=50, le=4_000_000)
    data_bits: Literal[7, 8] = 8
    parity: Parity | None = None
    stop_bits: Literal[1, 2] = 1
    timeout_s: float | None = Field(None, gt=0, le=60)
    shared: bool = False

    @field_validator("port")
    @classmethod
    def _is_address(cls, port: str) -> str:
        if not port.isprintable():
            raise ValueError("holds a control character")
        network_address(port)
        return port

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        scheme = (network_address(self.port) or ("serial",))[0]
        if self.protocol == "modbus-tcp" and scheme != "tcp":
            raise ValueError("modbus-tcp needs a port of the form tcp://host:502")
        if scheme == "udp" and self.protocol != "nmea":
            raise ValueError("only nmea is read from a udp:// port")
        if self.shared and scheme != "udp" and self.protocol not in ("modbus-rtu", "modbus-ascii"):
            raise ValueError("shared goes with a udp:// port, or with modbus-rtu or modbus-ascii")
        if self.data_bits == 7 and self.protocol in ("modbus-rtu", "hart", "lls", "witmotion"):
            raise ValueError(f"{self.protocol} is binary, and needs 8 data bits")
        return self


class StatusKeys(Keys):
    register_: Word = Field(alias="register")
    function: Function | None = None
    mask: Word = 0xFFFF
    good: tuple[Word, ...] = Field((0,), min_length=1)
    says: str = "the device reports a fault"


class FactorRegisterKeys(Keys):
    register_: Word = Field(alias="register")
    function: Literal[3, 4] | None = None
    type: RegisterType = "int16"
    order: ByteOrder | None = None


class ChannelKeys(Keys):
    """Every key is optional here, since a device's keys are laid over its profile's."""

    unit: str | None = None
    register_: Word | None = Field(None, alias="register")
    function: Function = 3
    type: RegisterType = "uint16"
    order: ByteOrder = "ABCD"
    mask: int | None = Field(None, gt=0, le=0xFFFFFFFF)
    status: tuple[StatusKeys, ...] = ()
    scale: float = 1.0
    offset: float = 0.0
    exponent_register: Annotated[FactorRegisterKeys | None, _register_alone] = None
    decimals_register: Annotated[FactorRegisterKeys | None, _register_alone] = None
    scale_register: Annotated[FactorRegisterKeys | None, _register_alone] = None
    range: tuple[float, float] | None = None
    saturation_ma: tuple[Annotated[float, Field(gt=3.6, le=4)], Annotated[float, Field(ge=20, lt=21)]] = (3.8, 20.5)
    invalid: tuple[float, ...] = ()
    minimum: float | None = None
    maximum: float | None = None

    @field_validator("unit")
    @classmethod
    def _is_known(cls, unit: str) -> str:
        if unit and unit not in UNITS and unit not in RAW_UNITS:
            raise ValueError(f"unknown unit {unit!r}{suggestion(unit, [*UNITS, *RAW_UNITS])}")
        return unit


class IdentityKeys(Keys):
    equals: int = Field(ge=0, le=0xFFFFFFFF)
    register_: Word | None = Field(None, alias="register")
    function: Literal[3, 4] = 3
    type: Literal["uint16", "uint32"] = "uint16"
    order: ByteOrder = "ABCD"


class HeartbeatKeys(Keys):
    register_: Word = Field(alias="register")
    function: Function = 3
    type: RegisterType = "uint16"
    within_s: float | None = Field(None, gt=0, le=86400)


class XdrNameKeys(Keys):
    pitch: str | None = Field(None, min_length=1)
    roll: str | None = Field(None, min_length=1)

    @model_validator(mode="after")
    def _differ(self) -> Self:
        if self.pitch and self.roll and self.pitch.upper() == self.roll.upper():
            raise ValueError("pitch and roll need different names")
        return self


class SharedKeys(Keys):
    """What a profile states and a device may override."""

    max_registers: int = Field(125, ge=2, le=125)
    max_gap: int = Field(0, ge=0, le=123)
    reply_delay_s: float = Field(0.01, ge=0, le=60)
    identity: IdentityKeys | None = None
    heartbeat: Annotated[HeartbeatKeys | None, _register_alone] = None
    channels: dict[str, ChannelKeys] = Field(default_factory=dict, max_length=2000)
    pause_s: float = Field(0.0, ge=0, le=10)
    tolerate: tuple[Quirk, ...] = ()
    register_bits: Literal[16, 32] = 16
    numbering: Numbering | None = None

    @model_validator(mode="before")
    @classmethod
    def _count_from_zero(cls, given: Any) -> Any:
        return renumbered(given) if isinstance(given, dict) else given


class DeviceKeys(SharedKeys):
    bus: str
    address: int | None = Field(None, strict=True)
    poll_s: float = Field(1.0, ge=0.001, le=86400)
    profile: str | None = None
    only: tuple[str, ...] = ()
    checksum: bool = False
    command: Literal[1, 3] = 3
    sentences: tuple[str, ...] = ()
    sender: str | None = Field(None, min_length=1)
    xdr_names: XdrNameKeys | None = None

    @field_validator("sentences")
    @classmethod
    def _are_read(cls, sentences: tuple[str, ...]) -> tuple[str, ...]:
        for sentence in sentences:
            if not sentence.endswith(SENTENCES):
                raise ValueError(f"{sentence!r} is not a sentence that tankd reads{suggestion(sentence, SENTENCES)}")
        return sentences


class ProfileKeys(SharedKeys):
    title: str | None = None
    protocol: str = "modbus"
    confirmed: Literal["manual", "third-party", "no"] = "no"
    confirm: str | None = None
    defaults: ChannelKeys = Field(default_factory=ChannelKeys)
    meanings: dict[str, str] = Field(default_factory=dict)

    @field_validator("protocol")
    @classmethod
    def _is_a_family(cls, protocol: str) -> str:
        return family(protocol if protocol == "modbus" else _known_protocol(protocol))

    @field_validator("meanings")
    @classmethod
    def _are_codes(cls, meanings: dict[str, str]) -> dict[str, str]:
        for code in meanings:
            try:
                int(code, 0)
            except ValueError:
                raise ValueError(f"{code!r} is not a status code, such as 13 or 0xF00D") from None
        return meanings


def family(protocol: str) -> str:
    """One Modbus profile serves RTU, ASCII and TCP."""
    return protocol.partition("-")[0]
