"""The ship's side of a loading's figures, from its two gauges."""

from collections import Counter
from collections.abc import Sequence
from datetime import date
from statistics import fmean

from tankd.ledger.cargo.contents import Share
from tankd.ledger.cargo.figures import Figures, Operation
from tankd.ledger.cargo.gaugings import USUAL_EXPANSION_PER_C, ShipGauging, TankGauging, whole_sum
from tankd.ledger.journal.entries import Booking
from tankd.metrology.oil import Cargo
from tankd.words import Message

# A tank's temperature and level enter formula 4 if it changes by this share of its capacity.
TAKING_PART = 0.01
# Of the parcel: how much may be in doubt behind dry gauges before the factors are refused.
MOST_UNSEEN = 0.0005
_LAPSES = ("verification-expired", "height-moved")


def tanks_taking_part(opening: ShipGauging, closing: ShipGauging, operation: Operation) -> dict[str, TankGauging]:
    """As they stood when fuller, the largest change first."""
    full, moved_m3 = closing if operation == "loading" else opening, {}
    for name, new in closing.tanks.items():
        if (old := opening.tanks.get(name)) and old.volume_m3 is not None and new.volume_m3 is not None:
            old_m3, new_m3 = old.holding(new.cargo).total_m3, new.total_m3
            moved_m3[name] = abs(new.volume_m3 - old.volume_m3 if old_m3 is None or new_m3 is None else new_m3 - old_m3)
    names = [name for name in moved_m3 if moved_m3[name] > TAKING_PART * full.tanks[name].capacity_m3]
    return {name: full.tanks[name] for name in sorted(names or moved_m3, key=lambda name: -moved_m3[name])}


def ship_figures(
    opening: ShipGauging, closing: ShipGauging | None, operation: Operation,
    booking: Booking | None = None, whole_opening: ShipGauging | None = None,
) -> Figures:  # fmt: skip
    """Those that do not depend on the cargo. They are measurements, so the limits on typed figures are not applied."""
    last = closing or opening
    known = Figures.model_construct(
        date=date.fromisoformat(last.time[:10]),
        operation=operation,
        tables=last.tables,
        tanks=tuple(opening.tanks),
        capacity_m3=booking.capacity_m3 if booking else sum(tank.capacity_m3 for tank in last.tanks.values()),
        excluded=_flaw(opening, closing) if closing else Message("under-way"),
    )
    if not closing:
        return known
    full, empty = (closing, opening) if operation == "loading" else (opening, closing)
    volumes = {"ship_m3": full.volume_m3, "residue_m3": empty.volume_m3}
    if booking and whole_opening and whole_opening.tanks.keys() - full.tanks.keys():
        volumes["aboard_m3"] = booking.aboard_m3
    if not (tanks := list(tanks_taking_part(opening, closing, operation).values())):
        return known.model_copy(update=volumes)
    return known.model_copy(update={**volumes, **_conditions(tanks), "residue_effect_pct": _residue_pct(full, empty)})


def oil_figures(shares: Sequence[Share], operation: Operation) -> dict[str, float | str | bool | None]:
    """The parcel's cargo, standard volume and mass: the sums of its tanks' changes."""
    sign = 1 if operation == "loading" else -1
    amounts: Counter[Cargo] = Counter()
    for share in shares:
        if share.moved and share.rises is not None:
            change_m3 = sign * ((share.closing.oil_m3 or 0.0) - (share.opening.oil_m3 or 0.0))
            amounts[share.moved] += round(1000 * max(change_m3, 0.0))
    if not amounts:
        return {}
    [(cargo, _)] = amounts.most_common(1)
    total_m3, gross_m3, mass_t = (
        whole_sum(getattr(share, name) for share in shares) for name in ("total_m3", "gross_m3", "mass_t")
    )
    density = cargo.density(15)
    if len(+amounts) > 1:
        density = sum(it.density(15) * litres for it, litres in amounts.items()) / amounts.total()
    return {
        "cargo": cargo.name,
        "density_kg_m3": density,
        "density_at_c": 15.0,
        **({"beta_per_c": 1.8 * cargo.alpha_per_f} if cargo.alpha_per_f else {"group": cargo.group}),
        "ship_standard_m3": None if total_m3 is None else sign * total_m3,
        "ship_mass_t": None if mass_t is None or gross_m3 is None else sign * mass_t,
        "mass_assumed": any(share.assumed for share in shares),
    }


def _conditions(tanks: list[TankGauging]) -> dict[str, float | None]:
    temperatures = [tank.result.temperature_c for tank in tanks if tank.result.temperature_c is not None]
    return {
        "ship_temperature_c": fmean(temperatures) if temperatures else None,
        "level_mm": fmean(tank.depth_mm or 0.0 for tank in tanks) or None,
        "shell_per_c": fmean(tank.shell_per_c for tank in tanks),
        "shell_reference_c": fmean(tank.shell_reference_c for tank in tanks),
    }


def _residue_pct(full: ShipGauging, empty: ShipGauging) -> float | None:
    """Formula 4 has one temperature for residue and cargo alike. This is what that does to Vc."""
    if full.volume_m3 is None or empty.volume_m3 is None or full.volume_m3 <= empty.volume_m3:
        return None
    swell_m3 = 0.0
    for name, residue in empty.tanks.items():
        was_c, is_c = residue.result.temperature_c, full.tanks[name].result.temperature_c
        if was_c is not None and is_c is not None:
            swell_m3 += (residue.volume_m3 or 0.0) * USUAL_EXPANSION_PER_C * (is_c - was_c)
    return 100 * swell_m3 / (full.volume_m3 - empty.volume_m3)


def _flaw(opening: ShipGauging, closing: ShipGauging) -> Message | None:
    if opening.tables != closing.tables:
        return Message("tables-changed")
    moved_m3 = abs((closing.volume_m3 or 0.0) - (opening.volume_m3 or 0.0))
    ends = (("opening", opening), ("closing", closing))
    for at, gauge in ends:
        if blind := tuple(name for name, tank in gauge.tanks.items() if tank.volume_m3 is None):
            return Message("gauge-lacks-level", at=at, tanks=blind)
    for at, gauge in ends:
        for name, tank in gauge.tanks.items():
            if doubt := tank.doubt or next((it for it in tank.result.reasons if it.code in _LAPSES), None):
                return Message("gauge-doubted", at=at, tank=name, doubt=doubt)
        unseen_m3 = {name: tank.volume_m3 or 0.0 for name, tank in gauge.tanks.items() if tank.is_wedge_unseen}
        if sum(unseen_m3.values()) > MOST_UNSEEN * moved_m3:
            return Message("wedge-unseen", at=at, tanks=tuple(unseen_m3), m3=sum(unseen_m3.values()))
    return None
