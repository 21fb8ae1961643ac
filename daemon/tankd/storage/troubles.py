"""The alarms about the daemon itself. Each shows in /healthz."""

from collections.abc import Callable, Iterable

from tankd.pipeline.commands import Command, Trouble
from tankd.words import Message

STORAGE = "storage"
LOG_SIZE = "log-size"
JOURNAL = "journal"
PAGE = "page"
MODBUS_SERVER = "modbus-server"
BROKER = "broker"
RECOVERY = "recovery"
STAGE = "stage"
KINDS = (STORAGE, LOG_SIZE, JOURNAL, PAGE, MODBUS_SERVER, BROKER, RECOVERY, STAGE)


class Troubles:
    """Tells the pipeline only of changes. The first `set` of each kind replaces an alarm from before a restart."""

    def __init__(self, command: Callable[[Command], object]) -> None:
        self._command = command
        self._told: dict[str, Message | None] = {}

    def set(self, kind: str, message: Message | None) -> None:
        if kind not in self._told or self._told[kind] != message:
            self._told[kind] = message
            self._command(Trouble(kind, None))  # cleared first, or an active alarm would keep its old message
            if message:
                self._command(Trouble(kind, message))

    def announce(self, notices: Iterable[Message]) -> None:
        """Raise the recovery alarm and clear it at once. It stays listed until it is acknowledged."""
        self.set(RECOVERY, Message("several", messages=tuple(dict.fromkeys(notices))))
        self.set(RECOVERY, None)
