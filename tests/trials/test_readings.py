"""A few voyages of the readings trial. Each must pass, and fail on the right row once its output is falsified."""

from tests.trials._readings_judge import judge, rows
from tests.trials._readings_output import Raised, play
from tests.trials._readings_truth import facts
from tests.trials._rows import Row, missed, report
from tests.trials._voyage_kinds import make_trial


def misses(trial, output):
    return missed(rows([judge(trial, output)]))


def passed(kind, seed):
    trial = make_trial(kind, seed)
    output = play(trial)
    assert misses(trial, output) == {}
    return trial, output


def with_states(trial, output, change):
    """`change` takes a Fact and a Shown, and gives the fields to replace."""
    tanks = {
        name: [shown._replace(**change(fact, shown)) for fact, shown in zip(truth, output.tanks[name], strict=True)]
        for name, truth in facts(trial, output.times_s).items()
    }
    return output._replace(tanks=tanks)


def test_a_sound_loading_in_a_swell():
    trial, output = passed("mixed", 253)
    assert (trial.faults, trial.is_calm, trial.work) == ([], False, "loading")
    widest_m3 = 0.05 * max(hold.capacity_m3 for hold in trial.holds)
    mutants = {
        "width": with_states(trial, output, lambda *_: {"uncertainty_m3": widest_m3}),
        "no figure": with_states(trial, output, lambda *_: {"observed_volume_m3": None}),
        "not good": with_states(trial, output, lambda *_: {"quality": "degraded"}),
        "false alarm": output._replace(raised=[Raised(900, "high", "T1", "alarm")]),
        "invented": output._replace(operations=["loading", "discharge"]),
        "unbooked": output._replace(operations=[]),
    }
    assert {row: list(misses(trial, it)) for row, it in mutants.items()} == {row: [row] for row in mutants}


def test_a_sound_discharge_in_calm():
    trial, output = passed("mixed", 7006)
    assert (trial.faults, trial.is_calm, trial.work) == ([], True, "discharge")
    changes = {
        "width at rest": lambda _, shown: {"uncertainty_m3": 1.3 * shown.uncertainty_m3},
        "rate at rest": lambda fact, _: {"rate_m3_h": fact.flow_m3_h or None},
        "rate in flow": lambda fact, _: {"rate_m3_h": 1.2 * fact.flow_m3_h},
        "standard coverage": lambda fact, _: {"standard_volume_m3": 1.01 * fact.standard_m3},
        "voyage coverage": lambda fact, _: {"observed_volume_m3": 1.01 * fact.observed_m3},
    }
    assert [row for row, it in changes.items() if row not in misses(trial, with_states(trial, output, it))] == []


def test_a_dead_inclinometer_needs_the_margins():
    trial, output = passed("mixed", 308)
    assert "inclinometer-dead" in {it.kind for it in trial.faults}
    assert "coverage" in misses(trial, with_states(trial, output, lambda fact, _: {"uncertainty_m3": fact.limits_m3}))


def test_a_jump_and_a_freeze_are_caught_and_named():
    trial = make_trial("mixed", 757)
    assert {it.kind for it in trial.faults} == {"jump", "freeze"}
    output = play(trial)
    # Both of her gauges fail, so the time allowed for noticing that is itself over 1 % of her figures.
    assert misses(trial, output).keys() <= {"coverage", "standard coverage"}
    believed = with_states(trial, output, lambda *_: {"observed_volume_m3": 1.0, "uncertainty_m3": 1.0})
    assert {"jump", "freeze"} <= misses(trial, believed).keys()
    withheld = with_states(trial, output, lambda *_: {"observed_volume_m3": None})
    assert "unexplained" in misses(trial, withheld._replace(active=[set()] * len(output.active)))


def test_an_overfill_needs_the_high_alarms():
    trial, output = passed("overfill", 6)
    about_the_gauge = [{f"frozen:{hold.name}" for hold in trial.holds}] * len(output.active)
    assert list(misses(trial, output._replace(active=about_the_gauge))) == ["overfill", "late alarm"]
    trial.config["alarms"] = {"high_pct": 100, "high_high_pct": 100}
    assert list(misses(trial, play(trial))) == ["overfill", "late alarm"]


def test_a_row_that_met_no_case_fails_a_whole_trial():
    untried = {"overfill": Row("overfills", found=0, most=0, cases=0)}
    assert (report(untried, is_whole=False), report(untried, is_whole=True)) == (True, False)
