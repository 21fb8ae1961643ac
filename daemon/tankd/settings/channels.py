"""Checks the `device.channel` references of a config against its instruments."""

from collections.abc import Iterable

from tankd.files.toml_file import Place, TomlFile, suggestion
from tankd.metrology.units import UNITS, Quantity, units_of
from tankd_drivers.model import Bus


def channel_units(buses: Iterable[Bus]) -> dict[str, str]:
    return {
        f"{device.name}.{channel.name}": channel.unit
        for bus in buses
        for device in bus.devices
        for channel in device.channels
    }


class Channels:
    def __init__(self, toml: TomlFile, buses: tuple[Bus, ...]) -> None:
        self._toml = toml
        self.units = channel_units(buses)
        self._faulty = set(toml.names("devices")) - {device.name for bus in buses for device in bus.devices}

    def check(self, place: Place, quantity: Quantity | None) -> None:
        """Note a fault unless the key at `place` is absent or names a channel that measures `quantity`."""
        name = self._toml.at(place)
        if not isinstance(name, str) or name.rpartition(".")[0] in self._faulty:
            return
        if name not in self.units:
            self._toml.fault(place, f"no channel is named {name!r}{suggestion(name, self.units)}")
        elif quantity and (unit := self.units[name]) and (unit not in UNITS or UNITS[unit][0] != quantity):
            self._toml.fault(place, f"{name} is in {unit}, but a {quantity} is needed: {', '.join(units_of(quantity))}")
