"""The one place where an unforeseen exception is caught, so that a fault in one stage stops no other."""

import traceback
from collections.abc import Callable
from types import TracebackType

from tankd.pipeline.commands import Failed

LONGEST_CAUSE = 200

ReportFailure = Callable[[Failed], object]


class Contained:
    """`with Contained("booking", report):` ends the block at an exception, and reports that in place of raising it."""

    def __init__(self, stage: str, report: ReportFailure, but: tuple[type[Exception], ...] = ()) -> None:
        """`but` are the exceptions that the caller has foreseen."""
        self._stage, self._report, self._but = stage, report, but

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: BaseException | None, trace: TracebackType | None) -> bool:
        if not isinstance(error, Exception) or isinstance(error, self._but):
            return False
        self._report(failure_of(self._stage, error))
        return True


def failure_of(stage: str, error: Exception) -> Failed:
    while isinstance(error, ExceptionGroup) and len(error.exceptions) == 1:
        error = error.exceptions[0]
    cause, trace = (
        "".join(lines).strip().encode(errors="replace").decode()
        for lines in (traceback.format_exception_only(error), traceback.format_exception(error))
    )
    return Failed(stage, cause.splitlines()[0][:LONGEST_CAUSE], trace)
