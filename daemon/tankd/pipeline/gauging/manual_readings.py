"""A tank's manual figures, live: each grows less certain as it ages, and as cargo moves."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from tankd.ledger.journal.manual import ManualFigure, Quantity
from tankd.metrology.factor import FULL_PCT
from tankd.metrology.observation import Observation
from tankd.metrology.tank import Tank
from tankd.pipeline.gauging.attitude import Attitude
from tankd.pipeline.gauging.doubts import NEARLY_EMPTY_MM
from tankd.pipeline.gauging.level_estimator import LEAST_JUMP_MM, Level
from tankd.pipeline.gauging.neighbours import Neighbours
from tankd.pipeline.gauging.records import Entered
from tankd.times import unix_time
from tankd.words import Message

# An hour's ageing: of the tank's volume, as it warms or cools unseen; of a temperature; of free water that settles.
AGEING_SHARE_H, AGEING_C_H, AGEING_WATER_MM_H = 0.0005, 0.5, 1.0
# What cargo of an unknown temperature can do, if it makes up the whole of the tank.
NEW_CARGO_C = 20.0
# Of the tank's capacity: less than this in all the other tanks together is their own noise.
NOISE_SHARE = 0.005


@dataclass(frozen=True)
class RelatedTanks:
    """Which changes elsewhere in the ship can have nothing to do with a tank."""

    kin: frozenset[str] = frozenset()
    """The other gauged tanks of its grade. With none of them to go by, any change is a sign that pumps have run."""
    apart: frozenset[str] = frozenset()
    """Ballast and service tanks."""
    from_shore: frozenset[str] = frozenset()
    """Tanks planned for another grade. What they gain is from the shore; what they lose may have gone anywhere."""
    is_to_load: bool = False
    """Its own plan has yet to be loaded, and may come in alongside another grade's while the tank has room."""

    def moved_m3(self, changes_m3: Mapping[str, float], fill_pct: float) -> float:
        if self.kin.isdisjoint(changes_m3) or (self.is_to_load and fill_pct < FULL_PCT):
            return sum(map(abs, changes_m3.values()))
        near_m3 = {name: m3 for name, m3 in changes_m3.items() if name not in self.apart}
        return sum(abs(m3) for name, m3 in near_m3.items() if m3 < 0 or name not in self.from_shore)


class ManualReadings:
    def __init__(self, name: str, tank: Tank, entered: Mapping[Quantity, Entered]) -> None:
        self._name, self._tank = name, tank
        self.entered = dict(entered)
        self.related = RelatedTanks()
        self._figures: Mapping[Quantity, ManualFigure] = {}

    @property
    def has_any(self) -> bool:
        return bool(self._figures)

    @property
    def in_force(self) -> dict[Quantity, ManualFigure]:
        return {
            what: it
            for what, it in self._figures.items()
            if not (self._is_marked(what) and self.entered[what].is_spent)
        }

    def follow(self, figures: Mapping[Quantity, ManualFigure]) -> None:
        self._figures = figures
        self.entered = {what: it for what, it in self.entered.items() if what in figures and self._is_marked(what)}

    def mark(self, attitude: Attitude, level: Level | None, neighbours: Neighbours) -> list[Quantity]:
        """Note how the ship stands for each figure that is new, and give those."""
        new = [what for what in self._figures if not self._is_marked(what)]
        for what in new:
            entry, gauge_mm = self._figures[what].entry, level.depth_mm if level else None
            self.entered[what] = Entered(entry, neighbours.volumes_m3, attitude.trim_m, attitude.heel_deg, gauge_mm)
        for what, entered in self.entered.items():
            self.entered[what] = _completed(entered, attitude, neighbours)
        if (figure := self.in_force.get("level")) and figure.dry and level:
            if (empty_mm := self.entered["level"].gauge_mm) is None and level.depth_mm < NEARLY_EMPTY_MM:
                self.entered["level"] = replace(self.entered["level"], gauge_mm=level.depth_mm)
            elif level.depth_mm - level.margin_mm > (empty_mm or 0.0) + LEAST_JUMP_MM / 3 + level.error_mm:
                self.spend_level()
        return new

    def spend_level(self) -> None:
        self.entered["level"] = replace(self.entered["level"], is_spent=True)

    def moved_m3(self, what: Quantity, neighbours: Neighbours) -> float:
        """What may have gone into or out of this tank: as much as has moved in those within its reach."""
        then_m3, now_m3, capacity_m3 = self.entered[what].volumes_m3, neighbours.volumes_m3, self._tank.capacity_m3
        changes_m3 = {name: m3 - then_m3[name] for name, m3 in now_m3.items() if name in then_m3 and name != self._name}
        moved_m3 = self.related.moved_m3(changes_m3, 100 * now_m3.get(self._name, 0.0) / capacity_m3)
        return min(moved_m3, capacity_m3) if moved_m3 > NOISE_SHARE * capacity_m3 else 0.0

    def applied(self, seen: Observation, level: Level | None, unix_s: float, neighbours: Neighbours) -> Observation:
        """`level` is the gauge's own word, if that is believed."""
        seen = self._with_the_rest(seen, unix_s, neighbours)
        return self._with_level(seen, level, unix_s, neighbours) if "level" in self.in_force else seen

    def _with_level(self, seen: Observation, level: Level | None, unix_s: float, neighbours: Neighbours) -> Observation:
        """The tape is read with the trim and heel of its time."""
        figure, entered, tank = self._figures["level"], self.entered["level"], self._tank
        depth_mm = 0.0 if figure.dry else tank.depth_mm(figure.value, figure.measures)
        margin_m3 = AGEING_SHARE_H * _age_h(figure, unix_s) * tank.upright_m3(depth_mm)
        if not level:
            margin_m3 += self.moved_m3("level", neighbours)
        elif not figure.dry or level.depth_mm >= NEARLY_EMPTY_MM:
            # The gauge is believed too, so the figure covers both. One that agreed with the tape counts by its change.
            then_mm = entered.gauge_mm
            then_mm = then_mm if then_mm is not None and abs(then_mm - depth_mm) <= LEAST_JUMP_MM else depth_mm
            margin_m3 += abs(tank.upright_m3(level.depth_mm) - tank.upright_m3(then_mm))
        return replace(
            seen,
            trim_m=seen.trim_m if entered.trim_m is None else entered.trim_m,
            heel_deg=seen.heel_deg if entered.heel_deg is None else entered.heel_deg,
            by_tape=True,
            is_dry=figure.dry,
            reasons=(self._reason("level"), *seen.reasons),
            margins=replace(seen.margins, level_mm=0.0, volume_m3=margin_m3),
        )

    def _with_the_rest(self, seen: Observation, unix_s: float, neighbours: Neighbours) -> Observation:
        figures = self.in_force
        if figure := figures.get("temperature"):
            then_m3, now_m3 = (
                it.get(self._name, 0.0) for it in (self.entered["temperature"].volumes_m3, neighbours.volumes_m3)
            )
            new_share = max(0.0, 1 - then_m3 / now_m3) if then_m3 and now_m3 else 0.0
            margin_c = AGEING_C_H * _age_h(figure, unix_s) + NEW_CARGO_C * new_share
            margins = replace(seen.margins, temperature_c=min(margin_c, 2 * NEW_CARGO_C))
            seen = replace(seen, temperature_c=figure.value, margins=margins)
            seen = replace(seen, reasons=(*seen.reasons, self._reason("temperature")))
        if figure := figures.get("water"):
            margins = replace(seen.margins, water_mm=AGEING_WATER_MM_H * _age_h(figure, unix_s))
            seen = replace(seen, water_mm=figure.value, water_measures="sounding", margins=margins)
            seen = replace(seen, reasons=(*seen.reasons, self._reason("water")))
        return seen

    def _is_marked(self, what: Quantity) -> bool:
        return what in self.entered and self.entered[what].entry == self._figures[what].entry

    def _reason(self, what: Quantity) -> Message:
        figure = self._figures[what]
        time = f"{figure.time[:10]} {figure.time[11:16]}"
        if figure.dry:
            return Message("declared-dry", who=figure.who, time=time)
        name, unit = figure.measures if what == "level" else what, "°C" if what == "temperature" else "mm"
        return Message("by-hand", what=name, value=figure.value, unit=unit, who=figure.who, time=time)


def _completed(entered: Entered, attitude: Attitude, neighbours: Neighbours) -> Entered:
    """With what was not yet known then, as after a start."""
    if not neighbours.volumes_m3.keys() <= entered.volumes_m3.keys():
        entered = replace(entered, volumes_m3={**neighbours.volumes_m3, **entered.volumes_m3})
    if entered.trim_m is None and attitude.trim_m is not None and not attitude.pitch.is_unsteady:
        entered = replace(entered, trim_m=attitude.trim_m)
    if entered.heel_deg is None and attitude.heel_deg is not None and not attitude.roll.is_unsteady:
        entered = replace(entered, heel_deg=attitude.heel_deg)
    return entered


def _age_h(figure: ManualFigure, unix_s: float) -> float:
    """A clock that was set back makes a figure no younger."""
    return abs(unix_s - unix_time(figure.time)) / 3600
