"""Finds the lists of samples in a JSON document, and turns them into a table of numbers."""

import json
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain, islice
from typing import TextIO, TypeAlias

import numpy as np
from numpy.typing import NDArray

from devices.errors import InputError
from devices.ports import Samples
from devices.recordings import limits, names
from devices.recordings.source import log
from devices.recordings.text import cells, preamble
from devices.recordings.text.body import Flaws, Rows, Table
from devices.recordings.text.dialect import Dialect
from devices.recordings.text.lines import PAGE_CHARACTERS
from devices.recordings.text.shape import HEAD_LINES, Kind, Shape, kinds_of_numbers

Keys: TypeAlias = tuple[str, ...]  # the way from the top of the document to a value
Entry: TypeAlias = tuple[Keys, object]

# Up to 50 lines of a title, or of a board's greeting, may stand above the JSON.
_ABOVE = re.compile(r'(?:.*\n){0,50}?(?=\s*(\[\s*)?\{\s*")')
_NEXT = re.compile(r"\s*(?=\{)")
_TABLE_BELOW = re.compile(r'\}[^\[\]{}"]*\d\s*\Z')  # under a header that only looks like JSON
_LEADING_NUMBER = re.compile(r"\W*\d")
_LABEL_KEYS = ("name", "label", "lead", "channel", "type")
_FEWEST_SAMPLES = 32  # a shorter list is a setting, such as a filter's band
_MOST_CELLS_PER_VALUE = 16
_EXAMPLE = 'Save it like {"fs": 250, "ecg": [0.1, 0.2, ...]}.'
_PLACE = "entry"  # a message names a value by its place in its list


@dataclass(frozen=True)
class SampleLists:
    """A document's lists of samples, all of one length, and what it says beside them."""

    titles: list[str]
    columns: list[list[object]]
    remarks: list[str]  # one for each single value, as in `# fs: 250`

    @property
    def hold_text(self) -> bool:
        """True if samples are texts that need a dialect, as `"1,004"` and `"0.004;513"` do."""
        phrases = (text for values in self.columns for text in _phrases(values))
        if len(self.columns) == 1:
            return any(phrases)
        return any(map(_LEADING_NUMBER.match, phrases))  # the others are labels, as `"pad 2"`

    def as_lines(self) -> Iterator[str]:
        """Give such texts as the lines of a table, for the reader of text to cut up."""
        rows = zip(*(map(_plain, values) for values in self.columns), strict=True)
        return chain(self.remarks, map("\t".join, chain([self.titles], rows)))

    def as_table(self) -> Table:
        parsed = [_parse_list(values) for values in self.columns]
        if all(each.kind is Kind.TEXT for each in parsed):
            raise InputError(f"its JSON holds no list of numbers. {_EXAMPLE}")
        kept = _between_heading_and_footer(parsed)
        rows = np.column_stack([each.numbers[kept.start : kept.stop] for each in parsed])
        trends = kinds_of_numbers(rows)
        kinds = tuple(each.kind or trend for each, trend in zip(parsed, trends, strict=True))
        shape = Shape(Dialect("\t"), kinds)
        bad_cells = {index: Flaws(_PLACE) for index in range(shape.width)}
        for index, each in enumerate(parsed):
            for row in np.flatnonzero(each.is_bad).tolist():
                if row in kept:
                    bad_cells[index].add(row + 1, _plain(self.columns[index][row]))
        heading_rows = min(kept.start, limits.MAX_HEADER_LINES)
        above = list(islice(self.as_lines(), len(self.remarks) + 1 + heading_rows))
        titles = self.titles
        if heading_rows or not any(map(names.meaning, titles)):
            # A first row may name the columns, or a remark such as `"signal": "PPG"`.
            titles = preamble.column_names(above, "", shape)[: shape.width]
        page = Rows(rows, np.arange(kept.start, kept.stop) + 1, _PLACE)
        return Table(titles, shape, above, iter([page]), Flaws(), bad_cells)


@dataclass(frozen=True)
class _ParsedList:
    numbers: Samples  # NaN where a value is missing or bad
    is_bad: NDArray[np.bool_]
    kind: Kind | None = None  # None for plain numbers, whose course tells their kind


def find_lists(file: TextIO) -> SampleLists | None:
    """Find the longest lists in a file of JSON.

    Returns None for any other text, such as a table under a JSON header.
    """
    file.seek(0)
    text = file.read(PAGE_CHARACTERS)
    found = _ABOVE.match(text)
    if not found:
        return None
    above = found[0]
    text += file.read(limits.MAX_JSON_CHARACTERS)
    try:
        document = _parse(text, len(above))
        entries = None if document is None else list(_entries((), document))
    except RecursionError:
        raise InputError("its JSON is nested too deeply. Save one list for each signal.") from None
    if entries is None:
        return None
    lists = [(keys, v) for keys, v in entries if isinstance(v, list) and len(v) >= _FEWEST_SAMPLES]
    if not lists:
        raise InputError(f"its JSON holds no list of {_FEWEST_SAMPLES} samples or more. {_EXAMPLE}")
    limits.check_columns(len(lists))
    signals = [values for keys, values in lists if names.meaning(_title(keys))]
    length = max(map(len, signals or [values for _, values in lists]))
    columns = [(keys, values) for keys, values in lists if len(values) == length]
    left_out = [keys for keys, values in lists if len(values) != length]
    for title in filter(names.is_known, map(_title, left_out)):
        log.warning("Left out: the list %r does not have the others' %d values.", title, length)
    # The rate and the unit that stand beside a list that is left out are its own.
    foreign = {keys[:-1] for keys in left_out} - {keys[:-1] for keys, _ in columns} - {()}
    remarks = [f"# {_plain(line)}" for line in above.splitlines()] + [
        f"# {_plain(' '.join(keys))}: {_plain(value)}"
        for keys, value in entries
        if not isinstance(value, list) and keys[:-1] not in foreign
    ]
    if len(remarks) >= limits.MAX_HEADER_LINES:
        raise InputError("its JSON holds too much beside the samples. Save only those.")
    titles = [_title(keys) for keys, _ in columns]
    return SampleLists(titles, [values for _, values in columns], remarks)


def _parse_list(values: list[object]) -> _ParsedList:
    if {type(value) for value in values} <= {int, float, type(None)}:
        with suppress(OverflowError):  # a whole number of hundreds of digits
            return _ParsedList(np.array(values, dtype=float), np.zeros(len(values), dtype=bool))
    kind = None
    if _is_mostly(cells.is_stamp, values):
        kind = Kind.STAMP
    elif _is_mostly(lambda text: cells.number(text) is None, values):
        kind = Kind.TEXT
    elif all(value == "" for value in values):
        kind = Kind.EMPTY
    read = cells.stamp if kind is Kind.STAMP else cells.number
    numbers = [read(_plain(value)) for value in values]
    is_bad = np.array([number is None for number in numbers])
    return _ParsedList(np.array(numbers, dtype=float), is_bad, kind)


def _is_mostly(test: Callable[[str], bool], values: list[object]) -> bool:
    """True if most of a list's first values that are not missing pass the test."""
    texts = (_plain(value) for value in values[:HEAD_LINES])
    filled = [text for text in texts if text.lower() not in cells.MISSING]
    return sum(map(test, filled)) > len(filled) / 2


def _phrases(values: list[object]) -> Iterator[str]:
    """Yield the texts that hold digits, but are neither a plain number nor a time stamp."""
    for value in values:
        if isinstance(value, str) and any(map(str.isdigit, value)) and not cells.is_stamp(value):
            try:
                float(value)
            except ValueError:
                yield value


def _between_heading_and_footer(parsed: list[_ParsedList]) -> range:
    """Return the rows from the first that can be read to the last: a list may start with a name."""
    is_bad = np.any([each.is_bad for each in parsed if each.kind is not Kind.TEXT], axis=0)
    good = np.flatnonzero(~is_bad)
    return range(good[0], good[-1] + 1) if len(good) else range(0)


def _parse(text: str, start: int) -> object:
    """Read one document, or one object to a line as a list of them."""
    decoder, found, end = json.JSONDecoder(), [], len(text) - len(text[start:].lstrip())
    try:
        while True:
            value, end = decoder.raw_decode(text, end)
            found.append(value)
            if not (gap := _NEXT.match(text, end)):
                break
            end = gap.end()
    except ValueError as error:
        if not found and (start or _TABLE_BELOW.search(text)):
            return None
        limits.check_json(len(text))
        if len(found) < 2 or text.rstrip().rfind("\n") != end - 1:
            raise InputError(f"its JSON is cut short or damaged: {error}.") from None
        log.warning("Its last line is cut short or damaged, and is left out.")
        return found
    if text[end:].strip().strip("`"):  # backticks are pasted with it
        return None
    limits.check_json(len(text))
    return found if len(found) > 1 else found[0]


def _entries(keys: Keys, node: object) -> Iterator[Entry]:
    """Yield each single value, and each list of single values, with the keys that lead to it."""
    if isinstance(node, dict):
        label = _label(node)
        within = (*keys, label) if label and names.meaning(label) else keys
        for key, value in node.items():
            if _is_list_of(list, value):
                yield from _matrix((*within, key), value, node.get("columns", node.get("channels")))
            else:
                yield from _entries((*within, key), value)
    elif isinstance(node, list) and _is_list_of(dict, node):
        if len(node) == 1 or len({*map(_label, node)} - {""}) == len(node):  # one for each signal
            yield from chain.from_iterable(_entries(keys, signal) for signal in node)
        else:
            yield from _records(keys, node)
    else:
        yield keys, node


def _matrix(keys: Keys, lists: list[list[object]], titles: object) -> Iterator[Entry]:
    """Yield the signals of a list of lists. They run along its longer side."""
    if len({*map(len, lists)}) > 1:
        return
    signals = lists if len(lists) < len(lists[0]) else [*map(list, zip(*lists, strict=True))]
    if not (isinstance(titles, list) and len(titles) == len(signals)):
        titles = [f"column {number}" for number in range(1, len(signals) + 1)]
        keys = ()  # `ecg` above pairs of a time and a value does not say which is which
    for title, signal in zip(titles, signals, strict=True):
        yield (*keys, str(title)), signal


def _records(keys: Keys, records: list[dict[str, object]]) -> Iterator[Entry]:
    """Yield the columns of objects that each hold one sample, or one packet and its time."""
    columns: dict[Keys, list[object]] = {}
    rows = values_read = 0
    for record in records:
        cells = {way: v if isinstance(v, list) else [v] for way, v in _entries(keys, record)}
        size = max(map(len, cells.values()), default=0)
        if size > 1 and not any(names.is_time(way[-1]) for way in cells):
            return  # packets, or signals without names: joining them could be wrong
        values_read += sum(map(len, cells.values()))
        if len(columns.keys() | cells) * (rows + size) > _MOST_CELLS_PER_VALUE * values_read:
            return  # objects that have little in common are no table
        for way, values in cells.items():
            column = columns.setdefault(way, [])
            column += [None] * (rows - len(column)) + values
        rows += size
    for way, column in columns.items():
        yield way, column + [None] * (rows - len(column))


def _is_list_of(kind: type, node: object) -> bool:
    return isinstance(node, list) and bool(node) and all(isinstance(each, kind) for each in node)


def _label(node: dict[str, object]) -> str:
    return next((label for key in _LABEL_KEYS if isinstance(label := node.get(key), str)), "")


def _title(keys: Keys) -> str:
    """Name a column by as few of its last keys as say what it is: `time`, `acc x`, `ecg data`."""
    endings = [_plain(" ".join(keys[-count:])) for count in (1, 2, 3)]
    return next(filter(names.is_known, endings), endings[0])


def _plain(value: object) -> str:
    return "nan" if value is None else " ".join(str(value)[:200].split())
