"""Plays a voyage through the pipeline and the journal, and keeps what was booked as plain values."""

import math
import tempfile
from pathlib import Path
from typing import NamedTuple

from tankd.ledger.factor.assessment import assess_journal
from tankd.ledger.voyage.reconciliation import transfer_figures
from tests.support.configs import boxes
from tests.support.mate import enter
from tests.support.rig import Rig
from tests.trials._parcel_ship import LBP_M, LENGTH_M

NOISE_MM, NOISE_C, NOISE_DEG = 0.5, 0.02, 0.003
TABLE_TRIMS_M = (0, 0.5, 1, 1.5, 2)


class Booked(NamedTuple):
    operation: str
    cargo: str
    tanks: tuple
    doubt: str | None
    standard_m3: float | None
    mass_t: float | None
    k_standard: float | None
    """Of a loading, once it has a perfect bill of lading."""


class Books(NamedTuple):
    parcels: list[Booked]
    transfers_m3: list[float]


def play(voyage):
    with tempfile.TemporaryDirectory() as folder:
        rig = Rig(_config(voyage, Path(folder)))
        try:
            _feed(voyage, rig)
            return _books(voyage, rig)
        finally:
            rig.store.close()


def _config(voyage, folder):
    tanks, cargoes = {}, {}
    for name, box in voyage.tanks.items():
        tanks[name] = _table(box, folder / f"{name}.csv") if voyage.has_tables else _shape(box)
        if name in voyage.ballast:
            tanks[name] |= {"role": "ballast", "cargo": None}
        else:
            oil = voyage.residues[name]
            tanks[name]["cargo"] = oil.name.replace(" ", "-")
            cargoes[tanks[name]["cargo"]] = {"group": oil.group, "density_kg_m3": oil.density, "density_at_c": 15}
    sections = {
        "tanks": tanks,
        "cargoes": cargoes,
        "devices": {name.lower(): {"poll_s": voyage.poll_s} for name in (*tanks, "hull")},
        "attitude": {"pitch": "hull.pitch", "roll": "hull.roll", "filter_s": None},
        "storage": {"record_s": 1800},
        "loadings": None,
    }
    return boxes(folder, sections, tanks="".join(tanks))


def _table(box, path):
    rows = [("sounding", *TABLE_TRIMS_M)]
    for cm in range(0, 100 * box.height_m + 1, 2):
        rows.append((cm, *(round(box.table_m3(cm / 100, trim_m), 3) for trim_m in TABLE_TRIMS_M)))
    path.write_text("".join(",".join(map(str, row)) + "\n" for row in rows))
    return {"capacity": {"file": path.name, "columns": "trim", "positive": "stern"}}


def _shape(box):
    sizes = {"length_mm": 1000 * LENGTH_M, "width_mm": 1000 * box.area_m2 / LENGTH_M, "height_mm": 1000 * box.height_m}
    return {"capacity": None, "shape": {"kind": "box", "gauge_from_aft_mm": 1000 * box.gauge_from_aft_m} | sizes}


def _feed(voyage, rig):
    chance, seen_s = voyage.chance, 0.0
    rig.values = dict.fromkeys(rig.values, 0.0)

    def readings(now_s):
        nonlocal seen_s
        for process in voyage.processes:
            process.advance(voyage.tanks, seen_s, now_s)
        seen_s, trim_m = now_s, voyage.trim_m(now_s)
        angles_deg = {"hull.pitch": math.degrees(math.atan(trim_m / LBP_M)), "hull.roll": 0.0}
        values = {name: deg + chance.gauss(0, NOISE_DEG) for name, deg in angles_deg.items()}
        swell_from_s, swell_to_s, swell_mm = voyage.swell
        for name, box in voyage.tanks.items():
            wave_mm = swell_mm * math.sin(now_s / 1.7 + ord(name)) if swell_from_s < now_s < swell_to_s else 0.0
            values[f"{name.lower()}.level"] = box.level_mm(trim_m) + wave_mm + chance.gauss(0, NOISE_MM)
            values |= {f"{name.lower()}.{probe}": box.celsius + chance.gauss(0, NOISE_C) for probe in ("low", "high")}
        return {name: value for name, value in values.items() if rig.values[name] is not None}

    def plan(parcel):
        oil = {"group": parcel.oil.group, "density_kg_m3": parcel.oil.density, "density_at_c": 15}
        enter(rig, "SetPlan", name=parcel.oil.name, tanks=parcel.tanks, confirm=True, **oil)

    def restart(down_s):
        rig.now_s += down_s
        rig.restart()

    lost, lost_s, found_s = voyage.dropout
    events = [(at_s, plan, parcel) for at_s, parcel in voyage.plans]
    events += [(at_s, restart, down_s) for at_s, down_s in voyage.restarts]
    events += [(lost_s, rig.values.update, {f"{lost.lower()}.level": None})]
    events += [(found_s, rig.values.update, {f"{lost.lower()}.level": 0.0})]
    for at_s, act, argument in [*sorted(events, key=lambda it: it[0]), (voyage.duration_s, len, ())]:
        rig.run(max(0, at_s - rig.now_s), voyage.poll_s, each=readings)
        act(argument)


def _books(voyage, rig):
    history, parcels = rig.desk.history(), []
    loaded = {it.oil.name: it for it in voyage.parcels if it.operation == "loading"}
    for number, loading in history.loadings.items():
        it = loading.figures("boxes")
        has_bill = it.operation == "loading" and it.cargo in loaded and not it.excluded
        k = _k_standard(voyage, rig, loaded[it.cargo], number) if has_bill else None
        parcels.append(Booked(it.operation, it.cargo, it.tanks, it.excluded, it.ship_standard_m3, it.ship_mass_t, k))
    return Books(parcels, [transfer_figures(it).transferred_m3 for it in history.transfers])


def _k_standard(voyage, rig, parcel, number):
    """A perfect bill of lading, in one of the shore's units."""
    oil, meter_c = parcel.oil, parcel.celsius + voyage.chance.uniform(-2, 2)
    bills = (
        {"shore_t": parcel.mass_t},
        {"shore_in_air_t": parcel.standard_m3 * (oil.density - 1.1) / 1000},
        {"shore_standard_m3": parcel.standard_m3 * oil.expansion(20), "shore_base_c": 20},
        {"shore_bbl": parcel.standard_m3 * oil.expansion((60 - 32) / 1.8) / 0.158987295},
        {
            "shore_m3": parcel.standard_m3 * oil.expansion(meter_c),
            "shore_temperature_c": meter_c,
            "shore_pressure_mpa": 0,
        },
    )
    enter(rig, "ShoreFigures", number, confirm=True, **voyage.chance.choice(bills))
    return assess_journal(rig.desk.history(), rig.vessel).rows[number].k_standard
