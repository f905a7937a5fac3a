"""Where a console listens, and where a phone finds it."""

import re
import socket
import sys
from contextlib import suppress
from ipaddress import ip_address
from typing import NamedTuple, Self

from devices.errors import InputError

LOOPBACK = "127.0.0.1"
DEFAULT_PORT = 8765
MAX_PORT = 65_535
NOWHERE = ("192.0.2.1", 9)  # reserved for documentation, so only the default route leads there
SIOCGIFADDR = 0x8915


class Address(NamedTuple):
    """A host and a port."""

    host: str
    port: int

    @classmethod
    def parse(cls, text: str) -> Self:
        """`[HOST:]PORT`, with an IPv6 host in brackets."""
        found = re.fullmatch(r"(?:([\w.-]*|\[[\w:.%]+\]):)?(\d{1,5})", text.strip(), re.ASCII)
        if not found or int(found[2]) > MAX_PORT:
            raise InputError(
                f"{text[:60]!r} is not [HOST:]PORT. Write {DEFAULT_PORT} for this computer alone, "
                f"or 0.0.0.0:{DEFAULT_PORT} for its network."
            )
        return cls((found[1] or LOOPBACK).strip("[]"), int(found[2]))

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"

    @property
    def is_loopback(self) -> bool:
        try:
            return ip_address(self.host).is_loopback
        except ValueError:
            return self.host.lower() == "localhost"

    @property
    def is_every_interface(self) -> bool:
        return self.host in ("0.0.0.0", "::")

    def reachable(self) -> Self:
        """Return the address that other devices use. Raises `InputError` without a network."""
        return self._replace(host=network_host()) if self.is_every_interface else self


def network_host() -> str:
    """This computer's address on its network, found without sending a packet."""
    for host in (_on_the_default_route(), *_on_each_interface()):
        if host and not ip_address(host).is_loopback:
            return host
    raise InputError(
        "This computer seems to be on no network. Join the phone's Wi-Fi, "
        "or name its address with --console HOST:PORT."
    )


def _on_the_default_route() -> str | None:
    with suppress(OSError), socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        probe.connect(NOWHERE)  # for UDP this only consults the routing table
        return str(probe.getsockname()[0])
    return None


def _on_each_interface() -> list[str]:
    """A computer that is its own hotspot has no default route."""
    hosts: list[str] = []
    if sys.platform == "linux":
        import fcntl

        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as handle:
            for _, name in socket.if_nameindex():
                with suppress(OSError):  # it has no address
                    answer = fcntl.ioctl(handle, SIOCGIFADDR, name.encode().ljust(40, b"\0"))
                    hosts.append(socket.inet_ntoa(answer[20:24]))
    else:  # Windows and macOS answer to their own name with these addresses
        with suppress(OSError, UnicodeError):
            hosts = socket.gethostbyname_ex(socket.gethostname())[2]
    return hosts
