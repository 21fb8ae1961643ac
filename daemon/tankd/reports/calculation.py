"""A tank's calculation line by line, for the page and for the papers."""

from collections.abc import Iterator
from dataclasses import replace

from tankd.ledger.cargo.gaugings import ShipGauging, TankGauging
from tankd.metrology.gauging import Gauging, gauge
from tankd.reports.source_lines import source_lines
from tankd.settings.vessel import Vessel
from tankd.words import Message

# Half of the last digit that is printed.
_SAME = 0.0005
# In the order of working: each figure's field, name and unit, and the last line that is still sound if it differs.
_FIGURES = (
    ("table_volume_m3", "table volume", "m³", "step-observed"),
    ("observed_volume_m3", "observed volume", "m³", "step-table-volume"),
    ("water_volume_m3", "volume of free water", "m³", "step-observed-volume"),
    ("standard_volume_m3", "standard volume", "m³", "step-observed-volume"),
    ("mass_t", "mass in vacuum", "t", "step-standard-volume"),
    ("mass_in_air_t", "mass in air", "t", "step-mass"),
)


def calculation_lines(vessel: Vessel, ship: ShipGauging, tank: str) -> list[Message]:
    """It always ends in the figures that were recorded, or in the reason that there are none."""
    gauging = ship.tanks[tank]
    lines, result = list(source_lines(gauging)), gauging.result
    if gauging.volume_m3 is None:
        reasons = result.reasons or (gauging.doubt or Message("filter-filling"),)
        return [*lines, Message("step-no-volume", reasons=reasons)]
    if not gauging.seen.is_dry:
        lines += _volume_lines(vessel, ship, tank)
    if result.uncertainty_m3 is not None:
        # It holds the noise and the doubts of its moment, so it cannot be worked out again.
        lines.append(Message("step-recorded-uncertainty", m3=result.uncertainty_m3))
    return lines + [Message("step-note", reason=reason) for reason in dict.fromkeys(result.reasons)]


def _volume_lines(vessel: Vessel, ship: ShipGauging, tank: str) -> list[Message]:
    """The working is done again, and is shown as far as it gives the figures that were recorded."""
    gauging, seen = ship.tanks[tank], ship.tanks[tank].seen
    if tank not in vessel.tanks:
        return [_observed(gauging), Message("step-unrepeated-tank", tank=tank), *_recorded(gauging.result, 0)]
    steps: list[Message] = []
    again = gauge(
        vessel.tanks[tank].tank, replace(seen, reasons=()), gauging.cargo, gauging.result.base_temperature_c, steps
    )
    steps = [step for step in steps if step.code != "step-uncertainty"]
    for at, (field, figure, unit, last_sound) in enumerate(_FIGURES):
        then, now = getattr(gauging.result, field), getattr(again, field)
        if again.table_volume_m3 is not None and abs((then or 0.0) - (now or 0.0)) <= _SAME:
            continue
        if then is None:
            why = Message("step-figure-not-kept", figure=figure)
        elif now is None:
            why = Message("step-unrepeated-none", cause=_change(vessel, ship), figure=figure, reasons=again.reasons)
        else:
            why = Message("step-unrepeated", cause=_change(vessel, ship), figure=figure, value=now, unit=unit)
        sound = max((end for end, step in enumerate(steps, 1) if step.code == last_sound), default=len(steps))
        return [*steps[:sound], why, *_recorded(gauging.result, at)]
    return steps


def _change(vessel: Vessel, ship: ShipGauging) -> Message:
    if ship.tables != vessel.tables_hash:
        return Message("step-tables-changed")
    return Message("step-settings-changed" if ship.config != vessel.config_hash else "step-method-changed")


def _observed(gauging: TankGauging) -> Message:
    seen = gauging.seen
    trim_m, heel_deg = seen.trim_m or 0.0, seen.heel_deg or 0.0
    return Message("step-observed", index=seen.measures, mm=seen.level_mm, trim_m=trim_m, heel_deg=heel_deg)


def _recorded(result: Gauging, first: int) -> Iterator[Message]:
    for field, figure, unit, _ in _FIGURES[first:]:
        if (value := getattr(result, field)) is not None:
            yield Message("step-recorded", figure=figure, value=value, unit=unit)
