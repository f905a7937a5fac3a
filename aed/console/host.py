"""Serves a web application from a thread of its own, for callers that have no event loop."""

import asyncio
import errno
import logging
import socket
import threading
from collections.abc import Coroutine
from contextlib import suppress
from typing import Any, Self, TypeVar

from aiohttp import web

from aed.console import limits
from aed.console.address import DEFAULT_PORT, LOOPBACK, Address, network_host
from aed.console.guard import guarded_app
from aed.console.pairing import TOKEN_RULE, is_token, lasting_token, new_token, page_url
from devices.errors import InputError

T = TypeVar("T")

CLOSING_S = 0.5  # for answers under way
MENDS = {
    errno.EADDRINUSE: "Another program has that port: choose another, or 0 for any.",
    errno.EACCES: "That port is reserved: choose one above 1023.",
}


class WebHost:
    """Opens nothing until asked to. The token is the one given, else `AED_TOKEN`, else random."""

    def __init__(self, token: str | None = None) -> None:
        self.token = token or lasting_token() or new_token()
        if not is_token(self.token):
            raise InputError(TOKEN_RULE)
        self.addresses: list[Address] = []
        self._app = guarded_app(self.token)
        self._runner: web.AppRunner | None = None
        self._listeners: list[asyncio.Server] = []
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, name="console", daemon=True)
        self._thread.start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def listen(self, host: str = LOOPBACK, port: int = 0) -> Address:
        """Port 0 is any free one. Raises `InputError` if the address cannot be had."""
        listener = _bind(Address(host, port))
        address = Address(host, listener.getsockname()[1])
        self._call(self._serve(listener))
        self.addresses.append(address)
        return address

    def open_to_network(self) -> str:
        """Let other devices in, and return the page's address with the token."""
        wide = next((each for each in self.addresses if each.is_every_interface), None)
        address = wide.reachable() if wide else self._listen_on(network_host())
        return page_url(address, self.token)

    def close(self) -> None:
        if not self._loop.is_closed():
            self._call(self._stop())
            self._loop.call_soon_threadsafe(self._loop.stop)
            self._thread.join()
            self._loop.close()

    def _listen_on(self, host: str) -> Address:
        for address in self.addresses:
            if address.host == host:
                return address
        with suppress(InputError):  # a firewall's rule or a bookmark may know the usual port
            return self.listen(host, self.addresses[0].port if self.addresses else DEFAULT_PORT)
        return self.listen(host)

    def _call(self, work: Coroutine[Any, Any, T]) -> T:
        return asyncio.run_coroutine_threadsafe(work, self._loop).result()

    async def _serve(self, listener: socket.socket) -> None:
        if self._runner is None:
            self._runner = web.AppRunner(
                self._app,
                # Both of aiohttp's logs quote request lines, which may hold the token.
                access_log=None,
                logger=logging.Logger(__name__, logging.CRITICAL),
                handler_cancellation=True,
                auto_decompress=False,
                keepalive_timeout=limits.IDLE_S,
                shutdown_timeout=CLOSING_S,
            )
            await self._runner.setup()
        server = self._runner.server
        assert server is not None
        self._listeners.append(
            await self._loop.create_server(lambda: limits.Doorkeeper(server), sock=listener)
        )

    async def _stop(self) -> None:
        for listener in self._listeners:
            listener.close()
        if self._runner:
            await self._runner.cleanup()
        await self._loop.shutdown_default_executor()


def _bind(address: Address) -> socket.socket:
    family = socket.AF_INET6 if ":" in address.host else socket.AF_INET
    try:
        return socket.create_server(address, family=family)
    except OSError as error:
        mend = MENDS.get(error.errno or 0, "Give an address of this computer, or only the port.")
        raise InputError(f"The console cannot listen on {address}. {mend}") from None
