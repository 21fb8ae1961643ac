"""What was true of a tank, and how well its instruments could have known it. Nothing here comes from tankd."""

import math
from typing import NamedTuple

from tankd_sim import load_scenario
from tests.trials._readings_output import SAMPLED_EVERY_S

# The default limits of error of a table and an inclinometer, and the factor of GOST R 8.822, formula 5.
TABLE_SHARE, ANGLE_DEG, COVERAGE = 0.003, 0.05, 1.1
# A change of flow takes some readings to stand out from the noise.
NOTICED_IN_S = 15
# Waves and flows are known to be over only after some of the slowest waves, whose period is 38 s.
RECENT_S = 180
# Long enough to average waves and noise out of a rate.
STEADY_S = 240


class Fact(NamedTuple):
    time_s: float
    observed_m3: float
    standard_m3: float
    fill_pct: float
    flow_m3_h: float
    is_steady: bool
    """The flow, or the lack of one, has not changed lately."""
    is_calm: bool
    limits_m3: float
    """The uncertainty from the limits of error alone."""
    needed_m3: float
    """That, with the waves' whole height and what flows while the gauge is behind. No bound needs to be wider."""
    unseen_m3: float
    """What a change of flow has moved that a slow gauge has not yet shown."""


def facts(trial, times_s):
    """By tank, a Fact for each time."""
    voyage = load_scenario(trial.scenario).voyage
    truths = [voyage.truth(time_s) for time_s in times_s]
    return {hold.name: list(_of_tank(trial, voyage, hold, truths)) for hold in trial.holds}


def _of_tank(trial, voyage, hold, truths):
    gauge, flows_m3_h, waves_mm = trial.gauge, [], []
    recent, steady = (round((it + 3 * gauge.delay_s) / SAMPLED_EVERY_S) for it in (RECENT_S, STEADY_S))
    levers_mm = abs(hold.length_mm / 2 - hold.gauge_mm[0]), abs(hold.gauge_mm[1])
    tilt_mm = math.radians(ANGLE_DEG) * math.hypot(*levers_mm)

    def standard_m3(time_s):
        return voyage.contents(hold.name, time_s).standard_m3

    def flow_m3_s(time_s):
        return standard_m3(time_s) - standard_m3(time_s - 1)

    for truth in truths:
        now_s, tank = truth.scenario_s, truth.tanks[hold.name]
        sea, swell = voyage.conditions(now_s), voyage.swell(tank.temperature_c)
        flows_m3_h.append(round(3600 * swell * flow_m3_s(now_s), 4))
        rocking_mm = math.radians(sea.wave_pitch_deg * levers_mm[0] + sea.wave_roll_deg * levers_mm[1])
        waves_mm.append(sea.wave_level_mm + rocking_mm + 2 * voyage.contents(hold.name, now_s).splash_mm)
        wave_mm, peak_m3_s = max(waves_mm[-recent:]), max(map(abs, flows_m3_h[-recent:])) / 3600
        m3_per_mm = hold.length_mm * hold.width_at_mm(tank.level_mm) / 1e9
        level_m3 = m3_per_mm * math.hypot(gauge.error_mm, tilt_mm)
        limits_m3 = COVERAGE * math.hypot(TABLE_SHARE * tank.observed_volume_m3, level_m3)
        behind_m3 = peak_m3_s * (gauge.delay_s + trial.poll_s + NOTICED_IN_S)
        seen_s = now_s - gauge.delay_s
        yield Fact(
            now_s,
            tank.observed_volume_m3,
            tank.standard_volume_m3,
            tank.fill_pct,
            flows_m3_h[-1],
            is_steady=len(set(flows_m3_h[-steady:])) == 1 and trial.work != "heating",
            is_calm=not wave_mm,
            limits_m3=limits_m3,
            needed_m3=limits_m3 + m3_per_mm * (wave_mm + 2 * gauge.noise_mm) + behind_m3,
            unseen_m3=swell * abs(standard_m3(now_s) - standard_m3(seen_s) - flow_m3_s(seen_s) * gauge.delay_s),
        )
