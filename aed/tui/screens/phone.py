"""The address of the instructor's page, as a QR code."""

from collections.abc import Sequence

from textual.app import ComposeResult
from textual.containers import Horizontal
from textual.widgets import Static

from aed.tui import controls
from aed.tui.controls import Control
from aed.tui.desk import Desk
from aed.tui.screens.base import Page
from aed.tui.widgets import KeyBar, plain

ADVICE = """\
Put the phone on the same Wi-Fi as this computer, and point its camera at the code.

Whoever has this address can control the station, so keep it off the projector.

The port stays open to the local network until you quit. It is plain HTTP: use the \
classroom's own network.\
"""


class Phone(Page):
    def __init__(self, desk: Desk, address: str) -> None:
        super().__init__(desk)
        self._address = address

    def compose(self) -> ComposeResult:
        from aed.console import qr_text

        yield Static(plain(f" {self._address}"), id="heading")
        with Horizontal(id="body"):
            yield Static(plain(qr_text(self._address).rstrip("\n")), id="code")
            yield Static(ADVICE, id="text")
        yield KeyBar()

    def controls(self) -> Sequence[Control]:
        return [controls.BACK, controls.QUIT]
