"""Keeps a patient's name and a device's serial number out of sight, where a path holds them."""

import html
import json
import re
import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from hashlib import sha256
from pathlib import Path

# Known by their form, since a file may be refused before it states them: the time and the serial
# number that a LIFEPAK export names its files after, and a ZOLL's serial number.
_MADE_BY_AN_EXPORT = re.compile(r"\d{16}-[A-Z]{2}\d|AR\d\d[A-Z]\d{6}")
_ENDING = re.compile(r"(_Continuous\w*|_CprEventLog)?(\.(json|xml|tar|t?gz|bz2|xz|zip))*$")
# As a key of JSON, or as an attribute or an element of XML.
_STATED = re.compile(
    r'(?:(?:First|Middle|Last)Name|[Pp]atientI[Dd]|SerialNumber)(?:"\s*:\s*"|="|>)([^"<>]{1,99})["<]'
)
_OVERLAP = 200
_SPELLED_OUT = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue", "å": "aa", "æ": "ae", "ø": "oe"})
_SHORTEST_WITHIN_A_WORD = 4
_MOST = 1000


class Identifiers:
    """The names and numbers that a reader meets in an export."""

    def __init__(self) -> None:
        self._met: set[str] = set()

    def add(self, value: str) -> None:
        for plain in map("".join, _spellings(value)):
            if len(plain) >= (_SHORTEST_WITHIN_A_WORD if plain.isdigit() else 2):
                self._met.update([plain][: _MOST - len(self._met)])

    def search(self, pieces: Iterable[str]) -> None:
        """Add those in the text of an export that its reader has refused."""
        text = ""
        for piece in pieces:
            for value in _STATED.findall(text := text[-_OVERLAP:] + piece):
                with suppress(ValueError):
                    self.add(html.unescape(json.loads(f'"{value}"', strict=False)))

    def hidden_in(self, path: Path) -> Path:
        """The path, with a stand-in such as `case-3f9a1c.json` for each part that holds one."""
        return Path(*(_stand_in(part) if self._are_in(part) else part for part in path.parts))

    def _are_in(self, name: str) -> bool:
        return bool(_MADE_BY_AN_EXPORT.search(name)) or any(
            each in (words if len(each) < _SHORTEST_WITHIN_A_WORD else "".join(words))
            for words in _spellings(name)
            for each in self._met
        )


def has_stand_in(path: str) -> bool:
    """Whether a path is one in which `Identifiers.hidden_in` has hidden something."""
    return bool(re.search(r"case-[0-9a-f]{6}", path))


def _spellings(text: str) -> tuple[list[str], list[str]]:
    """Its words, with Müller as muller and as mueller."""
    spelled_out = unicodedata.normalize("NFC", text.casefold()).translate(_SPELLED_OUT)
    return _words(text), _words(spelled_out)


def _words(text: str) -> list[str]:
    """In lower case and without accents, as a file's name may spell them."""
    letters = unicodedata.normalize("NFKD", text.casefold())
    return re.findall(r"[^\W_]+", "".join(c for c in letters if not unicodedata.combining(c)))


def _stand_in(name: str) -> str:
    """The same for the same name, so that cases can still be told apart."""
    stem = _ENDING.sub("", name)
    return f"case-{sha256(stem.encode(errors='replace')).hexdigest()[:6]}{name[len(stem) :]}"
