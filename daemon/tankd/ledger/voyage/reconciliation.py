"""A parcel's quantities in the trade's terms, set against the bill of lading and against the voyage's other end."""

from dataclasses import dataclass

from tankd.ledger.cargo.contents import Share
from tankd.ledger.cargo.figures import BARREL_M3, Figures
from tankd.ledger.cargo.gaugings import whole_sum
from tankd.ledger.factor.assessment import Assessment
from tankd.ledger.factor.rows import Row
from tankd.ledger.journal.history import History
from tankd.ledger.journal.loading import Loading
from tankd.ledger.journal.reworking import BookedTransfer
from tankd.metrology.factor import FULL_PCT
from tankd.metrology.oil import BASES_C
from tankd.metrology.tables import NoFigureError
from tankd.words import Message

LEAST_SHRINKAGE = 0.0002
"""Of the parcel."""


@dataclass(frozen=True)
class Quantities:
    """What came aboard or left, by the ship's gauges. Volumes are at 15 °C unless their name says otherwise."""

    gross_standard_m3: float | None
    water_m3: float | None
    total_calculated_m3: float | None
    net_standard_m3: float | None
    gross_at_20_m3: float | None
    gross_bbl: float | None
    mass_t: float | None
    mass_in_air_t: float | None
    transferred_m3: float | None
    """What moved the other way in some of its tanks meanwhile."""
    unexplained_m3: float | None
    """How its tanks had changed since they were last booked."""


@dataclass(frozen=True)
class Comparison:
    """Ship less shore, in total calculated volume at 15 °C. Per cent are of the shore's figure."""

    ship_m3: float
    shore_m3: float
    difference_m3: float
    difference_pct: float
    difference_t: float | None
    vef: float | None
    with_vef_m3: float | None
    with_vef_difference_m3: float | None
    with_vef_difference_pct: float | None
    protest_pct: float
    protest: bool
    notes: tuple[Message, ...]


@dataclass(frozen=True)
class Transit:
    """Of a discharge's tanks. The ship is compared with herself, so no factor enters."""

    sailing_m3: float
    arrival_m3: float
    difference_m3: float
    difference_pct: float
    loadings: tuple[int, ...]
    outturn_difference_m3: float | None
    """The receiving shore's figure less the bills of lading, where the discharge is of those tanks exactly."""
    outturn_difference_pct: float | None
    regauged_m3: float = 0.0
    """What changes of settings on passage added to the figure. It is in `sailing_m3`, and not in the difference."""


@dataclass(frozen=True)
class TransferFigures:
    entry: int
    time: str
    tanks: dict[str, float | None]
    """The change of each, at 15 °C."""
    transferred_m3: float | None
    unexplained_m3: float | None


def quantities(loading: Loading, figures: Figures) -> Quantities:
    shares, sign = loading.shares, 1 if figures.operation == "loading" else -1
    try:
        total_m3, mass_t, oil = figures.ship_at_15_m3(), figures.ship_in_vacuum_t(), figures.oil()
    except NoFigureError:
        total_m3, mass_t, oil = figures.ship_standard_m3, figures.ship_mass_t, None
    water_m3 = sign * sum(it.closing.water_m3 - it.opening.water_m3 for it in shares) + 0.0
    gross_m3 = None if total_m3 is None else total_m3 - water_m3
    # The tanks' own cargo knows which standard's method applies. A row of figures has only R 50.2.076.
    oil = next((it.moved for it in shares if it.moved and it.moved.name == figures.cargo), oil)

    def at(base_c: float) -> float | None:
        return gross_m3 / oil.correction(base_c, 15.0).vcf if gross_m3 is not None and oil else None

    at_60_m3, sediment_pct = at(BASES_C["60F"]), figures.sediment_pct
    return Quantities(
        gross_m3,
        water_m3 if shares and total_m3 is not None else None,
        total_m3,
        None if gross_m3 is None or sediment_pct is None else gross_m3 * (1 - sediment_pct / 100),
        at(20.0),
        None if at_60_m3 is None else at_60_m3 / BARREL_M3,
        mass_t,
        oil.in_air(mass_t) if oil and mass_t is not None else None,
        sum(max(-sign * (it.total_m3 or 0.0), 0.0) for it in shares) if shares else None,
        whole_sum(it.gap_m3 for it in shares) if shares else None,
    )


def comparison(row: Row, assessment: Assessment) -> Comparison | None:
    figures, limit_pct = row.figures, assessment.rules.protest_pct
    if row.k_standard is None or not (ratio := figures.standard_ratio()) or not (shore_m3 := figures.shore_at_15_m3()):
        return None
    ship_m3, vef, oil = shore_m3 / ratio, assessment.experience_before(row).vef, figures.oil()
    with_vef_m3, notes = ship_m3 / vef if vef else None, []
    is_part_cargo = figures.fill_pct is not None and figures.fill_pct < FULL_PCT
    if vef and is_part_cargo:
        notes.append(Message("vef-part-cargo"))
    judged_m3 = ship_m3 if with_vef_m3 is None or is_part_cargo else with_vef_m3
    if protest := abs(100 * (judged_m3 / shore_m3 - 1)) > limit_pct:
        found = Message("protest", pct=100 * (judged_m3 / shore_m3 - 1), limit=limit_pct)
        notes.append(Message("with-the-vef", finding=found) if vef and not is_part_cargo else found)
    return Comparison(
        ship_m3,
        shore_m3,
        ship_m3 - shore_m3,
        100 * (ship_m3 / shore_m3 - 1),
        (ship_m3 - shore_m3) * oil.density(15) / 1000 if oil else None,
        vef,
        with_vef_m3,
        None if with_vef_m3 is None else with_vef_m3 - shore_m3,
        None if with_vef_m3 is None else 100 * (with_vef_m3 / shore_m3 - 1),
        limit_pct,
        protest,
        tuple(notes),
    )


def transit(loading: Loading, history: History, assessment: Assessment) -> Transit | None:
    shares = [it for it in loading.shares if not it.rises]
    arrival_m3 = whole_sum(_opening_m3(it) for it in shares)
    difference_m3 = whole_sum(it.since_loaded_m3 for it in shares)
    if loading.operation != "discharge" or not arrival_m3 or difference_m3 is None:
        return None
    numbers = tuple(sorted({it.loaded_by for it in shares if it.loaded_by}))
    sailing_m3, outturn_m3, outturn_pct = arrival_m3 - difference_m3, None, None
    loaded_tanks = {tank for number in numbers for tank in history.loadings[number].tanks}
    loaded_tanks = {history.renamed.get(it, it) for it in loaded_tanks}
    if loaded_tanks == {history.renamed.get(it.tank, it.tank) for it in shares} and all(
        it.is_left_empty for it in shares
    ):
        billed_m3 = whole_sum(assessment.rows[number].figures.shore_at_15_m3() for number in numbers)
        received_m3 = assessment.rows[loading.number].figures.shore_at_15_m3()
        loaded_m3, discharged_m3 = (
            whole_sum(assessment.rows[it].figures.ship_standard_m3 for it in some)
            for some in (numbers, [loading.number])
        )
        is_whole = loaded_m3 and discharged_m3 and abs(discharged_m3 / loaded_m3 - 1) < 0.1
        if billed_m3 and received_m3 and is_whole:
            outturn_m3, outturn_pct = received_m3 - billed_m3, 100 * (received_m3 / billed_m3 - 1)
    difference_pct = 100 * difference_m3 / sailing_m3
    regauged_m3 = sum(it.regauged_since_loaded_m3 for it in shares)
    return Transit(sailing_m3, arrival_m3, difference_m3, difference_pct, numbers, outturn_m3, outturn_pct, regauged_m3)


def parcel_notes(loading: Loading) -> list[Message]:
    shrinkage_m3 = sum(share.shrinkage_m3 for share in loading.shares)
    least_m3 = LEAST_SHRINKAGE * sum(abs(share.gross_m3 or 0.0) for share in loading.shares)
    notes = [Message("blend-shrinks", m3=shrinkage_m3)] if shrinkage_m3 > least_m3 else []
    if regauged := {it.tank: it.regauged_since_loaded_m3 for it in loading.shares if it.regauged_since_loaded_m3}:
        notes.append(Message("settings-changed", tanks=tuple(regauged), m3=sum(regauged.values())))
    return notes


def transfer_figures(transfer: BookedTransfer) -> TransferFigures:
    """A tank with no standard volume is given by its observed one."""
    changes_m3: dict[str, float | None] = {}
    for share in transfer.booked.shares:
        old, new = share.opening, share.closing
        changes_m3[share.tank] = share.total_m3
        if share.total_m3 is None and old.oil_m3 is not None and new.oil_m3 is not None:
            changes_m3[share.tank] = new.oil_m3 + new.water_m3 - old.oil_m3 - old.water_m3
    net_m3, gross_m3 = whole_sum(changes_m3.values()), sum(abs(it or 0.0) for it in changes_m3.values())
    transferred_m3 = None if net_m3 is None else (gross_m3 - abs(net_m3)) / 2
    return TransferFigures(transfer.entry.id, transfer.entry.time, changes_m3, transferred_m3, net_m3)


def _opening_m3(share: Share) -> float | None:
    gross_m3 = share.opening.gross_m3(share.before)
    return None if gross_m3 is None else gross_m3 + share.opening.water_m3
