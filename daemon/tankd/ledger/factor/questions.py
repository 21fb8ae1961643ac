"""The questions that are asked of a loading's figures, whether they come by a command, the page or a file."""

from collections.abc import Iterator
from typing import NamedTuple

from tankd.ledger.cargo.figures import Figures
from tankd.metrology.tables import NoFigureError
from tankd.words import Message

# Past the first of each pair, a figure is more likely mistyped than true. Past the second it is hardly possible.
QUESTIONED_VOLUME_PCT, GRAVE_VOLUME_PCT = 1.0, 3.0
QUESTIONED_TEMPERATURE_C, GRAVE_TEMPERATURE_C = 15.0, 30.0
QUESTIONED_PRESSURE_MPA = 2.5
QUESTIONED_DENSITY_PCT = 2.0
QUESTIONED_SEDIMENT_PCT = 2.0  # twice what contracts for crude commonly allow
QUESTIONED_SHIP_C = (-40.0, 90.0)
QUESTIONED_FILL_PCT = 100.5
LEAST_LEVEL_MM = 100.0
FORMS_AGREE_PCT = 0.2
_BARRELS_PER_M3 = 6.2898


class Question(NamedTuple):
    message: Message
    is_grave: bool = True
    """The loading counts towards no factor until a person confirms its figures."""


def questions_of(figures: Figures, usual: float | None) -> list[Question]:
    """`usual` is the ratio of shore to ship that this ship's other loadings show."""
    try:
        return [*_of_quantities(figures, usual), *_of_conditions(figures), *_of_the_ship(figures)]
    except NoFigureError:
        return [*_of_conditions(figures), *_of_the_ship(figures)]


def shore_ratio(figures: Figures) -> float | None:
    """Shore over ship, as nearly like for like as the figures allow."""
    try:
        return figures.standard_ratio() or _meter_ratio(figures)
    except NoFigureError:
        return None


def _meter_ratio(figures: Figures) -> float | None:
    ship_m3 = figures.reduced_m3("physical") or figures.reduced_ship_m3
    if not ship_m3 and figures.ship_m3 is not None and figures.residue_m3 is not None:
        ship_m3 = figures.ship_m3 - figures.residue_m3
    return figures.shore_m3 / ship_m3 if figures.shore_m3 and ship_m3 and ship_m3 > 0 else None


def _of_quantities(figures: Figures, usual: float | None) -> Iterator[Question]:
    ratios = figures.standard_ratios()
    if "shore_m3" not in ratios and (ratio := _meter_ratio(figures)):
        ratios["shore_m3"] = ratio
    for name, ratio in ratios.items():
        off_pct = min(abs(100 * (ratio / it - 1)) for it in (1.0, usual or 1.0))
        if off_pct > QUESTIONED_VOLUME_PCT:
            given, pct = getattr(figures, name), 100 * (ratio - 1)
            far = Message("shore-far", m3=given, pct=pct, ship_m3=given / ratio)
            if name != "shore_m3":
                far = Message("bill-far", key=name, given=given, pct=pct, ship=given / ratio)
            if unit := _likely_unit(figures, name, ratio):
                far = Message("far-by-unit", far=far, unit=unit)
            yield Question(far, off_pct > GRAVE_VOLUME_PCT)
    stated = figures.shore_standards_m3()
    if len(stated) > 1 and (apart_pct := 100 * (max(stated.values()) / min(stated.values()) - 1)) > FORMS_AGREE_PCT:
        yield Question(Message("bill-disagrees", keys=tuple(stated), pct=apart_pct), apart_pct > GRAVE_VOLUME_PCT)
    if not ratios and figures.capacity_m3:
        largest_m3 = max([figures.shore_m3 or 0.0, *stated.values()])
        if largest_m3 > figures.capacity_m3:
            yield Question(Message("shore-over-capacity", m3=largest_m3, capacity_m3=figures.capacity_m3))


def _likely_unit(figures: Figures, name: str, ratio: float) -> str | None:
    oil = figures.oil()
    lightest, heaviest = (0.98 * oil.density(15) / 1000, 1.02 * oil.density(15) / 1000) if oil else (0.68, 0.97)
    if name in ("shore_t", "shore_in_air_t"):
        return "cubic metres" if lightest < 1 / ratio < heaviest else None
    if name == "shore_bbl":
        return "cubic metres" if abs(ratio * _BARRELS_PER_M3 - 1) < 0.03 else None
    if abs(ratio / _BARRELS_PER_M3 - 1) < 0.03:
        return "barrels"
    return "tonnes" if lightest < ratio < heaviest else None


def _of_conditions(figures: Figures) -> Iterator[Question]:
    shore_c, ship_c = figures.shore_temperature_c, figures.ship_temperature_c
    is_standard = shore_c in (15, 20) and not figures.shore_pressure_mpa  # a volume that was given at its base
    if shore_c is not None and ship_c is not None and abs(shore_c - ship_c) > QUESTIONED_TEMPERATURE_C:
        is_fahrenheit = any(abs((one - 32) / 1.8 - other) < 5 for one, other in ((shore_c, ship_c), (ship_c, shore_c)))
        is_grave = is_fahrenheit or (abs(shore_c - ship_c) > GRAVE_TEMPERATURE_C and not is_standard)
        yield Question(Message("shore-temperature-far", c=shore_c, ship_c=ship_c), is_grave)
    if (figures.shore_pressure_mpa or 0) > QUESTIONED_PRESSURE_MPA:
        yield Question(Message("shore-pressure-high", mpa=figures.shore_pressure_mpa))
    if (figures.sediment_pct or 0) > QUESTIONED_SEDIMENT_PCT:
        yield Question(Message("sediment-high", pct=figures.sediment_pct), is_grave=False)


def _of_the_ship(figures: Figures) -> Iterator[Question]:
    """What tankd gauged itself has been checked already."""
    if figures.tanks:
        return
    if (fill_pct := figures.fill_pct) and fill_pct > QUESTIONED_FILL_PCT:
        yield Question(Message("fill-impossible", pct=fill_pct))
    if figures.level_mm is not None and figures.level_mm < LEAST_LEVEL_MM:
        yield Question(Message("level-tiny", mm=figures.level_mm))
    ship_c = figures.ship_temperature_c
    if ship_c is not None and not QUESTIONED_SHIP_C[0] <= ship_c <= QUESTIONED_SHIP_C[1]:
        yield Question(Message("ship-temperature-odd", c=ship_c))
