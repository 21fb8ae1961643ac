"""The page's addresses."""

from starlette.applications import Starlette
from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Route
from starlette.types import ASGIApp

from tankd.publish.live import Live


def application(live: Live) -> ASGIApp:
    async def status(request: Request) -> Response:
        return JSONResponse(live.status())

    return Starlette(routes=[Route("/api/status", status)])
