"""The stage that heeds the mate's word on the instruments, and saves what is known or doubted for a restart."""

from tankd.pipeline.gauging.recall import doubt_records, tank_record
from tankd.pipeline.gauging.records import TrustRecord
from tankd.pipeline.items import Checkpoint
from tankd.pipeline.ship import Ship

# The last known figures are saved this often, and at once when a tank loses its level or starts or stops flowing.
FLOWING_SAVE_S, RESTING_SAVE_S = 60.0, 600.0


class Trust:
    def __init__(self, ship: Ship, saved: TrustRecord) -> None:
        self._ship = ship
        self._confirmed = max(ship.journal.manuals.confirmed.values(), default=0)
        if saved.confirmed is not None:
            self._confirmed = min(saved.confirmed, self._confirmed)
        self._marks: object = None
        self._saved_s = ship.now.monotonic_s

    def __call__(self, ship: Ship) -> None:
        self._believe_a_lurch()
        tanks = ship.tanks.values()
        marks = (
            [(it.signal.channel, it.jump and it.jump.net) for it in ship.estimators if it.is_doubted],
            [(it.is_blind, it.is_flowing, it.carried.tape, *it.manual_readings.entered.values()) for it in tanks],
            self._confirmed,
        )
        due_s = FLOWING_SAVE_S if any(tank.is_flowing for tank in tanks) else RESTING_SAVE_S
        if marks != self._marks or ship.now.monotonic_s - self._saved_s >= due_s:
            self._marks, self._saved_s = marks, ship.now.monotonic_s
            self.save()

    def save(self) -> None:
        self._ship.keep(Checkpoint("trust", self.memory()))

    def memory(self) -> TrustRecord:
        tanks, now = self._ship.tanks, self._ship.now
        entered = {name: dict(it.manual_readings.entered) for name, it in tanks.items() if it.manual_readings.entered}
        records = {name: tank_record(tank, now) for name, tank in tanks.items()}
        return TrustRecord(doubt_records(self._ship.estimators, now), entered, self._confirmed, records)

    def follow_journal(self) -> None:
        ship, manuals = self._ship, self._ship.journal.manuals
        for name, tank in ship.tanks.items():
            tank.manual_readings.follow(manuals.figures.get(name, {}))
            if manuals.confirmed.get(name, 0) > self._confirmed:
                for estimator in tank.estimators:
                    estimator.confirm()
        if manuals.confirmed.get("", 0) > self._confirmed:
            for estimator in ship.inclinometers.estimators:
                estimator.confirm()
        self._confirmed = max(manuals.confirmed.values(), default=0)

    def _believe_a_lurch(self) -> None:
        """An angle that jumps is true if it explains the jump of a level gauge."""
        inclinometers = self._ship.inclinometers
        if not (angles := [it for it in inclinometers.estimators if it.is_off]):
            return
        sources = (source for tank in self._ship.tanks.values() for source in tank.soundings.sources)
        if explained := [it.estimator for it in sources if it.is_explained_by(*inclinometers.unbelieved_deg())]:
            for estimator in (*angles, *explained):
                estimator.confirm()
