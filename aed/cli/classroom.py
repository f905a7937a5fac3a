"""`aed classroom`: a class on one computer, with the learners' phones as its AEDs."""

import sys
import time
from contextlib import AbstractContextManager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from aed.cli import run_options as options
from aed.cli.progress import compiling_line

if TYPE_CHECKING:
    from aed.console.host import WebHost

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
    self_service: Annotated[
        bool,
        typer.Option("--self-service", help="Learners practise alone, with no instructor."),
    ] = False,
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
    from aed.assembly.practice import keep_serving, open_practice
    from aed.cli.console_options import tls_for
    from aed.console.address import Address
    from aed.console.classroom import ClassServer, read_class_file
    from aed.console.practice.server import PracticeServer
    from aed.session import read_learners
    from devices.errors import InputError
    from devices.files.folders import user_folder

    if self_service:
        if file or demo or sheet:
            raise InputError(
                "--self-service takes no class file, --demo or --sheet: its stations run here, "
                "and nobody is there to test by a sheet."
            )
        stations = stations or 1
    if bool(file or stations) == bool(demo):
        raise InputError(
            "Give either a class file or --stations 8 for a class with phones, "
            "or else --demo 6 to watch virtual stations."
        )
    console = console or (f"0.0.0.0:{PORT}" if stations else str(PORT))
    is_for_phones = not Address.parse(console).is_loopback
    learners = read_learners(roster) if roster else None
    tls = tls_for(https or bool(stations and is_for_phones), cert, key)
    opening: AbstractContextManager[ClassServer]
    if self_service:
        opening = open_practice(
            stations or 1,
            session_dir or user_folder("sessions"),
            roster=learners,
            language=language,
            tls=tls,
            compiling=compiling_line,
        )
    else:
        opening = open_class(
            stations or demo or 0,
            read_class_file(file, first_number=(stations or 0) + 1) if file else (),
            session_dir=session_dir or (None if demo else user_folder("sessions")),
            roster=learners,
            language=language,
            sheet=sheet,
            demo=bool(demo),
            tls=tls,
            compiling=compiling_line,
        )
    with opening as server:
        _open_and_tell(server, console, has_cards=bool(stations), is_self_signed=not cert)
        if isinstance(server, PracticeServer):
            keep_serving(server)
        while True:
            time.sleep(1)


def _open_and_tell(server: "WebHost", console: str, has_cards: bool, is_self_signed: bool) -> None:
    from aed.cli.console_options import listen, printed_qr
    from aed.console.pairing import lasting_token

    url = listen(server, console)
    is_for_phones = not server.addresses[0].is_loopback
    if is_for_phones and not lasting_token():
        print(printed_qr(url), flush=True)
    lines = [f"Class view: {url}"]
    if url.startswith("https:") and is_self_signed:
        lines.append("Your browser warns once of this computer's own certificate. Go on past it.")
    if has_cards and is_for_phones:
        lines.append("That address is for you alone. The learners' codes are under Cards.")
    elif has_cards:
        lines.append("Only this computer can reach it. For phones, leave out --console.")
    if has_cards and (others := server.origins()[1:]):
        lines.append(
            "The cards take the address by which you open the page. If the phones are on "
            f"another of this computer's networks, begin it with {' or '.join(others)}."
        )
    if is_for_phones and not server.stays_awake:
        lines.append("This computer could not be kept awake. Switch its automatic sleep off.")
    print(*lines, "Ctrl-C stops it.", sep="\n", file=sys.stderr, flush=True)
