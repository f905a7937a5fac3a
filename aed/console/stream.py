"""Streams JSON to a client, as JSON Lines or as server-sent events."""

import asyncio
import json
import math
import socket
import time
from collections.abc import Awaitable, Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

from aiohttp import web

from aed.console import limits
from aed.console.limits import RefusalError
from devices.errors import InputError, suggest

Document: TypeAlias = dict[str, Any]
News: TypeAlias = Callable[[], Awaitable[Iterable[Document]]]

JSON_LINES = "application/x-ndjson"
SERVER_SENT = "text/event-stream"
SEND_BUFFER_BYTES = 32_768  # small, so that a stalled client is noticed soon
PAGE_ID = "Page-Id"  # a header that is the same in all requests of one loaded page


def extras_of(request: web.Request, known: Sequence[str]) -> list[str]:
    """Return what a request for a stream asks for besides, as in `?with=readings,waveforms`."""
    extras = [name for name in request.query.get("with", "").split(",") if name]
    for name in extras:
        if name not in known:
            raise InputError(f"with: unknown value {name[:40]!r}. {suggest(name, known)}")
    return extras


@dataclass(eq=False)
class _Stream:
    transport: asyncio.Transport
    page: str | None
    heard_s: float = -math.inf


class Streams:
    """An application's open streams. When it shuts down, each sends its last news and ends.

    The network's buffers hide for minutes that nobody reads a stream. So a page's new stream ends
    its former one, and with `makes_room` a newcomer ends the oldest whose page has not been heard.
    """

    def __init__(
        self, app: web.Application, most: int | None = None, *, makes_room: bool = False
    ) -> None:
        self._most = most
        self._makes_room = makes_room
        self._open: list[_Stream] = []
        self._closing = False
        app.on_shutdown.append(self._close)

    def hear(self, request: web.Request) -> None:
        """Note that the page which sent this is in use."""
        if stream := self._of_its_page(request):
            stream.heard_s = time.monotonic()

    async def serve(self, request: web.Request, news: News, every_s: float) -> web.StreamResponse:
        kind = SERVER_SENT if SERVER_SENT in request.headers.get("Accept", "") else JSON_LINES
        response = web.StreamResponse(headers={"Content-Type": kind})
        transport = request.transport
        if transport is None:
            raise ConnectionResetError
        transport.get_extra_info("socket").setsockopt(
            socket.SOL_SOCKET, socket.SO_SNDBUF, SEND_BUFFER_BYTES
        )
        stream = self._admit(request, transport)
        try:
            await response.prepare(request)
            await self._pump(response, news, every_s)
        except (TimeoutError, ConnectionError):
            transport.abort()
        finally:
            if stream in self._open:
                self._open.remove(stream)
        return response

    def _admit(self, request: web.Request, transport: asyncio.Transport) -> _Stream:
        most = self._most or limits.MAX_STREAMS
        stream = _Stream(transport, request.headers.get(PAGE_ID))
        if former := self._of_its_page(request):
            stream.heard_s = former.heard_s
            self._end(former)
        if len(self._open) >= most:
            since_s = time.monotonic() - limits.IN_USE_S
            unused = [each for each in self._open if each.heard_s < since_s]
            if not (self._makes_room and unused):
                raise RefusalError(503, f"{most} pages and streams are open already. Close one.")
            self._end(unused[0])
        self._open.append(stream)
        return stream

    def _of_its_page(self, request: web.Request) -> _Stream | None:
        page = request.headers.get(PAGE_ID)
        return next((each for each in self._open if page and each.page == page), None)

    def _end(self, stream: _Stream) -> None:
        self._open.remove(stream)
        stream.transport.abort()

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
