"""The page's addresses. What blocks runs in a thread: one for reading, and another so that no change waits on it."""

import asyncio
from collections.abc import Awaitable, Callable, Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any, get_args

import structlog
from starlette.applications import Starlette
from starlette.convertors import IntegerConvertor, register_url_convertor
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response
from starlette.routing import Route
from starlette.types import ASGIApp

from tankd.desk import papers
from tankd.desk.changes import Change
from tankd.desk.desk import Desk
from tankd.errors import InputError, NotFoundError
from tankd.ledger.actions.questioning import OvertakenError, QuestionedError
from tankd.ledger.journal.entries import At
from tankd.publish.live import Live
from tankd.reports.forms import Format
from tankd.settings.vessel import Vessel
from tankd.web import queries
from tankd.web.changes import CHANGES, make_change, read_change
from tankd.web.events import event_stream
from tankd.web.guard import Password, RefusedError, guarded
from tankd.web.metrics import health_faults, metrics_text
from tankd.web.readers import requiring_password
from tankd.words import LANGUAGES, Message
from tankd.words.catalogue import labels
from tankd.words.encoding import shown_json
from tankd_drivers.clock import Clock

LARGEST_BODY = 16_384
BODY_WAIT_S = 10.0
STATIC = Path(__file__).with_name("static")
_MEDIA = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}
_XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
_DOCUMENT_POLICY = {"content-security-policy": "default-src 'none'; style-src 'unsafe-inline'; frame-ancestors 'none'"}

Answer = Callable[[Request], Response]

logger = structlog.get_logger()


class _ShortInteger(IntegerConvertor):
    regex = "[0-9]{1,18}"  # Python refuses to read thousands of digits, and the answer would be a 500


register_url_convertor("int", _ShortInteger())


@contextmanager
def application(vessel: Vessel, live: Live, clock: Clock) -> Iterator[ASGIApp]:
    assert vessel.web
    desk = Desk(vessel, clock)
    password = Password(vessel, vessel.web.password_file, clock) if vessel.web.password_file else None
    reader, writer = ThreadPoolExecutor(1, "page-reader"), ThreadPoolExecutor(1, "page-writer")
    routes = [
        *(Route(path, _in_event_loop(answer)) for path, answer in _live_answers(desk, live).items()),
        *(Route(path, _in_thread(reader, answer)) for path, answer in _stored_answers(desk).items()),
        *(
            Route(path, _change_endpoint(writer, desk, password, kind), methods=["POST"])
            for path, kind in CHANGES.items()
        ),
    ]
    try:
        app = Starlette(routes=routes, exception_handlers={InputError: _refuse, HTTPException: _refuse})
        yield guarded(
            requiring_password(password, app) if password and vessel.web.password_to_read else app, vessel.web
        )
    finally:
        for pool in (reader, writer):
            pool.shutdown(wait=False, cancel_futures=True)


def _live_answers(desk: Desk, live: Live) -> dict[str, Answer]:
    def health(request: Request) -> Response:
        faults = health_faults(live.status(), desk.clock.now().unix_s)
        return _json(request, {"healthy": not faults, "faults": faults}, 503 if faults else 200)

    def file(path: Path) -> Answer:
        content = path.read_bytes()  # now, so that an upgrade cannot mix a new page with an old daemon
        return lambda request: Response(content, media_type=_MEDIA[path.suffix])

    catalogue = f"export default {shown_json({language: labels(language) for language in LANGUAGES})};"
    return {
        "/": file(STATIC / "index.html"),
        **{f"/static/{path.name}": file(path) for path in STATIC.iterdir() if path.suffix in _MEDIA},
        "/static/catalogue.js": lambda request: Response(catalogue, media_type=_MEDIA[".js"]),
        "/healthz": health,
        "/metrics": lambda request: Response(metrics_text(live.status()), media_type="text/plain; version=0.0.4"),
        "/api/vessel": lambda request: _json(request, queries.vessel_document(desk.vessel)),
        "/api/status": lambda request: _json(request, live.status()),
        "/api/events": lambda request: event_stream(live, desk.clock, _language(request), request.method),
    }


def _stored_answers(desk: Desk) -> dict[str, Answer]:
    return {
        "/api/tanks/{tank}": lambda it: _json(it, queries.calculation(desk, it.path_params["tank"])),
        "/api/tanks/{tank}/trend": lambda it: _json(it, queries.trend(desk, it.path_params["tank"], it.query_params)),
        "/api/alarms/history": lambda it: _json(it, queries.alarm_history(desk, it.query_params)),
        "/api/cargo": lambda it: _json(it, queries.cargoes(desk)),
        "/api/loadings": lambda it: _json(it, queries.journal(desk, it.query_params)),
        "/api/loadings/{number:int}": lambda it: _json(it, queries.loading(desk, it.path_params["number"])),
        "/reports/{name}.{format}": partial(_document, desk),
        "/reports/{number:int}/{name}.{format}": partial(_document, desk),
    }


def _document(desk: Desk, request: Request) -> Response:
    language, number = _language(request), request.path_params.get("number")
    name, format = request.path_params["name"], request.path_params["format"]
    at: Any = request.query_params.get("at")
    if at not in (None, *get_args(At)):
        raise InputError(Message("at-unknown"))
    if format not in get_args(Format):
        raise NotFoundError(Message("no-such-document"))
    if number is None:
        text = papers.of_the_ship(desk, name, language, format)
    else:
        text = papers.of_a_loading(desk, name, number, language, format, at)
    if format == "html":
        return Response(text, headers=_DOCUMENT_POLICY, media_type="text/html")
    saved_as = "-".join(str(part) for part in (name, number, at) if part)
    attachment = {"content-disposition": f'attachment; filename="{saved_as}.{format}"'}
    if isinstance(text, bytes):
        return Response(text, headers=attachment, media_type=_XLSX)
    return Response("\ufeff" + text, headers=attachment, media_type="text/csv")


def _in_event_loop(answer: Answer) -> Callable[[Request], Awaitable[Response]]:
    async def endpoint(request: Request) -> Response:
        return answer(request)

    return endpoint


def _in_thread(pool: Executor, answer: Answer) -> Callable[[Request], Awaitable[Response]]:
    async def endpoint(request: Request) -> Response:
        return await asyncio.get_running_loop().run_in_executor(pool, answer, request)

    return endpoint


def _change_endpoint(
    pool: Executor, desk: Desk, password: Password | None, kind: type[Change]
) -> Callable[[Request], Awaitable[Response]]:
    def make(body: bytes, request: Request) -> Response:
        _language(request)  # a request that cannot be answered must change nothing
        (change, given), address = read_change(kind, body), request.client.host if request.client else ""
        if password:
            password.check(given, address)
        outcome = make_change(change, desk, request.path_params.get("number"))
        logger.info("changed from the page", change=request.scope["path"], who=change.who, address=address)
        return _json(request, outcome)

    async def endpoint(request: Request) -> Response:
        return await _in_thread(pool, partial(make, await _body(request)))(request)

    return endpoint


async def _body(request: Request) -> bytes:
    body = b""
    try:
        async with asyncio.timeout(BODY_WAIT_S):
            async for part in request.stream():
                if len(body := body + part) > LARGEST_BODY:
                    raise RefusedError(413, Message("body-too-large", largest=LARGEST_BODY))
    except (TimeoutError, ClientDisconnect):
        raise RefusedError(408, Message("body-late")) from None
    return body


def _language(request: Request) -> str:
    if (language := request.query_params.get("language", "en")) not in LANGUAGES:
        raise InputError(Message("language-unknown", known=LANGUAGES))
    return language


def _json(request: Request, document: object, status: int = 200) -> Response:
    return Response(
        shown_json(document, _language(request)).encode(errors="replace"), status, media_type="application/json"
    )


async def _refuse(request: Request, error: Exception) -> Response:
    if isinstance(error, HTTPException):
        error = RefusedError(error.status_code, Message("http-refusal", cause=error.detail.lower()))
    assert isinstance(error, InputError)
    status, language = _status(error, request.method), request.query_params.get("language", "en")
    body = shown_json({"faults": error.faults}, language if language in LANGUAGES else "en").encode(errors="replace")
    return Response(body, status, {"connection": "close"} if status in (408, 413) else None, "application/json")


def _status(error: InputError, method: str) -> int:
    if isinstance(error, RefusedError):
        return error.status
    if isinstance(error, NotFoundError) and method != "POST":
        return 404
    if isinstance(error, OvertakenError):
        return 412
    return 409 if isinstance(error, QuestionedError) else 400
