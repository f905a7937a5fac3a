"""Tells systemd that the service is ready, and that its loop still turns."""

import os
import socket
from contextlib import suppress

from devices.ports import BLOCK_S

PINGS_PER_TIMEOUT = 4


class Watchdog:
    """The sd_notify protocol. Outside systemd it does nothing."""

    def __init__(self) -> None:
        address = os.environ.get("NOTIFY_SOCKET", "")
        self._address = "\0" + address[1:] if address.startswith("@") else address
        timeout_s = int(os.environ.get("WATCHDOG_USEC") or 0) / 1e6
        self._turns_per_ping = max(int(timeout_s / PINGS_PER_TIMEOUT / BLOCK_S), 1)
        self._is_watching = timeout_s > 0
        self._turns = 0

    def ready(self) -> None:
        self._send("READY=1")

    def report(self, status: str) -> None:
        """The line that `systemctl status` shows."""
        self._send(f"STATUS={' '.join(status.split())}")

    def turn(self) -> None:
        """For the sampling loop to call: a timer would go on vouching for a loop that hangs."""
        if self._is_watching and self._turns % self._turns_per_ping == 0:
            self._send("WATCHDOG=1")
        self._turns += 1

    def _send(self, message: str) -> None:
        if self._address:
            with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as link:
                link.setblocking(False)
                link.sendto(message.encode(), self._address)
