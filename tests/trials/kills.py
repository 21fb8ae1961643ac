"""Random SIGKILLs of ships, the broker and the office. Usage: kills [COUNT [SEED [sqlite|postgresql]]]

By default there are 1,000, half of them on each database.
"""

import random
import tempfile
import time
from collections import Counter
from contextlib import ExitStack
from pathlib import Path

from tests.support.ashore import Office, Ship, aboard, blind_ship
from tests.support.processes import Mosquitto, tankd, tankd_json, wait_for
from tests.support.servers import postgresql

SHIPS = {"plain": {}, "compact": {"batch_s": 0.3}}
WIPED, SPARED_WHILE_STARTING = 0.3, 0.75


def shortfalls(office, ships):
    """Once the office has caught up, how her entries differ from those that each ship has committed."""
    found = []
    for vessel, ship in ships.items():
        seq = wait_for(ship.status)["health"]["seq"]
        status = office.catch_up(seq, vessel, timeout_s=300)
        ashore, committed = (
            [it for it in all_ if it["seq"] <= seq] for all_ in (office.entries(vessel), aboard(ship.database))
        )
        if not seq or ashore != committed or len(committed) != seq:
            found.append(f"{vessel}: {len(ashore)} entries ashore, {len(committed)} aboard, up to seq {seq}")
        [(rows,)] = office.rows("SELECT count(*) FROM results WHERE vessel = ? AND seq <= ?", vessel, seq)
        if rows != sum(it["kind"] == "record" for it in committed):
            found.append(f"{vessel}: {rows} rows in `results`")
        if status["faults"] or status["gone"] or status["set_aside"] or not tankd_json("verify", ship.config)["ok"]:
            found.append(f"{vessel}: {status}")
        print(f"  {vessel}: {seq} entries in {len(status['logs'])} logs, {status['loadings']} loadings")
    return found


def campaign(folder, database, kills, seed):
    chance, struck = random.Random(seed), Counter()
    # A short queue and a late save make the broker lose what it has confirmed, even when its store is kept.
    keeping = f"persistence true\npersistence_location {folder}/\nautosave_interval 1\nmax_queued_messages 100"
    with ExitStack() as stack:
        broker = stack.enter_context(Mosquitto(folder, f"allow_anonymous true\n{keeping}"))
        office, ships = stack.enter_context(Office(folder, broker.url, database)), {}
        for vessel, keys in SHIPS.items():
            own = {"vessel": {"id": vessel}, "storage": {"record_s": 0.1}}
            ships[vessel] = stack.enter_context(Ship(blind_ship(folder / vessel, broker.url, own, live=False, **keys)))
        for count in range(kills):
            time.sleep(chance.uniform(0, 0.4))
            kind = chance.choice(["ship", "broker", "office"])
            victim = {"ship": chance.choice(list(ships.values())), "broker": broker, "office": office}[kind]
            assert victim is broker or victim.process.is_alive(), victim.said
            if chance.random() < SPARED_WHILE_STARTING:
                wait_for(victim.is_ready, f"the {kind} to start", 300)
                time.sleep(chance.uniform(0, 0.2))
            struck["while starting"] += not victim.is_ready()
            victim.kill()
            struck[kind] += 1
            if victim is broker:
                if chance.random() < WIPED:
                    (folder / "mosquitto.db").unlink(missing_ok=True)
                    struck["wipe of the broker's store"] += 1
                broker.start()
                continue
            if kind == "ship" and chance.random() < 0.2:
                paper = f"date,reduced_ship_m3,shore_m3\n2026-01-01,{900 + count},{901 + count}\n"
                (folder / "paper.csv").write_text(paper)
                tankd("loading", "import", victim.config, folder / "paper.csv")
            victim.start(wait=False)
        print(f"  seed {seed}: {dict(struck)}")
        found = shortfalls(office, ships)
    return found + [f"a traceback in {it.output.name}" for it in (office, *ships.values()) if "Traceback" in it.said]


def main(arguments):
    kills, seed = int(arguments[0]) if arguments else 1000, int(arguments[1]) if arguments[1:] else 1
    engines, found = arguments[2:] or ["sqlite", "postgresql"], []
    for place, engine in enumerate(engines):
        print(f"{kills // len(engines)} kills on {engine}", flush=True)
        with ExitStack() as stack:
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
            database = stack.enter_context(postgresql())() if engine == "postgresql" else "fleet.db"
            found += campaign(folder, database, kills // len(engines), seed + place)
    print("\n".join(found) or "The office holds every committed entry exactly once, and every chain is sound.")
    return not found
