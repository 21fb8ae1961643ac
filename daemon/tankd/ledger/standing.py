"""What the live loop needs to know of the journal, as plain JSON so that a capture can hold it."""

from dataclasses import asdict
from typing import Any

from tankd.ledger.assessment import assess_journal
from tankd.ledger.documents import factor_summary, row_document
from tankd.ledger.history import DAEMON, History, configured_cargo
from tankd.settings.vessel import Vessel

_STEERING = ("start", "finish", "void", "merge")
_OF_THE_LAST = ("loading", "date", "operation", "reduced_ship_m3", "shore_m3", "k", "corrected_m3", "excluded")


def journal_standing(history: History, vessel: Vessel) -> dict[str, Any]:
    assessment, under_way = assess_journal(history, vessel), history.under_way
    cargoes = history.cargoes(vessel)
    finished = [number for number, loading in history.loadings.items() if loading.state == "finished"]
    last = row_document(assessment.rows[finished[-1]], assessment) if finished else None
    by_hand = [entry for loading in history.loadings.values() for entry in loading.entries if entry.who != DAEMON]
    return {
        "cargoes": {name: cargo and asdict(cargo) for name, cargo in cargoes.items()},
        "cargo_by_command": [name for name, it in cargoes.items() if it is not configured_cargo(vessel, name)],
        "under_way": under_way
        and under_way.opening
        and {
            "loading": under_way.number,
            "operation": under_way.operation,
            "by_hand": under_way.by_hand,
            "gauge": under_way.opening.to_json(),
        },
        "ended_by_hand": max((entry.id for entry in by_hand if entry.action == "finish"), default=0),
        "steered_by_hand": max((entry.id for entry in by_hand if entry.action in _STEERING), default=0),
        "factor": factor_summary(assessment) | {"last_loading": last and {key: last[key] for key in _OF_THE_LAST}},
    }
