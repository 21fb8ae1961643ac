"""Each tank's share in a parcel or a transfer, from its two gaugings."""

from collections.abc import Mapping

from tankd.ledger.cargo.contents import Share, share_of
from tankd.ledger.cargo.gaugings import ShipGauging
from tankd.ledger.journal.entries import Booking
from tankd.ledger.journal.order import Moment


def shares_between(
    opening: ShipGauging, closing: ShipGauging, booking: Booking | None,
    entered: tuple[Moment, Moment], earliest_s: Mapping[str, float],
) -> list[Share]:  # fmt: skip
    shares = []
    for name in (it for it in opening.tanks if it in closing.tanks):
        old, new = opening.tanks[name], closing.tanks[name]
        share = share_of(name, old, new)
        # A cargo named while a tank fills is that of this parcel. One named once it is pumped out is the next one.
        closed_s = entered[1].place_s(new.time, earliest_s.get(name, 0.0))
        opened_s = min(entered[0].place_s(old.time, earliest_s.get(name, 0.0)), closed_s)
        share.order_s = (opened_s + closed_s) / 2 if share.rises is False else closed_s
        if booking and name in booking.configured:
            share.planned, share.configured = booking.incoming.get(name), booking.configured[name]
            share.is_configured_known, share.regauged_m3 = True, booking.regauged_m3.get(name, 0.0)
        shares.append(share)
    return shares


def rough_change_m3(share: Share) -> float:
    old, new = share.opening, share.closing
    if old.oil_m3 is None or new.oil_m3 is None:
        return 0.0
    old_m3, new_m3 = old.gross_m3(new.cargo), new.gross_m3(new.cargo)
    oil_m3 = new.oil_m3 - old.oil_m3 if old_m3 is None or new_m3 is None else new_m3 - old_m3
    return oil_m3 + new.water_m3 - old.water_m3
