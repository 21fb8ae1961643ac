"""The `buses` and `devices` sections."""

import os
import re
from dataclasses import replace
from itertools import combinations
from typing import Any

from tankd.files.toml_file import Place, TomlFile, suggestion
from tankd.settings.instrument_keys import BusKeys, DeviceKeys, ProfileKeys, SharedKeys, family
from tankd.settings.profiles import channels_of, read_profile
from tankd_drivers.model import BIT_FUNCTIONS, Bus, Device, Heartbeat, Identity
from tankd_drivers.protocols import PROTOCOLS, planned_load

# Above this, one device's time-outs are enough to make the others late.
FULLEST_LOAD = 0.9
HEARTBEAT_WITHIN_S = 10.0
_NUMBERED_PORT = re.compile(r"/dev/tty(USB|ACM)\d+")
_SPECIAL_KEYS = {key for spec in PROTOCOLS.values() for key in spec.device_keys}


def read_buses(toml: TomlFile) -> tuple[Bus, ...]:
    """Every sound bus with its sound devices. What is left out has a fault noted in `toml`."""
    buses = {name: _read_bus(toml, name) for name in toml.names("buses")}
    profiles: dict[str, ProfileKeys | None] = {}
    for name in toml.names("devices"):
        place = ("devices", name)
        if not (keys := toml.parse(DeviceKeys, place)):
            continue
        if keys.bus not in buses:
            toml.fault((*place, "bus"), f"no bus is named {keys.bus!r}{suggestion(keys.bus, buses)}")
        elif bus := buses[keys.bus]:
            wanted = keys.profile or (bus.protocol if PROTOCOLS[bus.protocol].fields else None)
            if wanted and not profiles.get(wanted):
                profiles[wanted] = read_profile(toml, (*place, "profile"), wanted)
            profile = profiles[wanted] if wanted else ProfileKeys()
            if profile and (device := _read_device(toml, name, keys, bus, profile)):
                buses[keys.bus] = replace(bus, devices=(*bus.devices, replace(device, profile=wanted)))
    sound = tuple(bus for bus in buses.values() if bus)
    _check_ports(toml, sound)
    for bus in sound:
        _check_addresses(toml, bus)
        _check_load(toml, bus)
    return sound


def _read_bus(toml: TomlFile, name: str) -> Bus | None:
    if not (keys := toml.parse(BusKeys, ("buses", name))):
        return None
    if _NUMBERED_PORT.fullmatch(keys.port):
        cause = "the number can pass to another adapter at any restart; use its name in /dev/serial/by-id or by-path"
        toml.warn(("buses", name, "port"), cause)
    spec = PROTOCOLS[keys.protocol]
    return Bus(
        name,
        keys.protocol,
        port=keys.port if "://" in keys.port else str(toml.folder.absolute() / keys.port),
        devices=(),
        baud=keys.baud or spec.baud,
        parity=keys.parity or spec.parity,
        stop_bits=keys.stop_bits,
        timeout_s=keys.timeout_s or spec.timeout_s,
        data_bits=keys.data_bits,
        shared=keys.shared,
    )


def _read_device(toml: TomlFile, name: str, keys: DeviceKeys, bus: Bus, profile: ProfileKeys) -> Device | None:
    place, spec, faults = ("devices", name), PROTOCOLS[bus.protocol], len(toml.faults)
    if profile.protocol != family(bus.protocol):
        toml.fault((*place, "profile"), f"this profile is for {profile.protocol}, but the bus speaks {bus.protocol}")
        return None
    given: dict[str, Any] = {
        key: getattr(profile, key) for key in profile.model_fields_set & {*SharedKeys.model_fields}
    }
    given |= {key: getattr(keys, key) for key in keys.model_fields_set - {"bus", "address", "profile", "only"}}
    for key in sorted(_SPECIAL_KEYS & given.keys() - set(spec.device_keys)):
        toml.fault((*place, key), f"a device on a {bus.protocol} bus has no such setting")
    if spec.addresses is None and keys.address is not None:
        toml.fault((*place, "address"), f"{bus.protocol} devices talk unasked, and have no address")
    elif spec.addresses and keys.address not in spec.addresses:
        toml.fault(
            (*place, "address"), f"{bus.protocol} needs an address from {spec.addresses[0]} to {spec.addresses[-1]}"
        )
    if spec.listens and "pause_s" in given:
        toml.fault((*place, "pause_s"), f"{bus.protocol} devices talk unasked, so there are no requests to space out")
    if bus.protocol == "nmea" and "checksum" in given:
        given["needs_checksum"] = given.pop("checksum")
    if keys.xdr_names:
        given["xdr_names"] = tuple((label.upper(), channel) for channel, label in keys.xdr_names if label)
    if given.pop("numbering", None) is None:
        _check_numbering(toml, place, keys, profile)
    if identity := given.get("identity"):
        if (identity.register_ is None) != (bus.protocol == "hart"):
            toml.fault((*place, "identity"), "a Modbus identity names its register; a HART one has only equals")
        given["identity"] = Identity(
            identity.equals, identity.register_ or 0, identity.function, identity.type, identity.order
        )
    if beat := given.get("heartbeat"):
        within_s = beat.within_s or max(HEARTBEAT_WITHIN_S, 3 * keys.poll_s)
        if within_s < 2 * keys.poll_s:
            toml.fault((*place, "heartbeat"), f"within_s must be at least two polls, which is {2 * keys.poll_s:g} s")
        if beat.function in BIT_FUNCTIONS and beat.type != "uint16":
            toml.fault((*place, "heartbeat"), "a coil or discrete input is one bit, and has no type")
        given["heartbeat"] = Heartbeat(beat.register_, within_s, beat.function, beat.type)
    channels = channels_of(toml, place, bus.protocol, profile, keys.channels)
    if channels == ():
        toml.fault(
            place, "needs a unit for each channel in use" if profile.channels else "needs a profile, or channels"
        )
    if not channels:
        return None
    offered = [channel.name for channel in channels if keys.command == 3 or channel.name == "pv"]
    for wanted in keys.only:
        if wanted not in offered:
            toml.fault((*place, "only"), f"the device has no channel {wanted!r}{suggestion(wanted, offered)}")
    if len(toml.faults) > faults:
        return None
    given["channels"] = tuple(channel for channel in channels if channel.name in (keys.only or offered))
    return Device(name, keys.address or 0, confirm=profile.confirm, **given)


def _check_numbering(toml: TomlFile, place: Place, keys: DeviceKeys, profile: ProfileKeys) -> None:
    """A manual's 40001 is register 0, but a few devices do have a register 40001 on the wire."""
    own_profile = profile.channels if (keys.profile or "").endswith(".toml") else {}
    for name, channel in (own_profile | keys.channels).items():
        if (number := channel.register_) and number % 10000 and number // 10000 in (3, 4):
            cause = (
                f"register {number} looks like a manual's name for register {number % 10000 - 1}; "
                'if so, set numbering = "modicon", and if not, numbering = "from-0"'
            )
            toml.warn((*place, "channels", name), cause)
            return


def _check_ports(toml: TomlFile, buses: tuple[Bus, ...]) -> None:
    owners: dict[str, str] = {}
    for bus in buses:
        if bus.devices and (PROTOCOLS[bus.protocol].traffic or not bus.port.startswith("tcp:")):
            owner = owners.setdefault(os.path.realpath(bus.port) if bus.is_serial else bus.port, bus.name)
            if owner != bus.name:
                toml.fault(("buses", bus.name, "port"), f"bus {owner} has this port, and a line has one owner")


def _check_addresses(toml: TomlFile, bus: Bus) -> None:
    """A device copied and not readdressed would show one tank's level in another."""
    if PROTOCOLS[bus.protocol].listens:
        return
    for first, second in combinations(bus.devices, 2):
        if first.address == second.address and _sources(bus, first) & _sources(bus, second):
            toml.fault(("devices", second.name, "address"), f"{first.name} reads the same values at this address")


def _sources(bus: Bus, device: Device) -> set[Place]:
    by_name = PROTOCOLS[bus.protocol].fields
    return {(channel.name,) if by_name else (channel.function, channel.register) for channel in device.channels}


def _check_load(toml: TomlFile, bus: Bus) -> None:
    knows_baud = bus.is_serial or toml.at(("buses", bus.name, "baud"))
    if knows_baud and (load := planned_load(bus) or 0) > FULLEST_LOAD:
        cause = (
            f"the polls need {100 * load:.0f} % of the line at {bus.baud} baud; raise poll_s or baud, or split the bus"
        )
        toml.warn(("buses", bus.name), cause)
