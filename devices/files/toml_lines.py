"""Finds the line of every key in valid TOML, which `tomllib` does not tell."""

import re
from collections import deque
from typing import TypeAlias

KeyPath: TypeAlias = tuple[str | int, ...]

MAX_NESTING = 16  # parts of one key, or brackets in brackets
MAX_PARTS = 50_000

# A string that is never closed is one token, so that any text is read in one pass.
_TOKEN = re.compile(
    r'''"""(?:\\.|[^\\])*?(?:"{3,5}|\\?\Z) | \'\'\'.*?(?:\'{3,5}|\Z) '''
    r"""| "(?:\\.|[^"\\\n])*"? | '[^'\n]*'? """
    r"| \#[^\n]* | [\[\]{}=,.\n] | [^\s\[\]{}=,.\#\"']+",
    re.VERBOSE | re.DOTALL,
)


def key_lines(text: str) -> dict[KeyPath, int]:
    """The line of each table, key and array item, as in `{("state", 1, "rate"): 17}`."""
    return _Scanner(text).scan()


def first_excess(text: str) -> tuple[int, str] | None:
    """The first line at which any text, valid or not, is too much to parse, and why.

    `tomllib` takes time and memory that grow with the square of a key's parts.
    """
    dots = brackets = parts = 0
    for found in _TOKEN.finditer(text):
        token = found[0]
        dots = 0 if token in ("=", ",", "\n") else dots + (token == ".")
        brackets += (token in ("[", "{")) - (token in ("]", "}"))
        parts += token in ("=", ",", ".", "[")
        if dots >= MAX_NESTING or brackets > MAX_NESTING:
            problem = f"Dotted keys or brackets nest too deeply: use {MAX_NESTING} levels at most."
        elif parts > MAX_PARTS:
            problem = f"The file has more than {MAX_PARTS:,} keys and values: make it shorter."
        else:
            continue
        return text.count("\n", 0, found.start()) + 1, problem
    return None


class _Scanner:
    def __init__(self, text: str) -> None:
        self._tokens: deque[tuple[str, int]] = deque()
        self._lines: dict[KeyPath, int] = {}
        self._last_item: dict[KeyPath, int] = {}
        line = 1
        for token in _TOKEN.findall(text + "\n"):
            if not token.startswith("#"):
                self._tokens.append((token, line))
            line += token.count("\n")

    def scan(self) -> dict[KeyPath, int]:
        table: KeyPath = ()
        while self._tokens:
            if self._take("["):
                table = self._header()
            elif not self._take("\n", "]"):
                self._pair(table)
        return self._lines

    def _take(self, *wanted: str) -> bool:
        found = self._tokens[0][0] in wanted
        if found:
            self._tokens.popleft()
        return found

    def _key(self, parent: KeyPath) -> KeyPath:
        while True:
            name, line = self._tokens.popleft()
            parent = (*parent, name.strip("\"'"))
            self._lines.setdefault(parent, line)
            if not self._take("."):
                return parent
            if parent in self._last_item:
                parent = (*parent, self._last_item[parent])

    def _header(self) -> KeyPath:
        is_array = self._take("[")
        table = self._key(())
        if is_array:
            self._last_item[table] = self._last_item.get(table, -1) + 1
            table = (*table, self._last_item[table])
            self._lines[table] = self._tokens[0][1]
        return table

    def _pair(self, table: KeyPath) -> None:
        key = self._key(table)
        self._take("=")
        self._value(key)

    def _value(self, key: KeyPath) -> None:
        if self._take("{"):
            while not self._take("}"):
                if not self._take(",", "\n"):
                    self._pair(key)
        elif self._take("["):
            index = 0
            while not self._take("]"):
                if not self._take(",", "\n"):
                    self._lines[(*key, index)] = self._tokens[0][1]
                    self._value((*key, index))
                    index += 1
        else:
            while self._tokens[0][0] not in (",", "\n", "]", "}"):
                self._tokens.popleft()
