"""A record as it is stored, and as it is read back. Figures are scaled integers, a third the size of floats."""

import json
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from tankd.pipeline.items import Checkpoint, Detection, Event, Failure, Item, Record
from tankd.times import iso_time
from tankd.words import Message
from tankd.words.encoding import shown_json

QUALITIES = ("good", "degraded", "stale", "bad")
# The figures of `tank_records` in order, each with the decimals that it keeps.
DECIMALS = {
    "level_mm": 2,
    "ullage_mm": 2,
    "trim_m": 4,
    "heel_deg": 3,
    "temperature_c": 2,
    "pressure_kpa": 2,
    "table_volume_m3": 3,
    "observed_volume_m3": 3,
    "water_volume_m3": 3,
    "standard_volume_m3": 3,
    "mass_t": 3,
    "fill_pct": 2,
    "rate_m3_h": 1,
    "uncertainty_m3": 2,
    "standard_uncertainty_m3": 2,
    "mass_uncertainty_t": 2,
}
FIRST_FIGURES = 14
"""The figures of the first schema. A later one is left out of an entry where it is null, so that old hashes hold."""
TOTALS = ("table_volume_m3", "observed_volume_m3", "standard_volume_m3", "mass_t", "k")
# Finer than any instrument. Other units keep the seven digits of a 32-bit float, and the capture keeps every bit.
_READING_DECIMALS = {"m": 5, "mm": 2, "C": 2, "kPa": 3, "deg": 5, "mA": 3}
_SCALES = [(name, 10**decimals) for name, decimals in DECIMALS.items()]


class PackedRecord(NamedTuple):
    unix_s: float
    body: str
    """JSON: the devices' readings, the totals, and the codes of the tanks' reasons."""
    tanks: list[tuple[Any, ...]]
    """Rows of `tank_records`, less their `seq`."""


Stored = PackedRecord | Event | Detection | Checkpoint | Failure


class Layout(NamedTuple):
    """What the places in a config's records stand for."""

    hash: str
    base_c: float
    tanks: list[str]
    channels: list[tuple[str, str, str]]
    """Device, channel and unit."""


def packed(item: Item) -> Stored:
    """A record is packed at once, so that a queue of them stays small."""
    return _pack_record(item) if isinstance(item, Record) else item


def _pack_record(record: Record) -> PackedRecord:
    totals = [_round(getattr(record.totals, name), 4) for name in TOTALS]
    body: dict[str, Any] = {"values": [], "ages_ms": [], "totals": totals}
    for device in record.devices:
        body["ages_ms"].append(None if device.age_s is None else round(1000 * device.age_s))
        for channel, sample in device.samples.items():
            body["values"].append(
                None if sample is None or sample.value is None else _shorten(sample.value, sample.unit)
            )
            if sample is None:
                body.setdefault("faults", {})[device.name] = str(device.silence)
            elif sample.fault:
                body.setdefault("faults", {})[f"{device.name}.{channel}"] = str(Message.of(sample.fault))
            elif sample.unit != device.units[channel]:
                body.setdefault("units", {})[f"{device.name}.{channel}"] = sample.unit
    rows = [
        (
            place,
            round(1000 * age_s),
            QUALITIES.index(tank.quality),
            "\n".join(map(str, tank.reasons)) or None,
            tank.cargo,
            *[None if (it := getattr(tank, name)) is None else round(it * scale) for name, scale in _SCALES],
        )
        for place, (tank, age_s) in enumerate(record.tanks)
    ]
    for place, (tank, _) in enumerate(record.tanks):
        if tank.reasons:
            body.setdefault("codes", {})[str(place)] = [reason.code for reason in tank.reasons]
    if sum(tank.table_volume_m3 is None for tank, _ in record.tanks) != len(record.totals.missing):
        body["missing"] = record.totals.missing  # a tank that carries no cargo is not missed from the total
    return PackedRecord(record.unix_s, shown_json(body), rows)


def unpack_tank(layout: Layout, time_ms: int, row: Sequence[Any]) -> dict[str, Any]:
    _, age_ms, quality, reasons, cargo, *figures = row
    return {
        "time": iso_time((time_ms - age_ms) / 1000),
        "quality": QUALITIES[quality],
        "reasons": reasons.split("\n") if reasons else [],
        **{
            name: None if it is None else it / scale
            for at, ((name, scale), it) in enumerate(zip(_SCALES, figures, strict=False))
            if it is not None or at < FIRST_FIGURES
        },
        "base_temperature_c": layout.base_c,
        "cargo": cargo,
    }


def unpack_record(layout: Layout, time_ms: int, body: str, rows: Iterable[Sequence[Any]]) -> dict[str, Any]:
    stored = json.loads(body)
    tanks = {}
    for row in rows:
        tanks[layout.tanks[row[0]]] = tank = unpack_tank(layout, time_ms, row)
        codes = stored.get("codes", {}).get(str(row[0]))
        tank["reason_codes"] = codes or [Message.from_text(reason).code for reason in tank["reasons"]]
    missing = stored.get("missing", [name for name, tank in tanks.items() if tank["table_volume_m3"] is None])
    totals = dict(zip(TOTALS, stored["totals"], strict=True)) | {"complete": not missing, "missing": missing}
    faults, units = stored.get("faults", {}), stored.get("units", {})
    ages_ms = iter(stored["ages_ms"])
    devices: dict[str, Any] = {}
    for (name, channel, unit), value in zip(layout.channels, stored["values"], strict=True):
        if name not in devices:
            age_ms = next(ages_ms)
            devices[name] = {"time": None if age_ms is None else iso_time((time_ms - age_ms) / 1000), "readings": {}}
        reading = {"value": value, "unit": units.get(f"{name}.{channel}", unit)}
        if value is None:
            reading["fault"] = faults.get(f"{name}.{channel}") or faults.get(name)
        devices[name]["readings"][channel] = reading
    return {"tanks": tanks, "totals": totals, "devices": devices}


def _round(value: float | None, decimals: int) -> float | None:
    return None if value is None else round(value, decimals)


def _shorten(value: float, unit: str) -> float:
    if abs(value) < 2**53 and value == int(value):
        return int(value)
    return round(value, _READING_DECIMALS[unit]) if unit in _READING_DECIMALS else float(f"{value:.7g}")
