"""Reads the TOML files that users write, and reports each mistake with its line and a remedy."""

import re
import tomllib
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Self, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError
from pydantic_core import ErrorDetails

from devices.errors import InputError
from devices.files.textfile import printable, read_text
from devices.files.toml_lines import KeyPath, first_excess, key_lines
from devices.files.validation import all_keys, explain

M = TypeVar("M", bound=BaseModel)

MAX_MISTAKES = 100  # of one table; each costs a search for the nearest name

# What word processors and web pages put in place of the characters that TOML needs.
_LOOKALIKES = {
    "\u201c\u201d\u201e\u2018\u2019": "Use straight quotes, not curly ones.",
    "\u00a0\u200b\ufeff": "The line holds an invisible character: type its spaces again.",
    "\u2013\u2212": "Use a plain hyphen as the minus sign.",
}


class Settings(BaseModel):
    """The base of every table in a user's file."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)


@dataclass(frozen=True)
class Mistake:
    """One thing that is wrong in a user's file: where it is, and how to mend it."""

    path: Path
    line: int
    key: str
    problem: str

    def __str__(self) -> str:
        key = f" {self.key}:" if self.key else ""
        return printable(f"{self.path}:{self.line}:{key} {self.problem}")


class ConfigError(InputError):
    """A user's file cannot be used. The message lists every mistake in it."""

    def __init__(self, mistakes: Iterable[Mistake]) -> None:
        self.mistakes = sorted(dict.fromkeys(mistakes), key=lambda mistake: mistake.line)
        super().__init__("\n".join(map(str, self.mistakes)))


@dataclass(frozen=True)
class ConfigFile:
    """A TOML file that a user wrote: its text, and the data in it."""

    path: Path
    text: str
    data: Mapping[str, Any]

    @classmethod
    def read(cls, path: Path) -> Self:
        return cls.from_text(read_text(path), path)

    @classmethod
    def from_text(cls, text: str, path: Path) -> Self:
        if excess := first_excess(text):
            line, problem = excess
            raise ConfigError([Mistake(path, line, "", problem)])
        try:
            return cls(path, text, tomllib.loads(text))
        except ValueError as error:
            raise ConfigError([_syntax_mistake(path, text, str(error))]) from None

    def parse(self, model: type[M], at: KeyPath = (), data: object = None) -> M:
        """Check the table at `at` against a model. `data` replaces it where values were merged."""
        try:
            return model.model_validate(self._table(at) if data is None else data)
        except ValidationError as error:
            raise ConfigError(
                self.mistake((*at, *detail["loc"]), _explain_in_toml(detail, model))
                for detail in error.errors()[:MAX_MISTAKES]
            ) from None

    def mistake(self, at: KeyPath, problem: str) -> Mistake:
        """A mistake at a key, or at the nearest table around it that the file has."""
        found: KeyPath = ()
        for part in at:
            # Skips what pydantic adds to a location, such as the member of a union.
            if (*found, part) in self._lines:
                found = (*found, part)
        key = ".".join(part[:60] for part in found if isinstance(part, str))
        return Mistake(self.path, self._lines.get(found, 1), key, problem)

    @cached_property
    def _lines(self) -> dict[KeyPath, int]:
        return key_lines(self.text)

    def _table(self, at: KeyPath) -> object:
        table: Any = self.data
        for part in at:
            table = table.get(part, {}) if isinstance(table, Mapping) else table[part]
        return table


def _syntax_mistake(path: Path, text: str, message: str) -> Mistake:
    lines = text.split("\n")
    place = re.search(r" \(at (?:line (\d+), column \d+|end of document)\)$", message)
    number = int(place[1]) if place and place[1] else len(text.rstrip().split("\n"))
    problem = message[: place.start()] if place else message
    mend = _mend(lines[number - 1], problem)
    return Mistake(path, number, "", f"Not valid TOML: {problem}. {mend}".strip())


def _mend(line: str, problem: str) -> str:
    if problem.startswith(("Cannot overwrite", "Cannot declare", "Duplicate")):
        if line.lstrip().startswith("["):
            return "Give a [table] once, or write [[double brackets]] each time, also the first."
        return "This key is given twice: remove one, or put a new heading between them."
    if line.startswith("{\\rtf"):
        return "The file is rich text: save it as plain text."
    if problem == "Illegal character '\\n'" and not re.search("[\u201c\u201d]\\s*$", line):
        return 'Close the quotes on this line, or put """three""" around several lines.'
    if problem.startswith("Expected newline") and re.search(r'=\s*"[^"]*"\w[^"]*"', line):
        return 'Write a quote within a text as \\".'
    for characters, mend in _LOOKALIKES.items():
        if any(character in line for character in characters):
            return mend
    for pattern, mend in (
        (r"=\s*-?\d+,\d+\s*(#|$)", "Write decimals with a point."),
        (r"=\s*(True|False|TRUE|FALSE|yes|no)\b", "Write true or false, in lower case."),
        (r"=\s*-?[\d.]+\s*[a-zA-Z%]", "Write the number without its unit."),
        (r"=\s*(?!true|false)[A-Za-z]", 'Text needs quotes, as in name = "text".'),
        (r'=\s*"[^"]*\\', "Write a Windows path in single quotes."),
        (r"\{[^}]*$", "Keep all from { to } on one line."),
        (r"^\s*```", "Remove the backticks that were pasted with the text."),
        (r"^\s*\w+\s*:", "Write key = value."),
    ):
        if re.search(pattern, line):
            return mend
    return ""


def _explain_in_toml(error: ErrorDetails, model: type[BaseModel]) -> str:
    """Add the remedies that only TOML needs: where a key belongs, and how a list is written."""
    if error["type"] == "extra_forbidden":
        homes = [table for table, key in all_keys(model) if key == error["loc"][-1]]
        if homes:
            return misplaced(homes)
    if error["type"] in ("list_type", "tuple_type"):
        if isinstance(error["input"], Mapping):
            return "Should be a list: write [{ ... }], or [[double brackets]] for a heading."
        return "Should be a list: [1, 2] for values, or [[double brackets]] for tables."
    return explain(error, model)


def misplaced(homes: Collection[str]) -> str:
    """Say that a key belongs in one of these tables. The nameless one is the top of the file."""
    if "" in homes:
        return "Unknown key here. Move it to the top of the file, above the first [heading]."
    return f"Unknown key here. It belongs in {' or '.join(map(repr, dict.fromkeys(homes)))}."
