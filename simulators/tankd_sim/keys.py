"""The keys of a scenario."""

import ipaddress
from typing import Annotated, Any, Literal, Self
from urllib.parse import urlsplit

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, field_validator, model_validator

from tankd_sim.fault_kinds import LINK_FAULTS, FaultKind

EVERY_TANK = "*"
MOST_TRIM_M, MOST_HEEL_DEG = 20, 30

Millimetres = Annotated[float, Field(ge=-1e6, le=1e6)]
Size = Annotated[float, Field(ge=0, le=1e6)]
Celsius = Annotated[float, Field(ge=-50, le=150)]
Amount = Annotated[float, Field(ge=-1e9, le=1e9)]
_for_every_tank = BeforeValidator(lambda value: value if isinstance(value, dict) else {EVERY_TANK: value})
# A number is an arc's radius, and a pair is a chamfer's width and height.
Corner = Annotated[
    tuple[Size, ...],
    BeforeValidator(lambda value: value if isinstance(value, list | tuple) else [value]),
    Field(min_length=1, max_length=2),
]


class Keys(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class VesselKeys(Keys):
    lbp_m: float = Field(100.0, ge=5, le=500)
    steel_expansion_per_c: float = Field(12.5e-6, ge=0, le=1e-4)
    wave_period_s: float = Field(7.0, ge=0.1)
    volume_factor: float = Field(1.0, ge=0.5, le=2)
    epoch_s: float | None = Field(None, ge=0, le=4e9)
    trim_moment_t_m_per_cm: float | None = Field(None, ge=0.001)
    heel_moment_t_m_per_deg: float | None = Field(None, ge=0.001)


class CargoKeys(Keys):
    density_kg_m3: float = Field(870.0, ge=500, le=1200)
    expansion_per_c: float | None = Field(None, ge=0, le=0.003)


class NoiseKeys(Keys):
    level_mm: Size = 0.0
    temperature_c: Size = 0.0
    pressure_kpa: Size = 0.0
    angle_deg: Size = 0.0


class SectionKeys(Keys):
    x_mm: Millimetres
    points_mm: tuple[tuple[Millimetres, Millimetres], ...] | None = Field(None, min_length=3, max_length=2000)
    diameter_mm: Size | None = None
    width_mm: Size | None = None
    height_mm: Size | None = None
    port_bilge_mm: Corner = (0.0, 0.0)
    starboard_bilge_mm: Corner = (0.0, 0.0)
    port_top_mm: Corner = (0.0, 0.0)
    starboard_top_mm: Corner = (0.0, 0.0)
    centre_mm: Millimetres = 0.0
    bottom_mm: Millimetres = 0.0

    @model_validator(mode="after")
    def _is_one_figure(self) -> Self:
        given = {key for key in ("points_mm", "diameter_mm", "width_mm", "height_mm") if getattr(self, key) is not None}
        if given not in ({"points_mm"}, {"diameter_mm"}, {"width_mm", "height_mm"}):
            raise ValueError("a section is given by points_mm, by diameter_mm, or by width_mm and height_mm")
        port, starboard = (self.port_bilge_mm, self.port_top_mm), (self.starboard_bilge_mm, self.starboard_top_mm)
        across_mm = max(left[0] + right[0] for left, right in zip(port, starboard, strict=True))
        up_mm = max(bilge[-1] + top[-1] for bilge, top in (port, starboard))
        if across_mm > (self.width_mm or 0) or up_mm > (self.height_mm or 0):
            raise ValueError("the corners do not fit within width_mm and height_mm")
        return self


class LoftKeys(Keys):
    sections: tuple[SectionKeys, ...] = Field(min_length=2, max_length=500)

    @field_validator("sections", mode="before")
    @classmethod
    def _inherit(cls, sections: Any) -> Any:
        """A section keeps whatever it does not restate from the one before."""
        if not isinstance(sections, list | tuple) or not all(isinstance(section, dict) for section in sections):
            return sections
        filled: list[dict[str, Any]] = []
        for section in sections:
            filled.append((filled[-1] if filled else {}) | section)
        return filled


class ShapeKeys(LoftKeys):
    deadwood: tuple[LoftKeys, ...] = Field((), max_length=500)


class TankKeys(Keys):
    shape: str
    mirror: bool = False
    gauge_from_aft_mm: Millimetres
    gauge_to_starboard_mm: Millimetres = 0.0
    datum_height_mm: Millimetres = 0.0
    reference_height_mm: float = Field(gt=0, le=1e6)
    thermometers_mm: tuple[Size, ...] = ()
    pressure_sensor_mm: Size = 0.0
    forward_m: float = Field(0.0, ge=-500, le=500)
    starboard_m: float = Field(0.0, ge=-100, le=100)


class StateKeys(Keys):
    fill_pct: Annotated[dict[str, Annotated[float, Field(ge=0, le=100)]], _for_every_tank] = {}
    volume_m3: Annotated[dict[str, Amount], _for_every_tank] = {}
    temperature_c: Annotated[dict[str, Celsius], _for_every_tank] = {}
    pressure_kpa: Annotated[dict[str, Amount], _for_every_tank] = {}
    water_m3: Annotated[dict[str, Size], _for_every_tank] = {}
    layer_mm: Annotated[dict[str, Size], _for_every_tank] = {}
    layer_colder_c: Annotated[dict[str, Celsius], _for_every_tank] = {}
    splash_mm: Annotated[dict[str, Size], _for_every_tank] = {}
    vapour_temperature_c: Celsius | None = None
    trim_m: float | None = Field(None, ge=-MOST_TRIM_M, le=MOST_TRIM_M)
    heel_deg: float | None = Field(None, ge=-MOST_HEEL_DEG, le=MOST_HEEL_DEG)
    wave_level_mm: Size | None = None
    wave_pitch_deg: float | None = Field(None, ge=0, le=15)
    wave_roll_deg: float | None = Field(None, ge=0, le=30)


class TransferKeys(Keys):
    from_: str = Field(alias="from")
    to: str
    volume_m3: float = Field(gt=0, le=1e9)


class StepKeys(StateKeys):
    duration_s: float = Field(ge=0, le=1e8)
    name: str = ""
    flow_m3_h: Annotated[dict[str, Amount], _for_every_tank] = {}
    transfers: tuple[TransferKeys, ...] = ()


class BusKeys(Keys):
    protocol: str
    port: str = Field(min_length=1)
    baud: int = Field(9600, ge=50, le=4_000_000)
    character_bits: int = Field(10, ge=9, le=12)
    paced: bool = False

    @field_validator("port")
    @classmethod
    def _stays_on_this_computer(cls, port: str) -> str:
        if "://" in port:
            url = urlsplit(port)
            if url.scheme not in ("tcp", "udp") or url.port is None or not _is_loopback(url.hostname or ""):
                raise ValueError("expected a name such as deck.pty, tcp://127.0.0.1:PORT or udp://127.0.0.1:PORT")
        elif not port.isprintable():
            raise ValueError("the name holds a control character")
        return port


class ChannelKeys(Keys):
    source: str | None = None
    value: Amount | None = None
    unit: str | None = None
    span: tuple[Amount, Amount] | None = None
    bias: Amount = 0.0
    noise: Size = 0.0
    resolution: Size = 0.0
    damping_s: float = Field(0.0, ge=0, le=600)
    renews_s: float = Field(0.0, ge=0, le=3600)
    least: Amount | None = None
    most: Amount | None = None
    register_: int | None = Field(None, alias="register", ge=0, le=0xFFFF)
    function: Literal[1, 2, 3, 4] = 3
    type: Literal[
        "int16", "uint16", "int32", "uint32", "float32",
        "int64", "uint64", "float64", "bcd16", "bcd32", "sign-magnitude16",
    ] = "uint16"  # fmt: skip
    order: Literal["ABCD", "CDAB", "BADC", "DCBA"] = "ABCD"
    scale: Amount = 1.0
    offset: Amount = 0.0

    @model_validator(mode="before")
    @classmethod
    def _expand(cls, given: Any) -> Any:
        return given if isinstance(given, dict) else {"source" if isinstance(given, str) else "value": given}

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if (self.source is None) == (self.value is None):
            raise ValueError("a channel needs either a source or a constant value")
        if abs(self.scale) < 1e-12 or (self.span and abs(self.span[0] - self.span[1]) < 1e-12):
            raise ValueError("neither scale nor the width of span can be zero")
        return self


class DeviceKeys(Keys):
    bus: str
    address: int = Field(1, ge=0, le=255)
    profile: str | None = None
    channels: dict[str, ChannelKeys] = {}
    delay_s: float = Field(0.0, ge=0, le=60)
    period_s: float = Field(0.2, ge=0.005)
    checksum: bool = False
    sentences: tuple[str, ...] = ("XDR",)


class Fault(Keys):
    kind: FaultKind
    bus: str | None = None
    device: str | None = None
    channel: str | None = None
    from_s: float = 0.0
    until_s: float | None = None
    rate: float = Field(1.0, gt=0, le=1)
    count: int | None = Field(None, ge=1)
    delay_s: float | None = Field(None, ge=0, le=600)
    by: Amount | None = None
    reads: Amount | None = None

    @property
    def is_continuous(self) -> bool:
        """It holds for a span of time, and is not drawn frame by frame."""
        return self.rate == 1 and self.count is None

    def holds_at(self, time_s: float) -> bool:
        return self.from_s <= time_s and (self.until_s is None or time_s < self.until_s)

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.until_s is not None and self.until_s <= self.from_s:
            raise ValueError("until_s must come after from_s")
        if self.kind in LINK_FAULTS and (self.device or not self.bus):
            raise ValueError(f"{self.kind} strikes a whole bus: give bus, and no device")
        if self.channel and (not self.device or self.kind not in ("fault-code", "frozen", "false-reading")):
            raise ValueError("channel goes with a device, and with the kinds fault-code, frozen and false-reading")
        if (self.kind == "false-reading") != ((self.by is None) != (self.reads is None)):
            raise ValueError("a false-reading takes either by or reads, and no other fault takes them")
        return self


class ScenarioKeys(Keys):
    seed: int = 0
    vessel: VesselKeys = VesselKeys()
    cargo: CargoKeys = CargoKeys()
    noise: NoiseKeys = NoiseKeys()
    shapes: dict[str, ShapeKeys] = Field({}, max_length=100)
    tanks: dict[str, TankKeys] = Field({}, max_length=100)
    start: StateKeys = StateKeys()
    steps: tuple[StepKeys, ...] = Field((), max_length=10_000)
    buses: dict[str, BusKeys] = Field({}, max_length=100)
    devices: dict[str, DeviceKeys] = Field({}, max_length=1000)
    faults: tuple[Fault, ...] = Field((), max_length=10_000)


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.IPv4Address(host).is_loopback
    except ValueError:
        return False
