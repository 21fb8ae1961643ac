"""The hourly log of a parcel: how much had moved, and how fast, with a place to write in the shore's figure."""

from collections.abc import Mapping
from itertools import pairwise
from typing import NamedTuple

from tankd.ledger.cargo.figures import Figures
from tankd.ledger.cargo.gaugings import ShipGauging, whole_sum
from tankd.ledger.journal.loading import Loading
from tankd.metrology.gauging import Gauging
from tankd.reports.forms import Format, Paper, page, rounded, spreadsheet
from tankd.settings.vessel import Vessel
from tankd.times import iso_time, unix_time

Samples = Mapping[float, Mapping[str, Gauging]]


class Hour(NamedTuple):
    time: str
    moved_standard_m3: float | None
    moved_t: float | None
    rate_m3_h: float | None
    """Since the line before, in standard volume."""
    rate_t_h: float | None
    temperature_c: float | None
    pressure_kpa: float | None
    """The highest of the tanks."""
    is_doubtful: bool


def hourly(
    vessel: Vessel, loading: Loading, opening: ShipGauging, samples: Samples, language: str, format: Format
) -> Paper:
    figures, closing = loading.figures(vessel.id), loading.closing
    moments = {unix_time(opening.time): {name: it.result for name, it in opening.tanks.items()}, **samples}
    if closing:
        moments[unix_time(closing.time)] = {name: it.result for name, it in closing.tanks.items()}
    hours = _hours(moments, figures, vessel.base_c)
    if format == "html":
        return page(
            "hourly", language, vessel, loading=loading, figures=figures, hours=hours, tanks=list(opening.tanks)
        )
    header = (*Hour._fields[:-1], "quality", "shore_figure")
    rows = [
        (it.time, *(rounded(value, 3) for value in it[1:-1]), "degraded" if it.is_doubtful else "good", None)
        for it in hours
    ]
    return spreadsheet(format, "hourly", header, rows)


def _hours(moments: Samples, figures: Figures, base_c: float) -> list[Hour]:
    """Once the parcel's density is known it gives the tonnes, so a late density reaches this paper too."""
    sign, oil = 1 if figures.operation == "loading" else -1, figures.oil()
    first, hours = next(iter(moments.values())), []

    def moved(tanks: Mapping[str, Gauging], name: str) -> float | None:
        old, new = (whole_sum(getattr(it, name) for it in each.values()) for each in (first, tanks))
        return None if old is None or new is None else sign * (new - old) + 0.0

    for at_s, tanks in moments.items():
        volume_m3, mass_t = moved(tanks, "standard_volume_m3"), moved(tanks, "mass_t")
        if oil and volume_m3 is not None and at_s != max(moments):
            mass_t = volume_m3 * oil.density(base_c) / 1000
        weighed = [(it.temperature_c, it.table_volume_m3) for it in tanks.values() if it.temperature_c is not None]
        liquid_m3 = sum(m3 or 0.0 for _, m3 in weighed)
        mean_c = sum(c * (m3 or 0.0) for c, m3 in weighed) / liquid_m3 if liquid_m3 else None
        highest_kpa = max((it.pressure_kpa for it in tanks.values() if it.pressure_kpa is not None), default=None)
        is_doubtful = any(it.quality != "good" for it in tanks.values())
        hours.append(Hour(iso_time(at_s), volume_m3, mass_t, None, None, mean_c, highest_kpa, is_doubtful))
    return hours[:1] + [_with_rates(before, after) for before, after in pairwise(hours)]


def _with_rates(before: Hour, after: Hour) -> Hour:
    span_h = (unix_time(after.time) - unix_time(before.time)) / 3600

    def rate(old: float | None, new: float | None) -> float | None:
        return None if old is None or new is None or span_h <= 0 else (new - old) / span_h

    rate_m3_h = rate(before.moved_standard_m3, after.moved_standard_m3)
    return after._replace(rate_m3_h=rate_m3_h, rate_t_h=rate(before.moved_t, after.moved_t))
