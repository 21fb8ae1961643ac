"""The example ТО-1545 with a cylinder and a prism added, as the daemon and as the simulator know her."""

import tomllib
from itertools import product

from tankd.metrology.gauging import Observation, gauge
from tankd.settings.vessel import load_vessel
from tankd_sim import load_scenario
from tests.calibration.surveys import CONFIG, built, cylinder, prism
from tests.support.configs import example

SURVEYS = {"cylinder": cylinder(datum_height_mm=[12, 12]), "prism": prism(lbp_m=80)}
CHAMFERS = {f"{side}_bilge_mm": [4000, 4000] for side in ("port", "starboard")}
CHAMFERS |= {f"{side}_top_mm": [7000, 7000] for side in ("port", "starboard")}
SECTIONS = {
    "cylinder": [{"x_mm": 0, "diameter_mm": 5000}, {"x_mm": 16000}],
    "prism": [{"x_mm": 0, "width_mm": 30000, "height_mm": 25000} | CHAMFERS, {"x_mm": 40000, "width_mm": 24000}],
}
GAUGES = {
    "cylinder": {"gauge_from_aft_mm": 12000, "datum_height_mm": 12, "reference_height_mm": 5400},
    "prism": {
        "gauge_from_aft_mm": 3000,
        "gauge_to_starboard_mm": -2000,
        "datum_height_mm": 20,
        "reference_height_mm": 26000,
    },
}
REGISTERS = {name: {"register": 28 + 2 * at, "function": 4, "type": "float32"} for at, name in enumerate(SURVEYS)}


def surveyed_vessel(folder, ports=None, *changes):
    tanks = {}
    for name, survey in SURVEYS.items():
        (folder / name).mkdir()
        tank = tanks[name] = tomllib.loads((built(folder / name, survey) / "vessel.toml").read_text())["tanks"]["1"]
        for table in (tank["capacity"], *tank["corrections"]):
            table["file"] = f"{name}/out/{table['file']}"
        tank["level"] = {"channel": f"plc.{name}", "measures": "ullage"}
    channels = {name: keys | {"unit": "m"} for name, keys in REGISTERS.items()}
    return example("to-1545", folder, ports, {"tanks": tanks, "devices": {"plc": {"channels": channels}}}, *changes)


def scenario_through(states):
    """State number n, which is (fill, trim, heel), is reached at second n + 1."""
    channels = {name: keys | {"source": f"{name}.ullage"} for name, keys in REGISTERS.items()}
    added = {
        "noise": {"level_mm": 0, "angle_deg": 0},
        "start": {"temperature_c": 20},
        "steps": [{"duration_s": 1, "fill_pct": fill, "trim_m": trim, "heel_deg": heel} for fill, trim, heel in states],
        "shapes": {name: {"sections": sections} for name, sections in SECTIONS.items()},
        "tanks": {name: {"shape": name} | keys for name, keys in GAUGES.items()},
        "devices": {"plc": {"channels": channels}},
    }
    return load_scenario(CONFIG / "to-1545/loading.toml", added)


def misses(config, fills_pct, trims_m=(-3.49, -1.7, 0.3, 1.7, 3.49), heels_deg=(-5, -1.7, 1.7, 5)):
    """For each tank and state, the gauging and its miss in per cent of capacity. 3.49 m of trim is 2.5°."""
    states = list(product(fills_pct, trims_m, heels_deg))
    vessel, voyage = load_vessel(config), scenario_through(states).voyage
    found = {name: [] for name in vessel.tanks}
    for second, (_, trim_m, heel_deg) in enumerate(states, 1):
        for name, true in voyage.truth(second).tanks.items():
            gauged = gauge(vessel.tanks[name].tank, Observation(true.ullage_mm, "ullage", trim_m, heel_deg, 20), None)
            if gauged.quality != "bad":
                miss_pct = 100 * abs(gauged.observed_volume_m3 - true.observed_volume_m3) / true.capacity_m3
                found[name].append((gauged, miss_pct))
    return found
