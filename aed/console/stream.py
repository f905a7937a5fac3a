"""Streams JSON to a client, as JSON Lines or as server-sent events."""

import asyncio
import json
import socket
import time
from collections.abc import Awaitable, Callable, Iterable
from typing import Any, TypeAlias

from aiohttp import web

from aed.console import limits
from aed.console.limits import RefusalError

Document: TypeAlias = dict[str, Any]
News: TypeAlias = Callable[[], Awaitable[Iterable[Document]]]

JSON_LINES = "application/x-ndjson"
SERVER_SENT = "text/event-stream"
SEND_BUFFER_BYTES = 32_768  # small, so that a stalled client is noticed soon


class Streams:
    """An application's open streams. When it shuts down, each sends its last news and ends."""

    def __init__(self, app: web.Application, most: int | None = None) -> None:
        self._most = most
        self._open = 0
        self._closing = False
        app.on_shutdown.append(self._close)

    async def serve(self, request: web.Request, news: News, every_s: float) -> web.StreamResponse:
        most = self._most or limits.MAX_STREAMS
        if self._open >= most:
            raise RefusalError(503, f"{most} pages and streams are open already. Close one.")
        kind = SERVER_SENT if SERVER_SENT in request.headers.get("Accept", "") else JSON_LINES
        response = web.StreamResponse(headers={"Content-Type": kind})
        transport = request.transport
        if transport is None:
            raise ConnectionResetError
        transport.get_extra_info("socket").setsockopt(
            socket.SOL_SOCKET, socket.SO_SNDBUF, SEND_BUFFER_BYTES
        )
        self._open += 1
        try:
            await response.prepare(request)
            await self._pump(response, news, every_s)
        except (TimeoutError, ConnectionError):
            transport.abort()
        finally:
            self._open -= 1
        return response

    async def _pump(self, response: web.StreamResponse, news: News, every_s: float) -> None:
        frame = "data: {}\n\n" if response.content_type == SERVER_SENT else "{}\n"
        while True:
            is_last = self._closing
            if text := "".join(frame.format(json.dumps(each)) for each in await news()):
                async with asyncio.timeout(limits.STALL_S):
                    await response.write(text.encode())
            if is_last:
                return
            # On the clock's own beat, so that one waking serves the streams of a whole class.
            await asyncio.sleep(every_s and every_s - time.monotonic() % every_s)

    async def _close(self, app: web.Application) -> None:
        self._closing = True
