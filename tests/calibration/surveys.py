"""Invented surveys with round dimensions, and the same tanks as independent oracles build them."""

import csv
import math
import tomllib
from pathlib import Path

import numpy as np
import tomlkit
from click.testing import CliRunner
from manifold3d import CrossSection

from tankd.cli import main
from tests.metrology.oracles import hull, octagon, without

CONFIG = Path(__file__).parents[2] / "config"
TEE = {"web_height_mm": 300, "flange_width_mm": 120, "flange_thickness_mm": 10, "overhangs_mm": [56, 56]}
TEE_M2 = 0.3 * 0.008 + 0.12 * 0.01


def example(name):
    return tomllib.loads((CONFIG / "surveys" / f"{name}.toml").read_text())


def changed(survey, changes):
    """`changes` maps dotted keys to values; None removes a key."""
    survey = tomllib.loads(tomlkit.dumps(survey))
    for dotted, value in changes.items():
        *steps, last = (int(step) if step.isdigit() else step for step in dotted.split("."))
        table = survey
        for step in steps:
            table = table[step]
        if value is None:
            del table[last]
        else:
            table[last] = value
    return survey


def tankd(*arguments):
    return CliRunner().invoke(main, [str(argument) for argument in arguments], catch_exceptions=False)


def run(folder, survey, *options):
    (folder / "survey.toml").write_text(tomlkit.dumps(survey))
    return tankd("calibrate", folder / "survey.toml", "--out", folder / "out", *options)


def built(folder, survey):
    result = run(folder, survey)
    assert result.exit_code == 0, result.output
    return folder / "out"


def columns(path):
    header, *rows = csv.reader(path.read_text().splitlines())
    return {name: np.array([float(row[at] or "nan") for row in rows]) for at, name in enumerate(header)}


def cylinder(**keys):
    """Ø5 × 16 m, with the gauge 4 m from the bow."""
    belt = {"horizontal_mm": [[5000, 5000]] * 3, "vertical_mm": [[5000, 5000]] * 3}
    return {
        "method": "mi-3020",
        "tank": "1",
        "air_temperature_c": 20,
        "length_mm": [16000, 16000],
        "datum_height_mm": [0, 0],
        "reference_height_mm": [5400, 5400],
        "gauge_from_bow_mm": [4000, 4000],
        "belts": [belt],
    } | keys


def bevel(end="bow"):
    """From 3.5 m up to the top, over 2 m of length."""
    return {"end": end, "slant_mm": [2500, 2500], "level_mm": [3500, 3500]}


def lines(*values_mm):
    return [[value] * 3 for value in values_mm]


def prism_keys(**keys):
    return {
        "method": "gost-59144",
        "tank": "1",
        "kind": "membrane",
        "air_temperature_c": 20,
        "reference_height_mm": [26000] * 3,
        "datum_height_mm": [20] * 3,
        "gauge_from_aft_mm": [3000] * 3,
        "gauge_to_starboard_mm": [-2000] * 3,
    } | keys


def prism(**keys):
    """40 m long and 25 m high, 30 m wide aft and 24 m forward, with chamfers of 4 m and 7 m."""
    plane = {
        "lengths_mm": lines(40000) * 5,
        "aft_width_mm": [30000] * 3,
        "fore_width_mm": [24000] * 3,
        "port_offsets_mm": lines(300) * 9,
        "starboard_offsets_mm": lines(300) * 9,
    }
    manual = {
        "tape_expansion_per_c": 12.5e-6,
        "floor_lengths_mm": lines(40000) * 3,
        "ceiling_lengths_mm": lines(40000) * 3,
        "floor_widths_mm": lines(*range(21250, 16749, -750)),
        "ceiling_widths_mm": lines(*range(15250, 10749, -750)),
        "heights_mm": lines(25000) * 14,
        "side_heights_mm": lines(14000) * 14,
        "level_to_floor_mm": lines(4200) * 2,
        "level_to_chamfer_mm": lines(200) * 2,
        "planes": [plane] * 2,
    }
    return prism_keys(manual=manual) | keys


def prism_body():
    return hull((0, octagon(30, 25, 4, 7)), (40, octagon(24, 25, 4, 7)))


def tanker(side="port", camber_mm=0, **keys):
    """18 m long and 5.3 m wide. Both arcs lie on 3-4-5 triangles: the bilge's radius is 1.5 m, the crown's 4.833."""
    end = {
        "side_height_mm": 3100,
        "bilge_height_mm": 1500,
        "bulkhead_height_mm": 4600 + camber_mm - 3800 / 3,
        "rod_a1_mm": 1600,
        "rod_a7_mm": 1300,
        "rod_a9_mm": 1600 - 3800 / 3,
        "bilge_width_mm": 1500,
        "rise_width_mm": 900,
        "crown_width_mm": 2900,
        "crown_arc_mm": round(2900 / 0.6 * math.asin(0.6)),
    }
    end = {key: [value] * 2 for key, value in end.items()}
    line = {"fore_mm": [500, 500], "between_mm": [17000, 17000], "aft_mm": [500, 500]}
    return {
        "method": "mp-1726",
        "tank": "1",
        "side": side,
        "air_temperature_c": 15,
        "air_pressure_kpa": 100,
        "gauge_from_bow_mm": [13000, 13000],
        "gauge_from_centreline_mm": [3800, 3800],
        "datum_height_mm": [20, 20],
        "reference_height_mm": [5200, 5200],
        "aft": end,
        "fore": end,
        "lengths": dict.fromkeys(("a3_a6", "a2_a5", "a1_a4", "a7_a8", "a9_a10"), line),
    } | keys


BOW_CUT = {"slant_mm": [3900, 3900], "bow_width_mm": [3800, 3800]}


def chamfer(along):
    return {"along": along, "height_mm": [600, 600], "length_mm": [1200, 1200]}


def tanker_body(side="port", camber_mm=0, bow_cut=False, along=None):
    """Built from whole circles, joined and taken away."""
    crown, out = 2.9 / 0.6, 1 if side == "starboard" else -1
    upper = CrossSection([[(0, 0.3), (3.8, 0.3), (3.8, 1.5), (5.3, 1.5), (5.3, 4.6), (0, 4.6 + camber_mm / 1000)]])
    section = upper - CrossSection.circle(crown, 4000).translate((0, 3.8 / 3 - crown))
    section += CrossSection.circle(1.5, 2000).translate((3.8, 1.5))
    body = section.extrude(18).transform([[0, 0, 1, 0], [out, 0, 0, 0], [0, 1, 0, 0]])
    if bow_cut:
        body = without(body, (18, out * 3.8, 0), (1.5, out * 3.6, 0))
    cuts = {
        "bow": ((18, 0, 4), (1, 0, 2)),
        "stern": ((0, 0, 4), (-1, 0, 2)),
        "side": ((0, out * 5.3, 4), (0, out, 2)),
    }
    return without(body, *cuts[along]) if along else body
