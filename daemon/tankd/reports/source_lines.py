"""The first lines of a tank's calculation: from the instruments' readings to its level and temperature.

They come from the record alone, so they outlive any change of the config.
"""

from collections.abc import Iterator

from tankd.ledger.cargo.gaugings import TankGauging
from tankd.metrology.observation import Observation
from tankd.metrology.sources import LevelReading, ProbeReading, Sources
from tankd.metrology.units import AIR_KG_M3, column_mm, convert
from tankd.words import Message

_PROBE_LINES = {
    "liquid": "step-probe-liquid",
    "vapour": "step-probe-vapour",
    "awash": "step-probe-awash",
    "astray": "step-probe-astray",
    "jumped": "step-probe-jumped",
    "missing": "step-probe-missing",
}
_TEMPERATURE_LINES = {
    "probes": "step-temperature-probes",
    "kept": "step-temperature-kept",
    "neighbours": "step-temperature-neighbours",
    "vapour": "step-temperature-vapour",
    "hand": "step-temperature-hand",
    None: "step-temperature-recorded",
}


def source_lines(gauging: TankGauging) -> Iterator[Message]:
    seen, sources = gauging.seen, gauging.seen.sources or Sources()
    if seen.is_dry:
        yield Message("step-dry")
        return
    is_by_instrument = seen.temperature_c is not None or (seen.level_mm is not None and not seen.by_tape)
    if seen.sources is None and is_by_instrument:
        yield Message("step-sources-not-kept")
    yield from _level_lines(gauging, sources)
    if sources.water and seen.water_mm is not None:
        yield Message("step-water-reading", channel=sources.water.channel, given=_given(sources.water))
        yield from _filtered(sources.water, seen.water_mm)
    yield from _temperature_lines(seen, sources)


def _level_lines(gauging: TankGauging, sources: Sources) -> Iterator[Message]:
    seen, result = gauging.seen, gauging.result
    used = next((it for it in sources.gauges if it.channel == sources.in_use and not seen.by_tape), None)
    if seen.level_mm is not None and used:
        yield Message("step-level-reading", channel=used.channel, given=_given(used))
        yield from _filtered(used, seen.level_mm)
    elif seen.level_mm is not None and gauging.dips_mm:
        yield Message("step-dips", dips=gauging.dips_mm, index=seen.measures, mm=seen.level_mm)
    elif seen.level_mm is not None and seen.by_tape:
        yield Message("step-tape", index=seen.measures, mm=seen.level_mm)
    if seen.measures == "ullage" and result.ullage_mm is not None and result.level_mm is not None:
        height_mm = result.level_mm + result.ullage_mm
        yield Message("step-sounding", height_mm=height_mm, ullage_mm=result.ullage_mm, mm=result.level_mm)
    for other in sources.gauges:
        if other is not used:
            mm = _converted(other)[0]
            yield Message("step-gauge-unused", channel=other.channel, given=_given(other), index=other.measures, mm=mm)


def _given(reading: LevelReading) -> Message:
    return Message("step-given", value=reading.value, unit=reading.unit)


def _filtered(reading: LevelReading, level_mm: float) -> list[Message]:
    raw_mm, lines = _converted(reading)
    return [*lines, Message("step-filtered", index=reading.measures, mm=level_mm, change_mm=level_mm - raw_mm)]


def _converted(reading: LevelReading) -> tuple[float, list[Message]]:
    """The level that this one reading stands for, and the lines that lead to it."""
    if reading.curve:
        (low, low_mm), (high, high_mm) = reading.curve
        mm = low_mm + (high_mm - low_mm) * (reading.value - low) / (high - low)
        lines = [Message("step-curve", low=low, low_mm=low_mm, high=high, high_mm=high_mm, mm=mm)]
    elif column := reading.column:
        kpa, density = convert(reading.value, reading.unit), column.density_kg_m3
        head_mm = column_mm(kpa - column.vapour_kpa, density, column.gravity_m_s2)
        mm = column.sensor_mm + column.slant * head_mm
        lines = [
            Message(
                "step-head",
                kpa=kpa,
                vapour_kpa=column.vapour_kpa,
                g=column.gravity_m_s2,
                density=density,
                air=AIR_KG_M3,
                mm=head_mm,
            ),
            Message("step-over-sensor", head_mm=head_mm, slant=column.slant, sensor_mm=column.sensor_mm, mm=mm),
        ]
    else:
        mm, lines = convert(reading.value, reading.unit), []
    level_mm, sign = mm + reading.offset_mm, "−" if reading.offset_mm < 0 else "+"
    offset_mm = abs(reading.offset_mm)
    offset = Message("step-offset", index=reading.measures, read_mm=mm, sign=sign, offset_mm=offset_mm, mm=level_mm)
    return level_mm, [*lines, offset]


def _temperature_lines(seen: Observation, sources: Sources) -> Iterator[Message]:
    yield from (_probe_line(probe, sources.temperature == "hand") for probe in sources.probes)
    if seen.temperature_c is not None:
        yield Message(_TEMPERATURE_LINES[sources.temperature], c=seen.temperature_c)


def _probe_line(probe: ProbeReading, is_overridden: bool) -> Message:
    code = "step-probe-overridden" if is_overridden and probe.use == "liquid" else _PROBE_LINES[probe.use]
    name = Message("step-probe", channel=probe.channel, mm=probe.height_mm)
    return Message(code, probe=name, c=probe.c, pct=100 * probe.share)
