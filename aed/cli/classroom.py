"""`aed classroom`: a class on one computer, with the learners' phones as its AEDs."""

import sys
import time
from pathlib import Path
from typing import Annotated

import typer

from aed.cli import run_options as options
from aed.cli.progress import compiling_line

PORT = 8760
MAX_STATIONS = 24


def command(
    file: Annotated[
        Path | None, typer.Argument(help="TOML with the address and token of each Pi station.")
    ] = None,
    stations: Annotated[
        int | None,
        typer.Option(min=1, max=MAX_STATIONS, metavar="N", help="Host N stations for phones."),
    ] = None,
    demo: Annotated[
        int | None,
        typer.Option(min=1, max=MAX_STATIONS, metavar="N", help="Watch N virtual rescuers."),
    ] = None,
    console: Annotated[
        str | None,
        typer.Option(
            metavar="[HOST:]PORT",
            help=f"Where to serve: with --stations 0.0.0.0:{PORT}, for the phones, else {PORT}.",
        ),
    ] = None,
    session_dir: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR", help="Keep the class and its runs here, not in your data folder."
        ),
    ] = None,
    roster: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The learners, as text, CSV, xlsx or ods.")
    ] = None,
    sheet: Annotated[
        str | None, typer.Option(metavar="NAME|FILE", help="The skills sheet to test by.")
    ] = None,
    language: Annotated[
        str | None, typer.Option(metavar="CODE", help="en, es, fr, de, ko, zh, or your own voice.")
    ] = None,
    https: options.Https = False,
    cert: options.Cert = None,
    key: options.Key = None,
) -> None:
    """Run a class: each group scans a card, and you see all stations on one page."""
    from aed.assembly.classroom import open_class
    from aed.cli.console_options import listen, printed_qr, tls_for
    from aed.console.address import Address
    from aed.console.classroom import read_class_file
    from aed.console.pairing import lasting_token
    from aed.session.register.roster import read_learners
    from devices.errors import InputError
    from devices.files.folders import user_folder

    if bool(file or stations) == bool(demo):
        raise InputError(
            "Give either a class file or --stations 8 for a class with phones, "
            "or else --demo 6 to watch virtual stations."
        )
    console = console or (f"0.0.0.0:{PORT}" if stations else str(PORT))
    is_for_phones = not Address.parse(console).is_loopback
    with open_class(
        stations or demo or 0,
        read_class_file(file, first_number=(stations or 0) + 1) if file else (),
        session_dir=session_dir or (None if demo else user_folder("sessions")),
        roster=read_learners(roster) if roster else None,
        language=language,
        sheet=sheet,
        demo=bool(demo),
        tls=tls_for(https or bool(stations and is_for_phones), cert, key),
        compiling=compiling_line,
    ) as server:
        url = listen(server, console)
        if is_for_phones and not lasting_token():
            print(printed_qr(url), flush=True)
        lines = [f"Class view: {url}"]
        if url.startswith("https:") and not cert:
            lines.append(
                "Your browser warns once of this computer's own certificate. Go on past it."
            )
        if stations and is_for_phones:
            lines.append("That address is for you alone. The learners' codes are under Cards.")
        elif stations:
            lines.append("Only this computer can reach it. For phones, leave out --console.")
        if stations and (others := server.origins()[1:]):
            lines.append(
                "The cards take the address by which you open the page. If the phones are on "
                f"another of this computer's networks, begin it with {' or '.join(others)}."
            )
        if is_for_phones and not server.stays_awake:
            lines.append("This computer could not be kept awake. Switch its automatic sleep off.")
        print(*lines, "Ctrl-C stops it.", sep="\n", file=sys.stderr, flush=True)
        while True:
            time.sleep(1)
