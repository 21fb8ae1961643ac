"""Profiles: what one kind of instrument offers, as a shipped file or the user's own."""

from pathlib import Path
from typing import Literal

import tankd_drivers
from tankd.errors import InputError
from tankd.files.toml_file import Place, TomlFile, suggestion
from tankd.settings.instrument_keys import ChannelKeys, ProfileKeys
from tankd_drivers.model import BIT_FUNCTIONS, Channel, Factor, Status
from tankd_drivers.protocols import PROTOCOLS

SHIPPED = Path(tankd_drivers.__file__).parent / "profiles"
_FACTOR_KEYS: dict[str, Literal["exponent", "decimals", "scale"]] = {
    "exponent_register": "exponent",
    "decimals_register": "decimals",
    "scale_register": "scale",
}
_MODBUS_KEYS = ("register", "function", "type", "order", "mask", "status", *_FACTOR_KEYS)


def shipped_profiles() -> list[str]:
    return sorted(path.stem for path in SHIPPED.glob("*.toml"))


def read_profile(toml: TomlFile, place: Place, name: str) -> ProfileKeys | None:
    """A name that ends in .toml is a file beside the config. Faults are noted in `toml`."""
    if not name.endswith(".toml") and name not in shipped_profiles():
        near = suggestion(name, shipped_profiles())
        toml.fault(place, f"no profile is named {name!r} (the name of a file of your own ends in .toml){near}")
        return None
    try:
        file = TomlFile(toml.folder / name if name.endswith(".toml") else SHIPPED / f"{name}.toml")
    except InputError as error:
        toml.fault(place, str(error))
        return None
    except ValueError:
        toml.fault(place, "not a file name")
        return None
    profile = file.parse(ProfileKeys)
    toml.faults += [fault for fault in file.faults if fault not in toml.faults]
    return profile


def channels_of(
    toml: TomlFile, place: Place, protocol: str, profile: ProfileKeys, own: dict[str, ChannelKeys]
) -> tuple[Channel, ...] | None:
    """The profile's channels with the device's own keys laid over them, or None with the faults noted."""
    channels, is_sound = [], True
    for name in profile.channels | own:
        layers = (profile.defaults, profile.channels[name], own.get(name)) if name in profile.channels else (own[name],)
        given = {key: getattr(keys, key) for keys in layers if keys for key in keys.model_fields_set}
        keys = ChannelKeys.model_construct(**given)
        if keys.unit is None and name not in own:
            continue  # the profile cannot know what it measures, so it is read only once it is given a unit
        if fault := _fault(name, keys, protocol, profile):
            toml.fault((*place, "channels", name), fault)
            is_sound = False
            continue
        meanings = tuple((int(code, 0), meaning) for code, meaning in profile.meanings.items())
        given["status"] = tuple(
            Status(each.register_, each.function or keys.function, each.mask, each.good, each.says, meanings)
            for each in keys.status
        )
        for key, kind in _FACTOR_KEYS.items():
            if it := given.pop(key, None):
                function, order = it.function or keys.function, it.order or keys.order
                given["factor"] = Factor(kind, it.register_, function, it.type, order)
        channels.append(Channel(name, register=given.pop("register_", 0), **given))
    return tuple(channels) if is_sound else None


def _fault(name: str, keys: ChannelKeys, protocol: str, profile: ProfileKeys) -> str | None:
    if fields := PROTOCOLS[protocol].fields:
        if name not in fields:
            return f"{protocol} has no such channel{suggestion(name, fields)}"
        if foreign := [key for key in _MODBUS_KEYS if keys.model_fields_set & {key, f"{key}_"}]:
            return f"{foreign[0]} is a key of Modbus channels, and this bus speaks {protocol}"
    elif keys.register_ is None:
        unknown = profile.channels and name not in profile.channels
        return f"the profile has no such channel{suggestion(name, profile.channels)}" if unknown else "needs a register"
    elif fault := _modbus_fault(keys, keys.register_):
        return fault
    if not name.isprintable() or not name or "." in name:
        return "a channel's name is printable, and has no full stop"
    if keys.unit is None or (not keys.unit and protocol != "hart"):
        return "needs a unit"
    if keys.range and (keys.range[0] == keys.range[1] or keys.unit in ("mA", "")):
        return "range gives two different values, at 4 and at 20 mA, and unit says what they are in"
    if keys.scale == 0:
        return "a scale of 0 would give the same value for ever"
    if keys.mask and not keys.type.startswith("uint"):
        return "mask goes with uint16 and uint32"
    if keys.minimum is not None and keys.maximum is not None and keys.minimum >= keys.maximum:
        return "minimum must be below maximum"
    if name in profile.channels and _is_relabelled(keys, profile.channels[name], profile.defaults):
        return f"the profile gives a current or a code, so {keys.unit} needs a range, or a scale and offset"
    return None


def _modbus_fault(keys: ChannelKeys, register: int) -> str | None:
    factors = [key for key in _FACTOR_KEYS if getattr(keys, key)]
    if register + int(keys.type[-2:]) // 16 > 0x10000:
        return f"a {keys.type} at register {register} runs past the last register"
    if len(factors) > 1:
        return f"give {factors[0]} or {factors[1]}, not both"
    if keys.function in BIT_FUNCTIONS and (factors or (keys.type, keys.order) != ("uint16", "ABCD")):
        return "a coil or discrete input is one bit, and has no type, byte order or factor"
    return None


def _is_relabelled(keys: ChannelKeys, shipped: ChannelKeys, defaults: ChannelKeys) -> bool:
    """Milliamperes called millimetres would make a believable level."""
    unit = shipped.unit or defaults.unit
    scale = shipped.scale if "scale" in shipped.model_fields_set else defaults.scale
    is_scaled = keys.range or ("scale" in keys.model_fields_set and (keys.scale != scale or unit == "code"))
    return unit in ("mA", "code") and keys.unit != unit and not is_scaled
