"""Sends the log to one broker from its cursor, and sends again whatever an office's receipt shows to be missing."""

import asyncio
import json
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NamedTuple

from tankd.publish.mqtt import topics
from tankd.publish.mqtt.client import Arrival, Client, RefusedError
from tankd.settings.vessel import Vessel
from tankd.storage.database import scalar
from tankd.storage.log.receipts import Owed, Receipt, owed
from tankd.storage.store import Outgoing, Store
from tankd.storage.writer import Writer
from tankd.words.encoding import restored, shown_json

# Entries in flight. Live values wait behind them, so the window stays at what the link clears in ROUND_S.
WIDEST_WINDOW, LEAST_BATCH = 100, 12
ROUND_S = 5.0
UNCONFIRMED_S = 600.0
FIRST_PAUSE_S, LONGEST_PAUSE_S = 1.0, 600.0
# The receipt for what has just been sent is given this long to arrive.
RECEIPT_WAIT_S = 3.0
LARGEST_RECEIPT_BYTES = 200_000


class _Resent(NamedTuple):
    """What was last sent again. Until a receipt is known to be later than that, it would only ask for the same."""

    entries: list[tuple[str, int]]
    next_seq: int

    def is_answered_by(self, receipt: Receipt, present_log: str) -> bool:
        held = receipt.logs.get(present_log)
        return receipt.has(*self.entries[-1]) or (held is not None and held.seq >= self.next_seq)


class Delivery:
    def __init__(
        self, name: str, vessel: Vessel, writer: Writer, on_refusal: Callable[[RefusedError | None], None]
    ) -> None:
        self._name, self._vessel, self._writer, self._on_refusal = name, vessel, writer, on_refusal
        self._batch_s = vessel.brokers[name].batch_s
        self._wake = asyncio.Event()
        self._receipt: Receipt | None = None
        writer.readers.append(self._wake)
        writer.brokers.append(name)
        writer.cursors.setdefault(name, 0)

    def take_receipt(self, arrival: Arrival) -> None:
        if len(arrival.payload) <= LARGEST_RECEIPT_BYTES and not arrival.is_retained:
            with suppress(ValueError, LookupError, TypeError, AttributeError, RecursionError):
                self._receipt = restored(Receipt, json.loads(arrival.payload))
                self._wake.set()

    async def run(self, client: Client) -> None:
        """For one connection. A refused entry waits, with all after it, and is offered again less and less often."""
        loop, pause_s = asyncio.get_running_loop(), FIRST_PAUSE_S
        self._window = self._least_window = 1 if self._batch_s is None else LEAST_BATCH
        self._to_resend: list[tuple[str, int]] = []
        self._resent: _Resent | None = None
        self._deferred: tuple[float, Receipt] | None = None
        self._resend_pause_s, self._resend_after_s, self._is_draining = 0.0, 0.0, True
        while True:
            self._wake.clear()
            try:
                await self._apply_receipt(client)
                if await self._send_again(client) | await self._send_new(client):
                    pause_s = FIRST_PAUSE_S
                    continue
            except RefusedError as error:
                self._on_refusal(error)
                self._window = self._least_window = 1
                await asyncio.sleep(pause_s)
                pause_s = min(2 * pause_s, LONGEST_PAUSE_S)
                continue
            with suppress(TimeoutError):
                async with asyncio.timeout(self._deferred[0] - loop.time() if self._deferred else None):
                    await self._wake.wait()

    async def _send_new(self, client: Client) -> bool:
        """True if more may be waiting."""
        cursors, window = self._writer.cursors, self._window
        if not self._is_draining and not await self._writer.read(self._is_batch_due):
            return False
        after = cursors[self._name]
        entries = await self._writer.read(lambda store, now_s: store.outgoing(now_s, "seq > ?", after, count=window))
        if entries:
            await self._send(client, entries)
            cursors[self._name], self._deferred = entries[-1].seq, None
        is_full = len(entries or ()) == window
        self._is_draining = is_full or self._batch_s is None
        return is_full

    def _is_batch_due(self, store: Store, now_s: float) -> bool:
        """Records wait for each other. Events and loadings do not wait."""
        count = max(1, round((self._batch_s or 0) / self._vessel.storage.record_s))
        select = """SELECT count(*) = ? OR max(kind != 'record')
            FROM (SELECT kind FROM log WHERE seq > ? ORDER BY seq LIMIT ?)"""
        return bool(scalar(store.db, select, count, self._writer.cursors[self._name], count))

    async def _send_again(self, client: Client) -> bool:
        if not (seqs := [seq for _, seq in self._to_resend[: self._window]]):
            return False
        where = f"seq IN ({', '.join('?' * len(seqs))})"
        entries = await self._writer.read(lambda store, now_s: store.outgoing(now_s, where, *seqs, count=len(seqs)))
        await self._send(client, entries or [])
        del self._to_resend[: len(seqs)]
        if self._resent and not self._to_resend:
            self._resent = self._resent._replace(next_seq=self._writer.cursors[self._name] + 1)
            self._resend_after_s = asyncio.get_running_loop().time() + self._resend_pause_s
        return bool(self._to_resend)

    async def _apply_receipt(self, client: Client) -> None:
        now_s, writer = asyncio.get_running_loop().time(), self._writer
        has_waited = not self._receipt
        if self._receipt:
            receipt, self._receipt = self._receipt, None
        elif self._deferred and now_s >= self._deferred[0]:
            receipt = self._deferred[1]
        else:
            return
        self._deferred, cursor = None, writer.cursors[self._name]
        if not (missing := await writer.read(lambda store, _: owed(store.db, receipt, cursor))):
            return
        if missing.has_twin:
            await writer.read(lambda store, _: store.part_from_twin())
            writer.cursors[self._name] = min(cursor, writer.receipted.get(self._name, 0))
            return
        writer.receipted[self._name] = missing.receipted
        if self._to_resend or (self._resent and not self._resent.is_answered_by(receipt, writer.figures.log)):
            return
        if now_s < self._resend_after_s:
            self._deferred = self._resend_after_s, receipt
            return
        for gone in missing.gone:
            await _confirmed([client.send(topics.of_ship(self._vessel.id, topics.GONE), shown_json(gone).encode())])
        self._choose_resend(missing, has_waited)
        if missing.unheard and not self._to_resend:
            self._deferred = now_s + RECEIPT_WAIT_S, receipt

    def _choose_resend(self, missing: Owed, has_waited: bool) -> None:
        """Choose what to send again: the receipt's gaps, and the last entry of each log that the office is behind on.

        That entry reaches the office after all that was sent before it, so the next receipt shows what was really lost.
        """
        present = self._writer.figures.log
        self._to_resend = missing.resend + [it for it in missing.unheard if has_waited or it[0] != present]
        if not self._to_resend:
            self._resent, self._resend_pause_s = None, 0.0
            return
        is_repeated = self._resent and self._resent.entries[0] == self._to_resend[0]
        self._resend_pause_s = (
            min(max(2 * self._resend_pause_s, FIRST_PAUSE_S), LONGEST_PAUSE_S) if is_repeated else 0.0
        )
        self._resent = _Resent(list(self._to_resend), 0)

    async def _send(self, client: Client, entries: Sequence[Outgoing]) -> None:
        if not entries:
            return
        loop = asyncio.get_running_loop()
        started_s, payloads = loop.time(), [entry.payload for entry in entries]
        if self._batch_s is None:
            topic, messages = topics.of_ship(self._vessel.id, topics.LOG), [it.encode() for it in payloads]
        else:
            topic = topics.of_ship(self._vessel.id, topics.BATCH)
            messages = await asyncio.to_thread(_batches, client, topic, payloads)
        await _confirmed([client.send(topic, message) for message in messages])
        self._on_refusal(None)
        if len(entries) == self._window:
            is_quick = loop.time() - started_s < ROUND_S
            self._window = (
                min(2 * self._window, WIDEST_WINDOW) if is_quick else max(self._window // 2, self._least_window)
            )


def _batches(client: Client, topic: str, payloads: list[str]) -> list[bytes]:
    whole, half = topics.batch(payloads), len(payloads) // 2
    if not half or (client.fits(topic, whole) and sum(map(len, payloads)) < topics.LARGEST_BATCH_BYTES // 4):
        return [whole]
    return _batches(client, topic, payloads[:half]) + _batches(client, topic, payloads[half:])


async def _confirmed(sends: list[asyncio.Future[None]]) -> None:
    async with asyncio.timeout(UNCONFIRMED_S):
        outcomes = await asyncio.gather(*sends, return_exceptions=True)
    for outcome in outcomes:
        if outcome:
            raise outcome
