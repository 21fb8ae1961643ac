"""Booking: `python -m tests.trials parcels [FIRST_SEED [COUNT]]` sails seeded voyages through the pipeline.

Each parcel in the journal is set against what really crossed the manifold. With a seed alone, one voyage is sailed.
"""

import math
import tempfile
from dataclasses import dataclass, field
from multiprocessing import Pool
from pathlib import Path

from tankd.ledger.factor.assessment import assess_journal
from tankd.ledger.voyage.reconciliation import transfer_figures
from tests.support.configs import boxes
from tests.support.mate import enter
from tests.support.rig import Rig
from tests.trials._parcel_ship import LBP_M, LENGTH_M
from tests.trials._parcel_voyage import Voyage

FIRST_SEED, VOYAGES = 7000, 200
STEP_S = 30
MOST_ERROR_PCT, MOST_K_ERROR = 0.05, 0.0003
NOISE_MM, NOISE_C = 0.5, 0.02


@dataclass
class Score:
    parcels: int = 0
    transfers: int = 0
    worst_pct: float = 0.0
    worst_mass_pct: float = 0.0
    worst_k: float = 0.0
    faults: list = field(default_factory=list)


def main(arguments):
    first = int(arguments[0]) if arguments else FIRST_SEED
    count = int(arguments[1]) if len(arguments) > 1 else 1 if arguments else VOYAGES
    scores = []
    with Pool(min(count, 2)) as pool:
        for seed, score in enumerate(pool.imap(_in_a_folder, range(first, first + count)), first):
            scores.append(score)
            for fault in score.faults:
                print(f"seed {seed}: {fault}", flush=True)
            if len(scores) % 25 == 0 or len(scores) == count:
                _report(scores)
    return not any(it.faults for it in scores)


def _in_a_folder(seed):
    with tempfile.TemporaryDirectory() as folder:
        return trial(seed, Path(folder))


def _report(scores):
    parcels, transfers = sum(it.parcels for it in scores), sum(it.transfers for it in scores)
    print(f"{len(scores)} voyages, {parcels} parcels, {transfers} transfers")
    print(f"voyages with a fault: {sum(bool(it.faults) for it in scores)} (target 0)")
    volume, mass, k = (max(getattr(it, name) for it in scores) for name in ("worst_pct", "worst_mass_pct", "worst_k"))
    print(f"worst parcel, of its tanks' capacity: {volume:.4f} % by volume, {mass:.4f} % by mass (target 0.05)")
    print(f"worst k_standard: {k:.4f} from 1 (target {MOST_K_ERROR})", flush=True)


def trial(seed, folder):
    voyage = Voyage(seed)
    rig = Rig(_config(voyage, folder))
    try:
        _sail(voyage, rig)
        return _score(voyage, rig)
    finally:
        rig.store.close()


def _config(voyage, folder):
    tanks, cargoes = {}, {}
    for name, box in voyage.tanks.items():
        width_mm, height_mm = 1000 * box.area_m2 / LENGTH_M, 1000 * box.height_m
        shape = {"kind": "box", "length_mm": 1000 * LENGTH_M, "width_mm": width_mm, "height_mm": height_mm}
        tanks[name] = {"capacity": None, "shape": shape | {"gauge_from_aft_mm": 1000 * box.gauge_from_aft_m}}
        if not voyage.is_trimmed:
            rows = "".join(f"{cm},{box.area_m2 * cm / 100}\n" for cm in range(0, 100 * box.height_m + 1, 50))
            (folder / f"{name}.csv").write_text(f"sounding,volume\n{rows}")
            tanks[name] = {"capacity": {"file": f"{name}.csv"}}
        if name in voyage.ballast:
            tanks[name] |= {"role": "ballast", "cargo": None}
        else:
            oil = voyage.residues[name]
            tanks[name]["cargo"] = oil.name.replace(" ", "-")
            cargoes[tanks[name]["cargo"]] = {"group": oil.group, "density_kg_m3": oil.density, "density_at_c": 15}
    sections = {
        "tanks": tanks,
        "cargoes": cargoes,
        "devices": {name.lower(): {"poll_s": STEP_S} for name in (*tanks, "hull")},
        "attitude": {"pitch": "hull.pitch", "roll": "hull.roll"} if voyage.is_trimmed else {},
        "storage": {"record_s": 1800},
        "loadings": None,
    }
    return boxes(folder, sections, tanks="".join(tanks))


def _sail(voyage, rig):
    chance, seen_s = voyage.chance, 0.0
    rig.values = dict.fromkeys(rig.values, 0.0)

    def readings(now_s):
        nonlocal seen_s
        for process in voyage.processes:
            process.advance(voyage.tanks, seen_s, now_s)
        seen_s, trim_m = now_s, voyage.trim_m(now_s)
        values = {"hull.pitch": math.degrees(math.atan(trim_m / LBP_M))}
        swell_from_s, swell_to_s, swell_mm = voyage.swell
        for name, box in voyage.tanks.items():
            wave_mm = swell_mm * math.sin(now_s / 1.7 + ord(name)) if swell_from_s < now_s < swell_to_s else 0.0
            values[f"{name.lower()}.level"] = box.level_mm(trim_m) + wave_mm + chance.gauss(0, NOISE_MM)
            values |= {f"{name.lower()}.{probe}": box.celsius + chance.gauss(0, NOISE_C) for probe in ("low", "high")}
        return {name: value for name, value in values.items() if rig.values[name] is not None}

    def plan(parcel):
        oil = {"group": parcel.oil.group, "density_kg_m3": parcel.oil.density, "density_at_c": 15}
        enter(rig, "SetPlan", name=parcel.oil.name, tanks=parcel.tanks, **oil)

    def restart(down_s):
        rig.now_s += down_s
        rig.restart()

    lost, lost_s, found_s = voyage.dropout
    events = [(at_s, plan, parcel) for at_s, parcel in voyage.plans]
    events += [(at_s, restart, down_s) for at_s, down_s in voyage.restarts]
    events += [(lost_s, rig.values.update, {f"{lost.lower()}.level": None})]
    events += [(found_s, rig.values.update, {f"{lost.lower()}.level": 0.0})]
    for at_s, act, argument in [*sorted(events, key=lambda it: it[0]), (voyage.duration_s, len, ())]:
        rig.run(max(0, at_s - rig.now_s), STEP_S, each=readings)
        act(argument)


def _score(voyage, rig):
    score, history = Score(len(voyage.parcels), len(voyage.transfers_m3)), rig.desk.history()
    booked = {it.number: it.figures("boxes") for it in history.loadings.values()}
    for parcel in voyage.parcels:
        name = f"{parcel.operation} of {parcel.oil.name}"
        numbers = [at for at, it in booked.items() if (it.operation, it.cargo) == (parcel.operation, parcel.oil.name)]
        if len(numbers) != 1 or (figures := booked.pop(numbers[0])).excluded or figures.tanks != parcel.tanks:
            told = [history.loadings[at].figures("boxes") for at in numbers]
            score.faults.append(f"{name} in {parcel.tanks} is booked as {[(it.tanks, it.excluded) for it in told]}")
            continue
        capacity_m3 = sum(voyage.tanks[it].capacity_m3 for it in parcel.tanks)
        error_pct = 100 * abs(figures.ship_standard_m3 - parcel.standard_m3) / capacity_m3
        mass_pct = 100 * abs(figures.ship_mass_t - parcel.mass_t) / (capacity_m3 * parcel.oil.density / 1000)
        k_error = abs(_k_standard(voyage, rig, parcel, numbers[0]) - 1) if parcel.operation == "loading" else 0.0
        score.worst_pct, score.worst_mass_pct = max(score.worst_pct, error_pct), max(score.worst_mass_pct, mass_pct)
        score.worst_k = max(score.worst_k, k_error)
        if max(error_pct, mass_pct) > MOST_ERROR_PCT or round(k_error, 4) > MOST_K_ERROR:
            score.faults.append(f"{name}: {error_pct:.3f} % by volume, {mass_pct:.3f} % by mass, k {k_error:.4f}")
    score.faults += [f"invented: {it.operation} {number} in {it.tanks}" for number, it in booked.items()]
    transfers = [transfer_figures(it) for it in history.transfers]
    found_m3, true_m3 = sorted(it.transferred_m3 for it in transfers), sorted(voyage.transfers_m3)
    if len(found_m3) != len(true_m3) or any(abs(one - other) > 2 for one, other in zip(found_m3, true_m3, strict=True)):
        score.faults.append(f"transfers of {true_m3} m³ are booked as {[it.tanks for it in transfers]}")
    return score


def _k_standard(voyage, rig, parcel, number):
    """A perfect bill of lading, in one of the shore's units."""
    oil, meter_c = parcel.oil, parcel.celsius + voyage.chance.uniform(-2, 2)
    bills = (
        {"shore_t": parcel.mass_t},
        {"shore_in_air_t": parcel.standard_m3 * (oil.density - 1.1) / 1000},
        {"shore_standard_m3": parcel.standard_m3 * oil.swell(20), "shore_base_c": 20},
        {"shore_bbl": parcel.standard_m3 * oil.swell((60 - 32) / 1.8) / 0.158987295},
        {"shore_m3": parcel.standard_m3 * oil.swell(meter_c), "shore_temperature_c": meter_c, "shore_pressure_mpa": 0},
    )
    enter(rig, "ShoreFigures", number, confirm=True, **voyage.chance.choice(bills))
    return assess_journal(rig.desk.history(), rig.vessel).rows[number].k_standard
