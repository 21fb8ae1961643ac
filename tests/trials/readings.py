"""Does `good` mean true? Usage: readings [FIRST_SEED [COUNT [KIND...]]]

COUNT voyages of each kind are played and scored. With a seed alone, there is one of each.
"""

from multiprocessing import Pool

from tests.trials._readings_judge import judge, rows
from tests.trials._readings_output import play
from tests.trials._rows import missed, report, seeds_of
from tests.trials._voyage_kinds import VOYAGES, make_trial

FIRST_SEED = 7000


def score_of(voyage):
    """`voyage` is a kind and a seed."""
    trial = make_trial(*voyage)
    return judge(trial, play(trial))


def _describe(kind, seed):
    trial = make_trial(kind, seed)
    sea = "calm" if trial.is_calm else f"waves of {trial.scenario['vessel']['wave_period_s']:.0f} s"
    faults = ", ".join(f"{it.kind} {it.tank or ''} {it.from_s:.0f} to {it.until_s:.0f} s" for it in trial.faults)
    return f"{kind} {seed}: {len(trial.holds)} tanks, {trial.work}, {sea}, {trial.gauge}; {faults or 'sound'}"


def _in_words(note):
    if isinstance(note, str):
        return note
    name, fact, shown = note
    figure = "no figure"
    if shown.observed_volume_m3 is not None:
        figure = f"{shown.observed_volume_m3 - fact.observed_m3:+.2f} ±{shown.uncertainty_m3 or 0:.2f} m³"
    rate = "none" if shown.rate_m3_h is None else f"{shown.rate_m3_h:.1f}"
    state = f"{figure} (±{fact.needed_m3:.2f} would do), rate {rate} for {fact.flow_m3_h:.1f}"
    return f"{name} at {fact.time_s:.0f} s: {state}, {shown.quality} {' '.join(shown.reasons)}"


def main(arguments):
    kinds = arguments[2:] or list(VOYAGES)
    if not set(kinds) <= VOYAGES.keys():
        raise SystemExit(f"The kinds are: {', '.join(VOYAGES)}")
    voyages = [(kind, seed) for kind in kinds for seed in seeds_of(arguments, FIRST_SEED, VOYAGES[kind])]
    scores = []
    with Pool(min(len(voyages), 2)) as pool:
        for voyage, score in zip(voyages, pool.imap(score_of, voyages), strict=True):
            scores.append(score)
            print(_describe(*voyage), flush=True)
            for name, row in missed(rows([score])).items():
                notes = score.misses[name]
                print(f"    {row}", *map(_in_words, notes[:1] + notes[1:][-1:]), sep="\n        ", flush=True)
    return report(rows(scores), is_whole=not arguments)
