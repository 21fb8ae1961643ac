"""Loadings and factors as JSON, the same for the command line, MQTT and the web page."""

from dataclasses import asdict
from typing import Any

from tankd.ledger.assessment import FORMS, Assessment, Factor, Row
from tankd.ledger.history import Entry, Loading
from tankd.metrology.tables import NoFigureError


def factor_summary(assessment: Assessment) -> dict[str, Any]:
    experience = {
        operation: {key: value for key, value in found.items() if key != "voyages"}
        for operation, found in assessment.experience.items()
    }
    return {
        "direction": "shore / ship",
        **_factor(assessment.chosen),
        "forms": {form: _factor(factor) for form, factor in assessment.factors.items()},
        "vef": {"direction": "ship / shore", **experience},
    }


def factor_document(assessment: Assessment) -> dict[str, Any]:
    return factor_summary(assessment) | {
        "limits": asdict(assessment.rules.limits),
        "vef": {"direction": "ship / shore", **{str(key): it for key, it in assessment.experience.items()}},
        "loadings": [row_document(row, assessment) for row in assessment.rows.values()],
    }


def row_document(row: Row, assessment: Assessment) -> dict[str, Any]:
    chosen = assessment.chosen
    why_not = chosen.why_not(row)
    try:
        measured = row.figures.measurement()
    except NoFigureError:
        measured = None
    return {
        "loading": row.number,
        **row.figures.model_dump(mode="json"),
        **({"beta_per_c": measured.beta_per_c, "gamma_per_mpa": measured.gamma_per_mpa} if measured else {}),
        "fill_pct": row.fill_pct,
        "form": chosen.form,
        "reduced_ship_m3": row.reduced_m3.get(chosen.form),
        "k": row.k.get(chosen.form),
        "outlier": row.number in chosen.outliers,
        "counts": why_not is None,
        "excluded": why_not,
        "forms": {form: {"reduced_ship_m3": row.reduced_m3.get(form), "k": row.k.get(form)} for form in FORMS},
        "corrected_m3": corrected_m3(row, chosen),
    }


def loading_document(loading: Loading, assessment: Assessment) -> dict[str, Any]:
    return row_document(assessment.rows[loading.number], assessment) | {
        "state": loading.state,
        "opening": loading.opening and loading.opening.to_json(),
        "closing": loading.closing and loading.closing.to_json(),
        "entries": [entry_document(entry) for entry in loading.entries],
    }


def entry_document(entry: Entry) -> dict[str, Any]:
    heading = {"entry": entry.id, "action": entry.action, "loading": entry.loading, "who": entry.who}
    return {"time": entry.time, **heading, "reason": entry.reason, **entry.body, "hash": entry.hash}


def corrected_m3(row: Row, factor: Factor) -> float | None:
    """Formula 1, V = K·Vc. With no shore meter to reduce it to, the cargo stays at the ship's temperature."""
    figures = row.figures
    if factor.k is None or figures.excluded or figures.operation != "loading":
        return None
    if figures.shore_temperature_c is None:
        at_ship = {"shore_temperature_c": figures.ship_temperature_c, "shore_pressure_mpa": 0.0}
        figures = figures.model_copy(update=at_ship)
    try:
        reduced_m3 = figures.reduced_m3(factor.form)
    except NoFigureError:
        return None
    return reduced_m3 and factor.k * reduced_m3


def _factor(factor: Factor) -> dict[str, Any]:
    return {
        "form": factor.form,
        "k": factor.k,
        "n": factor.n,
        "provisional": factor.provisional,
        "s": factor.s,
        "error_pct": factor.error_pct,
        "budget": factor.budget and asdict(factor.budget),
        "notes": list(factor.notes),
    }
