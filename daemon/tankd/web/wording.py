"""JSON for the page, with the product's own sentences in the reader's language."""

from typing import Any

from tankd.reports.russian import translated
from tankd.storage.records import compact

_SENTENCES = {
    *("reasons", "message", "error", "fault", "faults", "doubt"),
    *("excluded", "note", "notes", "steps", "questioned"),
}
# Their keys are names that users chose, and a tank may well be called "note".
_BY_NAME = {"tanks", "devices", "readings", "brokers"}


def worded(document: Any, language: str) -> bytes:
    return compact(document if language == "en" else _translate(document, language, None)).encode(errors="replace")


def _translate(value: Any, language: str, key: str | None) -> Any:
    if isinstance(value, str):
        return translated(value, language) if key in _SENTENCES else value
    if isinstance(value, dict):
        return {name: _translate(it, language, None if key in _BY_NAME else name) for name, it in value.items()}
    if isinstance(value, list | tuple):
        return [_translate(it, language, key) for it in value]
    return value
