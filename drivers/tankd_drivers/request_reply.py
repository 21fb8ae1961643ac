"""What the small request-and-reply protocols share: their guards against late and damaged replies."""

from collections.abc import Callable

from tankd_drivers.clock import Instant
from tankd_drivers.decoder import UNREADABLE, Exchanges, PollState
from tankd_drivers.model import Fault, Sample

LONGEST_REPLY = 300

Finder = Callable[[bytes, bytes], bytes | Fault | None]
"""From a request and the bytes since: its reply, or what is wrong with one, or None."""


class RequestDecoder:
    def __init__(
        self,
        poll: Callable[[PollState], Exchanges[None]],
        find: Finder,
        overhear: Callable[[bytes], None] | None = None,
    ) -> None:
        """`overhear` is given the bytes that come while no request is in flight."""
        self._overhear = overhear
        self.trouble: Fault | None = None
        self._poll, self._find = poll, find
        self._request = self._buffer = b""

    def poll(self, state: PollState) -> Exchanges[None]:
        return self._poll(state)

    def sent(self, request: bytes) -> None:
        self._request, self._buffer, self.trouble = request, b"", None

    def feed(self, data: bytes, time: Instant) -> bytes | None:
        if not self._request:
            if self._overhear:
                self._overhear(data)
            return None
        self._buffer = self._buffer[-LONGEST_REPLY:] + data
        found = self._find(self._request, self._buffer)
        if isinstance(found, bytes):
            self._request = b""
            return found
        self.trouble = found or UNREADABLE
        return None


def ask_afresh(state: PollState, request: bytes) -> Exchanges[bytes]:
    """Ask a device whose replies name it. One reply is thrown away for each that it still owes."""
    key = f"owed {state.device.address}"
    owed = tuple(asked_s for asked_s in state.memory.get(key, ()) if asked_s >= state.oldest_s)
    while True:
        state.memory[key] = (*owed, state.now_s)
        reply = yield request
        state.memory[key] = owed[1:]
        if not owed:
            return reply
        owed, state.retry = owed[1:], "reply-may-be-late"


def vote(
    state: PollState, ask: Callable[[], Exchanges[dict[str, Sample]]], doubtful: int
) -> Exchanges[dict[str, Sample]]:
    """Ask until `doubtful` false replies would be outvoted: the median then lies between two true ones."""
    answers: list[dict[str, Sample]] = []
    while len(answers) <= 2 * doubtful:
        if len(answers) > doubtful:
            state.retry = "replies-differ"
        answers.append(answer := (yield from ask()))
        if answers.count(answer) > doubtful:
            return answer
    return {name: _median([answer[name] for answer in answers]) for name in answers[0]}


def _median(samples: list[Sample]) -> Sample:
    faults = [sample for sample in samples if sample.fault]
    return faults[0] if faults else sorted(samples)[len(samples) // 2]
