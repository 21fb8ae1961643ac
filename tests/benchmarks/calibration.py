"""How fast and how true the calibration is, and what one gauging costs."""

import tempfile
import time
import timeit
from pathlib import Path

import numpy as np

from tankd.metrology.gauging import Observation, gauge
from tankd.metrology.oil import Cargo
from tankd.metrology.volume import DRY
from tankd.settings.vessel import load_vessel
from tests.calibration import real_tanks, scans, ship
from tests.calibration.surveys import CONFIG, built, columns, cylinder, prism, prism_body, tanker, tanker_body
from tests.metrology.oracles import segment_m2, under

GROUPS = {
    "cylinder": ["cylinder"],
    "prism": ["prism"],
    "ТО-1545 middle and stern": ["21", "22", "31", "32"],
    "ТО-1545 bow": ["11", "12"],
}
RANGES = {"10–90 %": range(10, 91, 5), "0.2–8 %": (0.2, 0.5, 1, 2, 3, 5, 8), "92–98 %": (92, 95, 98)}


def run() -> list[tuple[str, str, str]]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        config = ship.surveyed_vessel(folder)
        return [*_ideal_shapes(folder), *_speeds(folder), *_real_tank(folder), *_misses(config), *_gauging(config)]


def _ideal_shapes(folder):
    """Surveyed by hand, each with its datum 20 mm up."""
    prism_m, tanker_m = prism_body(), tanker_body().simplify(2e-5)
    shapes = {
        "cylinder": (cylinder(datum_height_mm=[20, 20]), lambda height_m: 16 * segment_m2(2.5, height_m)),
        "prism": (prism(), lambda height_m: under(prism_m, (0, 0, height_m))),
        "ТО-1545": (tanker(), lambda height_m: under(tanker_m, (0, 0, height_m))),
    }
    for name, (survey, true_m3) in shapes.items():
        (folder / f"ideal {name}").mkdir()
        found_m3 = columns(built(folder / f"ideal {name}", survey) / "capacity.csv")["volume_m3"]
        miss_m3 = max(abs(volume_m3 - true_m3(0.02 + cm / 100)) for cm, volume_m3 in enumerate(found_m3))
        yield f"Worst row of an ideal {name}", f"{100 * miss_m3 / found_m3[-1]:.4f} %", "0.01 %"


def _speeds(folder):
    (folder / "manual").mkdir()
    (folder / "scan").mkdir()
    scans.write(folder / "scan/points.csv", scans.scan_m(1_000_000))
    manual_s = _seconds(lambda: built(folder / "manual", prism()))
    loading_s = _seconds(lambda: np.loadtxt(folder / "scan/points.csv", delimiter=",", skiprows=1))
    scan_s = _seconds(lambda: built(folder / "scan", scans.scanned()))
    found_m3 = columns(folder / "scan/out/capacity.csv")["volume_m3"]
    body = prism_body()
    true_m3 = [under(body, (0, 0, 0.02 + cm / 100)) for cm in range(len(found_m3))]
    miss_pct = 100 * np.abs(found_m3 - true_m3).max() / body.volume()
    return [
        ("All tables and documents of a 25 m tank", f"{manual_s:.1f} s", "seconds"),
        (
            "The same from a million points",
            f"{scan_s:.1f} s, {scan_s / loading_s:.0f} times numpy's loading",
            "30 s",
        ),
        ("Volume from that scan, with 3 mm of noise and 11 % of strays", f"{miss_pct:.4f} %", "0.01 %"),
    ]


def _real_tank(folder):
    """Corrugated, bulged, cambered, and with a trunk."""
    tank, body, cloud = real_tanks.random_tank(20, 1_000_000)
    (folder / "real").mkdir()
    scans.write(folder / "real/points.csv", cloud)
    loading_s = _seconds(lambda: np.loadtxt(folder / "real/points.csv", delimiter=",", skiprows=1))
    scan_s = _seconds(lambda: built(folder / "real", tank.survey()))
    found_m3 = columns(folder / "real/out/capacity.csv")["volume_m3"]
    miss_m3 = np.abs(found_m3 - real_tanks.volumes_under(body, tank.datum, np.arange(len(found_m3)) / 100)).max()
    title = "A corrugated tank with a trunk, from a million points"
    yield title, f"{scan_s:.1f} s, {scan_s / loading_s:.0f} times numpy's loading", "30 s"
    yield "Volume from that scan", f"{100 * miss_m3 / body.volume():.4f} %", "0.05 %"


def _misses(config):
    for title, fills_pct in RANGES.items():
        found = ship.misses(config, fills_pct)
        for group, names in GROUPS.items():
            worst = max(miss for name in names for gauged, miss in found[name] if DRY not in gauged.reasons)
            target = "0.05 %" if 10 <= fills_pct[0] <= 90 else "stated"
            yield f"Surveyed {group} against the simulator, {title} full", f"{worst:.3f} % of capacity", target


def _gauging(config):
    seen, cargo = Observation(2000, "ullage", 0.7, 0.3, 25), Cargo("", "r50.2.076", "crude", 870)
    tanks = {
        "tables alone": load_vessel(CONFIG / "barge").tanks["1P"].tank,
        "tables and shape": load_vessel(config).tanks["11"].tank,
    }
    for title, tank in tanks.items():
        each_s = min(timeit.repeat(lambda tank=tank: gauge(tank, seen, cargo), number=50, repeat=5)) / 50
        yield f"Gauging 16 tanks a second, {title}", f"{1600 * each_s:.2f} % of a core", "small"


def _seconds(work):
    started_s = time.process_time()
    work()
    return time.process_time() - started_s
