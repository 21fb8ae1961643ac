"""An invented scanner in the tank of `surveys.prism`: rays cast from a station to the nearest wall."""

import numpy as np
from scipy.spatial import ConvexHull
from scipy.spatial.transform import Rotation

from tests.calibration.surveys import prism_keys
from tests.metrology.oracles import octagon

CORNERS = [(x, y, z) for x, breadth in ((0, 30), (40, 24)) for y, z in octagon(breadth, 25, 4, 7)]
CONTROLS = [
    {"horizontal": [399.998, 0.003], "vertical": [100.0, 100.0], "distance_mm": [20000, 20001]},
    {"horizontal": [100.0, 100.0], "vertical": [99.0, 99.0], "distance_mm": [13000, 13000]},
]
STATION = {"file": "points.csv", "points": "xyz", "unit": "m", "angle_unit": "gon", "vertical_from": "zenith"}


def scanned(*stations, **keys):
    return prism_keys(scans=[STATION | {"controls": CONTROLS} | station for station in stations or [{}]], **keys)


def scan_m(count, station=(17, 1, 1.6), lean_deg=(0.8, -1.2, 4), corners=CORNERS, noise_m=0.003, seed=1):
    """In the scanner's axes: x forward, y to port, z up. About a ninth of the points are outliers."""
    random = np.random.default_rng(seed)
    walls = np.unique(ConvexHull(corners).equations.round(9), axis=0)
    rays = random.normal(size=(count, 3))
    rays /= np.linalg.norm(rays, axis=1, keepdims=True)
    reach = np.full(count, np.inf)
    for *normal, offset in walls:
        facing = rays @ normal
        reach = np.minimum(reach, -(np.dot(normal, station) + offset) / np.maximum(facing, 1e-12))
    points = station + rays * (reach + random.normal(0, noise_m, count))[:, None]
    share = count // 40
    turn, run = random.uniform(0, 2 * np.pi, share), random.uniform(0, 1, (3, share))
    outliers = [
        np.column_stack([np.full(share, 0.25), 0.6 * run[0], 25 * run[1]]),  # a ladder on the aft bulkhead
        np.column_stack([3 + 0.3 * np.cos(turn), 0.3 * np.sin(turn), 25 * run[0]]),  # a pipe from the deck
        np.column_stack([40 * run[1], 2 + 0.1 * np.cos(turn), 0.12 + 0.1 * np.sin(turn)]),  # a pipe on the floor
        np.column_stack([12 + 6 * run[0], 6 * run[1] - 3, np.full(share, 6.0)]),  # staging
        station + rays[-share // 4 :] * (reach[-share // 4 :] * random.uniform(0.2, 1.6, -(-share // 4)))[:, None],
    ]
    outliers = np.concatenate(outliers)
    points[: len(outliers)] = outliers
    return Rotation.from_euler("xyz", lean_deg, degrees=True).apply((points - station) * (1, -1, 1))


def write(path, points):
    path.write_text("x,y,z\n" + "".join(f"{x:.4f},{y:.4f},{z:.4f}\n" for x, y, z in points.tolist()))
