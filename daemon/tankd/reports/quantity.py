"""The quantity report: what one parcel's tanks held before and after, and the difference against the bill of lading.

Each tank's figures are rounded first. Totals and differences are then exact, so the printed columns add up.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields
from decimal import Decimal
from typing import Literal, NamedTuple

from tankd.errors import InputError
from tankd.ledger.actions.loadings import find
from tankd.ledger.cargo.contents import End
from tankd.ledger.cargo.figures import BARREL_M3, QUANTITIES, Figures
from tankd.ledger.cargo.gaugings import TankGauging
from tankd.ledger.factor.assessment import assess_journal
from tankd.ledger.journal.history import History
from tankd.ledger.journal.loading import Loading
from tankd.ledger.voyage.reconciliation import Comparison, Transit
from tankd.metrology.factor import round_half_up
from tankd.metrology.oil import BASES_C, Cargo
from tankd.reports.documents import loading_document
from tankd.reports.forms import Format, Paper, page, rounded, spreadsheet
from tankd.reports.gauges import remarks_of
from tankd.settings.vessel import Vessel
from tankd.words import Message

Part = Literal["before", "after", "moved"]


@dataclass(frozen=True)
class Amounts:
    """Standard volumes are at the ship's base temperature, and barrels at 60 °F."""

    total_observed_m3: Decimal | None = None
    water_m3: Decimal | None = None
    gross_observed_m3: Decimal | None = None
    gross_standard_m3: Decimal | None = None
    net_standard_m3: Decimal | None = None
    total_calculated_m3: Decimal | None = None
    mass_t: Decimal | None = None
    mass_in_air_t: Decimal | None = None
    gross_bbl: Decimal | None = None


@dataclass(frozen=True)
class Conditions:
    ullage_mm: Decimal | None = None
    level_mm: Decimal | None = None
    temperature_c: Decimal | None = None
    density_kg_m3: Decimal | None = None
    vcf: Decimal | None = None


class Line(NamedTuple):
    tank: str | None
    """None for the total."""
    amounts: Amounts
    conditions: Conditions = Conditions()
    remarks: Sequence[str] = ()


AMOUNTS, CONDITIONS = ([field.name for field in fields(kind)] for kind in (Amounts, Conditions))


def quantity(vessel: Vessel, history: History, number: int | None, language: str, format: Format) -> Paper:
    return _by_tank(vessel, history, find(history, number), language, format, is_residue=False)


def residue(vessel: Vessel, history: History, number: int | None, language: str, format: Format) -> Paper:
    """What was on board before a loading, or remained after a discharge."""
    return _by_tank(vessel, history, find(history, number), language, format, is_residue=True)


def discrepancy(vessel: Vessel, history: History, number: int | None, language: str, format: Format) -> Paper:
    loading, assessment = find(history, number), assess_journal(history, vessel)
    figures, document = assessment.rows[loading.number].figures, loading_document(history, loading, assessment)
    if figures.excluded or not document["comparison"]:
        cause = figures.excluded or assessment.standard.why_not(assessment.rows[loading.number])
        raise InputError(Message("nothing-to-compare", loading=loading.number, cause=cause))
    if format == "html":
        return page("discrepancy", language, vessel, document=document, figures=figures, loading=loading)
    facts = [*_facts(vessel, loading.number, figures, document["comparison"], None)]
    facts += [("note", "note", note.worded(language)) for note in document["notes"]]
    return spreadsheet(format, "discrepancy", ("part", "name", "value"), (it for it in facts if it[2] is not None))


def _by_tank(
    vessel: Vessel, history: History, loading: Loading, language: str, format: Format, is_residue: bool
) -> Paper:
    if not loading.shares:
        code = "imported-no-gauges" if loading.imported else "no-closing-gauge"
        raise InputError(Message(code, loading=loading.number))
    assessment = assess_journal(history, vessel)
    figures, document = assessment.rows[loading.number].figures, loading_document(history, loading, assessment)
    parts = _parts(loading, vessel.base_c, figures.sediment_pct, language)
    if is_residue:
        kept: Part = "before" if loading.operation == "loading" else "after"
        parts, document = {kept: parts[kept]}, document | {"comparison": None, "transit": None, "notes": []}
    warning = None if figures.excluded is None else figures.excluded.worded(language)
    if format == "html":
        values = {"parts": parts, "document": document, "figures": figures, "loading": loading, "warning": warning}
        return page("quantity", language, vessel, is_residue=is_residue, **values)
    header = ("part", "tank", *CONDITIONS, *AMOUNTS, "name", "value", "remarks")
    rows: list[Sequence[object]] = [
        (part, line.tank or "total", *vars(line.conditions).values(), *vars(line.amounts).values(), None, None,
         "; ".join(line.remarks) or None)
        for part, lines in parts.items()
        for line in lines
    ]  # fmt: skip
    facts = [
        *_facts(vessel, loading.number, figures, document["comparison"], document["transit"]),
        ("note", "warning", warning),
    ]
    facts += [("note", "note", note.worded(language)) for note in document["notes"]]
    blanks = [None] * (len(header) - 4)
    rows += [(part, *blanks, name, value, None) for part, name, value in facts if value is not None]
    return spreadsheet(format, "residue" if is_residue else "quantity", header, rows)


def _parts(loading: Loading, base_c: float, sediment_pct: float | None, language: str) -> dict[Part, list[Line]]:
    opening, closing = loading.opening, loading.closing
    assert opening and closing
    before, after, moved = [], [], []
    for share in loading.shares:
        name = share.tank
        old = _line(name, opening.tanks[name], share.opening, share.before, base_c, sediment_pct, language)
        new = _line(name, closing.tanks[name], share.closing, share.after, base_c, sediment_pct, language)
        more, less = (new, old) if loading.operation == "loading" else (old, new)
        before.append(old)
        after.append(new)
        moved.append(Line(name, _sum([more.amounts], less.amounts)))
    parts: dict[Part, list[Line]] = {"before": before, "after": after, "moved": moved}
    return {part: [*lines, Line(None, _sum([it.amounts for it in lines]))] for part, lines in parts.items()}


def _line(
    name: str,
    gauge: TankGauging,
    end: End,
    cargo: Cargo | None,
    base_c: float,
    sediment_pct: float | None,
    language: str,
) -> Line:
    result, remarks = gauge.result, remarks_of(gauge, language)
    read = (_as_read(result.ullage_mm, 1), _as_read(result.level_mm, 1), _as_read(end.temperature_c, 2))
    if end.oil_m3 is None:
        return Line(name, Amounts(), Conditions(*read), remarks)
    liquid, water = round_half_up(end.oil_m3 + end.water_m3, 3), round_half_up(end.water_m3, 3)
    if cargo is None or end.temperature_c is None or (at_15_m3 := end.gross_m3(cargo)) is None:
        return Line(name, Amounts(liquid, water, liquid - water), Conditions(*read), remarks)
    vcf, mass_t = cargo.correction(end.temperature_c, base_c).vcf, at_15_m3 * cargo.density(15) / 1000
    standard = round_half_up(end.oil_m3 * vcf, 3)
    amounts = Amounts(
        liquid,
        water,
        liquid - water,
        standard,
        None if sediment_pct is None else round_half_up(float(standard) * (1 - sediment_pct / 100), 3),
        standard + water,
        round_half_up(mass_t, 3),
        round_half_up(cargo.in_air(mass_t), 3),
        round_half_up(end.oil_m3 * cargo.correction(end.temperature_c, BASES_C["60F"]).vcf / BARREL_M3, 2),
    )
    return Line(name, amounts, Conditions(*read, rounded(cargo.density(base_c), 2), rounded(vcf, 6)), remarks)


def _as_read(value: float | None, decimals: int) -> Decimal | None:
    """A tie such as 22.055 must fall the same way here as on the ullage report, which only formats its readings."""
    return None if value is None else Decimal(f"{value:z.{decimals}f}")


def _sum(added: Sequence[Amounts], less: Amounts | None = None) -> Amounts:
    """A sum that lacks a tank is none."""
    sums = []
    for name in AMOUNTS:
        values, taken = [getattr(it, name) for it in added], getattr(less, name) if less else Decimal()
        sums.append(None if None in (*values, taken) else sum(values, Decimal()) - taken)
    return Amounts(*sums)


def _facts(
    vessel: Vessel, number: int, figures: Figures, comparison: Comparison | None, transit: Transit | None
) -> Iterator[tuple[str, str, object]]:
    yield from (("parcel", "vessel", vessel.name), ("parcel", "loading", number))
    for name in ("operation", "date", "port", "cargo", "density_kg_m3", "density_at_c", "sediment_pct"):
        yield "parcel", name, _cell(getattr(figures, name))
    yield "parcel", "base_temperature_c", _cell(vessel.base_c)
    for name in (*QUANTITIES, "shore_base_c", "shore_temperature_c", "shore_pressure_mpa"):
        yield "shore", name, getattr(figures, name)
    for part, found in (("against shore at 15 °C", comparison), ("in transit at 15 °C", transit)):
        for name, value in vars(found).items() if found else ():
            if isinstance(value, float):
                yield part, name, rounded(value, 4 if name == "vef" else 3)


def _cell(value: object) -> object:
    return rounded(value, 3) if isinstance(value, float) else value
