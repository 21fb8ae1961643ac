"""Working out what the tanks hold again, from the first step that has changed until the change has died away.

The books keep each tank's account as it stood after each loading, transfer and naming.
"""

import heapq
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import chain, count
from typing import Any

from tankd.ledger.cargo.contents import Account, Booked, Named, Share, post
from tankd.ledger.journal.books import Books, Rows
from tankd.ledger.journal.entries import Entry
from tankd.ledger.journal.packing import pack

Step = tuple[Named | Share, Booked | None]


@dataclass
class BookedTransfer:
    entry: Entry
    booked: Booked

    def steps(self) -> list[Step]:
        return [(share, self.booked) for share in self.booked.shares]


@dataclass
class Naming:
    tanks: list[Named]

    def steps(self) -> list[Step]:
        return [(it, None) for it in self.tanks]


class Reworking:
    """`owners` are the rows that have `steps`, by kind. An owner's key is its kind and number, as in "loading 12"."""

    def __init__(self, books: Books, owners: Mapping[str, Rows[Any]]) -> None:
        self._books, self._owners = books, owners

    def accounts(self) -> dict[str, Account]:
        """As they stand after the last step."""
        return self._kept_before(math.inf)[1]

    def within(self, kind: str, from_s: float, to_s: float = math.inf) -> Iterator[Any]:
        """Those that have a step after `from_s` and one before `to_s`."""
        for key, _, first_s in self._books.rows("key, place, value", "steps", "AND place > ? ORDER BY place", from_s):
            if first_s < to_s and key.startswith(kind):
                yield self._owner(key)

    def rework(self, first_names: Mapping[str, str]) -> None:
        """A tank that has been renamed keeps the account of its first name."""
        books, places_s = self._books, list[float]()
        for kind, rows in self._owners.items():
            for number, owner in rows.changed().items():
                key, own_s = f"{kind} {number}", [step.order_s for step, _ in owner.steps()]
                former_s = books.rows("value, place", "steps", "AND key = ?", key)
                places_s += chain(own_s, *former_s)
                books.drop("accounts", key)
                if own_s:
                    books.put("steps", key, min(own_s), max(own_s))
                else:
                    books.drop("steps", key)
        if places_s:
            self._replay(min(places_s), max(places_s), first_names)

    def _replay(self, from_s: float, until_s: float, first_names: Mapping[str, str]) -> None:
        start_s, accounts, unnamed_keys = self._kept_before(from_s)
        keys = dict(zip(_unnamed(accounts), unnamed_keys, strict=True))
        for share, key in keys.items():  # as it was before a later step named its cargo
            shares = self._owner(key).booked.shares
            shares[[it.tank for it in shares].index(share.tank)] = share
        spans = self._books.rows("value, place, key", "steps", "AND place > ? ORDER BY place, key", start_s)
        waiting, ties = sorted(spans, reverse=True), count()
        due: list[tuple[float, int, Step]] = []
        for _, last_s, ended in spans:
            while waiting and waiting[-1][0] <= last_s:
                key = waiting.pop()[2]
                for step, whole in self._owner(key).steps():
                    if step.order_s > start_s:
                        heapq.heappush(due, (step.order_s, next(ties), (step, whole)))
                    if isinstance(step, Share):
                        keys[step] = key
            while due and due[0][0] <= last_s:
                step, whole = heapq.heappop(due)[2]
                post(accounts.setdefault(first_names.get(step.tank, step.tank), Account()), step, whole)
            unnamed_keys = [keys[share] for share in _unnamed(accounts)]
            packed = pack((dict(sorted(accounts.items())), unnamed_keys))
            if packed != self._books.raw("accounts", ended):
                self._books.put("accounts", ended, packed, last_s)
            elif last_s > until_s and not due and not unnamed_keys:
                return

    def _kept_before(self, place_s: float) -> tuple[float, dict[str, Account], list[str]]:
        rest = "AND place < ? ORDER BY place DESC LIMIT 1"
        for kept_s, packed in self._books.rows("place, value", "accounts", rest, place_s):
            return kept_s, *self._books.unpacked(packed)
        return -math.inf, {}, []

    def _owner(self, key: str) -> Any:
        kind, number = key.split()
        return self._owners[kind][int(number)]


def _unnamed(accounts: Mapping[str, Account]) -> list[Share]:
    return [share for tank in sorted(accounts) for share in accounts[tank].unnamed]
