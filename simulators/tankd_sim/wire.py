"""One peer's end of a line: bytes leave in order, at once or at the pace of the baud rate."""

import asyncio
from collections import deque
from collections.abc import Callable

MOST_QUEUED = 256


class Wire:
    def __init__(
        self, write: Callable[[bytes], object], character_s: float, close: Callable[[], None] | None = None
    ) -> None:
        self._close = close
        self._write, self.character_s = write, character_s
        self._loop = asyncio.get_running_loop()
        self._queue: deque[tuple[float, bytes]] = deque()
        self._sent_until = 0.0
        self.heard = bytearray()
        """Received bytes that do not yet make a request."""
        self.heard_at = 0.0
        self.is_live = True

    def send(self, data: bytes, pause_s: float = 0.0) -> None:
        """Queue `data`, to start `pause_s` after whatever is before it. A line that cannot keep up loses frames."""
        if not data or len(self._queue) >= MOST_QUEUED:
            return
        if not (self._queue or pause_s or self.character_s):
            self._put(data)
            return
        start = max(self._loop.time(), self._sent_until) + pause_s
        self._sent_until = start + len(data) * self.character_s
        self._queue.append((start, data))
        if len(self._queue) == 1:
            self._loop.call_at(start + self.character_s, self._send_due)

    def hang_up(self) -> None:
        """Close a connection once all that is queued has gone."""
        if self._queue and self.is_live:
            self._loop.call_later(0.001, self.hang_up)
        elif self._close and self.is_live:
            self._close()

    def _send_due(self) -> None:
        """Send every byte whose stop bit is past, so that a slow timer does not slow the line."""
        start, data = self._queue.popleft()
        count = max(1, int((self._loop.time() - start) / self.character_s)) if self.character_s else len(data)
        self._put(data[:count])
        if count < len(data):
            self._queue.appendleft((start + count * self.character_s, data[count:]))
        if self._queue and self.is_live:
            self._loop.call_at(self._queue[0][0] + self.character_s, self._send_due)

    def _put(self, data: bytes) -> None:
        if self.is_live:
            try:
                self._write(data)
            except OSError:  # nobody is reading, and a real line does not wait for its reader
                return
