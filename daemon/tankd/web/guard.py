"""Who may read the page, and who may change anything."""

import hmac
import ipaddress
import socket
from collections import OrderedDict
from urllib.parse import urlsplit

import structlog
from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Receive, Scope, Send
from starlette.types import Message as AsgiMessage

from tankd.errors import InputError
from tankd.publish.mqtt.credentials import Folder, read_secret
from tankd.settings.vessel_keys import WebKeys
from tankd.words import Message
from tankd_drivers.clock import Clock

WRONG_PASSWORDS = 5
LOCKED_OUT_S = 60.0
MOST_ADDRESSES = 1000
_SAFE_HEADERS = {
    "content-security-policy": "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "x-content-type-options": "nosniff",
    "cross-origin-resource-policy": "same-origin",
    "referrer-policy": "same-origin",
    "cache-control": "no-store",
}

logger = structlog.get_logger()


class RefusedError(InputError):
    def __init__(self, status: int, *faults: Message) -> None:
        super().__init__(*faults)
        self.status = status


def guarded(app: ASGIApp, keys: WebKeys) -> ASGIApp:
    computer = socket.gethostname().lower()
    names = {"localhost", keys.address[0], *(() if keys.is_loopback else (computer, f"{computer}.local"))}

    async def guard(scope: Scope, receive: Receive, send: Send) -> None:
        async def send_safely(message: AsgiMessage) -> None:
            if message["type"] == "http.response.start":
                for name, value in _SAFE_HEADERS.items():
                    MutableHeaders(scope=message).setdefault(name, value)
            await send(message)

        headers, answer = Headers(scope=scope), app
        if not _is_own_host(headers.get("host", ""), names, keys.is_loopback):
            answer = _refusal(403, Message("foreign-host"))
        elif scope["method"] not in ("GET", "HEAD"):
            if _is_cross_site(headers):
                answer = _refusal(403, Message("foreign-site"))
            elif headers.get("content-type", "").partition(";")[0].strip().lower() != "application/json":
                answer = _refusal(415, Message("not-json"))
        await answer(scope, receive, send_safely)

    return guard


class Password:
    def __init__(self, config: Folder, file: str, clock: Clock) -> None:
        self._config, self._file, self._clock = config, file, clock
        self._wrong_tries: OrderedDict[str, tuple[int, float]] = OrderedDict()
        read_secret(config, file)

    def check(self, given: str | None, address: str) -> None:
        """Blocks, as the file is read each time so that the password can be changed with no restart."""
        now_s = self._clock.now().monotonic_s
        count, last_s = self._wrong_tries.get(address, (0, now_s))
        count = count if now_s - last_s < LOCKED_OUT_S else 0
        if count >= WRONG_PASSWORDS:
            raise RefusedError(429, Message("locked-out"))
        if not given:
            raise RefusedError(401, Message("password-needed"))
        self._wrong_tries.pop(address, None)
        if not hmac.compare_digest(given.encode(), read_secret(self._config, self._file).encode()):
            self._wrong_tries[address] = (count + 1, now_s)
            if len(self._wrong_tries) > MOST_ADDRESSES:
                self._wrong_tries.popitem(last=False)
            logger.warning("a wrong password was given to the page", address=address)
            raise RefusedError(401, Message("password-wrong"))


def _is_own_host(host: str, names: set[str], is_loopback: bool) -> bool:
    """Another site can point a name of its own at this computer, but cannot pass for an address."""
    try:
        name = urlsplit(f"//{host}").hostname or ""
        return name in names or ipaddress.ip_address(name).is_loopback or not is_loopback
    except ValueError:
        return False


def _is_cross_site(headers: Headers) -> bool:
    """A program that is not a browser sends neither header."""
    if "sec-fetch-site" in headers and headers["sec-fetch-site"] != "same-origin":
        return True
    return "origin" in headers and headers["origin"].partition("://")[2].lower() != headers["host"].lower()


def _refusal(status: int, fault: Message) -> ASGIApp:
    return JSONResponse({"faults": [str(fault)]}, status, {"connection": "close"})
