"""Each paper by its name, for the page and the commands alike."""

import math

from tankd.desk.desk import Desk
from tankd.errors import InputError, NotFoundError
from tankd.ledger.actions.loadings import find
from tankd.ledger.factor.assessment import assess_journal
from tankd.ledger.journal.entries import At
from tankd.reports import loadings, quantity
from tankd.reports.forms import Format, Paper
from tankd.reports.hourly import hourly
from tankd.storage.database import opened
from tankd.storage.log.samples import samples
from tankd.times import unix_time
from tankd.words import Message

MOST_LINES = 1000
RECORD_WITHIN_S = 600.0


def of_the_ship(desk: Desk, name: str, language: str, format: Format) -> Paper:
    vessel = desk.vessel
    if name == "journal":
        return loadings.journal(assess_journal(desk.history(), vessel), vessel.name, language, format)
    if name == "ullage":
        return loadings.ullage(vessel, desk.present_gauge(), language, format)
    raise NotFoundError(Message("no-such-document"))


def of_a_loading(
    desk: Desk, name: str, number: int | None, language: str, format: Format, at: At | None = None
) -> Paper:
    """With no `number`, of the latest. `at` chooses the gauge of an ullage report."""
    if name == "hourly":
        return hourly_log(desk, number, language, format)
    if name == "ullage":
        return loadings.loading_ullage(desk.vessel, desk.history(), number, at, language, format)
    makers = {
        "sheet": loadings.sheet,
        "quantity": quantity.quantity,
        "residue": quantity.residue,
        "discrepancy": quantity.discrepancy,
    }
    if name not in makers:
        raise NotFoundError(Message("no-such-document"))
    return makers[name](desk.vessel, desk.history(), number, language, format)


def hourly_log(desk: Desk, number: int | None, language: str, format: Format, every_s: float = 3600.0) -> Paper:
    """Its lines fall on the ship's whole hours. For a parcel under way it runs to the present."""
    vessel, loading = desk.vessel, find(desk.history(), number)
    if not (opening := loading.opening):
        raise InputError(Message("imported-no-gauges", loading=loading.number))
    if not (closing := loading.closing):
        so_far = None if loading.by_hand else desk.parcels_so_far().get(loading.parcel)
        opening = opening.with_tanks(so_far.openings).only(so_far.openings) if so_far else opening.only(loading.tanks)
    from_s, to_s = unix_time(opening.time), unix_time(closing.time) if closing else desk.clock.now().unix_s
    offset_s = 3600 * vessel.utc_offset_h
    first, last = (math.floor((it + offset_s) / every_s) + 1 for it in (from_s, to_s))
    times_s = [count * every_s - offset_s for count in range(first, min(last, first + MOST_LINES))]
    with opened(vessel.database) as db:
        found = samples(db, list(opening.tanks), times_s, min(every_s, RECORD_WITHIN_S))
    return hourly(vessel, loading, opening, {at_s: it for at_s, it in found.items() if at_s < to_s}, language, format)
