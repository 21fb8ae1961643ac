"""Seeded ships and voyages for the trial of the readings: the simulator's scenario, and the daemon's config."""

import math
from dataclasses import dataclass, field
from random import Random
from typing import NamedTuple


class Gauge(NamedTuple):
    resolution_mm: float
    noise_mm: float
    error_mm: float
    """The limit of error that the config declares."""
    damping_s: float = 0
    renews_s: float = 0

    @property
    def delay_s(self):
        return self.damping_s + self.renews_s


class Fault(NamedTuple):
    kind: str
    tank: str | None
    from_s: float
    until_s: float


GAUGES = [Gauge(0.1, 0.3, 3), Gauge(0.0, 0.5, 3), Gauge(1.0, 0.3, 3), Gauge(1.0, 1.2, 3), Gauge(10.0, 1.0, 10)]
FAULTS = [
    "jump", "echo", "restart", "freeze", "freeze", "dead-zone", "dead-gauge",
    "inclinometer-frozen", "inclinometer-dead", "probe-drop", "probe-dead",
]  # fmt: skip
QUIET_S, WORKING_S, LAST_S = 300, 900, 400
DENSITY_KG_M3, LBP_M = 870, 120


@dataclass
class Hold:
    name: str
    kind: str
    length_mm: float
    width_mm: float
    height_mm: float
    gauge_mm: tuple[float, float]
    lever: tuple[float, float]
    """Where it lies in the ship, from -1 to 1: forward, and to starboard."""
    has_second: bool
    has_water: bool

    @property
    def corners_mm(self):
        half, top = self.width_mm / 2, self.height_mm
        return [[-half, top / 5], [-half / 2, 0], [half, 0], [half, top], [-half, top]]

    @property
    def capacity_m3(self):
        section = {"box": 1, "cylinder": math.pi / 4, "prism": 1 - 1 / 40}[self.kind] * self.width_mm * self.height_mm
        return section * self.length_mm / 1e9

    def width_at_mm(self, level_mm):
        """The prism's one chamfer is left out."""
        if self.kind != "cylinder":
            return self.width_mm
        level_mm = min(max(level_mm, 0.05 * self.height_mm), 0.95 * self.height_mm)
        return 2 * math.sqrt(level_mm * (self.height_mm - level_mm))

    @property
    def probes_mm(self):
        return [50, round(0.3 * self.height_mm), round(0.65 * self.height_mm)]


@dataclass
class Trial:
    seed: int
    holds: list[Hold]
    work: str
    is_calm: bool
    poll_s: float
    gauge: Gauge
    scenario: dict = field(default_factory=dict)
    config: dict = field(default_factory=dict)
    faults: list[Fault] = field(default_factory=list)
    flowing_s: dict[str, tuple[float, float]] = field(default_factory=dict)
    """The span of time in which each tank's cargo moves."""
    unclear_stops_s: dict[str, float] = field(default_factory=dict)
    """When a tank's valve shut in a way that its readings cannot tell from a gauge that has stuck."""


def mixed_voyage(seed):
    """Any ship, work and faults, with gauges that answer each poll afresh."""
    chance = Random(f"readings {seed}")
    holds = random_holds(chance, chance.choice([2, 2, 2, 3, 3, 4, 4, 4, 6, 6, 8, 16]))
    work = chance.choice(["loading", "loading", "loading", "discharge", "transfer", "heating", "still"])
    is_calm = chance.random() < 0.6
    poll_s = chance.choice([1.0, 2.0]) if len(holds) == 2 else 2.0 if len(holds) < 8 else 4.0
    trial = Trial(seed, holds, work, is_calm, poll_s, chance.choice(GAUGES))
    add_instruments(trial, chance)
    add_steps(trial, chance)
    if chance.random() < 0.6:
        for kind in chance.sample(FAULTS, chance.choice([1, 2])):
            add_fault(trial, chance, kind)
    return trial


def random_holds(chance, count):
    kind = chance.choice(["box", "prism", "cylinder"])
    return [_hold(chance, at, count, kind if at else chance.choice([kind, "cylinder"])) for at in range(count)]


def _hold(chance, at, count, kind):
    height_mm = chance.uniform(3500, 6000) if kind == "cylinder" else chance.uniform(4000, 14000)
    width_mm = height_mm if kind == "cylinder" else chance.uniform(5000, 12000)
    length_mm = chance.uniform(1.2, 3) * width_mm
    gauge_mm = chance.uniform(0.1, 0.6) * length_mm, 0 if kind == "cylinder" else chance.uniform(-0.2, 0.4) * width_mm
    lever = 2 * (at // 2 + 0.5) / math.ceil(count / 2) - 1, 1 if at % 2 else -1
    return Hold(
        f"T{at + 1}",
        kind,
        length_mm,
        width_mm,
        height_mm,
        gauge_mm,
        lever,
        chance.random() < 0.2,
        chance.random() < 0.15,
    )


def add_instruments(trial, chance):
    resolution_mm, noise_mm, error_mm, damping_s, renews_s = trial.gauge
    measures = chance.choice(["sounding", "ullage"])
    # The quickest slosh is 2.3 times as quick as the roll, and no filter can see a wave that is polled less than twice.
    period_s = max(chance.choice([chance.uniform(5, 14), chance.uniform(22, 38)]), 5 * trial.poll_s)
    sim = trial.scenario = {
        "seed": trial.seed,
        "vessel": {"lbp_m": LBP_M, "wave_period_s": period_s},
        "cargo": {"density_kg_m3": DENSITY_KG_M3},
        "noise": {"temperature_c": 0.03, "angle_deg": 0.003},
        "buses": {"net": {"protocol": "modbus-tcp", "port": "tcp://127.0.0.1:0"}},
        "shapes": {}, "tanks": {}, "devices": {}, "faults": [],
    }  # fmt: skip
    config = trial.config = {
        "vessel": {"id": "trial", "lbp_m": LBP_M},
        "attitude": {"pitch": "hull.pitch", "roll": "hull.roll"},
        "cargoes": {"crude": {"group": "crude", "density_kg_m3": DENSITY_KG_M3, "density_at_c": 15}},
        "loadings": {"settle_s": 90, "quiet_s": 200},
        "tanks": {}, "devices": {},
    }  # fmt: skip

    def wire(name, channels, poll_s=trial.poll_s):
        places = {
            it: {"register": 2 * at, "type": "float32", "unit": keys["unit"]}
            for at, (it, keys) in enumerate(channels.items())
        }
        device = {"bus": "net", "address": len(sim["devices"]) + 1}
        sim["devices"][name] = device | {"channels": {it: channels[it] | places[it] for it in channels}}
        config["devices"][name] = device | {"poll_s": poll_s, "channels": places}

    hull = {angle: {"source": angle, "unit": "deg"} for angle in ("pitch", "roll")}
    wire("hull", hull)
    if chance.random() < 0.25:
        wire("draughts", {end: {"source": f"draught_{end}", "unit": "mm", "noise": 5} for end in ("fore", "aft")})
        config["attitude"]["trim_draughts"] = {"fore": "draughts.fore", "aft": "draughts.aft", "apart_m": LBP_M}
    for hold in trial.holds:
        name = hold.name
        level = {"source": f"{name}.{measures}", "unit": "mm", "resolution": resolution_mm, "noise": noise_mm}
        level |= {"damping_s": damping_s, "renews_s": renews_s}
        channels = {"level": level | {"bias": chance.uniform(-1, 1)}}
        wire(f"{name}t", {f"t{at}": {"source": f"{name}.temperature{at}", "unit": "C"} for at in (1, 2, 3)}, 8.0)
        channels |= {"second": dict(level)} if hold.has_second else {}
        channels |= {"water": {"source": f"{name}.water", "unit": "mm", "resolution": 1}} if hold.has_water else {}
        wire(name, channels)
        section, shape = _shape(hold)
        place = {"gauge_from_aft_mm": hold.gauge_mm[0], "gauge_to_starboard_mm": hold.gauge_mm[1]}
        height = {"reference_height_mm": hold.height_mm + 500}
        sim["shapes"][name] = {"sections": [{"x_mm": 0} | section, {"x_mm": hold.length_mm}]}
        sim["tanks"][name] = {"shape": name, "thermometers_mm": hold.probes_mm} | place | height
        gauges = {"level": "level", "fallback": "second"} if hold.has_second else {"level": "level"}
        config["tanks"][name] = {
            "cargo": "crude",
            "shape": {"kind": hold.kind, "length_mm": hold.length_mm} | shape | place,
            "errors": {"level_mm": error_mm},
            "temperatures": [{"channel": f"{name}t.t{at}", "height_mm": mm} for at, mm in enumerate(hold.probes_mm, 1)],
            **{
                key: {"channel": f"{name}.{channel}", "measures": measures, "damping_s": damping_s}
                for key, channel in gauges.items()
            },
            **({"water": {"channel": f"{name}.water", "measures": "sounding"}} if hold.has_water else {}),
        } | height


def _shape(hold):
    if hold.kind == "prism":
        return {"points_mm": hold.corners_mm}, {"section_mm": hold.corners_mm}
    sizes = (
        {"diameter_mm": hold.width_mm}
        if hold.kind == "cylinder"
        else {"width_mm": hold.width_mm, "height_mm": hold.height_mm}
    )
    return sizes, sizes


class Timeline:
    """Writes the steps."""

    def __init__(self, trial):
        self.now_s = 0.0
        self.steps = trial.scenario["steps"] = []

    def flow(self, seconds, m3_h, **changes):
        self.steps.append({"duration_s": seconds, "flow_m3_h": dict(m3_h)} | changes)
        self.now_s += seconds

    def ramp(self, seconds, was_m3_h, now_m3_h):
        """Valves and pumps take time."""
        for part in range(1, 5):
            self.flow(seconds / 4, {name: was + (now_m3_h[name] - was) * part / 5 for name, was in was_m3_h.items()})


def _add_attitude(trial, chance):
    """Her whole capacity, put at her very end or side, would trim her by 8 m or heel her by 8°."""
    sim, full_t = trial.scenario, sum(hold.capacity_m3 for hold in trial.holds) * DENSITY_KG_M3 / 1000
    sim["start"] |= {"trim_m": chance.uniform(0, 2), "heel_deg": chance.uniform(-0.5, 0.5)}
    ahead, end_m, side_m = chance.uniform(-0.6, 0.6), 35, 5
    sim["vessel"] |= {"trim_moment_t_m_per_cm": full_t * end_m / 800, "heel_moment_t_m_per_deg": full_t * side_m / 8}
    for hold in trial.holds:
        sim["tanks"][hold.name] |= {"forward_m": end_m * (hold.lever[0] + ahead), "starboard_m": side_m * hold.lever[1]}


def add_steps(trial, chance, quiet_s=QUIET_S, last_s=LAST_S, last_pct=None, works_all=False):
    """She lies still, works, and lies still again. A loading ends at `last_pct`."""
    holds, work = trial.holds, trial.work
    worked = chance.sample(holds, 2 if work == "transfer" else chance.randint(max(1, len(holds) // 2), len(holds)))
    worked = holds if works_all else worked
    last_pct = last_pct or chance.choice([chance.uniform(30, 85), 92, 92])
    fill_pct = {hold.name: chance.uniform(15, 88) for hold in holds}
    if work in ("loading", "discharge", "transfer"):
        fill_pct |= {
            hold.name: last_pct - chance.uniform(11, 15) if work == "loading" else chance.uniform(35, 60)
            for hold in worked
        }
    start = trial.scenario["start"] = {"fill_pct": fill_pct}
    _add_attitude(trial, chance)
    timeline, cargo_c = Timeline(trial), chance.uniform(10, 45)
    start |= {"temperature_c": cargo_c, "vapour_temperature_c": cargo_c - chance.uniform(0, 12)}
    start["water_m3"] = {it.name: chance.uniform(0, 0.006) * it.capacity_m3 for it in holds if it.has_water}
    if chance.random() < 0.3:
        start |= {"layer_mm": chance.uniform(150, 700), "layer_colder_c": chance.uniform(2, 12)}
    if not trial.is_calm:
        start |= {
            "wave_level_mm": chance.uniform(5, 150),
            "wave_roll_deg": chance.uniform(0, 1.5),
            "wave_pitch_deg": chance.uniform(0, 0.2),
        }
    timeline.flow(quiet_s, {})
    if work in ("heating", "still"):
        timeline.flow(WORKING_S, {}, temperature_c=cargo_c + (chance.uniform(2, 5) if work == "heating" else 0))
    else:
        _pump(trial, timeline, chance, worked, last_pct)
    dying = {"wave_level_mm": 0, "wave_roll_deg": 0, "wave_pitch_deg": 0} if chance.random() < 0.4 else {}
    timeline.flow(last_s / 2, {}, **dying)
    timeline.flow(last_s / 2, {})


def _pump(trial, timeline, chance, worked, last_pct):
    """The tanks finish one by one. The rest take up the flow of each, or else the shore slows down as it shuts."""
    work, fill_pct = trial.work, trial.scenario["start"]["fill_pct"]
    seconds = chance.uniform(0.8, 1) * WORKING_S
    left_m3 = {
        it.name: it.capacity_m3 * (last_pct - fill_pct[it.name] if work == "loading" else -chance.uniform(8, 15)) / 100
        for it in worked
    }
    if work == "transfer":
        moved_m3 = 0.12 * min(hold.capacity_m3 for hold in worked)
        left_m3 = {worked[0].name: moved_m3, worked[1].name: -moved_m3}
    lead = 1 if work == "transfer" else 1.3
    rates = {name: 3600 * m3 / seconds * chance.uniform(1, lead) for name, m3 in left_m3.items()}
    timeline.ramp(chance.uniform(10, 60), dict.fromkeys(rates, 0.0), rates)
    began_s = timeline.now_s
    while any(rates.values()):
        hours = {name: left_m3[name] / rate for name, rate in rates.items() if rate}
        first_h = max(0.0, min(hours.values()))
        timeline.flow(3600 * first_h, rates)
        left_m3 = {name: m3 - rates[name] * first_h for name, m3 in left_m3.items()}
        shut = [name for name, it in hours.items() if it - first_h < 40 / 3600]
        trial.flowing_s |= dict.fromkeys(shut, (began_s, timeline.now_s))
        rest = sum(rate for name, rate in rates.items() if name not in shut)
        gain = min(1.5, sum(rates.values()) / rest) if rest and chance.random() < 0.7 else 1
        after = {name: 0.0 if name in shut else rate * gain for name, rate in rates.items()}
        ramp_s = chance.uniform(15, 35)
        for hold in (it for it in worked if it.name in shut and rest and gain == 1):
            # The others go on as before. Only the corner that the closing valve cuts tells it from a locked echo.
            cut_mm = abs(rates[hold.name]) / 3600 / hold.capacity_m3 * hold.height_mm * ramp_s / 8
            is_hidden = cut_mm < trial.gauge.resolution_mm + 2 * trial.gauge.noise_mm
            if trial.gauge.delay_s or is_hidden or not trial.is_calm:
                trial.unclear_stops_s[hold.name] = timeline.now_s
        timeline.ramp(ramp_s, rates, after)
        left_m3 = {name: m3 - (rates[name] + after[name]) / 2 * ramp_s / 3600 for name, m3 in left_m3.items()}
        rates = after


def add_fault(trial, chance, kind, from_s=None):
    broken, spans = {it.tank for it in trial.faults}, trial.flowing_s
    hold = chance.choice(
        [it for it in trial.holds if it.name in spans and it.name not in broken]
        or [it for it in trial.holds if it.name not in broken]
    )
    began_s, ended_s = spans.get(hold.name, (QUIET_S, QUIET_S + WORKING_S))
    from_s, sign = from_s or chance.uniform(began_s - 120, ended_s - 120), chance.choice([-1, 1])
    until = {"until_s": from_s + chance.uniform(60, 500)} if chance.random() < 0.6 else {}
    level = {"device": hold.name, "channel": "level", "from_s": from_s}
    probe = level | {"device": f"{hold.name}t", "channel": f"t{chance.randint(1, 2)}"}
    wired = trial.scenario["devices"][hold.name]["channels"]["level"]
    if kind == "dead-zone":
        fault = {"from_s": 0}
        blind_mm = 0.1 * hold.height_mm
        wired |= {"least": 500 + blind_mm} if "ullage" in wired["source"] else {"most": hold.height_mm - blind_mm}
        if chance.random() < 0.5:
            trial.config["tanks"][hold.name]["level"]["dead_zone_mm"] = 500 + blind_mm
    else:
        fault = {
            "jump": level | {"kind": "false-reading", "by": sign * chance.uniform(0.06, 0.3) * hold.height_mm} | until,
            "echo": level | {"kind": "false-reading", "reads": chance.uniform(0.1, 0.9) * hold.height_mm} | until,
            "restart": level | {"kind": "false-reading", "reads": 0, "until_s": from_s + chance.uniform(2, 40)},
            "freeze": level | {"kind": "frozen"} | until,
            "dead-gauge": level | {"kind": "fault-code"} | until,
            "inclinometer-frozen": {"kind": "frozen", "device": "hull", "from_s": from_s} | until,
            "inclinometer-dead": {"kind": "refusal", "device": "hull", "from_s": from_s} | until,
            "probe-drop": probe | {"kind": "false-reading", "reads": 0} | until,
            "probe-dead": probe | {"kind": "fault-code"} | until,
        }[kind]
        trial.scenario["faults"].append(fault)
    tank = None if "inclinometer" in kind else hold.name
    trial.faults.append(Fault(kind, tank, fault["from_s"], fault.get("until_s", math.inf)))
    if (
        trial.work == "loading"
        and hold.name in spans
        and kind in ("jump", "echo", "freeze", "dead-zone", "dead-gauge")
        and (kind == "dead-zone" or not until)
    ):
        overfill(trial, hold)


def overfill(trial, hold):
    """The mate cannot see the level, so the valve stays open until the tank is at 99 %, if that is soon."""
    steps, at_s, rate, fill_pct = trial.scenario["steps"], 0.0, 0.0, trial.scenario["start"]["fill_pct"][hold.name]
    changed, ended_s = [], trial.flowing_s[hold.name][1]
    for step in steps:
        flows = dict(step["flow_m3_h"])
        if at_s >= ended_s - 1e-6:
            room_m3 = max(
                0.0, (98.8 - fill_pct) / 100 * hold.capacity_m3 - trial.scenario["start"]["water_m3"].get(hold.name, 0)
            )
            flows[hold.name] = min(rate, 3600 * room_m3 / max(step["duration_s"], 1e-6))
        else:
            rate = flows.get(hold.name, 0.0)
        fill_pct += 100 * flows.get(hold.name, 0.0) * step["duration_s"] / 3600 / hold.capacity_m3
        at_s += step["duration_s"]
        changed.append(step | {"flow_m3_h": flows})
    if fill_pct > 97.5:
        trial.scenario["steps"] = changed
        trial.unclear_stops_s.pop(hold.name, None)
