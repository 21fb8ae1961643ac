"""The web server, which lives in the event loop of the daemon or the office."""

import asyncio
import socket
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager, contextmanager
from pathlib import Path

import uvicorn
from starlette.requests import ClientDisconnect
from starlette.types import ASGIApp, Receive, Scope, Send
from uvicorn.protocols.http.h11_impl import H11Protocol

from tankd.errors import InputError
from tankd.pipeline.containment import Contained, ReportFailure
from tankd.publish.live import Live
from tankd.settings.vessel import Vessel
from tankd.settings.vessel_keys import WebKeys
from tankd.web.app import application
from tankd.web.tls import BoundedListener, server_context
from tankd.words import Message
from tankd_drivers.clock import Clock

MOST_CONNECTIONS = 64
MOST_SOCKETS = MOST_CONNECTIONS + 16


class _Connection(H11Protocol):
    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        """The buses need file descriptors too. Past the limit, an idle connection gives way, or else the new one."""
        others = [it for it in self.connections if isinstance(it, _Connection) and not it.transport.is_closing()]
        super().connection_made(transport)
        if len(others) >= MOST_CONNECTIONS:
            next((it for it in others if not it.cycle or it.cycle.response_complete), self).transport.abort()


class _Server(uvicorn.Server):
    @contextmanager
    def capture_signals(self) -> Iterator[None]:
        """Signals are the daemon's to handle."""
        yield

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        """An event stream never ends by itself, and a browser that has stopped reading would never take its end."""
        for listener in self.servers:
            listener.close()
        for connection in list(self.server_state.connections):
            connection.transport.abort()
        if self.server_state.tasks:
            await asyncio.wait(self.server_state.tasks, timeout=0.2)


@asynccontextmanager
async def serve(vessel: Vessel, live: Live, clock: Clock, report: ReportFailure | None = None) -> AsyncIterator[str]:
    """Yields the page's address."""
    assert vessel.web
    with application(vessel, live, clock) as app:
        async with listening(_contained(app, report) if report else app, vessel.web, vessel.path) as url:
            yield url


@asynccontextmanager
async def listening(app: ASGIApp, keys: WebKeys, config_path: Path) -> AsyncIterator[str]:
    tls, plain = server_context(keys, config_path.parent), _listener(config_path, keys)
    with BoundedListener(plain, MOST_SOCKETS) if tls else plain as listener:
        config = uvicorn.Config(
            app,
            http=_Connection,
            ws="none",
            lifespan="off",
            log_config=None,
            log_level="error",
            access_log=False,
            proxy_headers=False,
            server_header=False,
            limit_concurrency=2 * MOST_CONNECTIONS,
        )
        config.load()
        config.ssl = tls
        server = _Server(config)
        serving = asyncio.create_task(server.serve([listener]))
        try:
            yield _url("https" if tls else "http", keys.address[0], listener.getsockname()[1])
        finally:
            server.should_exit = True
            await serving


def _contained(app: ASGIApp, report: ReportFailure) -> ASGIApp:
    """The browser has had its 500 by the time the exception gets here."""

    async def contained(scope: Scope, receive: Receive, send: Send) -> None:
        with Contained("papers" if scope["path"].startswith("/reports/") else "page", report, but=(ClientDisconnect,)):
            await app(scope, receive, send)

    return contained


def _listener(config_path: Path, keys: WebKeys) -> socket.socket:
    family = socket.AF_INET6 if ":" in keys.address[0] else socket.AF_INET
    try:
        return socket.create_server(keys.address, family=family)
    except OSError as error:
        cause = (error.strerror or str(error)).partition(" (while")[0]
        raise InputError(Message("cannot-listen", path=str(config_path), address=keys.listen, cause=cause)) from error


def _url(scheme: str, host: str, port: int) -> str:
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    return f"{scheme}://[{host}]:{port}/" if ":" in host else f"{scheme}://{host}:{port}/"
