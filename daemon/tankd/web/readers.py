"""The password for reading, by HTTP's basic scheme, so that the browser asks for it and scripts can send it."""

import asyncio
import base64

from starlette.requests import Request
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Receive, Scope, Send

from tankd.errors import InputError
from tankd.web.guard import Password, RefusedError
from tankd.words import Message

CHALLENGE = {"www-authenticate": 'Basic realm="tankd", charset="UTF-8"'}


def requiring_password(password: Password, app: ASGIApp) -> ASGIApp:
    """A change carries the password in its body, and is checked there. A monitor may ask /healthz without one."""

    async def guard(scope: Scope, receive: Receive, send: Send) -> None:
        request, answer = Request(scope), app
        if request.method != "POST" and scope["path"] != "/healthz":
            try:
                await asyncio.to_thread(
                    password.check, basic_password(request), request.client.host if request.client else ""
                )
            except RefusedError as error:
                faults = {"faults": list(map(str, error.faults))}
                answer = JSONResponse(faults, error.status, CHALLENGE if error.status == 401 else None)
            except InputError:  # the password's file cannot be read, and its path is not a stranger's business
                answer = JSONResponse({"faults": [str(Message("password-unreadable"))]}, 503)
        await answer(scope, receive, send)

    return guard


def basic_password(request: Request) -> str | None:
    """Any user name will do."""
    try:
        return base64.b64decode(request.headers.get("authorization", "").partition(" ")[2]).decode().partition(":")[2]
    except ValueError:
        return None
