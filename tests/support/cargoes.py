"""A ship of 1000 m³ boxes that carries grades, and her journal in short. Unless warmed, all is at 15 °C."""

import math

from tests.support.configs import boxes
from tests.support.rig import Rig

STEP_S = 10
DENSITIES = {"diesel": 850, "fuel": 950, "petrol": 740}


def graded(folder, held, *changes, **levels_mm):
    """`held` gives each tank's cargo, or its role. A tank starts at 100 mm unless told, as by `a=9000`."""
    cargoes = {name: {"group": "products", "density_kg_m3": it, "density_at_c": 15} for name, it in DENSITIES.items()}
    tanks = {
        name: {"role": what, "cargo": None} if what in ("ballast", "service") else {"cargo": what}
        for name, what in held.items()
    }
    for keys in tanks.values():
        keys["shell"] = {"kind": "membrane"}  # so that a table volume is the observed one
    devices = {name.lower(): {"poll_s": STEP_S} for name in (*held, "hull")}
    sections = {"cargoes": cargoes, "tanks": tanks, "devices": devices, "storage": {"record_s": 60}}
    rig = Rig(boxes(folder, sections, *changes, tanks="".join(held)), 100)
    rig.set(**{f"{name.lower()}_{probe}": 15 for name in held for probe in ("low", "high")})
    return rest(rig.set(**{f"{name}_level": mm for name, mm in levels_mm.items()}), 100)


def pump(rig, seconds=300, celsius=None, **levels_mm):
    targets = {f"{name}_level": mm for name, mm in levels_mm.items()}
    if celsius is not None:
        targets |= {f"{name}_{probe}": celsius for name in levels_mm for probe in ("low", "high")}
    return rig.run(seconds, STEP_S, **targets)


def rest(rig, seconds=400):
    return rig.run(seconds, STEP_S)


def parcels(rig):
    """Each as its direction, cargo, tanks and standard volume."""
    rows = (it.figures("boxes") for it in rig.loadings)
    return [
        (it.operation, it.cargo, "".join(it.tanks), it.ship_standard_m3 and round(it.ship_standard_m3)) for it in rows
    ]


def swell(density, celsius):
    """Of a diesel or a fuel oil, by table 54B."""
    warming = (186.9696 / density**2 + 0.4862 / density) * (celsius - 15)
    return math.exp(warming + 0.8 * warming**2)
