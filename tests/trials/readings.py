"""Does `good` mean true? Random voyages go over a socket through the drivers and the pipeline, and are scored.

`python -m tests.trials readings 1000 200` plays 200 voyages from seed 1000, and `readings 1042` one, with its misses.
"""

import asyncio
import tempfile
from collections import Counter
from dataclasses import dataclass, field, replace
from multiprocessing import Pool
from pathlib import Path

import tomlkit

from tankd.metrology.gauging import gauge
from tankd.metrology.observation import Margins
from tankd_drivers.poller import Poller
from tankd_sim import Simulation, load_scenario
from tests.support.rig import Rig
from tests.trials.random_ships import make_trial

FIRST_SEED, VOYAGES = 7000, 200
SCORED_EVERY_S = 4
# The first half minute fills the filters, and a rate takes this long to die away.
STARTING_S, RATE_LINGERS_S = 40, 240
JUMPS = ("jump", "echo", "restart")


@dataclass
class Score:
    seed: int
    counts: Counter = field(default_factory=Counter)
    longest_s: dict = field(default_factory=dict)
    """The longest run of wrong volumes, after a jump and after a freeze."""
    notes: list = field(default_factory=list)


class Judge:
    def __init__(self, trial, rig):
        self.trial, self.rig, self.score = trial, rig, Score(trial.seed)
        self._wrong_since_s, self._moved_s, self._last_m3, self._overfilled, self._warned = {}, {}, {}, set(), set()

    def judge(self, truth):
        now_s, alarms = truth.scenario_s, self.rig.alarms
        for name, tank in self.rig.pipeline.ship.tanks.items():
            true, state = truth.tanks[name], tank.state
            if (
                abs(true.standard_volume_m3 - self._last_m3.get(name, true.standard_volume_m3)) > 1e-6
                or self.trial.work == "heating"
            ):
                self._moved_s[name] = now_s
            self._last_m3[name] = true.standard_volume_m3
            self._figures(name, state, true, now_s)
            if alarms & {f"{kind}:{name}" for kind in ("high", "high-high", "filling-blind")}:
                self._warned.add(name)
            if true.fill_pct > 98 and name not in self._overfilled:
                self._overfilled.add(name)
                own = [alarm for alarm in alarms if alarm.endswith(f":{name}")]
                self._count("unalarmed", "overfilled", not own, f"{name} passed 98 % at {now_s:.0f} s")
                self.score.counts["unwarned"] += name not in self._warned
            if now_s > STARTING_S and not self.trial.faults:
                self._sound(name, tank, now_s)

    def finish(self):
        trial = self.trial
        invented = [it for it in self.rig.loadings if it.operation != trial.work]
        self._count("invented", "voyages", bool(invented), f"booked {[(it.operation, it.state) for it in invented]}")
        if not trial.faults:
            raised = {it["alarm"]["id"] for it in self.rig.logged("event") if it["event"] == "alarm-raised"}
            false = {it for it in raised if not (trial.work == "transfer" and it.startswith(("lost", "gained")))}
            self._count("false alarms", "sound voyages", bool(false), f"false alarms {sorted(false)}")
        return self.score

    def _figures(self, name, state, true, now_s):
        is_wrong = False
        if state.observed_volume_m3 is not None:
            off_m3 = state.observed_volume_m3 - true.observed_volume_m3
            is_wrong = abs(off_m3) > state.uncertainty_m3
            self._count(
                "wrong",
                "figures",
                is_wrong,
                is_wrong and f"{now_s:.0f} s {name} {off_m3:+.2f} ±{state.uncertainty_m3:.2f} {state.quality}",
            )
        if state.standard_volume_m3 is not None:
            off_m3, bound_m3 = state.standard_volume_m3 - true.standard_volume_m3, state.standard_uncertainty_m3
            note = not is_wrong and f"{now_s:.0f} s {name} standard {off_m3:+.2f} ±{bound_m3:.2f} {state.quality}"
            self._count("wrong standard", "standard figures", abs(off_m3) > bound_m3, note)
        self._count("withheld", "states", state.observed_volume_m3 is None)
        if not is_wrong:
            self._wrong_since_s.pop(name, None)
            return
        for kind, tank, from_s in self.trial.faults:
            is_moving = self._moved_s.get(name) == now_s
            if tank == name and now_s >= from_s and (kind in JUMPS or (kind == "freeze" and is_moving)):
                lasted_s = now_s - self._wrong_since_s.setdefault(name, now_s) + SCORED_EVERY_S
                kind = "freeze" if kind == "freeze" else "jump"
                self.score.longest_s[kind] = max(self.score.longest_s.get(kind, 0), lasted_s)

    def _sound(self, name, tank, now_s):
        state = tank.state
        self._count(
            "not good",
            "sound states",
            state.quality != "good",
            f"{now_s:.0f} s {name} {[it.code for it in state.reasons]}",
        )
        if now_s - self._moved_s.get(name, -RATE_LINGERS_S) >= RATE_LINGERS_S:
            self._count("rates", "still states", bool(state.rate_m3_h), f"{now_s:.0f} s {name} rate {state.rate_m3_h}")
        if self.trial.is_calm and state.uncertainty_m3 and now_s % (10 * SCORED_EVERY_S) == 0:
            limits_alone = gauge(tank.setup.tank, replace(tank.seen, margins=Margins()), None)
            self.score.counts.update({"widening": state.uncertainty_m3 / limits_alone.uncertainty_m3, "calm states": 1})

    def _count(self, what, of, is_so, note=None):
        self.score.counts[of] += 1
        self.score.counts[what] += is_so
        if is_so and note:
            self.score.notes.append(note)


async def _sail(trial, folder):
    rig = None
    scenario = load_scenario(trial.scenario)
    async with Simulation(scenario, now=lambda: rig.now_s if rig else 0.0) as sim:
        buses = {"net": {"protocol": "modbus-tcp", "port": sim.ports["net"], "timeout_s": 30}}
        (folder / "vessel.toml").write_text(tomlkit.dumps(trial.config | {"buses": buses}))
        rig = Rig(folder / "vessel.toml")
        [bus], judge = rig.vessel.buses, Judge(trial, rig)
        poller = Poller(bus, rig, rig.pipeline.report)
        await poller.open()
        while rig.now_s < scenario.voyage.duration_s:
            rig.now_s += trial.poll_s
            for device in bus.devices:
                if (rig.now_s - trial.poll_s) % device.poll_s == 0:
                    await poller.poll(device)
            rig.pipeline.tick(rig.now())
            if rig.now_s % SCORED_EVERY_S == 0:
                judge.judge(sim.truth())
            if rig.now_s % 20 == 0:
                rig.sync()
        poller.close()
    rig.sync()
    score = judge.finish()
    rig.store.close()
    return score


def play(seed):
    with tempfile.TemporaryDirectory() as folder:
        return asyncio.run(_sail(make_trial(seed), Path(folder)))


def measures(scores):
    """Each measure, its value, and whether that meets the target."""
    counts = sum((score.counts for score in scores), Counter())

    def share(text, what, of, most_pct):
        pct = 100 * counts[what] / max(counts[of], 1)
        return text, f"{pct:.2f} % of {counts[of]}", pct <= most_pct

    def none(text, what, of):
        return text, f"{counts[what]} of {counts[of]}", not counts[what]

    jump_s, freeze_s = (max(score.longest_s.get(kind, 0) for score in scores) for kind in ("jump", "freeze"))
    widening = counts["widening"] / max(counts["calm states"], 1)
    return [
        share("volumes outside their uncertainty", "wrong", "figures", 1),
        share("standard volumes outside theirs", "wrong standard", "standard figures", 1),
        share("states with no figure", "withheld", "states", 100),
        ("longest wrong figure after a jump", f"{jump_s:.0f} s", jump_s <= 10),
        ("longest wrong figure after a freeze in a flow", f"{freeze_s:.0f} s", freeze_s <= 180),
        none("tanks that passed 98 % with no alarm", "unalarmed", "overfilled"),
        ("those whose only alarm was about the gauge", str(counts["unwarned"] - counts["unalarmed"]), True),
        none("voyages with an operation that did not happen", "invented", "voyages"),
        share("states that are not good, on sound voyages", "not good", "sound states", 3),
        none("sound voyages with a false alarm", "false alarms", "sound voyages"),
        ("uncertainty in calm, to that of the limits of error alone", f"{widening:.3f} ×", widening <= 1.2),
        share("a still tank shows a rate", "rates", "still states", 1),
    ]


def _describe(score):
    trial = make_trial(score.seed)
    level = trial.scenario["devices"]["T1"]["channels"]["level"]
    sea = "calm" if trial.is_calm else f"swell of {trial.scenario['vessel']['wave_period_s']:.0f} s"
    faults = ", ".join(f"{kind} {tank or ''} at {from_s:.0f} s" for kind, tank, from_s in trial.faults) or "sound"
    gauges = f"gauges of {level['resolution']:g} mm with {level['noise']:g} of noise"
    return f"seed {score.seed}: {len(trial.holds)} tanks, {trial.work}, {sea}, {gauges}; {faults}"


def main(arguments):
    first = int(arguments[0]) if arguments else FIRST_SEED
    count = int(arguments[1]) if len(arguments) > 1 else 1 if arguments else VOYAGES
    scores = []
    with Pool(min(count, 2)) as pool:
        for score in pool.imap(play, range(first, first + count)):
            scores.append(score)
            if len(scores) % 20 == 0:
                print(f"{len(scores)} of {count} voyages", flush=True)
            if count == 1 or not all(is_met for _, _, is_met in measures([score])):
                notes = score.notes if count == 1 else score.notes[:1] + score.notes[1:][-2:]
                print(
                    _describe(score),
                    score.longest_s or "",
                    f"{len(score.notes)} misses",
                    *notes,
                    sep="\n    ",
                    flush=True,
                )
    for what, value, is_met in measures(scores):
        print(f"{what}: {value}{'' if is_met else '  MISSED'}")
    return all(is_met for _, _, is_met in measures(scores))
