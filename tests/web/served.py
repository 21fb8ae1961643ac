"""The web server on a free loopback port, and a plain client for it."""

import asyncio
import json
import threading
from contextlib import closing, contextmanager
from http.client import HTTPConnection
from typing import NamedTuple
from urllib.parse import urlsplit

from tankd.web.server import serve

WEB = {"web": {"listen": "127.0.0.1:0"}}


class Answer(NamedTuple):
    status: int
    headers: dict
    text: str

    @property
    def json(self):
        return json.loads(self.text)


class Client:
    def __init__(self, url):
        self.url, self.port = url, urlsplit(url).port

    def send(self, method, path, body=None, headers=None):
        with closing(HTTPConnection("127.0.0.1", self.port, timeout=30)) as connection:
            connection.request(method, path, body, headers or {})
            response = connection.getresponse()
            return Answer(response.status, response.headers, response.read().decode(errors="replace"))

    def get(self, path, headers=None):
        return self.send("GET", path, None, headers)

    def post(self, path, headers=None, **body):
        headers = {"Content-Type": "application/json", **(headers or {})}
        return self.send("POST", path, json.dumps({"who": "mate", **body}), headers)


@contextmanager
def served(rig):
    """Serves a Rig's vessel from a thread. `client.call` runs a function in the server's loop, as the daemon would."""
    loop = asyncio.new_event_loop()
    thread = threading.Thread(target=loop.run_forever)
    thread.start()

    def wait(coroutine):
        return asyncio.run_coroutine_threadsafe(coroutine, loop).result(30)

    async def call(function):
        return function()

    try:
        server = serve(rig.vessel, rig.live, rig)
        client = Client(wait(server.__aenter__()))
        client.call = lambda function: wait(call(function))
        try:
            yield client
        finally:
            wait(server.__aexit__(None, None, None))
    finally:
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        loop.close()
