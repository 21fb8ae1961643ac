"""Manual figures that stand in for a tank's instruments, and the confirmation of a doubted reading."""

from pydantic import Field

from tankd.desk.changes import JournalChange
from tankd.desk.desk import Desk
from tankd.errors import InputError
from tankd.ledger.journal import manual
from tankd.ledger.journal.entries import Draft, Entry
from tankd.ledger.journal.history import History
from tankd.metrology.oil import COLDEST_C, HOTTEST_C
from tankd.metrology.tank import Tank
from tankd.words import Message


class SetManual(JournalChange):
    tank: str
    level_mm: float | None = None
    ullage_mm: float | None = None
    temperature_c: float | None = Field(None, ge=COLDEST_C, le=HOTTEST_C)
    water_mm: float | None = Field(None, ge=0)
    dry: bool = False

    def make(self, desk: Desk, number: int | None = None) -> list[Entry]:
        tank = desk.vessel.tank_named(self.tank).tank
        levels = [it for it in (self.level_mm, self.ullage_mm) if it is not None]
        if len(levels) + self.dry > 1:
            raise InputError(Message("manual-one-level"))
        if not (levels or self.dry) and self.temperature_c is None and self.water_mm is None:
            raise InputError(Message("manual-nothing"))
        act = manual.SetManual(
            self.tank,
            levels[0] if levels else None,
            "sounding" if self.ullage_mm is None else "ullage",
            self.dry,
            self.temperature_c,
            self.water_mm,
        )
        _check_depths(tank, act)
        return self._enter(desk, lambda _: [Draft(None, act)])


class ClearManual(JournalChange):
    tank: str

    def make(self, desk: Desk, number: int | None = None) -> list[Entry]:
        def clear(history: History) -> list[Draft]:
            if self.tank not in history.manuals.figures:
                raise InputError(Message("manual-none", tank=desk.vessel.tank_named(self.tank).tank.name))
            return [Draft(None, manual.ClearManual(self.tank))]

        return self._enter(desk, clear)


class ConfirmReadings(JournalChange):
    tank: str | None = None
    """None is the inclinometer."""

    def make(self, desk: Desk, number: int | None = None) -> list[Entry]:
        if self.tank is not None:
            desk.vessel.tank_named(self.tank)
        if not self.why:
            raise InputError(Message("needs-reason"))
        desk.status()  # only the running daemon has readings to confirm
        return self._enter(desk, lambda _: [Draft(None, manual.ConfirmReadings(self.tank))])


def _check_depths(tank: Tank, act: manual.SetManual) -> None:
    top_mm = depth_mm = max(tank.height_mm, tank.reference_height_mm or 0.0)
    if act.level_mm is not None:
        if tank.reference_height_mm is None and act.measures != (tank.capacity.index if tank.capacity else "sounding"):
            raise InputError(Message("manual-other-scale", tank=tank.name, given=act.measures))
        if not 0 <= (depth_mm := tank.depth_mm(act.level_mm, act.measures)) <= top_mm:
            raise InputError(
                Message("manual-outside", tank=tank.name, index=act.measures, mm=act.level_mm, top_mm=top_mm)
            )
        if 0 < act.level_mm < top_mm / 1000 and act.level_mm % 1:
            raise InputError(Message("manual-in-metres", value=act.level_mm, mm=1000 * act.level_mm))
    if act.water_mm and act.water_mm > (0.0 if act.dry else depth_mm):
        raise InputError(Message("water-above-liquid"))
