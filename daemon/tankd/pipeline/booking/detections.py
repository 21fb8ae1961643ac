"""What booking hands to the journal for a movement."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from tankd.ledger.cargo.gaugings import UNSETTLED, BriefGauging, ShipGauging, TankGauging
from tankd.ledger.journal.entries import MOST_PAUSES, Booking, Pause
from tankd.ledger.journal.history import cargo_capacity_m3, configured_cargo
from tankd.pipeline.booking.book import Movement
from tankd.pipeline.booking.moves import Part
from tankd.pipeline.items import Detection, Finding
from tankd.pipeline.ship import Ship
from tankd.times import iso_time

LEAST_STATED = 0.001
"""Of its tanks' capacity. A smaller difference gets no entry, and is stated with their next parcel."""

Gaugings = Mapping[str, TankGauging]


def findings(movement: Movement, least_m3: float) -> Iterator[Finding]:
    """What a movement that is over comes to. A parcel may turn out to have been a transfer, or nothing."""
    net = movement.net
    if movement.operation:
        is_real = abs(net.m3) >= least_m3 / 2 or (bool(movement.stated) and not net.is_two_way)
        is_real = is_real and not (net.is_two_way and net.is_even)
        yield "finish" if is_real else "dismiss"
        if is_real:
            return
    moved = [it for it in movement.parts.values() if it.has_moved]
    error_m3 = sum(it.change.tolerance_m3 + it.change.thermal_m3 for it in moved if it.change)
    least_stated_m3 = error_m3 + LEAST_STATED * sum(it.closing.capacity_m3 for it in moved)
    if movement.tops_off:
        yield "top-off"
    elif moved and max(abs(net.m3), net.transferred_m3) > least_stated_m3:
        yield "transfer"


def start(ship: Ship, movement: Movement, resting: Gaugings) -> Detection:
    """`resting` has every cargo tank, since more may join."""
    openings = {name: it.opening for name, it in movement.parts.items()}
    gauge = _gauge(ship, min(it.time for it in openings.values()), {**resting, **openings})
    tanks = tuple(name for name in ship.tanks if name in openings)
    return Detection(ship.now.unix_s, "start", movement.operation or "loading", gauge, movement.parcel, tanks)


def end(
    ship: Ship, finding: Finding, movement: Movement, known: Gaugings, regauged_m3: Mapping[str, float], clock_s: float
) -> Detection:
    """`known` has every cargo tank as it now stands."""
    parts = {name: it for name, it in movement.parts.items() if _took_part(it)} or movement.parts
    operation = movement.operation or ("loading" if movement.net.m3 > 0 else "discharge")
    openings, closings = (
        {name: it.opening for name, it in parts.items()},
        {name: it.closing for name, it in parts.items()},
    )
    longest = sorted(movement.pauses, key=lambda it: it[0] - it[1])[:MOST_PAUSES] if finding == "finish" else []
    booking = Booking(
        _gauge(ship, min(it.time for it in openings.values()), openings),
        {name: it.incoming for name, it in parts.items() if it.incoming},
        {name: configured_cargo(ship.vessel, name) for name in parts},
        ship.gauge_of({**known, **(closings if operation == "loading" else openings)}).volume_m3,
        cargo_capacity_m3(ship.vessel),
        tuple(_pause(movement, openings, *it, ship.now.unix_s - clock_s) for it in sorted(longest) if it[1] > it[0]),
        {name: m3 for name, m3 in regauged_m3.items() if m3 and name in parts},
    )
    gauge = _gauge(ship, max(it.time for it in closings.values()), closings)
    parcel = movement.parcel + (" transfer" if finding == "transfer" else "")
    topped_off = movement.tops_off.parcel if movement.tops_off else None
    return Detection(ship.now.unix_s, finding, operation, gauge, parcel, tuple(gauge.tanks), booking, topped_off)


def _took_part(part: Part) -> bool:
    return not part.change or part.has_moved or part.closing.doubt not in (None, UNSETTLED)


def _pause(movement: Movement, openings: Gaugings, from_s: float, to_s: float, offset_s: float) -> Pause:
    then = {**openings, **{it.name: it.closing for it in movement.moves if it.flow.to_s <= from_s}}
    sound = (name for name in openings if then[name].volume_m3 is not None and not then[name].doubt)
    tanks = {name: BriefGauging.of(then[name]) for name in sound if name not in movement.stated}
    return Pause(iso_time(from_s + offset_s), iso_time(to_s + offset_s), tanks)


def _gauge(ship: Ship, time: str, gaugings: Gaugings) -> ShipGauging:
    return replace(ship.gauge_of({name: gaugings[name] for name in ship.tanks if name in gaugings}), time=time)
