"""What is legal in a config, but almost surely wrong. Each check is a function in CHECKS, and gives only warnings."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

from tankd.files.toml_file import Place, TomlFile
from tankd.metrology.oil import Cargo
from tankd.metrology.units import UNITS, convert
from tankd.settings.tanks import TankSetup
from tankd.settings.uses import Use, depth_mm, uses_of
from tankd.settings.vessel_keys import AttitudeKeys
from tankd_drivers.modbus.registers import span_of
from tankd_drivers.model import BIT_FUNCTIONS, Bus, Channel, Device
from tankd_drivers.protocols import PROTOCOLS

Warnings = Iterator[tuple[Place, str]]

ALPHA_PER_F = (230e-6, 930e-6)  # API MPMS 11.1, 11.1.2.3
METALS_PER_C = (9e-6, 30e-6)
COMMON_BASES_F = (59, 60, 68)
COARSEST_STEP_MM = 50.0
# The shortest usual period of a ship's roll or pitch. A wave must be polled twice in its period.
QUICKEST_WAVE_S = 6.0
_LARGEST_RAW = {"int16": 0x7FFF, "uint16": 0xFFFF, "sign-magnitude16": 0x7FFF, "bcd16": 9999}


@dataclass(frozen=True)
class Config:
    toml: TomlFile
    buses: tuple[Bus, ...]
    attitude: AttitudeKeys
    cargoes: Mapping[str, Cargo]
    tanks: Mapping[str, TankSetup]

    @cached_property
    def uses(self) -> list[Use]:
        return uses_of(self.tanks, self.attitude)

    @cached_property
    def channels(self) -> dict[str, tuple[Bus, Device, Channel]]:
        devices = ((bus, device) for bus in self.buses for device in bus.devices)
        return {f"{device.name}.{it.name}": (bus, device, it) for bus, device in devices for it in device.channels}


def config_warnings(config: Config) -> Warnings:
    for check in CHECKS:
        yield from check(config)


def idle_channels(config: Config) -> Warnings:
    """A profile offers more than most ships use, so only a whole device, or a channel that the config names, counts."""
    fed = {use.channel for use in config.uses}
    for device in (device for bus in config.buses for device in bus.devices):
        place = ("devices", device.name)
        measured = [it.name for it in device.channels if it.unit in UNITS or not it.unit]
        idle = [
            name for name in measured if f"{device.name}.{name}" not in fed and name not in ("latitude", "longitude")
        ]
        if not any(f"{device.name}.{it.name}" in fed or it.name == "clock_offset" for it in device.channels):
            yield place, "this device feeds nothing: no tank, and not the attitude. Its values are only logged"
            continue
        for name in idle:
            if name in config.toml.at((*place, "channels"), {}) or name in config.toml.at((*place, "only"), ()):
                yield (*place, "channels", name), "this channel feeds nothing. Its values are only logged"


def _shared_sensors(config: Config) -> Warnings:
    """One pressure sensor may serve a common vapour main. Any other sensor is in one place."""
    first: dict[object, Use] = {}
    for use in config.uses:
        bus, device, channel = config.channels[use.channel]
        spec = PROTOCOLS[bus.protocol]
        field = channel.name if spec.fields else (channel.function, channel.register, channel.mask)
        other = first.setdefault((bus.port, device.address, device.sentences, device.sender, field), use)
        if other is not use and not use.what == other.what == "vapour pressure":
            alias = "" if other.channel == use.channel else f", as {other.channel}"
            yield use.place, f"{use.channel} also gives the {other}{alias}; one sensor cannot measure both"


def _overlapping_registers(config: Config) -> Warnings:
    for device in (it for bus in config.buses if not PROTOCOLS[bus.protocol].fields for it in bus.devices):
        spans = sorted((span_of(device, channel), channel.name) for channel in device.channels)
        for (one, name), (two, other) in pairwise(spans):
            if one.function == two.function and one.start < two.start < one.start + one.registers:
                cause = f"register {two.start} is also part of {name}, which takes {one.registers} from {one.start}"
                yield ("devices", device.name, "channels", other), cause


def _heights(config: Config) -> Warnings:
    for name, setup in config.tanks.items():
        deep_mm, probes = depth_mm(setup.tank), setup.keys.temperatures
        for at, probe in enumerate(probes):
            if probe.height_mm > deep_mm:
                cause = f"a probe at {probe.height_mm:g} mm is outside a tank that is {deep_mm:g} mm deep"
                yield ("tanks", name, "temperatures", at, "height_mm"), cause
        if len(probes) > 1 and 0 < (top_mm := max(it.height_mm for it in probes)) <= deep_mm / 100:
            yield (
                ("tanks", name, "temperatures"),
                f"the highest probe is at {top_mm:g} mm; are these heights in metres?",
            )
    for use in config.uses:
        if use.gauge and use.tank:
            deep_mm = depth_mm(config.tanks[use.tank].tank)
            for key, mm in (("height_mm", use.gauge.height_mm or 0.0), ("offset_mm", use.gauge.offset_mm)):
                if abs(mm) > deep_mm:
                    yield (*use.place, key), f"{mm:g} mm is outside a tank that is {deep_mm:g} mm deep"


def _gauge_ranges(config: Config) -> Warnings:
    for use in config.uses:
        bus, _, channel = config.channels[use.channel]
        if not (use.tank and use.quantity == "length" and channel.unit) or use.place[-1] == "water":
            continue
        tank, is_modbus = config.tanks[use.tank].tank, not PROTOCOLS[bus.protocol].fields
        rows_mm = tank.capacity.index_mm if tank.capacity else (0.0, depth_mm(tank))
        deep_mm, step_mm = rows_mm[-1] - rows_mm[0], abs(convert(channel.scale, channel.unit))
        if channel.range:
            span_mm = abs(convert(channel.range[1] - channel.range[0], channel.unit))
            if not 0.9 * deep_mm < span_mm < 9 * deep_mm and use.place[-1] == "level":
                yield use.place, f"{use.channel} is ranged over {span_mm:g} mm, and the tank is {deep_mm:g} mm deep"
        elif channel.function in BIT_FUNCTIONS:
            yield use.place, f"{use.channel} is a single bit, which cannot give a level"
        elif is_modbus and not channel.factor and not channel.type.startswith("float"):
            if step_mm > COARSEST_STEP_MM:
                yield use.place, f"{use.channel} moves in steps of {step_mm:g} mm; check its type, scale and unit"
            elif (most_mm := step_mm * _LARGEST_RAW.get(channel.type, 2**31)) < deep_mm / 2:
                yield use.place, f"{use.channel} cannot pass {most_mm:g} mm, and the tank is {deep_mm:g} mm deep"


def _slow_polls(config: Config) -> Warnings:
    causes: dict[Place, str] = {}
    for use in config.uses:
        device = config.channels[use.channel][1]
        filter_s = config.tanks[use.tank].filter_s if use.tank else config.attitude.filter_s
        is_moved_by_waves = use.quantity == "angle" or (use.gauge is not None and use.place[-1] != "water")
        # A gauge that damps the waves itself leaves none to be missed.
        is_damped = use.gauge is not None and use.gauge.damping_s >= QUICKEST_WAVE_S
        if is_moved_by_waves and filter_s and not is_damped and 2 * device.poll_s > QUICKEST_WAVE_S:
            cause = (
                f"{use.channel} is polled every {device.poll_s:g} s, so a wave of under {2 * device.poll_s:g} s "
                f"can look like a slow change; poll it every {QUICKEST_WAVE_S / 2:g} s or more often"
            )
            causes.setdefault(("devices", device.name, "poll_s"), cause)
    yield from causes.items()


def _cargo_units(config: Config) -> Warnings:
    low, high = ALPHA_PER_F
    for name, cargo in config.cargoes.items():
        if cargo.alpha_per_f and not low <= cargo.alpha_per_f <= high:
            per_f = cargo.alpha_per_f / 1.8
            advice = f"; if this figure is per °C, write {per_f:.3g}" if low <= per_f <= high else ""
            yield ("cargoes", name, "alpha_per_f"), f"API 11.1 covers {low:g} to {high:g} per °F{advice}"
        if cargo.density_at_c in COMMON_BASES_F:
            yield ("cargoes", name, "density_at_c"), _in_fahrenheit(cargo.density_at_c)


def _tank_units(config: Config) -> Warnings:
    for name, setup in config.tanks.items():
        place, shell, errors = ("tanks", name), setup.keys.shell, setup.keys.errors
        per_c = shell.expansion_per_c
        if per_c > METALS_PER_C[1] or (shell.kind == "hull" and 0 < per_c < METALS_PER_C[0]):
            cause = f"steel grows by about 12.5e-6 of its length per °C; is {per_c:g} per °F, or for area or volume?"
            yield (*place, "shell", "expansion_per_c"), cause
        if shell.reference_c in COMMON_BASES_F:
            yield (*place, "shell", "reference_c"), _in_fahrenheit(shell.reference_c)
        if errors.table_pct < 0.01:
            yield (*place, "errors", "table_pct"), "no table is this good; the key is in per cent, such as 0.3"
        if errors.level_mm < 0.05:
            yield (*place, "errors", "level_mm"), "no gauge is this good; the key is in millimetres"


def _alarm_limits(config: Config) -> Warnings:
    for name, setup in config.tanks.items():
        alarms = setup.alarms
        place: Place = ("tanks", name, "alarms") if setup.keys.alarms.model_fields_set else ("alarms",)
        if min(alarms.stop_pct, alarms.high_pct, alarms.high_high_pct) <= 1:
            yield place, "a limit of 1 % full or less; these keys are in per cent, such as 95"
        elif alarms.high_pct > alarms.high_high_pct:
            yield place, f"high_pct ({alarms.high_pct:g}) is above high_high_pct ({alarms.high_high_pct:g})"


def _in_fahrenheit(degrees: float) -> str:
    return f"this key is in °C; if {degrees:g} °F is meant, write {convert(degrees, 'F'):.4g}"


CHECKS: tuple[Callable[[Config], Warnings], ...] = (
    _shared_sensors,
    _overlapping_registers,
    _heights,
    _gauge_ranges,
    _slow_polls,
    _cargo_units,
    _tank_units,
    _alarm_limits,
)
