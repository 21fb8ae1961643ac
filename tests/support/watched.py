"""A ship of 1000 m³ boxes with the usual filters, whose instruments a test can spoil. 10 mm is 1 m³."""

import math
import random

from tests.support.configs import boxes
from tests.support.rig import Rig

SECOND = {"channel": "a.second", "measures": "sounding"}
BOX = {"kind": "box", "length_mm": 20000, "width_mm": 5000, "height_mm": 10000, "gauge_from_aft_mm": 2000}
INCLINOMETER = {"pitch": "hull.pitch", "roll": "hull.roll"}
MM_PER_M_OF_TRIM = 80  # the gauge is 8 m aft of the middle, in a ship of 100 m


def watched(folder, tank=None, level_mm=4000, tanks="AB", **sections):
    changes = {"attitude": {"filter_s": 30}}, sections, {"tanks": {"A": tank or {}}}
    return Rig(boxes(folder, *changes, tanks=tanks), level_mm)


def noise(spread, *channels, seed=1):
    chance = random.Random(seed)
    return lambda _: {channel: chance.gauss(0, spread) for channel in channels}


def whole_mm(rig):
    return lambda _: {name: round(value) - value for name, value in rig.values.items() if name.endswith(".level")}


def pitch_deg(trim_m):
    return math.degrees(math.atan(trim_m / 100))


def holds(tank, true_m3):
    """The promise: the truth lies within the stated uncertainty, or there is no figure."""
    return tank["table_volume_m3"] is None or abs(tank["table_volume_m3"] - true_m3) <= tank["uncertainty_m3"]


def raised(rig):
    return [it["alarm"]["id"] for it in rig.logged("event") if it["event"] == "alarm-raised"]
