"""What the mate has said in place of an instrument, or in its favour. These are entries of the journal."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

from tankd.metrology.tables import Index

Quantity = Literal["level", "temperature", "water"]


@dataclass(frozen=True)
class SetManual:
    """A figure that is None is left as it was."""

    tank: str
    level_mm: float | None = None
    measures: Index = "sounding"
    dry: bool = False
    temperature_c: float | None = None
    water_mm: float | None = None


@dataclass(frozen=True)
class ClearManual:
    tank: str


@dataclass(frozen=True)
class ConfirmReadings:
    tank: str | None
    """None is the inclinometer."""


ManualAct = SetManual | ClearManual | ConfirmReadings


@dataclass(frozen=True)
class ManualFigure:
    value: float
    entry: int
    time: str
    who: str
    measures: Index = "sounding"
    dry: bool = False


@dataclass(frozen=True)
class Manuals:
    figures: Mapping[str, Mapping[Quantity, ManualFigure]] = field(default_factory=dict)
    """By tank."""
    confirmed: Mapping[str, int] = field(default_factory=dict)
    """The last entry that confirmed each tank's readings. The inclinometer's is under the empty name."""

    def after(self, act: ManualAct, entry: int, time: str, who: str) -> "Manuals":
        match act:
            case ConfirmReadings(tank):
                return replace(self, confirmed={**self.confirmed, tank or "": entry})
            case ClearManual(tank):
                return replace(self, figures={name: it for name, it in self.figures.items() if name != tank})
        figures = dict(self.figures.get(act.tank, {}))
        if act.dry or act.level_mm is not None:
            figures["level"] = ManualFigure(act.level_mm or 0.0, entry, time, who, act.measures, act.dry)
        if act.temperature_c is not None:
            figures["temperature"] = ManualFigure(act.temperature_c, entry, time, who)
        if act.water_mm is not None:
            figures["water"] = ManualFigure(act.water_mm, entry, time, who)
        return replace(self, figures={**self.figures, act.tank: figures})
