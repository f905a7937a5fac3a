"""The class file: where each station is, and its token."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import parse_qs

from pydantic import Field, field_validator

from aed.console.address import DEFAULT_PORT, MAX_PORT, Address
from aed.console.pairing import TOKEN_RULE, is_token
from devices.files.config import ConfigError, ConfigFile, Mistake, Settings
from devices.files.textfile import printable

MAX_STATIONS = 64
ADDRESS = re.compile(
    r"(?:http://)?(?P<host>(?:[\w-]{1,63}\.)*[\w-]{1,63}|\[[\da-f:]+\])(?::(?P<port>\d{1,5}))?"
    r"/?(?:\?(?P<query>\S*))?",
    re.ASCII | re.IGNORECASE,
)


@dataclass(frozen=True)
class StationEntry:
    """A station on the network, as a class file lists it."""

    name: str
    address: Address
    token: str = field(repr=False)


class StationTable(Settings):
    name: str = Field("", max_length=60)
    address: str
    token: str = ""

    @field_validator("address")
    @classmethod
    def _can_be_called(cls, text: str) -> str:
        address = _split(text)[0]
        if address.is_every_interface:
            raise ValueError("That is where a station listens. Copy the address on its card.")
        return text


class ClassFile(Settings):
    station: list[StationTable] = Field(max_length=MAX_STATIONS)


def read_class_file(path: Path, first_number: int = 1) -> list[StationEntry]:
    """Read the stations of a class.

    Args:
        path: A TOML file with a `[[station]]` table for each.
        first_number: That of the first station, for those that the file gives no name.

    Returns:
        The stations, in the file's order.

    Raises:
        InputError: The file has mistakes. The message gives the line of each.
    """
    source = ConfigFile.read(path)
    if not source.data or source.data.get("station") == []:
        raise ConfigError([source.mistake((), "No station is listed. Add a [[station]] table.")])
    tables = source.parse(ClassFile).station
    entries = [_entry(number, table) for number, table in enumerate(tables, first_number)]
    if mistakes := _mistakes(source, entries):
        raise ConfigError(mistakes)
    return entries


def usual_name(number: int) -> str:
    """Return the name of a station that was given none."""
    return f"Station {number}"


def _entry(number: int, table: StationTable) -> StationEntry:
    address, token = _split(table.address)
    name = printable(table.name).strip() or usual_name(number)
    return StationEntry(name, address, table.token.strip() or token)


def _split(text: str) -> tuple[Address, str]:
    """Split a URL into its address and token."""
    found = ADDRESS.fullmatch(text.strip())
    port = int(found["port"] or DEFAULT_PORT) if found else 0
    if not found or found["host"].isdecimal() or not 0 < port <= MAX_PORT:
        raise ValueError(
            'Write "HOST:PORT", or paste the address on the station\'s card, which begins http://.'
        )
    token = parse_qs(found["query"] or "").get("token", [""])[0]
    return Address(found["host"].strip("[]").lower(), port), token


def _mistakes(source: ConfigFile, entries: list[StationEntry]) -> list[Mistake]:
    mistakes = []
    for n, entry in enumerate(entries):
        if not is_token(entry.token):
            problem = TOKEN_RULE if entry.token else 'The token is missing: add token = "...".'
            mistakes.append(source.mistake(("station", n, "token"), problem))
        for key in ("name", "address"):
            if any(getattr(each, key) == getattr(entry, key) for each in entries[:n]):
                problem = f"An earlier station has this {key}. Give each its own."
                mistakes.append(source.mistake(("station", n, key), problem))
    return mistakes
