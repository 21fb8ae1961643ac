"""What age costs a ship of sixteen tanks: 3,000 parcels against 30."""

import json
import random
import tempfile
import time
from contextlib import closing
from dataclasses import replace
from datetime import date, timedelta
from functools import partial
from itertools import count
from pathlib import Path
from statistics import median
from urllib.request import urlopen

from tankd.desk import changes, papers
from tankd.desk.desk import Desk
from tankd.ledger.journal.entries import Draft, ShoreFigures, packed
from tankd.settings.vessel import load_vessel
from tankd.storage.database import opened, transaction
from tankd.storage.journal import journal, keeping
from tankd.storage.log.retention import used_bytes
from tankd.storage.recovery.spare import update_spare
from tankd.storage.store import Store
from tankd.web import queries
from tankd.words.encoding import shown_json
from tests.benchmarks.release import installed_daemon, peak_mib
from tests.support.configs import amend, boxes
from tests.support.mate import enter
from tests.support.rig import EPOCH_S, Rig
from tests.web.pasts import StoppedClock

TANKS = "ABCDEFGHIJKLMNOP"
YOUNG, OLD = 30, 3000
ROUNDS = 15
FIRST_DAY = date(2027, 1, 15)


def _ship(folder):
    """Each tank has a second level gauge and five thermometers, since a gauging keeps all their readings."""
    tanks = {}
    for name in TANKS:
        probes = [{"channel": f"{name.lower()}.t{at}", "height_mm": 50 + 1800 * at} for at in range(5)]
        tanks[name] = {
            "temperatures": probes,
            "fallback": {"channel": f"{name.lower()}.second", "measures": "sounding"},
        }
    channels = {f"t{at}": {"register": 20 + 2 * at, "type": "float32", "unit": "C"} for at in range(5)}
    devices = {name.lower(): {"channels": channels, "poll_s": 5} for name in TANKS}
    return boxes(folder, {"tanks": tanks, "devices": devices | {"hull": {"poll_s": 5}}}, tanks=TANKS)


def _one_voyage(folder):
    """The entries that the daemon makes of a planned loading and its discharge, from noisy readings."""
    rig, chance = Rig(_ship(folder), 300), random.Random(1)
    rig.set(**{f"{name.lower()}_t{at}": 24 for name in TANKS for at in range(5)})
    sizes = {name: 0.5 if name.endswith(("level", "second")) else 0.03 for name, it in rig.values.items() if it}
    run = partial(rig.run, step_s=5, each=lambda _: {name: chance.gauss(0, it) for name, it in sizes.items()})
    enter(run(200), "SetPlan", name="crude", tanks=list(TANKS))
    for mm in (9000, 300):
        ends = {name.lower(): mm + chance.uniform(0, 100) for name in TANKS}
        run(600, **{f"{name}_{gauge}": it for name, it in ends.items() for gauge in ("level", "second")})
        run(700)
    figures = [it.figures("") for it in rig.loadings]
    assert [len(it.tanks) for it in figures] == [len(TANKS)] * 2
    with closing(rig.store):
        return list(journal.entries(rig.store.db)), figures


def _aged(folder, voyage, figures, parcels):
    """The voyage is made again every second day. Each parcel has a bill and a meter's volume. Gives bytes a parcel."""
    vessel, chance = load_vessel(_ship(folder)), random.Random(2)
    with opened(vessel.database, write=True) as db:
        blank_bytes = used_bytes(db)
        with transaction(db):
            for made in range(parcels // 2):
                dated = partial(_dated, day=str(FIRST_DAY + timedelta(2 * made)))
                for it in voyage:
                    moved = {"time": dated(it.time), "packed_body": packed(dated(it.body))}
                    last = journal.append(db, replace(it, loading=it.loading and it.loading + 2 * made, **moved), None)
                for number, it in enumerate(figures, 2 * made + 1):
                    k = chance.gauss(1.001, 0.0007)
                    shore = {"shore_t": k * it.ship_mass_t, "shore_m3": k * (it.ship_m3 - it.residue_m3)}
                    shore |= {"shore_temperature_c": 24.0, "shore_pressure_mpa": 0.0}
                    journal.append(db, Draft(number, ShoreFigures(shore)).signed(last.time, "mate", None), None)
        keeping.level(db)
        keeping.keep_factors(db, vessel)
        update_spare(db, vessel.database)
        return vessel, (used_bytes(db) - blank_bytes) / parcels


def _dated(text, day):
    return text.replace(str(FIRST_DAY), day)


def _works(vessel, parcels):
    unix_s = EPOCH_S + 86400 * parcels
    desk, number, turns = Desk(vessel, StoppedClock(unix_s)), parcels - 1, count(1)
    bill_t = desk.history().figures[number].shore_t

    def start():
        with closing(Store(vessel, vessel.database, unix_s)) as store:
            assert store.summary().factor.n >= 0.9 * parcels / 2

    def entry():
        changes.ShoreFigures.of(who="mate", reason="reissued", shore_t=bill_t + next(turns) / 100).make(desk, number)

    return {
        "opening the database and giving the live loop its summary": start,
        "one entry, an amended bill": entry,
        "one loading": lambda: shown_json(queries.loading(desk, number)),
        "one paper": lambda: papers.of_a_loading(desk, "quantity", number, "en", "html"),
        "the latest 30 of the list": lambda: shown_json(queries.journal(desk, {"limit": "30"})),
    }


def _seconds(work):
    began = time.process_time()
    work()
    return time.process_time() - began


def _daemon_mib(vessel):
    with installed_daemon(amend(vessel.path, {"web": {"listen": "127.0.0.1:0"}})) as daemon:
        url = daemon.status()["page"]
        changes.ShoreFigures.of(who="mate", port="Samara").make(Desk(load_vessel(vessel.path), StoppedClock(2e9)), OLD)
        assert json.load(urlopen(f"{url}api/loadings/{OLD}"))["port"] == "Samara"
        for path in ("api/loadings?limit=50", f"reports/{OLD}/quantity.html", f"reports/{OLD}/sheet.html"):
            assert urlopen(url + path).read()
        return peak_mib(daemon)


def ratios(young, old):
    for (what, one), other in zip(_works(young, YOUNG).items(), _works(old, OLD).values(), strict=True):
        pairs = [(_seconds(one), _seconds(other)) for _ in range(ROUNDS)]
        young_s, old_s = (median(it) for it in zip(*pairs, strict=True))
        measured = f"{old_s / young_s:.2f}× ({1000 * old_s:.0f} ms against {1000 * young_s:.0f})"
        yield f"Journal, {OLD} parcels to {YOUNG}: {what}", measured, "at most 1.5×"


def run() -> list[tuple[str, str, str]]:
    with tempfile.TemporaryDirectory() as name:
        voyage = _one_voyage(Path(name, "voyage"))
        (young, _), (old, parcel_bytes) = (_aged(Path(name, str(it)), *voyage, it) for it in (YOUNG, OLD))
        return [
            *ratios(young, old),
            ("Journal: a parcel in the database", f"{parcel_bytes / 1000:.1f} kB", "under 40 kB"),
            (f"Journal: peak memory of the daemon with {OLD} parcels", f"{_daemon_mib(old):.1f} MiB", "under 110 MiB"),
        ]
