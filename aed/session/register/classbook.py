"""What a class remembers between starts: its roster, places, options and cards."""

import logging
from collections.abc import Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import Literal, Self, TypeAlias

from pydantic import AwareDatetime, BaseModel, Field, PrivateAttr, ValidationError

from devices.errors import InputError
from devices.files.textfile import read_text, replacing
from devices.files.validation import first_problem

log = logging.getLogger(__name__)

Choices: TypeAlias = dict[str, str | bool | int | None]

TERMINAL_FILE = "terminal.json"  # the terminal app keeps its options apart from a class
TEAM_SIZE = 3


class Place(BaseModel):
    """What is remembered of one station."""

    token: str | None = None  # on its card
    options: Choices = {}
    turn: str = ""  # the learner who is on, or about to be


class ClassBook(BaseModel):
    """One class, kept in the folder of its sessions. Stations are known by their names."""

    format: Literal[1] = 1
    begun: AwareDatetime = Field(default_factory=lambda: datetime.now(UTC))
    round: int = 1
    teams: bool = False  # a station's learners work together, and swap
    roster: dict[str, str | None] = {}  # each learner's station
    corrections: dict[str, str] = {}  # of names that runs were saved under
    options: Choices = {}  # as last chosen for all stations
    places: dict[str, Place] = {}
    runs: dict[str, str] = {}  # the station of each saved run
    cards_address: str = ""
    _path: Path | None = PrivateAttr(None)
    _saved: str = PrivateAttr("")
    _is_failing: bool = PrivateAttr(False)

    @classmethod
    def open(cls, folder: Path | None, name: str = "class.json") -> Self:
        """Read the class of a folder, or begin one. With no folder nothing is kept."""
        path = folder / name if folder else None
        try:
            book = cls.model_validate_json(read_text(path)) if path and path.exists() else cls()
        except ValidationError as error:
            raise InputError(
                f"{path}: {first_problem(error, cls)} Mend the file, or move it "
                "away to begin with no roster and new cards. The saved runs stay."
            ) from None
        book._path = path
        return book

    def save(self) -> None:
        """Write it if it has changed: whole or not at all, and for its owner's eyes alone."""
        text = self.model_dump_json(indent=1)
        if self._path is None or text == self._saved:
            return
        try:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            with replacing(self._path, sync=True, private=True) as file:
                file.write(text)
        except OSError as error:
            if not self._is_failing:  # a class tries again twice a second
                log.warning("%s: the class cannot be saved: %s.", self._path, error.strerror)
            self._is_failing = True
        else:
            self._saved, self._is_failing = text, False

    def place(self, station: str) -> Place:
        return self.places.setdefault(station, Place())

    def queue(self, station: str) -> list[str]:
        """Return a station's learners, beginning with the one whose turn it is."""
        group = [name for name, at in self.roster.items() if at == station]
        turn = self.place(station).turn
        first = group.index(turn) if turn in group else 0
        return group[first:] + group[:first]

    def on_now(self, station: str) -> list[str]:
        """Return the learner or the team whose turn it is."""
        return self.queue(station)[: TEAM_SIZE if self.teams else 1]

    def move_on(self, station: str) -> None:
        """Give the turn to the next in line. In a team that is everyone, another one begins."""
        if queue := self.queue(station):
            taken = len(self.on_now(station))
            self.place(station).turn = queue[(taken if taken < len(queue) else 1) % len(queue)]

    def enrol(self, names: Sequence[str], stations: Sequence[str]) -> None:
        """Take a roster. Those already on it keep their places, and the rest fill the emptiest."""
        known = {name: at for name, at in self.roster.items() if at is None or at in stations}
        self._strike_off(self.roster.keys() - set(names))
        self.roster = {name: known.get(name) for name in names}
        self.corrections = {old: new for old, new in self.corrections.items() if old not in names}
        for name in (name for name in names if name not in known):
            taken = list(self.roster.values())
            self.roster[name] = min(stations, key=taken.count, default=None)

    def rename(self, old: str, new: str) -> None:
        self.roster = {new if name == old else name: at for name, at in self.roster.items()}
        renamed = {was: new if now == old else now for was, now in self.corrections.items()}
        self.corrections = {was: now for was, now in {**renamed, old: new}.items() if was != new}
        for place in self.places.values():
            place.turn = new if place.turn == old else place.turn

    def begin_anew(self) -> None:
        """Forget the learners and their results. The course, the options and the cards stay."""
        self.begun, self.round = datetime.now(UTC), 1
        self._strike_off({place.turn for place in self.places.values()})
        self.roster, self.corrections, self.runs = {}, {}, {}

    def _strike_off(self, names: set[str]) -> None:
        """Keep no trace of these learners outside the roster, such as an earlier spelling."""
        self.corrections = {old: new for old, new in self.corrections.items() if new not in names}
        for place in self.places.values():
            place.turn = "" if place.turn in names else place.turn
