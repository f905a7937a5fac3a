"""The token, and the address and QR code that hand it to a phone."""

import hmac
import os
import re
import secrets
from itertools import zip_longest
from urllib.parse import quote

import segno

from aed.console.address import Address
from devices.errors import InputError

TOKEN_VARIABLE = "AED_TOKEN"
TOKEN_BYTES = 16
TOKEN_RULE = "A token is 1 to 200 ASCII letters, digits or signs, with no space."
QUIET_ZONE = 2  # modules of white around the code


def is_token(text: str) -> bool:
    """Whether it fits into an HTTP header."""
    return re.fullmatch(r"[!-~]{1,200}", text) is not None


def lasting_token() -> str | None:
    token = os.environ.get(TOKEN_VARIABLE, "").strip()
    if token and not is_token(token):
        raise InputError(f"{TOKEN_VARIABLE}: {TOKEN_RULE}")
    return token or None


def new_token() -> str:
    return secrets.token_hex(TOKEN_BYTES)


def learner_token_for(token: str) -> str:
    """A learner's token that lasts as long as the instructor's, and does not give it away."""
    return hmac.digest(token.encode(), b"learner", "sha256")[:TOKEN_BYTES].hex()


def page_url(address: Address | str, token: str, scheme: str = "http", path: str = "/") -> str:
    return f"{scheme}://{address}{path}?token={quote(token, safe='')}"


def qr_text(url: str) -> str:
    """Draw a QR code for a terminal.

    Args:
        url: What the code holds.

    Returns:
        Lines of half-block characters, to be shown black on white.
    """
    rows = [list(row) for row in segno.make_qr(url, error="L").matrix_iter(border=QUIET_ZONE)]
    return "\n".join(
        "".join(" ▀▄█"[upper + 2 * lower] for upper, lower in zip(top, bottom, strict=True))
        for top, bottom in zip_longest(rows[::2], rows[1::2], fillvalue=[0] * len(rows))
    )
