"""Vessels for tests: the shipped examples with changes, and a ship of boxes whose volumes are known by heart."""

import shutil
import tomllib
from pathlib import Path

import tomlkit

EXAMPLES = Path(__file__).parents[2] / "config"


def merged(base, changes):
    """Tables merge, and None removes a key."""
    result = dict(base)
    for key, value in changes.items():
        if value is None:
            result.pop(key, None)
        else:
            result[key] = merged(result.get(key, {}), value) if isinstance(value, dict) else value
    return result


def amend(config, *changes):
    document = tomllib.loads(config.read_text())
    for change in changes:
        document = merged(document, change)
    config.write_text(tomlkit.dumps(document))
    return config


def example(name, folder, ports=None, *changes):
    """A copy of config/NAME with no broker and no page, pointed at a simulator's `ports`."""
    shutil.copytree(EXAMPLES / name, folder, dirs_exist_ok=True, ignore=shutil.ignore_patterns("*.db*", "*.pty"))
    buses = {bus: {"port": port} for bus, port in (ports or {}).items()}
    return amend(folder / "vessel.toml", {"brokers": None, "web": None, "buses": buses}, *changes)


def boxes(folder, *changes, tanks="AB"):
    """Each tank is 100 m² by 10 m, so 10 mm is 1 m³. Its device has `level` in mm, `low` and `high` in °C, and more."""
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "box.csv").write_text("sounding,volume\n" + "".join(f"{cm},{cm}\n" for cm in range(0, 1001, 50)))
    units = {"level": "mm", "low": "C", "high": "C", "vapour": "kPa", "bottom": "kPa", "second": "mm", "loop": "mA"}

    def device(address, units):
        channels = {
            name: {"register": 2 * at, "type": "float32", "unit": unit} for at, (name, unit) in enumerate(units.items())
        }
        return {"bus": "plc", "address": address, "channels": channels}

    document = {
        "vessel": {"id": "boxes", "lbp_m": 100},
        "buses": {"plc": {"protocol": "modbus-rtu", "port": "absent.pty", "baud": 115200}},
        "devices": {name.lower(): device(address, units) for address, name in enumerate(tanks, 1)}
        | {"hull": device(99, {"pitch": "deg", "roll": "deg", "fore": "m", "aft": "m"})},
        "attitude": {"filter_s": 0},
        "cargoes": {"crude": {"group": "crude", "density_kg_m3": 870, "density_at_c": 15}},
        "loadings": {"settle_s": 60, "quiet_s": 300},
        "tanks": {
            name: {
                "cargo": "crude",
                "level": {"channel": f"{name.lower()}.level", "measures": "sounding"},
                "temperatures": [
                    {"channel": f"{name.lower()}.low", "height_mm": 50},
                    {"channel": f"{name.lower()}.high", "height_mm": 5000},
                ],
                "capacity": {"file": "box.csv", "index": "sounding", "index_unit": "cm"},
            }
            for name in tanks
        },
    }
    (folder / "vessel.toml").write_text(tomlkit.dumps(document))
    return amend(folder / "vessel.toml", *changes)
