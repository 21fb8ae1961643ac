"""What follows a stage's failure: an alarm, a copy of its saved state, and a new start."""

import math
from collections.abc import Callable
from functools import cache, partial
from typing import Generic, NamedTuple, TypeVar

from tankd.pipeline.alarms.board import Condition, clear
from tankd.pipeline.commands import Failed
from tankd.pipeline.containment import Contained
from tankd.pipeline.items import Failure
from tankd.pipeline.saved import Saved
from tankd.pipeline.ship import Ship
from tankd.words import Message

T = TypeVar("T")
R = TypeVar("R")

Withdraw = Callable[[Message], None]
"""Takes back the figures that a stage can no longer keep up, for this reason."""

ALARM_S = 600.0
"""A stage's alarm clears once it has not failed for so long."""
COUNTED_S = 86400.0
"""A failure this long after the last counts as the first again."""
PAUSE_S = 10.0


class _Recent(NamedTuple):
    failures: int
    last_s: float
    fault: Message


class Failures:
    def __init__(self, ship: Ship) -> None:
        self._ship = ship
        self._recent: dict[str, _Recent] = {}
        self.contained = cache(partial(Contained, report=self.report))
        """By the name of a stage that keeps no state, and so is simply run again the next time."""
        for alarm in ship.board.listed():
            if alarm.kind == "stage":
                ship.board.watch(ship.now, alarm.subject, [clear("stage")])

    def report(self, failed: Failed, state: object = None) -> int:
        """Gives its count. One that goes on failing is stored only at first, so as not to fill the disk."""
        ship, before = self._ship, self._recent.get(failed.stage)
        since_s = ship.now.monotonic_s - before.last_s if before else math.inf
        count = before.failures + 1 if before and since_s < COUNTED_S else 1
        fault = Message("stage-failed", stage=failed.stage, cause=failed.cause)
        self._recent[failed.stage] = _Recent(count, ship.now.monotonic_s, fault)
        if count <= 2 or since_s >= ALARM_S:
            ship.keep(Failure(ship.now.unix_s, failed.stage, failed.trace, state))
        ship.board.watch(ship.now, failed.stage, [Condition("stage", fault)])
        return count

    def latest(self, stage: str) -> Message:
        return self._recent[stage].fault

    def clear_old(self) -> None:
        ship = self._ship
        for stage, recent in self._recent.items():
            if ship.now.monotonic_s - recent.last_s >= ALARM_S:
                ship.board.watch(ship.now, stage, [clear("stage")])


class Restartable(Generic[T]):
    """A stage that keeps state, and is built anew after a failure.

    The first time it starts from its last checkpoint, as after a power cut. If it fails again, that may be the cause,
    so it starts from nothing. After that it also pauses before each start.
    """

    def __init__(
        self, stage: str, checkpoint: str, saved: Callable[[], Saved], failures: Failures, start: Callable[[Saved], T],
        withdraw: Withdraw | None,
    ) -> None:  # fmt: skip
        self._stage, self._checkpoint, self._saved, self._failures = stage, checkpoint, saved, failures
        self._start, self._withdraw = start, withdraw
        self._running: T | None = None
        self._start_from, self._pause_s, self._due_s = saved(), 0.0, -math.inf
        self.contained = Contained(stage, self._on_failure)
        self.fault: Message | None = None
        """Why it is not running."""

    def start_if_due(self, now_s: float) -> bool:
        """True if it has just started."""
        if self._running is not None:
            return False
        if self._pause_s:
            self._pause_s, self._due_s = 0.0, now_s + self._pause_s
        if now_s >= self._due_s:
            with self.contained:
                self._running, self.fault = self._start(self._start_from), None
        return self._running is not None

    def run(self, work: Callable[[T], R]) -> R | None:
        """None if it fails, or has yet to start again."""
        if self._running is not None:
            with self.contained:
                return work(self._running)
        return None

    def _on_failure(self, failed: Failed) -> None:
        saved = self._saved()
        count = self._failures.report(failed, getattr(saved, self._checkpoint))
        self._running, self.fault = None, self._failures.latest(self._stage)
        self._start_from, self._pause_s = saved if count == 1 else Saved(), PAUSE_S if count > 2 else 0.0
        if self._withdraw:
            with self._failures.contained(self._stage):
                self._withdraw(self.fault)
