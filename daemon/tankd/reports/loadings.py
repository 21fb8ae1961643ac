"""The documents of loadings, as printable HTML or as CSV."""

from collections.abc import Iterator
from typing import Any

from tankd.errors import InputError
from tankd.ledger.actions.loadings import find
from tankd.ledger.cargo.gaugings import ShipGauging
from tankd.ledger.factor.assessment import Assessment, assess_journal, corrected_m3
from tankd.ledger.factor.rows import FORMS, is_own
from tankd.ledger.journal.entries import Act, At, Entry, Import, ShoreFigures
from tankd.ledger.journal.history import History, cargo_tanks
from tankd.ledger.journal.loading import Loading
from tankd.metrology.factor import Measurement
from tankd.metrology.tables import NoFigureError
from tankd.reports.calculation import calculation_lines
from tankd.reports.documents import loading_document, row_document
from tankd.reports.forms import Format, Paper, page, rounded, spreadsheet
from tankd.reports.gauges import SUMMED, as_printed, gauge_rows, gauge_total
from tankd.settings.vessel import Vessel
from tankd.words import Message, label

_GAUGE_COLUMNS = (
    *("tank", "time", "quality", "ullage_mm", "level_mm", "trim_m", "heel_deg", "temperature_c"),
    *("cargo", "density_kg_m3", "base_temperature_c", "vcf", *SUMMED, "remarks"),
)
_JOURNAL_COLUMNS = (
    *("loading", "cargo", "port", "date", "reduced_ship_m3", "shore_m3", "k"),
    *("form", "operation", "vessel", "outlier", "excluded"),
    *("ship_standard_m3", "ship_mass_t", "k_standard", "corrected_m3"),
)
_INPUTS = (
    *("ship_m3", "residue_m3", "ship_temperature_c", "shore_m3", "shore_temperature_c", "shore_pressure_mpa"),
    *("density_kg_m3", "density_at_c", "shore_standard_m3", "shore_base_c", "shore_bbl", "shore_t", "shore_in_air_t"),
)


def journal(assessment: Assessment, ship: str | None, language: str, format: Format) -> Paper:
    """GOST R 8.822, annex Б. With no `ship`, it is the one that the loadings name."""
    chosen, rows = assessment.chosen, list(assessment.rows.values())
    documents = {row.number: row_document(row, assessment) for row in rows}
    if format != "html":
        lines = [
            (
                *(row.number, it.cargo, it.port, it.date, rounded(row.reduced_m3.get(chosen.form), 3)),
                *(rounded(it.shore_m3, 3), rounded(row.k.get(chosen.form), 4), chosen.form, it.operation, it.vessel),
                *(int(row.number in chosen.outliers), row.excluded and row.excluded.worded(language)),
                *(rounded(documents[row.number][name], 3) for name in ("ship_standard_m3", "ship_mass_t")),
                *(rounded(row.k_standard, 4), rounded(documents[row.number]["corrected_m3"], 3)),
            )
            for row in rows
            for it in [row.figures]
        ]
        return spreadsheet(format, "journal", _JOURNAL_COLUMNS, lines)
    named = list(dict.fromkeys(row.figures.vessel for row in rows if row.figures.vessel))
    ports = {row.figures.port for row in rows}
    sisters = {row.number for row in rows if (not is_own(row.figures, assessment.rules) if ship else len(named) > 1)}
    heading = {"ship": ship or ", ".join(named), "port": ports.pop() if len(ports) == 1 else None}
    return page(
        "journal", language, None, assessment=assessment, rows=rows, documents=documents, sisters=sisters, **heading
    )


def sheet(vessel: Vessel, history: History, number: int | None, language: str, format: Format) -> Paper:
    loading, assessment = find(history, number), assess_journal(history, vessel)
    row = assessment.rows[loading.number]
    try:
        measured = row.figures.measurement()
    except NoFigureError:
        measured = None
    gauges = {at: gauge for at, gauge in (("opening", loading.opening), ("closing", loading.closing)) if gauge}
    if format != "html":
        lines = _sheet_lines(loading, gauges, assessment, measured, language)
        return spreadsheet(
            format, "sheet", ("part", "subject", "quantity", "value"), (line for line in lines if line[-1] is not None)
        )
    taking_part = loading.tanks_taking_part() if loading.closing else {}
    return page(
        "sheet",
        language,
        vessel,
        ship=vessel.name if is_own(row.figures, assessment.rules) else row.figures.vessel,
        loading=loading,
        row=row,
        document=loading_document(history, loading, assessment),
        measured=measured,
        factor=assessment.chosen,
        corrected_m3=corrected_m3(row, assessment.chosen),
        gauges={at: (gauge, gauge_rows(gauge, language)) for at, gauge in gauges.items()},
        temperatures={
            name: it.result.temperature_c
            for name in (loading.closing.tanks if loading.closing else ())
            if (it := taking_part.get(name)) and it.result.temperature_c is not None
        },
        entries=_with_amended(loading.entries),
        calculations={
            at: {name: calculation_lines(vessel, gauge, name) for name in gauge.tanks} for at, gauge in gauges.items()
        },
    )


def loading_ullage(
    vessel: Vessel, history: History, number: int | None, at: At | None, language: str, format: Format
) -> Paper:
    """With no `at`, the loading's latest gauge."""
    loading = find(history, number)
    at = at or ("closing" if loading.closing else "opening")
    if not (gauge := loading.opening if at == "opening" else loading.closing):
        if loading.imported:
            raise InputError(Message("imported-no-gauges", loading=loading.number))
        raise InputError(Message("no-closing-gauge", loading=loading.number))
    return ullage(vessel, gauge, language, format, loading, at)


def ullage(
    vessel: Vessel, gauge: ShipGauging, language: str, format: Format,
    loading: Loading | None = None, at: At | None = None,
) -> Paper:  # fmt: skip
    gauge = gauge if loading else gauge.only(cargo_tanks(vessel) or vessel.tanks)
    rows = gauge_rows(gauge, language)
    rows = as_printed(rows) if format == "html" else rows
    total = gauge_total(rows)
    if format != "html":
        lines = [*rows, {"tank": label("total", language), "time": gauge.time, **total}]
        return spreadsheet(
            format, "ullage", _GAUGE_COLUMNS, ([_short(line.get(name)) for name in _GAUGE_COLUMNS] for line in lines)
        )
    return page("ullage", language, vessel, gauge=gauge, rows=rows, total=total, loading=loading, at=at)


def _sheet_lines(
    loading: Loading,
    gauges: dict[str, ShipGauging],
    assessment: Assessment,
    measured: Measurement | None,
    language: str,
) -> Iterator[tuple[object, ...]]:
    row = assessment.rows[loading.number]
    for name in ("date", "vessel", "operation", "port", "cargo", "tables"):
        yield "loading", loading.number, name, getattr(row.figures, name)
    why_not = assessment.chosen.why_not(row)
    yield "loading", loading.number, "excluded", why_not and why_not.worded(language)
    for at, gauge in gauges.items():
        for tank in gauge_rows(gauge, language):
            yield from ((at, tank["tank"], name, _short(tank[name])) for name in _GAUGE_COLUMNS[1:])
    yield from (("input", "", name, _short(getattr(row.figures, name))) for name in _INPUTS)
    if measured:
        for name in ("beta_per_c", "gamma_per_mpa", "shell_per_c", "shell_reference_c", "shell_factor"):
            yield "input", "", name, _short(getattr(measured, name))
    for form in FORMS:
        yield "result", form, "oil_factor", measured and _short(measured.oil_factor(form))
        yield "result", form, "reduced_ship_m3", rounded(row.reduced_m3.get(form), 3)
        yield "result", form, "k", rounded(row.k.get(form), 4)
    for name in ("ship_standard_m3", "ship_mass_t"):
        yield "result", "standard", name, rounded(getattr(row.figures, name), 3)
    yield "result", "standard", "k_standard", rounded(row.k_standard, 4)
    for entry in loading.entries:
        fields = {name: getattr(entry, name) for name in ("time", "action", "who", "reason", "hash")}
        if isinstance(act := entry.act, ShoreFigures):
            fields |= act.shore
        yield from (("entry", entry.id, *item) for item in fields.items())


def _with_amended(entries: list[Entry]) -> list[tuple[Entry, Act, dict[str, Any]]]:
    """Each entry and its act, with the shore figures as they stood before it."""
    previous: dict[str, Any] = {}
    found = []
    for entry in entries:
        act = entry.act
        found.append((entry, act, {**previous, **act.replaces} if isinstance(act, ShoreFigures) else previous))
        if isinstance(act, Import):
            previous = act.figures.model_dump(exclude_none=True)
        elif isinstance(act, ShoreFigures):
            previous = {**previous, **act.shore}
    return found


def _short(value: object) -> object:
    if isinstance(value, list):
        return "; ".join(value) or None
    return float(f"{value:z.10g}") if isinstance(value, float) else value
