"""A station's data port: the control API, and the pages of learner, instructor and class."""

from aed.console.certificate import tls_context
from aed.console.host import ConsoleServer
from aed.console.pairing import qr_text

__all__ = ["ConsoleServer", "qr_text", "tls_context"]
