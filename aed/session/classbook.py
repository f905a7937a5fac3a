"""The class book, in which the second release kept a class. The register takes it in."""

from datetime import UTC, datetime
from pathlib import Path
from typing import Literal, Self, TypeAlias

from pydantic import AwareDatetime, BaseModel, Field, ValidationError

from devices.errors import InputError
from devices.files.textfile import read_text, replacing
from devices.files.validation import first_problem

Choices: TypeAlias = dict[str, str | bool | int | None]  # class options, by their keys

CLASS_FILE = "class.json"
TERMINAL_FILE = "terminal.json"  # the terminal app's roster and options


class BookPlace(BaseModel, defer_build=True):
    """What a class book holds of one station."""

    token: str | None = None  # on its card
    options: Choices = {}
    turn: str = ""  # the learner who is on, or about to be


class ClassBook(BaseModel, defer_build=True):
    """One class in format 1, which knows learners and stations by their names."""

    format: Literal[1] = 1
    begun: AwareDatetime = Field(default_factory=lambda: datetime.now(UTC))
    round: int = 1
    teams: bool = False
    roster: dict[str, str | None] = {}  # each learner's station
    corrections: dict[str, str] = {}  # of names that runs were saved under
    options: Choices = {}  # as last chosen for all stations
    places: dict[str, BookPlace] = {}
    runs: dict[str, str] = {}  # the station of each saved run
    cards_address: str = ""

    @classmethod
    def open(cls, folder: Path | None, name: str = CLASS_FILE) -> Self:
        """Read the book of a folder, or make an empty one. Raises `InputError` if it is damaged."""
        if folder is None or not (folder / name).exists():
            return cls()
        try:
            return cls.model_validate_json(read_text(folder / name))
        except ValidationError as error:
            raise InputError(
                f"{folder / name}: {first_problem(error, cls)} Mend the file, or move it "
                "away to begin with no roster and new cards. The saved runs stay."
            ) from None

    def write_without(self, names: set[str], path: Path) -> None:
        """Save the book with no trace of these learners, under any spelling of their names."""
        names = names | {new for old, new in self.corrections.items() if old in names}
        self.roster = {name: at for name, at in self.roster.items() if name not in names}
        self.corrections = {old: new for old, new in self.corrections.items() if new not in names}
        for place in self.places.values():
            if place.turn in names:
                place.turn = ""
        with replacing(path, sync=True, private=True) as file:
            file.write(self.model_dump_json(indent=1))
