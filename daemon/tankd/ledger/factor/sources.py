"""Where an assessment finds its loadings: in rows that were read from a file, or in the ship's books."""

import json
from collections.abc import Iterator, Mapping
from functools import cached_property

from tankd.ledger.cargo.figures import Figures
from tankd.ledger.factor.peers import Brief, brief_alone, by_date
from tankd.ledger.factor.rows import Rules
from tankd.ledger.journal.books import BooksDamagedError
from tankd.ledger.journal.history import History
from tankd.ledger.journal.packing import pack
from tankd.words import Message

BRIEFS_AT_A_TIME = 50


class JournalFigures(Mapping[int, Figures]):
    def __init__(self, history: History, vessel_id: str) -> None:
        self._rows, self._vessel_id = history.figures, vessel_id

    def __getitem__(self, number: int) -> Figures:
        figures = self._rows[number]
        is_gauged = "vessel" in figures.model_fields_set and figures.vessel is None
        return figures.model_copy(update={"vessel": self._vessel_id}) if is_gauged else figures

    def __iter__(self) -> Iterator[int]:
        return iter(self._rows)

    def __len__(self) -> int:
        return len(self._rows)


class Source:
    """It weighs every loading."""

    def __init__(self, figures: Mapping[int, Figures], rules: Rules) -> None:
        self.figures, self.rules = figures, rules

    @cached_property
    def briefs(self) -> list[Brief]:
        return [brief_alone(number, it, self.rules) for number, it in self.figures.items()]

    def before(self, number: int) -> Iterator[Brief]:
        """By date, the latest first."""
        in_order = by_date(self.briefs)
        return reversed(in_order[: [it.number for it in in_order].index(number)])


class KeptSource(Source):
    """It weighs only the loadings that have changed since `keep`, provided that the rules have not."""

    def __init__(self, history: History, vessel_id: str, rules: Rules) -> None:
        super().__init__(JournalFigures(history, vessel_id), rules)
        self._books, self._terms = history.books, pack((vessel_id, rules))
        self.is_kept = self._books.raw("rules") == self._terms

    @cached_property
    def briefs(self) -> list[Brief]:
        known = self._books.parsed.setdefault("briefs", {}) if self.is_kept else {}
        rows = self._books.rows("key, value", "brief", "AND value IS NULL" if known else "ORDER BY key")
        known |= {it.number: it for it in self._read(rows)}
        return list(known.values())

    def before(self, number: int) -> Iterator[Brief]:
        rest = f"AND (place, key) < (?, ?) ORDER BY place DESC, key DESC LIMIT {BRIEFS_AT_A_TIME}"
        day = str(self.figures[number].date or "")
        while briefs := self._read(self._books.rows("key, value", "brief", rest, day, number)):
            yield from briefs
            day, number = briefs[-1].day, briefs[-1].number

    def keep(self) -> None:
        unweighed = {key for (key,) in self._books.rows("key", "brief", "AND value IS NULL" if self.is_kept else "")}
        for brief in self.briefs:
            if brief.number in unweighed:
                self._books.put("brief", brief.number, json.dumps(brief, separators=(",", ":")), brief.day)
        self._books.put("rules", 0, self._terms)
        self._books.parsed.clear()

    def _read(self, rows: list[tuple[int, str | None]]) -> list[Brief]:
        texts = [
            (self.is_kept and text) or json.dumps(brief_alone(at, self.figures[at], self.rules)) for at, text in rows
        ]
        try:
            return list(map(Brief._make, json.loads(f"[{','.join(texts)}]")))
        except (ValueError, TypeError) as error:
            raise BooksDamagedError(Message("books-damaged")) from error
