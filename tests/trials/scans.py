"""Random tanks are scanned and calibrated, and gauged by the files that result. Arguments: [FIRST_SEED [COUNT]]."""

import os
import tempfile
from multiprocessing import get_context
from pathlib import Path
from typing import NamedTuple
from unittest.mock import patch

import numpy as np

from tankd.metrology.gauging import Observation, gauge
from tankd.settings.vessel import load_vessel
from tests.calibration.real_tanks import random_tank, volumes_under
from tests.calibration.scans import write
from tests.calibration.surveys import columns, run

WITHIN_PCT, ACCEPTED_SHARE = 0.05, 0.95
# At a steep angle, the levels nearest the floor and the deck may be off the tables.
MOST_WITHHELD_PCT = 5
# The fit was developed against seeds under 1000.
FIRST_SEED, SEEDS = 1000, 100
# Trim in metres on 100 m, and heel in degrees: near the tables' limits, and between their columns.
ATTITUDES = ((-4.2, 5.0), (1.3, -2.2))


class Outcome(NamedTuple):
    """The errors are in per cent of capacity."""

    upright: float
    inclined: float
    stated: float
    withheld_pct: float
    """Of the inclined levels, those that gave no figure."""

    @property
    def is_met(self):
        is_within = max(self.upright, self.inclined) <= min(self.stated, WITHIN_PCT)
        return is_within and self.withheld_pct <= MOST_WITHHELD_PCT


def outcome(tank, body, cloud, folder, **keys):
    """An Outcome, or the words of a refusal."""
    write(folder / "points.csv", cloud)
    if (result := run(folder, tank.survey(**keys))).exit_code:
        return result.stderr
    return compared(tank, body, folder)


def compared(tank, body, folder):
    found_m3, made = (
        columns(folder / "out/capacity.csv")["volume_m3"],
        load_vessel(folder / "out/vessel.toml").tanks["1"],
    )
    levels_m = np.arange(len(found_m3)) / 100
    upright_m3, inclined_m3 = np.abs(found_m3 - volumes_under(body, tank.datum, levels_m)).max(), 0.0
    withheld = []
    for trim_m, heel_deg in ATTITUDES:
        true_m3 = volumes_under(body, tank.datum, levels_m, -trim_m / 100, np.tan(np.radians(heel_deg)))
        for level_m, held_m3 in zip(levels_m[1:], true_m3[1:], strict=True):
            gauged = gauge(made.tank, Observation(1000 * level_m, "sounding", trim_m, heel_deg, 20), None)
            # Within the level's own error past the last row, the daemon gives that row.
            if held_m3 > found_m3[-1]:
                continue
            withheld.append(gauged.quality == "bad")
            if not withheld[-1]:
                inclined_m3 = max(inclined_m3, abs(gauged.table_volume_m3 - held_m3))
    upright, inclined = (100 * m3 / body.volume() for m3 in (upright_m3, inclined_m3))
    return Outcome(upright, inclined, made.tank.errors.table_pct, 100 * np.mean(withheld))


def tried(seed):
    with tempfile.TemporaryDirectory() as folder:
        return outcome(*random_tank(seed), Path(folder))


def main(arguments):
    first, count = [*map(int, arguments), 1][:2] if arguments else (FIRST_SEED, SEEDS)
    seeds, accepted = range(first, first + count), []
    # Each core has a tank of its own, so the libraries' threads would only wait for each other.
    with patch.dict(os.environ, OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1"):
        pool = get_context("spawn").Pool(min(count, os.cpu_count() or 1))
    with pool:
        for seed, found in zip(seeds, pool.imap(tried, seeds), strict=True):
            if isinstance(found, str):
                print(f"seed {seed}: refused\n{found}", flush=True)
            else:
                accepted.append(found)
                figures = "{:.3f} % upright, {:.3f} % inclined, {:.3f} % stated; {:.1f} % withheld".format(*found)
                print(f"seed {seed}: {figures}{'' if found.is_met else '  MISSED'}", flush=True)
    upright, inclined, stated, _ = np.reshape(accepted, (-1, 4)).T
    worst = np.maximum(upright, inclined)
    print(f"{len(accepted)} of {count} accepted; {(worst > WITHIN_PCT).sum()} miss by over {WITHIN_PCT} %")
    print(f"worst upright {upright.max(initial=0):.3f} %, inclined {inclined.max(initial=0):.3f} %")
    print(f"{(worst > stated).sum()} miss by more than their stated error")
    return len(accepted) >= ACCEPTED_SHARE * count and all(it.is_met for it in accepted)
