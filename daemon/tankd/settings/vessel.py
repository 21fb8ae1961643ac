"""Reads vessel.toml and everything that it names."""

import hashlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from tankd.errors import InputError, NotFoundError
from tankd.files.toml_file import Place, TomlFile, suggestion
from tankd.metrology.oil import BASES_C, Cargo
from tankd.metrology.tables import NoFigureError, Table
from tankd.settings import vessel_keys as sections
from tankd.settings.channels import Channels, channel_units
from tankd.settings.instruments import read_buses
from tankd.settings.modbus_keys import ModbusServerKeys, read_modbus_server
from tankd.settings.table_plausibility import ship_doubts
from tankd.settings.tanks import TankSetup, read_tank, sign_faults
from tankd.settings.templates import ConfigFile
from tankd.settings.warnings import Config, config_warnings, idle_channels
from tankd.words import Message
from tankd_drivers.model import Bus

SECTIONS = (
    *("vessel", "storage", "capture", "brokers", "web", "buses", "devices"),
    *("attitude", "cargoes", "tanks", "alarms", "loadings", "factor", "templates", "modbus_server"),
)
# Stands in where nothing depends on the length: no table has trim columns, and no trim is measured.
NOMINAL_LBP_M = 100.0


@dataclass(frozen=True, eq=False)
class Vessel:
    path: Path
    text: str
    id: str
    name: str
    lbp_m: float
    base_c: float
    stale_s: float
    utc_offset_h: float
    gravity_m_s2: float | None
    storage: sections.StorageKeys
    capture: sections.CaptureKeys
    brokers: Mapping[str, sections.BrokerKeys]
    web: sections.WebKeys | None
    modbus_server: ModbusServerKeys | None
    buses: tuple[Bus, ...]
    attitude: sections.AttitudeKeys
    cargoes: Mapping[str, Cargo]
    tanks: Mapping[str, TankSetup]
    alarms: sections.AlarmKeys
    loadings: sections.LoadingKeys
    factor: sections.FactorKeys
    files: Mapping[str, bytes]
    """The config and its tables as they were read."""
    table_faults: tuple[str, ...]
    """Cells that give no figure. The rest of their tables still serves."""
    warnings: tuple[str, ...]
    idle_channels: tuple[str, ...]
    """Warnings for `tankd check` alone, since a channel may be read only to be logged."""

    @property
    def database(self) -> Path:
        return self.locate(self.storage.path)

    @property
    def capacity_m3(self) -> float:
        return sum(setup.tank.capacity_m3 for setup in self.tanks.values())

    @cached_property
    def channels(self) -> dict[str, str]:
        """The unit of every `device.channel`."""
        return channel_units(self.buses)

    @cached_property
    def config_hash(self) -> str:
        devices = repr([bus.devices for bus in self.buses])  # a profile can change while the config does not
        return _digest([devices.encode(), *self.files.values()])

    @cached_property
    def tables_hash(self) -> str:
        """Of the numbers alone: a table saved again in another format is the same table."""
        named = sorted((it.keys.was or name, name) for name, it in self.tanks.items())
        return _digest(part for was, name in named for part in (was.encode(), *_table_parts(self.tanks[name])))

    def tank_hash(self, name: str) -> str:
        return _digest(_table_parts(self.tanks[name]))

    def locate(self, name: str) -> Path:
        return self.path.parent / name

    def tank_named(self, name: str) -> TankSetup:
        if name not in self.tanks:
            raise NotFoundError(Message("no-such-tank", name=name, hint=suggestion(name, self.tanks)))
        return self.tanks[name]


def load_vessel(path: Path) -> Vessel:
    """Raises InputError with every fault found."""
    toml = ConfigFile(path)
    toml.allow_only(SECTIONS)
    ship = toml.parse(sections.VesselKeys, ("vessel",))
    storage = toml.parse(sections.StorageKeys, ("storage",))
    capture = toml.parse(sections.CaptureKeys, ("capture",))
    brokers = {name: toml.parse(sections.BrokerKeys, ("brokers", name)) for name in toml.names("brokers")}
    web = toml.parse(sections.WebKeys, ("web",)) if "web" in toml.data else None
    modbus_server = read_modbus_server(toml)
    buses = read_buses(toml)
    channels = Channels(toml, buses)
    attitude = _read_attitude(toml, channels)
    cargoes = {name: _read_cargo(toml, name) for name in toml.names("cargoes")}
    alarms = toml.parse(sections.AlarmKeys, ("alarms",)) or sections.AlarmKeys()
    loadings = toml.parse(sections.LoadingKeys, ("loadings",))
    factor = toml.parse(sections.FactorKeys, ("factor",))
    lbp_m = (ship and ship.lbp_m) or NOMINAL_LBP_M
    read = {name: read_tank(toml, name, channels, lbp_m, attitude.filter_s, alarms) for name in toml.names("tanks")}
    tanks = {name: setup for name, setup in read.items() if setup}
    _check_names(toml)
    _check_secrets(toml)
    if ship and ship.lbp_m is None and _needs_length(attitude, tanks.values()):
        toml.fault(("vessel", "lbp_m"), "this key is required, to turn an angle into trim")

    files = [file for setup in tanks.values() for file in setup.files]
    table_faults = [fault for file in files for fault in file.faults]
    for name, setup in tanks.items():
        for fault in sign_faults(setup.tank):
            toml.fault(("tanks", name), fault)
    for place, doubt in ship_doubts({name: setup.tank for name, setup in tanks.items()}, ship.lbp_m if ship else None):
        toml.warn(place, doubt)
    if toml.faults:
        raise InputError(*toml.faults, *dict.fromkeys(table_faults))
    assert ship and storage and capture and loadings and factor
    config = Config(toml, buses, attitude, {name: cargo for name, cargo in cargoes.items() if cargo}, tanks)
    for place, warning in config_warnings(config):
        toml.warn(place, warning)
    tables = [table for setup in tanks.values() for table in setup.keys.tables]
    names = dict.fromkeys(part.file for table in tables for part in (table, table.last_digit) if part)
    names |= dict.fromkeys(it.keys.shape.file for it in tanks.values() if it.keys.shape and it.keys.shape.file)
    profiles = (toml.at(("devices", name, "profile"), "") for name in toml.names("devices"))
    names |= dict.fromkeys(name for name in profiles if name.endswith(".toml"))
    return Vessel(
        path=toml.path,
        text=toml.text,
        id=ship.id,
        name=ship.name or ship.id,
        lbp_m=lbp_m,
        base_c=BASES_C[str(ship.base_temperature)],
        stale_s=ship.stale_s,
        utc_offset_h=ship.utc_offset_h,
        gravity_m_s2=ship.gravity_m_s2,
        storage=storage,
        capture=capture,
        brokers={name: keys for name, keys in brokers.items() if keys},
        web=web,
        modbus_server=modbus_server,
        buses=buses,
        attitude=attitude,
        cargoes=config.cargoes,
        tanks=tanks,
        alarms=alarms,
        loadings=loadings,
        factor=factor,
        files={toml.path.name: toml.text.encode()} | {name: (toml.folder / name).read_bytes() for name in names},
        table_faults=tuple(dict.fromkeys(table_faults)),
        warnings=tuple(dict.fromkeys(toml.warnings + [warning for file in files for warning in file.warnings])),
        idle_channels=tuple(f"{toml.describe(place)}: {cause}" for place, cause in idle_channels(config)),
    )


def _read_attitude(toml: TomlFile, channels: Channels) -> sections.AttitudeKeys:
    for axis in ("pitch", "roll"):
        channels.check(("attitude", axis), "angle")
    for pair, ends in (("trim_draughts", ("fore", "aft")), ("heel_draughts", ("port", "starboard"))):
        for end in ends:
            channels.check(("attitude", pair, end), "length")
    return toml.parse(sections.AttitudeKeys, ("attitude",)) or sections.AttitudeKeys()


def _read_cargo(toml: TomlFile, name: str) -> Cargo | None:
    if not (keys := toml.parse(sections.CargoKeys, ("cargoes", name))):
        return None
    cargo = Cargo(name, **keys.model_dump())
    try:
        cargo.check()
    except NoFigureError as error:
        toml.fault(("cargoes", name), str(error))
    return cargo


def _check_names(toml: TomlFile) -> None:
    if not toml.names("tanks"):
        toml.fault(("tanks",), "at least one tank is required, such as [tanks.1P]")
    for section in ("tanks", "devices"):
        for name in toml.names(section):
            try:
                sections.topic_level(name)
            except ValueError as error:
                toml.fault((section, name), str(error))
    cargoes, taken = toml.names("cargoes"), set(toml.names("tanks"))
    for name in toml.names("tanks"):
        if isinstance(was := toml.at(("tanks", name, "was")), str):
            if was in taken:
                toml.fault(("tanks", name, "was"), f"{was!r} is already the name or the former name of a tank")
            taken.add(was)
        if isinstance(cargo := toml.at(("tanks", name, "cargo")), str) and cargo not in cargoes:
            toml.fault(("tanks", name, "cargo"), f"no cargo is named {cargo!r}{suggestion(cargo, cargoes)}")


def _check_secrets(toml: TomlFile) -> None:
    """Only warnings: whoever enters a shore figure need not be able to read the daemon's secrets."""
    owners: list[Place] = [("web",), *(("brokers", name) for name in toml.names("brokers"))]
    for owner in owners:
        for key in ("password_file", "ca_file", "cert_file", "key_file"):
            if isinstance(name := toml.at((*owner, key)), str):
                try:
                    (toml.folder / name).open("rb").close()
                except OSError as error:
                    toml.warn((*owner, key), f"cannot read {name}: {error.strerror}")


def _needs_length(attitude: sections.AttitudeKeys, tanks: Iterable[TankSetup]) -> bool:
    def by_angle(setup: TankSetup) -> bool:
        return any(
            table.columns == "trim" and (table.column_unit == "deg" or table.cells == "volume-per-degree")
            for table in setup.keys.tables
        )

    return bool(attitude.pitch or attitude.trim_draughts or any(setup.tank.shape or by_angle(setup) for setup in tanks))


def _table_parts(setup: TankSetup) -> list[bytes]:
    parts = sorted(_numbers(file.table) for file in setup.files)
    if setup.keys.shape and not {"trim", "heel"} <= setup.tank.tabulated:
        parts.append(setup.keys.shape.model_dump_json(exclude_defaults=True).encode())
        if setup.keys.shape.file and setup.tank.shape:
            parts.append(setup.tank.shape.solid.triangles.tobytes())
    return parts


def _numbers(table: Table) -> bytes:
    axes = (table.index_mm, table.column_values, table.values)
    digits = b"".join(np.rint(np.asarray(axis) * 1e6).astype("<i8").tobytes() for axis in axes)
    return f"{table.index} {table.columns} {table.cells}".encode() + digits


def _digest(parts: Iterable[bytes]) -> str:
    return hashlib.sha256(b"".join(hashlib.sha256(part).digest() for part in parts)).hexdigest()[:16]
