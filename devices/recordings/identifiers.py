"""Keeps a patient's name and a device's serial number out of sight, where a path holds them."""

import re
import unicodedata
from hashlib import sha256
from pathlib import Path

# Known by their form, since a file may be refused before it states them: the time and the serial
# number that a LIFEPAK export names its files after, and a ZOLL's serial number.
_MADE_BY_AN_EXPORT = re.compile(r"\d{16}-[A-Z]{2}\d|AR\d\d[A-Z]\d{6}")
_ENDING = re.compile(r"(_Continuous\w*|_CprEventLog)?(\.(json|xml|tar|t?gz|bz2|xz|zip))*$")
_SHORTEST_WITHIN_A_WORD = 4
_MOST = 1000


class Identifiers:
    """The names and numbers that a reader meets in an export."""

    def __init__(self) -> None:
        self._met: set[str] = set()

    def add(self, value: str) -> None:
        plain = "".join(_words(value))
        if len(plain) >= (_SHORTEST_WITHIN_A_WORD if plain.isdigit() else 2):
            self._met.update([plain][: _MOST - len(self._met)])

    def hidden_in(self, path: Path) -> Path:
        """The path, with a stand-in such as `case-3f9a1c.json` for each part that holds one."""
        return Path(*(_stand_in(part) if self._are_in(part) else part for part in path.parts))

    def _are_in(self, name: str) -> bool:
        words = _words(name)
        joined = "".join(words)
        return bool(_MADE_BY_AN_EXPORT.search(name)) or any(
            each in (words if len(each) < _SHORTEST_WITHIN_A_WORD else joined) for each in self._met
        )


def has_stand_in(path: str) -> bool:
    """Whether a path is one in which `Identifiers.hidden_in` has hidden something."""
    return bool(re.search(r"case-[0-9a-f]{6}", path))


def _words(text: str) -> list[str]:
    """In lower case and without accents, as a file's name may spell them."""
    letters = unicodedata.normalize("NFKD", text.casefold())
    return re.findall(r"[^\W_]+", "".join(c for c in letters if not unicodedata.combining(c)))


def _stand_in(name: str) -> str:
    """The same for the same name, so that cases can still be told apart."""
    stem = _ENDING.sub("", name)
    return f"case-{sha256(stem.encode(errors='replace')).hexdigest()[:6]}{name[len(stem) :]}"
