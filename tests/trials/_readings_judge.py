"""Sets what came out of a voyage against its truth. docs/validation.md gives the reason for each limit."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from itertools import groupby

from tests.trials._readings_output import SAMPLED_EVERY_S
from tests.trials._readings_truth import STEADY_S, facts
from tests.trials._rows import Row

STARTING_S, RECOVERY_S = 40, 120
JUMP_S, FREEZE_S, ALARM_S, UNEXPLAINED_S = 10, 180, 30, 60
HIGH_PCT = {"high": 95, "high-high": 98}
OVERFILL_ALARMS = ("high", "high-high", "filling-blind")
JUMPS = ("jump", "echo", "restart", "spray")
LEVEL_FAULTS = (*JUMPS, "freeze", "dead-zone", "dead-gauge")
# Under `least_pct`, which is 1, a movement is rightly no parcel.
SURELY_A_PARCEL = 0.02

SHARES = {
    "coverage": ("volumes outside their uncertainty", 1),
    "standard coverage": ("standard volumes outside theirs", 1),
    "width": ("sound tanks' uncertainties that are over 1.5 times what is needed", 5),
    "no figure": ("states with no figure, while the level gauge is sound", 1),
    "no figure in spray": ("states with no figure, in spray", 25),
    "not good": ("sound tanks' states that are not good", 3),
    "rate at rest": ("a still tank shows a rate, or in calm shows none", 1),
    "rate in flow": ("a steady flow in calm is not shown within a tenth", 5),
}
"""The most, in per cent."""
NEVER = {
    "voyage coverage": "voyages whose sound tanks are outside their uncertainty over 5 % of the time",
    "jump": f"jumps that gave a wrong figure for over {JUMP_S} s and twice the gauge's delay",
    "freeze": f"freezes that gave a wrong figure in a flow for over {FREEZE_S} s and three times the gauge's delay",
    "unexplained": f"faulty gauges that left no figure for over {UNEXPLAINED_S} s with no alarm",
    "overfill": "tanks that passed 98 % with none of high, high-high and filling-blind",
    "late alarm": f"high and high-high that a sound gauge did not raise within {ALARM_S} s and its delay",
    "false alarm": "voyages with a false alarm",
    "invented": "voyages with an operation that did not happen",
    "unbooked": "loadings and discharges with sound gauges that were not booked once",
}


@dataclass
class Score:
    cases: Counter = field(default_factory=Counter)
    misses: dict = field(default_factory=lambda: defaultdict(list))
    """By row, a note on each."""
    widenings: list = field(default_factory=list)

    def count(self, row, is_miss, note):
        self.cases[row] += 1
        if is_miss:
            self.misses[row].append(note)


def rows(scores):
    cases = sum((it.cases for it in scores), Counter())
    misses = {name: sum(len(it.misses.get(name, ())) for it in scores) for name in (*SHARES, *NEVER)}
    widenings = [ratio for it in scores for ratio in it.widenings]
    mean, text = sum(widenings) / max(len(widenings), 1), "uncertainty at rest in calm, to the limits of error alone"
    return {
        **{
            name: Row(text, 100 * misses[name] / max(cases[name], 1), most, cases[name], " %")
            for name, (text, most) in SHARES.items()
        },
        "width at rest": Row(text, mean, 1.2, len(widenings), " ×"),
        **{name: Row(text, misses[name], 0, cases[name]) for name, text in NEVER.items()},
    }


def judge(trial, output):
    score, truth, sound_wrong = Score(), facts(trial, output.times_s), []
    for hold in trial.holds:
        tank = _TankJudge(trial, hold, list(zip(truth[hold.name], output.tanks[hold.name], strict=True)), score)
        sound_wrong += tank.judge_states()
        tank.judge_faults(output.active)
        tank.judge_overfill(output.active)
    wrong = sum(sound_wrong)
    score.count("voyage coverage", wrong > 0.05 * len(sound_wrong), f"{wrong} of {len(sound_wrong)}")
    false = list(_false_alarms(trial, truth, output.raised))
    score.count("false alarm", false, ", ".join(f"{it.kind}:{it.subject} at {it.time_s:.0f} s" for it in false))
    booked = f"booked {output.operations}"
    score.count("invented", set(output.operations) - {trial.work}, booked)
    moved_m3 = abs(sum(it[-1].standard_m3 - it[0].standard_m3 for it in truth.values()))
    is_sound = all(it.kind == "spray" for it in trial.faults)
    if is_sound and moved_m3 > SURELY_A_PARCEL * sum(hold.capacity_m3 for hold in trial.holds):
        score.count("unbooked", output.operations.count(trial.work) != 1, booked)
    return score


def _is_outside(shown_m3, bound_m3, true_m3, fact):
    """A figure with no bound, or one that is not a number, is outside."""
    return shown_m3 is not None and not (bound_m3 and abs(shown_m3 - true_m3) <= bound_m3 + fact.unseen_m3)


def _is_wrong(fact, shown):
    return _is_outside(shown.observed_volume_m3, shown.uncertainty_m3, fact.observed_m3, fact)


def _longest_s(flags):
    return SAMPLED_EVERY_S * max((len(list(run)) for is_so, run in groupby(flags, bool) if is_so), default=0)


class _TankJudge:
    def __init__(self, trial, hold, states, score):
        self._trial, self._hold, self._name, self._states, self._score = trial, hold, hold.name, states, score
        self._delay_s = trial.gauge.delay_s
        # After a fault the gauge has to settle, and some readings must show that it has.
        self._recovery_s = RECOVERY_S + 6 * self._delay_s
        self._faults = [it for it in trial.faults if it.tank in (None, hold.name)]

    def judge_states(self):
        """Gives, for each figure that no fault touched, whether it was wrong."""
        count, sound_wrong = self._score.count, []
        for fact, shown in self._states:
            note, faults = (self._name, fact, shown), self._faults_at(fact.time_s)
            has_figure = shown.observed_volume_m3 is not None
            if has_figure:
                count("coverage", _is_wrong(fact, shown), note)
            if (standard_m3 := shown.standard_volume_m3) is not None:
                is_outside = _is_outside(standard_m3, shown.standard_uncertainty_m3, fact.standard_m3, fact)
                count("standard coverage", is_outside, note)
            if fact.time_s <= STARTING_S + 4 * self._delay_s:
                continue
            if faults.isdisjoint(LEVEL_FAULTS):
                count("no figure", not has_figure, note)
            elif faults == {"spray"}:
                count("no figure in spray", not has_figure, note)
            if not faults:
                sound_wrong += [_is_wrong(fact, shown)] * has_figure
                if not self._is_unclear(fact.time_s):
                    self._judge_sound_state(fact, shown, note)
        return sound_wrong

    def _judge_sound_state(self, fact, shown, note):
        count, rate_m3_h = self._score.count, shown.rate_m3_h
        count("not good", shown.quality != "good", note)
        if shown.uncertainty_m3 is not None:
            count("width", shown.uncertainty_m3 > 1.5 * fact.needed_m3, note)
            if fact.is_calm and fact.is_steady and not fact.flow_m3_h:
                self._score.widenings.append(shown.uncertainty_m3 / fact.limits_m3)
        if fact.is_steady and not fact.flow_m3_h:
            is_known = fact.is_calm and fact.time_s > STEADY_S + 3 * self._delay_s
            count("rate at rest", rate_m3_h != 0 if is_known else rate_m3_h, note)
        elif fact.is_steady and fact.is_calm:
            # A trickle cannot be known to a tenth, and is no danger.
            within_m3_h = max(0.1 * abs(fact.flow_m3_h), 0.01 * self._hold.capacity_m3)
            count("rate in flow", rate_m3_h is None or abs(rate_m3_h - fact.flow_m3_h) > within_m3_h, note)

    def judge_faults(self, active):
        for fault in (it for it in self._faults if it.kind in LEVEL_FAULTS):
            after = [(*it, ids) for it, ids in zip(self._states, active, strict=True) if it[0].time_s >= fault.from_s]
            if fault.kind in JUMPS:
                wrong = (_is_wrong(fact, shown) for fact, shown, _ in after)
                self._judge_duration("jump", wrong, JUMP_S + 2 * self._delay_s)
            elif fault.kind == "freeze":
                wrong = (fact.flow_m3_h and _is_wrong(fact, shown) for fact, shown, _ in after)
                self._judge_duration("freeze", wrong, FREEZE_S + 3 * self._delay_s)
            unexplained = (
                shown.observed_volume_m3 is None and not any(it.endswith(f":{self._name}") for it in ids)
                for _, shown, ids in after
            )
            self._judge_duration("unexplained", unexplained, UNEXPLAINED_S)

    def _judge_duration(self, row, flags, most_s):
        lasted_s = _longest_s(flags)
        self._score.count(row, lasted_s > most_s, f"{self._name} for {lasted_s} s")

    def judge_overfill(self, active):
        name = self._name
        for kind, limit_pct in HIGH_PCT.items():
            passed = next((at for at, (fact, _) in enumerate(self._states) if fact.fill_pct > limit_pct), None)
            if passed is None:
                continue
            passed_s = self._states[passed][0].time_s
            note = f"{name} passed {limit_pct} % at {passed_s:.0f} s, with {sorted(active[passed])}"
            if kind == "high-high":
                self._score.count("overfill", active[passed].isdisjoint(f"{it}:{name}" for it in OVERFILL_ALARMS), note)
            due = passed + int((ALARM_S + self._delay_s) / SAMPLED_EVERY_S)
            if due < len(active) and self._faults_at(passed_s).isdisjoint(LEVEL_FAULTS):
                self._score.count("late alarm", f"{kind}:{name}" not in active[due], note)

    def _faults_at(self, time_s):
        return {it.kind for it in self._faults if it.from_s <= time_s < it.until_s + self._recovery_s}

    def _is_unclear(self, time_s):
        """Whether its valve has shut or its gauge has stuck is open until the other tanks stop too."""
        if (from_s := self._trial.unclear_stops_s.get(self._name)) is None:
            return False
        return from_s <= time_s < max(end_s for _, end_s in self._trial.flowing_s.values()) + self._recovery_s


def _false_alarms(trial, truth, raised):
    warned, repeats = set(), Counter()
    for alarm in raised:
        repeats[alarm.kind, alarm.subject] += 1
        if _is_true(trial, truth, alarm) and repeats[alarm.kind, alarm.subject] <= 2:
            continue
        # Readings that fit both a sound gauge and a faulty one earn one warning. If the gauge were faulty,
        # the tank would have to have an overfill alarm before 98 %, so they also earn one `filling-blind`.
        unclear_s = {it.tank: it.from_s for it in trial.faults if it.kind == "spray"} | trial.unclear_stops_s
        is_unclear = alarm.time_s >= unclear_s.get(alarm.subject, float("inf"))
        if is_unclear and alarm.priority != "alarm" and alarm.subject not in warned:
            warned.add(alarm.subject)
        elif not (is_unclear and alarm.kind == "filling-blind" and repeats[alarm.kind, alarm.subject] == 1):
            yield alarm


def _is_true(trial, truth, alarm):
    if alarm.kind in ("lost", "gained") and trial.work == "transfer":
        return True
    if alarm.kind in HIGH_PCT:
        soon = (it for it in truth[alarm.subject] if it.time_s <= alarm.time_s + ALARM_S + trial.gauge.delay_s)
        # Half a per cent is about the uncertainty of a full tank.
        if any(it.fill_pct > HIGH_PCT[alarm.kind] - 0.5 for it in soon):
            return True
    return any(_explains(fault, alarm) for fault in trial.faults if fault.from_s <= alarm.time_s)


def _explains(fault, alarm):
    if fault.tank is None:
        return alarm.kind == "inclinometer" or alarm.subject == "hull"
    if fault.kind in LEVEL_FAULTS:
        return fault.kind != "spray" and alarm.subject == fault.tank
    return (alarm.kind, alarm.subject) in (("thermometer", fault.tank), ("device", f"{fault.tank}t"))
