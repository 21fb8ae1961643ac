"""Is each parcel booked as it crossed the manifold? Usage: parcels [FIRST_SEED [COUNT]]"""

import math
from multiprocessing import Pool

from tests.trials._parcel_output import play
from tests.trials._parcel_voyage import Voyage
from tests.trials._rows import Row, missed, report, seeds_of

FIRST_SEED, VOYAGES = 7000, 60
TRANSFER_WITHIN_M3 = 2
NEVER = {
    "missing": "parcels that are missing, split, or in the wrong tanks or grade",
    "invented": "booked parcels that did not happen",
    "doubted": "parcels that are marked as doubtful",
    "transfers": f"voyages whose transfers are not booked within {TRANSFER_WITHIN_M3} m³",
}
WORST = {
    "volume": ("the worst parcel by volume, against its tanks' capacity", 0.05, " %"),
    "mass": ("the same by mass", 0.05, " %"),
    "k": ("the worst k_standard with a perfect bill, from 1", 0.0003, ""),
}


def judge(voyage, books):
    """For each row, a figure for every case: an error, or whether it is a miss."""
    found, others = {name: [] for name in (*NEVER, *WORST)}, list(books.parcels)
    for parcel in voyage.parcels:
        same = [it for it in others if (it.operation, it.cargo) == (parcel.operation, parcel.oil.name)]
        others = [it for it in others if it not in same]
        found["missing"].append([it.tanks for it in same] != [parcel.tanks])
        if found["missing"][-1]:
            continue
        [booked] = same
        found["doubted"].append(bool(booked.doubt))
        if booked.doubt:
            continue
        capacity_m3 = sum(voyage.tanks[it].capacity_m3 for it in parcel.tanks)
        found["volume"].append(100 * _off(booked.standard_m3, parcel.standard_m3) / capacity_m3)
        found["mass"].append(100 * _off(booked.mass_t, parcel.mass_t) / (capacity_m3 * parcel.oil.density / 1000))
        if parcel.operation == "loading":
            found["k"].append(round(_off(booked.k_standard, 1), 4))
    found["invented"] = [it in others for it in books.parcels]
    booked_m3, true_m3 = sorted(books.transfers_m3), sorted(voyage.transfers_m3)
    if booked_m3 or true_m3:
        is_right = len(booked_m3) == len(true_m3) and max(map(_off, booked_m3, true_m3)) <= TRANSFER_WITHIN_M3
        found["transfers"].append(not is_right)
    return found


def _off(booked, true):
    return math.inf if booked is None or math.isnan(booked) else abs(booked - true)


def rows(scores):
    cases = {name: [it for score in scores for it in score[name]] for name in (*NEVER, *WORST)}
    return {name: Row(text, sum(cases[name]), 0, len(cases[name])) for name, text in NEVER.items()} | {
        name: Row(text, max(cases[name], default=0), most, len(cases[name]), unit)
        for name, (text, most, unit) in WORST.items()
    }


def _played(seed):
    return (voyage := Voyage(seed)), play(voyage)


def main(arguments):
    seeds, scores = seeds_of(arguments, FIRST_SEED, VOYAGES), []
    with Pool(min(len(seeds), 2)) as pool:
        for seed, (voyage, books) in zip(seeds, pool.imap(_played, seeds), strict=True):
            scores.append(judge(voyage, books))
            plans = f"{voyage.late_plans} of {len(voyage.plans)} plans late"
            print(f"seed {seed}: {len(voyage.tanks)} tanks polled each {voyage.poll_s} s, {plans}", flush=True)
            if misses := missed(rows(scores[-1:])):
                happened = [*voyage.parcels, f"transfers of {voyage.transfers_m3} m³"]
                booked = [*books.parcels, f"transfers of {books.transfers_m3} m³"]
                print("", *misses.values(), "It was:", *happened, "It is booked as:", *booked, sep="\n    ", flush=True)
    return report(rows(scores), is_whole=not arguments)
