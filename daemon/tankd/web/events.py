"""Live states as server-sent events. A slow browser skips to the latest, so nothing piles up."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import suppress

from starlette.responses import Response, StreamingResponse

from tankd.publish.live import Live
from tankd.times import iso_time
from tankd.words.encoding import shown_json
from tankd_drivers.clock import Clock

GATHER_S = 0.25
HEARTBEAT_S = 2.0


def event_stream(live: Live, clock: Clock, language: str, method: str) -> Response:
    events = () if method == "HEAD" else _events(live, clock, language)
    return StreamingResponse(events, headers={"content-type": "text/event-stream"})


async def _events(live: Live, clock: Clock, language: str) -> AsyncIterator[bytes]:
    with live.follow() as changes:
        while True:
            topics = []
            with suppress(TimeoutError):
                async with asyncio.timeout(HEARTBEAT_S):
                    topics = await changes.take()
            event = {"time": iso_time(clock.now().unix_s), "topics": {topic: live.states[topic] for topic in topics}}
            yield f"data: {shown_json(event, language)}\n\n".encode(errors="replace")
            await asyncio.sleep(GATHER_S)
