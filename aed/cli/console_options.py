"""Opens the console that `--console` asks for, and says where it is."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ssl import SSLContext

    from aed.console import ConsoleServer
    from aed.console.host import WebHost
    from aed.station.runner import Engine

BLACK_ON_WHITE = "\x1b[30;107m"
PLAIN = "\x1b[0m"


def tls_for(https: bool, cert: Path | None, key: Path | None) -> "SSLContext | None":
    """What `--https`, `--cert` and `--key` ask for. None is plain HTTP."""
    if not (https or cert or key):
        return None
    from aed.console import tls_context

    return tls_context(cert, key)


@contextmanager
def open_console(
    engine: "Engine", address: str, tls: "SSLContext | None" = None
) -> Iterator["ConsoleServer"]:
    """Serve an engine at `[HOST:]PORT`. Raises `InputError` if that is bad or busy."""
    from aed.console import ConsoleServer
    from aed.console.pairing import lasting_token

    with ConsoleServer(engine, tls=tls) as server:
        print(f"Instructor's page: {listen(server, address)}", file=sys.stderr, flush=True)
        if not lasting_token():
            print(f"Learner's page: {server.join_url(server.station)}", file=sys.stderr, flush=True)
        yield server


def listen(server: "WebHost", address: str) -> str:
    """Open a port, and return the page's address. A lasting token is left out, for logs."""
    from aed.console.address import LOOPBACK, Address
    from aed.console.pairing import TOKEN_VARIABLE, lasting_token, page_url
    from devices.errors import InputError

    bound = server.listen(*Address.parse(address))
    shown = bound._replace(host=LOOPBACK)
    with suppress(InputError):  # the network may come up later
        shown = bound.reachable()
    if server.token == lasting_token():
        return f"{server.scheme}://{shown}/ (add ?token= and the value of {TOKEN_VARIABLE})"
    return page_url(shown, server.token, server.scheme)


def printed_qr(url: str) -> str:
    """Draw a QR code for standard output, dark on light whatever the terminal's colours."""
    from aed.console import qr_text

    code = qr_text(url)
    if not sys.stdout.isatty() or os.environ.get("NO_COLOR"):
        return code
    return "\n".join(f"{BLACK_ON_WHITE}{line}{PLAIN}" for line in code.split("\n"))
