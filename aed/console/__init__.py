"""A station's data port: the control API, the instructor's page and the class view."""

from aed.console.pairing import qr_text
from aed.console.server import ConsoleServer

__all__ = ["ConsoleServer", "qr_text"]
