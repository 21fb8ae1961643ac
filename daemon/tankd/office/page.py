"""The fleet's page. It only reads, and has the guards of a ship's page."""

import asyncio
from collections.abc import Awaitable, Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from urllib.parse import urlencode

from starlette.applications import Starlette
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route
from starlette.types import ASGIApp

from tankd.errors import InputError, NotFoundError
from tankd.office import sheets
from tankd.office.database import OutageError, reading
from tankd.office.loadings import Loadings, fleet_loadings
from tankd.office.settings import Office
from tankd.office.status import Fleet, fleet_status
from tankd.reports.pages import render
from tankd.times import unix_time
from tankd.web.guard import Password, RefusedError, guarded
from tankd.web.readers import basic_password
from tankd.words import LANGUAGES, Message
from tankd.words.encoding import shown_json
from tankd_drivers.clock import Clock

STYLE = Path(__file__).with_name("fleet.css")
# Past this, a ship's figures are shown as old.
RECENT_S = 2 * 3600
_POLICY = {
    "content-security-policy": "default-src 'none'; style-src 'self'; form-action 'self'; frame-ancestors 'none'"
}

Answer = Callable[[Request], Response]


@contextmanager
def application(office: Office, clock: Clock, faults: Callable[[], list[Message]]) -> Iterator[ASGIApp]:
    assert office.web
    password = Password(office, office.web.password_file, clock) if office.web.password_file else None
    thread, style = ThreadPoolExecutor(1, "page"), STYLE.read_bytes()

    def status() -> Fleet:
        with reading(office.database) as sql:
            return fleet_status(sql, clock.now().unix_s)

    def loadings(request: Request) -> Loadings:
        with reading(office.database) as sql:
            return fleet_loadings(sql, request.query_params.getlist("vessel"), "pool" in request.query_params)

    def endpoint(answer: Answer) -> Callable[[Request], Awaitable[Response]]:
        def checked(request: Request) -> Response:
            if password:
                password.check(basic_password(request), request.client.host if request.client else "")
            return answer(request)

        async def in_thread(request: Request) -> Response:
            return await asyncio.get_running_loop().run_in_executor(thread, checked, request)

        return in_thread

    async def health(request: Request) -> Response:
        found = faults()
        return _json(request, {"healthy": not found, "faults": found}, 503 if found else 200)

    answers: dict[str, Answer] = {
        "/": lambda it: _fleet_page(it, status()),
        "/loadings": lambda it: _html(it, "loadings", found=loadings(it)),
        "/loadings.csv": lambda it: _file(loadings(it), "csv"),
        "/loadings.xlsx": lambda it: _file(loadings(it), "xlsx"),
        "/api/status": lambda it: _json(it, status()),
        "/api/loadings": lambda it: _json(it, loadings(it)),
        "/fleet.css": lambda it: Response(style, media_type="text/css"),
    }
    routes = [Route("/healthz", health), *(Route(path, endpoint(answer)) for path, answer in answers.items())]
    try:
        yield guarded(Starlette(routes=routes, exception_handlers={InputError: _refuse}), office.web)
    finally:
        thread.shutdown(wait=False, cancel_futures=True)


def _fleet_page(request: Request, fleet: Fleet) -> Response:
    def is_old(time: str | None) -> bool:
        return time is None or unix_time(fleet.time) - unix_time(time) > RECENT_S

    return _html(request, "fleet", fleet=fleet, is_old=is_old)


def _html(request: Request, name: str, **values: Any) -> Response:
    language = _language(request)
    kept = [(key, value) for key, value in request.query_params.multi_items() if key in ("vessel", "pool")]

    def link(path: str, language: str = language, vessel: str | None = None) -> str:
        query = [("vessel", vessel)] if vessel else kept if path.startswith("loadings") else []
        return f"{path}?{urlencode([*query, ('language', language)])}"

    page = render(f"office/{name}.html", language, link=link, **values)
    return Response(page.encode(errors="replace"), headers=_POLICY, media_type="text/html")


def _file(found: Loadings, format: sheets.Format) -> Response:
    attachment = {"content-disposition": f'attachment; filename="loadings.{format}"'}
    return Response(sheets.sheet(found, format), headers=attachment, media_type=sheets.MEDIA[format])


def _json(request: Request, document: object, status: int = 200) -> Response:
    body = shown_json(document, _language(request)).encode(errors="replace")
    return Response(body, status, media_type="application/json")


def _language(request: Request) -> str:
    asked = request.query_params.get("language") or request.headers.get("accept-language", "")[:2].lower()
    return asked if asked in LANGUAGES else "en"


async def _refuse(request: Request, error: Exception) -> Response:
    assert isinstance(error, InputError)
    status = 404 if isinstance(error, NotFoundError) else 503 if isinstance(error, OutageError) else 400
    response = _json(request, {"faults": error.faults}, error.status if isinstance(error, RefusedError) else status)
    if response.status_code == 401:
        response.headers["www-authenticate"] = 'Basic realm="tankd office", charset="UTF-8"'
    return response
