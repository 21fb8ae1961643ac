"""What is wrong with a scenario, and where."""

from collections.abc import Iterable
from difflib import get_close_matches

Place = tuple[str | int, ...]
Mistake = tuple[Place, str]


class ScenarioError(Exception):
    def __init__(self, *mistakes: Mistake) -> None:
        super().__init__("\n".join(f"{_spell(place)}: {cause}" for place, cause in mistakes))
        self.mistakes = mistakes


def unknown(what: str, given: str, known: Iterable[str]) -> str:
    names = list(known)
    if near := get_close_matches(given, names, n=1):
        return f"unknown {what} {given!r:.60}; did you mean {near[0]}?"
    return f"unknown {what} {given!r:.60}; known: {', '.join(names[:30]) or 'none'}"


def _spell(place: Place) -> str:
    return "".join(f"[{step + 1}]" if isinstance(step, int) else f".{step}" for step in place)[1:] or "scenario"
