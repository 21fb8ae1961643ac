"""An invented past for an example vessel: gauged loadings in her journal, and records in her log."""

import random
from dataclasses import replace

from tankd.desk.desk import Desk
from tankd.ledger.actions import finishing
from tankd.ledger.cargo.gaugings import ShipGauging, tank_gauging
from tankd.ledger.journal.entries import Finish, ShoreFigures
from tankd.metrology.gauging import Observation, gauge
from tankd.storage.database import opened, transaction
from tankd.storage.log import log
from tankd.times import iso_time
from tankd_drivers.clock import Instant

DAY_S = 86400
PORTS = ("Самара", "Astrakhan", "Ярославль", "Kavkaz")


class StoppedClock:
    def __init__(self, unix_s):
        self.unix_s = unix_s

    def now(self):
        return Instant(self.unix_s, self.unix_s)


def ship_gauge(vessel, unix_s, share, temperature_c):
    """Each tank is sounded near `share` of its reference height, and is a little warmer than the one before."""
    time, tanks = iso_time(unix_s), {}
    for place, (name, setup) in enumerate(vessel.tanks.items()):
        level_mm = share * setup.tank.reference_height_mm + 3.7 * place
        seen = Observation(level_mm, "sounding", 0.31, -0.2, temperature_c + 0.137 * place)
        cargo = vessel.cargoes[setup.keys.cargo]
        tanks[name] = tank_gauging(setup.tank, time, seen, gauge(setup.tank, seen, cargo), cargo)
    return ShipGauging(time, vessel.config_hash, vessel.tables_hash, tanks)


def add_loadings(vessel, factors, until_s):
    """One every two days. The shore's volume is the ship's times the factor, and is not entered where that is None."""
    chance = random.Random(8)
    for count, factor in enumerate(factors):
        unix_s = until_s - 2 * DAY_S * (len(factors) - count)
        opening = ship_gauge(vessel, unix_s - DAY_S / 2, 0.03, 14)
        closing = ship_gauge(vessel, unix_s, chance.uniform(0.86, 0.88), 20)
        shore = {"port": PORTS[count % len(PORTS)], "shore_temperature_c": 20.5, "shore_pressure_mpa": 0.2}
        shore["shore_m3"] = factor and round(factor * (closing.volume_m3 - opening.volume_m3), 3)

        def act(history, opening=opening, closing=closing, shore=shore):
            [start] = finishing.start(history, vessel, opening, "loading")
            finish = replace(start, act=Finish("loading", True, closing))
            return [start, finish, *[replace(start, act=ShoreFigures(shore))] * bool(shore["shore_m3"])]

        Desk(vessel, StoppedClock(unix_s)).enter(act, "mate")


def add_records(vessel, from_s, to_s):
    """Of the size that the daemon writes. Every tank fills and empties once in four days."""
    body = '{"values":[' + ",".join(["12.34567"] * len(vessel.channels)) + "]}"
    with opened(vessel.database, write=True) as db, transaction(db):
        config, before = log.register_config(db, vessel, from_s), log.last_seq(db)
        db.execute(
            """WITH RECURSIVE times(ms) AS (SELECT :from UNION ALL SELECT ms + :step FROM times WHERE ms + :step < :to)
            INSERT INTO log (seq, time_ms, kind, config, body) SELECT NULL, ms, 'record', :config, :body FROM times""",
            {"from": int(1000 * from_s), "to": int(1000 * to_s), "step": int(1000 * vessel.storage.record_s)}
            | {"config": config, "body": body},
        )
        db.execute(
            """INSERT INTO tank_records SELECT
                seq, tank.key, 400, 0, NULL, 'crude', 50 * fill, 540000 - 50 * fill, 9000 - fill, 100, 1400 + fill / 10,
                200, 50 * fill, 50 * fill, NULL, 49 * fill, 43 * fill, fill, 0, 150, 150, 130
            FROM (SELECT seq, max(300, min(9300, abs(time_ms / 5000 % 69120 - 34560) - 12000)) AS fill
                  FROM log WHERE seq > ?) CROSS JOIN json_each((SELECT tanks FROM configs WHERE id = ?)) AS tank""",
            (before, config),
        )
