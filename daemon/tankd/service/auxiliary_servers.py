"""The page, the Modbus server and the commands' socket. The daemon gauges without them; each comes up when it can."""

import asyncio
from collections.abc import Awaitable, Callable
from contextlib import AsyncExitStack, suppress
from pathlib import Path

import structlog

from tankd.desk import control
from tankd.errors import InputError
from tankd.pipeline.containment import ReportFailure
from tankd.publish.live import Live
from tankd.publish.modbus.server import serve_modbus
from tankd.settings.vessel import Vessel
from tankd.storage.troubles import MODBUS_SERVER, PAGE, Troubles
from tankd.web.server import serve
from tankd.words import Message
from tankd_drivers.clock import Clock

RETRY_S = 2.0

logger = structlog.get_logger()


class AuxiliaryServers:
    def __init__(
        self, vessel: Vessel, live: Live, clock: Clock, answer: Callable[[control.Request], Awaitable[str]],
        report: ReportFailure,
    ) -> None:  # fmt: skip
        self._report = report
        self._vessel, self._live, self._clock, self._answer = vessel, live, clock, answer
        self._lock, self._socket, self._page = AsyncExitStack(), AsyncExitStack(), AsyncExitStack()
        self._lock_path, self._socket_path = (Path(f"{vessel.database.resolve()}.{it}") for it in ("lock", "sock"))
        self._has_lock = self._has_socket = False
        self._socket_fault: str | None = None
        self.web_url: str | None = None
        self._modbus, self._has_modbus = AsyncExitStack(), False

    def take_lock(self) -> None:
        """Raises InputError if another daemon has it, or the path is wrong. A disk in trouble only puts it off."""
        try:
            self._lock.enter_context(control.exclusive_lock(self._vessel.database))
            self._has_lock = True
        except InputError as error:
            is_wrong = (PermissionError, NotADirectoryError, FileExistsError, FileNotFoundError)
            if not isinstance(error.__cause__, OSError) or isinstance(error.__cause__, is_wrong):
                raise

    async def attend(self, troubles: Troubles) -> None:
        if (fault := await self._keep_socket()) and fault != self._socket_fault:
            logger.error("commands cannot reach the daemon", cause=fault)
        self._socket_fault = fault
        trouble = None
        if self._vessel.web and not self.web_url:
            try:
                self.web_url = await self._page.enter_async_context(
                    serve(self._vessel, self._live, self._clock, self._report)
                )
            except InputError as error:
                cause = it if isinstance(it := error.faults[0], Message) else Message.from_text(it)
                trouble = Message("page-down", cause=cause)
        troubles.set(PAGE, trouble)
        troubles.set(MODBUS_SERVER, await self._keep_modbus())

    async def run(self, troubles: Troubles) -> None:
        while True:
            await asyncio.sleep(RETRY_S)
            await self.attend(troubles)

    async def close(self) -> None:
        await self._page.aclose()
        await self._modbus.aclose()
        await self._close_socket()

    async def release_lock(self) -> None:
        await self._lock.aclose()

    async def _keep_modbus(self) -> Message | None:
        if self._vessel.modbus_server and not self._has_modbus:
            try:
                address = await self._modbus.enter_async_context(serve_modbus(self._vessel, self._live, self._clock))
            except InputError as error:
                return it if isinstance(it := error.faults[0], Message) else Message.from_text(it)
            self._has_modbus = True
            logger.info("serving Modbus", address=address)
        return None

    async def _keep_socket(self) -> str | None:
        """The lock and the socket are made again if they are deleted along with the database."""
        try:
            if not self._has_lock or not self._lock_path.exists():
                await self._lock.aclose()
                self._has_lock = False
                self.take_lock()
            if not self._has_socket or not self._socket_path.exists():
                await self._close_socket()
                await self._socket.enter_async_context(control.serve(self._vessel.database, self._answer))
                self._has_socket = True
        except (InputError, OSError) as error:
            return str(error)
        return None

    async def _close_socket(self) -> None:
        self._has_socket = False
        with suppress(OSError):
            await self._socket.aclose()
