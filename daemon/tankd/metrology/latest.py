"""What one tank's last gauging found, kept for the next."""

from tankd.metrology.tables import Trace
from tankd.metrology.tank import Tank
from tankd.metrology.uncertainty import Effects
from tankd.metrology.volume import Surface, table_volume_m3
from tankd.words import Message


class LatestFigures:
    def __init__(self) -> None:
        self._asked: tuple[Tank, Surface] | None = None
        self._volume_m3 = 0.0
        self._reasons: list[Message] = []
        self._effects: Effects | None = None

    def table_volume_m3(self, tank: Tank, surface: Surface, trace: Trace) -> float:
        """At rest the filtered surface stays the same for many polls. No steps are written into `trace`."""
        if (tank, surface) != self._asked:
            self._volume_m3 = table_volume_m3(tank, surface, own := Trace())
            self._asked, self._reasons = (tank, surface), own.reasons
        for reason in self._reasons:
            trace.assume(reason)
        return self._volume_m3

    def effects(self, tank: Tank, surface: Surface, volume_m3: float) -> Effects:
        """They hold near where they were found, which saves three calculations of the volume in four."""
        if not self._effects or not self._effects.are_valid_at(tank, surface, volume_m3):
            self._effects = Effects(tank, surface, volume_m3)
        return self._effects
