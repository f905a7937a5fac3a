"""`aed pair`: the card that lets a phone into a station with a lasting token."""

import logging
from typing import Annotated

import typer

log = logging.getLogger(__name__)


def command(
    console: Annotated[
        str, typer.Option(metavar="HOST:PORT", help="As given to the station's --console.")
    ],
) -> None:
    """Print a station's pairing card: a QR code of its page, with the token in AED_TOKEN."""
    from aed.cli.console_options import printed_qr
    from aed.console.address import Address
    from aed.console.pairing import TOKEN_VARIABLE, lasting_token, page_url
    from devices.errors import InputError

    token = lasting_token()
    if token is None:
        raise InputError(f"Set {TOKEN_VARIABLE} to the token that the station runs with.")
    address = Address.parse(console).reachable()
    if address.port == 0:
        raise InputError("Port 0 is another one at each start. Give the station a fixed port.")
    if address.is_loopback:
        log.warning("No phone can reach %s. Run the station on 0.0.0.0:%d.", address, address.port)
    url = page_url(address, token)
    print("AED trainer: pairing card\n")
    print(printed_qr(url))
    print(f"\nJoin the station's network, then scan the code or open\n{url}")
    print("Whoever has this card controls the station.")
