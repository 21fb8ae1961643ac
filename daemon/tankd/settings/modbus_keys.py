"""The keys of `[modbus_server]`, and the register map that they give."""

from collections.abc import Collection, Iterator
from typing import Annotated, Literal, NamedTuple, Self

from pydantic import BeforeValidator, Field, model_validator

from tankd.files.toml_file import Keys, TomlFile, suggestion
from tankd.settings.vessel_keys import ListenKeys
from tankd_drivers.model import ByteOrder

REGISTERS = 0x10000
FigureName = Literal[
    "level_mm", "ullage_mm", "observed_volume_m3", "standard_volume_m3", "mass_t", "temperature_c", "pressure_kpa",
    "rate_m3_h", "fill_pct", "mass_in_air_t", "table_volume_m3", "water_volume_m3", "uncertainty_m3", "trim_m",
    "heel_deg",
]  # fmt: skip
ServedType = Literal["float32", "int16", "uint16", "int32", "uint32"]
USUAL_FIGURES: tuple[FigureName, ...] = (
    *("level_mm", "ullage_mm", "observed_volume_m3", "standard_volume_m3"),
    *("mass_t", "temperature_c", "pressure_kpa", "rate_m3_h"),
)


class FigureKeys(Keys):
    name: FigureName
    type: ServedType = "float32"
    scale: float = Field(1.0, ge=1e-9, le=1e9)

    @property
    def words(self) -> int:
        return 1 if self.type.endswith("16") else 2


class Block(NamedTuple):
    first: int
    tank: str | None
    """None for the ship's totals."""


_name_alone = BeforeValidator(lambda given: {"name": given} if isinstance(given, str) else given)


class ModbusServerKeys(ListenKeys):
    listen: str = "127.0.0.1:1502"
    unit: int = Field(1, ge=0, le=255)
    first_register: int = Field(0, ge=0, lt=REGISTERS)
    registers_per_tank: int = Field(32, ge=3, le=1000)
    tanks: tuple[str, ...] | None = Field(None, min_length=1)
    totals_register: int | None = Field(None, ge=0, lt=REGISTERS)
    order: ByteOrder = "ABCD"
    figures: tuple[Annotated[FigureKeys, _name_alone], ...] = Field(USUAL_FIGURES, min_length=1, validate_default=True)

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        self._check_listen()
        if (needed := 2 + sum(figure.words for figure in self.figures)) > self.registers_per_tank:
            raise ValueError(f"quality, age and the figures take {needed} registers; raise registers_per_tank")
        return self

    def blocks(self, tanks: Collection[str]) -> list[Block]:
        size = self.registers_per_tank
        blocks = [Block(self.first_register + at * size, name) for at, name in enumerate(self.tanks or tanks)]
        return blocks if self.totals_register is None else [*blocks, Block(self.totals_register, None)]

    def placed_figures(self) -> Iterator[tuple[int, FigureKeys]]:
        """Each with its place in a block, after the quality and the age."""
        at = 2
        for figure in self.figures:
            yield at, figure
            at += figure.words


def read_modbus_server(toml: TomlFile) -> ModbusServerKeys | None:
    place, tanks = ("modbus_server",), toml.names("tanks")
    if "modbus_server" not in toml.data or not (keys := toml.parse(ModbusServerKeys, place)):
        return None
    for at, name in enumerate(keys.tanks or ()):
        if name not in tanks:
            toml.fault((*place, "tanks"), f"no tank is named {name!r}{suggestion(name, tanks)}")
        elif name in (keys.tanks or ())[:at]:
            toml.fault((*place, "tanks"), f"{name} is listed twice, and a loading computer would count it twice")
    blocks, size = keys.blocks(tanks), keys.registers_per_tank
    if any(block.first + size > REGISTERS for block in blocks):
        toml.fault(place, f"the map runs past the last register, {REGISTERS - 1}")
    for block in blocks:
        if block.tank and keys.totals_register is not None and abs(block.first - keys.totals_register) < size:
            toml.fault(
                (*place, "totals_register"), f"the totals would overlap {block.tank}, which starts at {block.first}"
            )
    return keys
