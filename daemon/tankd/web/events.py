"""Live payloads as server-sent events. A slow browser skips to the latest, so nothing piles up."""

import asyncio
from contextlib import suppress

from starlette.responses import Response
from starlette.types import Receive, Scope, Send

from tankd.publish.live import Live
from tankd.times import iso_time
from tankd.web.wording import worded
from tankd_drivers.clock import Clock

GATHER_S = 0.25
HEARTBEAT_S = 2.0


class EventStream(Response):
    """Starlette's own streaming response loads anyio's backend, whose memory the daemon can do without."""

    def __init__(self, live: Live, clock: Clock, language: str) -> None:
        self._live, self._clock, self._language = live, clock, language

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        await send({"type": "http.response.start", "status": 200, "headers": [(b"content-type", b"text/event-stream")]})
        if scope["method"] == "HEAD":
            await send({"type": "http.response.body"})
            return
        async with asyncio.TaskGroup() as group:
            sending = group.create_task(self._send_changes(send))
            while (await receive())["type"] != "http.disconnect":
                pass
            sending.cancel()

    async def _send_changes(self, send: Send) -> None:
        with self._live.follow() as changes:
            while True:
                topics = []
                with suppress(TimeoutError):
                    async with asyncio.timeout(HEARTBEAT_S):
                        topics = await changes.take()
                changed = {topic: self._live.payloads[topic] for topic in topics}
                event = worded({"time": iso_time(self._clock.now().unix_s), "topics": changed}, self._language)
                await send({"type": "http.response.body", "body": b"data: " + event + b"\n\n", "more_body": True})
                await asyncio.sleep(GATHER_S)
