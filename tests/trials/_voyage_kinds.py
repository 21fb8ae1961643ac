"""The kinds of voyage in the trial of the readings. All but `mixed` have gauges that are damped, or slow, or both."""

from random import Random

from tests.trials._random_ships import (
    FAULTS,
    GAUGES,
    Fault,
    Gauge,
    Trial,
    add_fault,
    add_instruments,
    add_steps,
    mixed_voyage,
    overfill,
    random_holds,
)

# A gauge that renews its value each minute needs this long to show its noise, or that a flow has ended.
QUIET_S, LAST_S = 600, 900
TIMINGS = [(0, 10), (0, 30), (0, 60), (5, 0), (20, 0), (30, 0), (5, 5), (10, 10), (20, 30)]
"""Damping and renewal interval, in seconds."""
NOISY = [Gauge(0.1, 1.0, 3), Gauge(0.1, 2.0, 5), Gauge(1.0, 4.0, 10)]
QUIET = [Gauge(1.0, 0.0, 3), Gauge(1.0, 0.1, 3), Gauge(10.0, 1.0, 10)]


def _voyage(seed, chance, work="loading", *, is_calm=True, gauges=(*GAUGES, *NOISY), timings=TIMINGS, **steps):
    damping_s, renews_s = chance.choice(timings)
    gauge = chance.choice(gauges)._replace(damping_s=damping_s, renews_s=renews_s)
    trial = Trial(seed, random_holds(chance, chance.choice([3, 4])), work, is_calm, 2.0, gauge)
    add_instruments(trial, chance)
    add_steps(trial, chance, **{"quiet_s": QUIET_S, "last_s": LAST_S} | steps)
    trial.config["loadings"] = {"settle_s": 240, "quiet_s": 600}
    # Damping makes a jump look like a fast flow, so the engineer says how fast a tank can really fill.
    for hold in trial.holds:
        fastest_m3_h = max(abs(step["flow_m3_h"].get(hold.name, 0)) for step in trial.scenario["steps"])
        trial.config["tanks"][hold.name]["fastest_flow_m3_h"] = 1.25 * max(fastest_m3_h, 0.5 * hold.capacity_m3)
    return trial


def _worked(trial, chance):
    return chance.choice([hold for hold in trial.holds if hold.name in trial.flowing_s])


def _slow_gauges(seed, chance):
    work = chance.choice(["loading", "loading", "discharge", "transfer", "still"])
    return _voyage(seed, chance, work, is_calm=chance.random() < 0.5)


def _spray(seed, chance):
    """For some seconds at a time the radar sees spray well above the surface, in under a tenth of its readings."""
    trial = _voyage(seed, chance, timings=[(0, 2), (0, 5), (2, 0), (5, 0)])
    hold = _worked(trial, chance)
    began_s, ended_s = trial.flowing_s[hold.name]
    sign = -1 if "ullage" in trial.scenario["devices"][hold.name]["channels"]["level"]["source"] else 1
    at_s = began_s
    while (at_s := at_s + chance.uniform(40, 120)) < ended_s:
        burst = {"kind": "false-reading", "by": sign * chance.uniform(0.06, 0.15) * hold.height_mm}
        when = {"from_s": at_s, "until_s": at_s + chance.uniform(1, 6)}
        trial.scenario["faults"].append({"device": hold.name, "channel": "level"} | burst | when)
    trial.faults.append(Fault("spray", hold.name, began_s, ended_s))
    return trial


def _splashing(seed, chance):
    """The inflow breaks the surface of nearly empty tanks, less and less as they fill. The ship herself lies still."""
    trial = _voyage(seed, chance, last_pct=chance.uniform(24, 28))
    splash_mm = {name: chance.uniform(10, 50) for name in trial.flowing_s}
    first_flow, main_flow = trial.scenario["steps"][1], trial.scenario["steps"][5]
    first_flow["splash_mm"], main_flow["splash_mm"] = splash_mm, 0
    return trial


def _wake(seed, chance):
    """Flat calm, and within seconds she rolls by degrees. It dies away in a few minutes."""
    trial = _voyage(seed, chance, chance.choice(["loading", "still"]))
    trial.is_calm, trial.scenario["vessel"]["wave_period_s"] = False, chance.uniform(10, 14)
    heights = {"wave_roll_deg": chance.uniform(1, 3), "wave_level_mm": chance.uniform(30, 100), "wave_pitch_deg": 0.1}
    steps = trial.scenario["steps"]
    long = chance.choice([at for at, step in enumerate(steps) if at and step["duration_s"] > 300])
    before_s = chance.uniform(0, steps[long]["duration_s"] - 200)
    parts = [(before_s, {}), (10, heights), (50, {}), (140, dict.fromkeys(heights, 0))]
    parts.append((steps[long]["duration_s"] - before_s - 200, {}))
    steps[long : long + 1] = [steps[long] | {"duration_s": seconds} | waves for seconds, waves in parts]
    return trial


def _valves(seed, chance):
    """Every tank is topped off in turn, under gauges so quiet that a shut valve leaves the reading dead still."""
    return _voyage(seed, chance, gauges=QUIET, last_pct=92, works_all=True)


def _overfill(seed, chance):
    """The gauges are sound, and one valve is left open."""
    trial = _voyage(seed, chance, timings=[(0, 0), *TIMINGS], last_pct=92)
    overfill(trial, _worked(trial, chance))
    return trial


def _two_faults(seed, chance):
    """They begin within a minute of each other, on different instruments. The gauges' noise can show a freeze."""
    trial = _voyage(seed, chance, chance.choice(["loading", "loading", "discharge"]), gauges=NOISY, works_all=True)
    began_s, ended_s = min(trial.flowing_s.values())
    first_s = chance.uniform(began_s, max(began_s, ended_s - 180))
    for kinds in (["jump", "freeze", "dead-gauge"], [it for it in FAULTS if it not in ("dead-zone", "restart")]):
        add_fault(trial, chance, chance.choice(kinds), first_s + chance.uniform(0, 60))
    return trial


_KINDS = {
    "slow-gauges": _slow_gauges,
    "spray": _spray,
    "splashing": _splashing,
    "wake": _wake,
    "valves": _valves,
    "overfill": _overfill,
    "two-faults": _two_faults,
}
VOYAGES = {"mixed": 200} | dict.fromkeys(_KINDS, 15)
"""How many of each the whole trial plays."""


def make_trial(kind, seed):
    return mixed_voyage(seed) if kind == "mixed" else _KINDS[kind](seed, Random(f"{kind} {seed}"))
