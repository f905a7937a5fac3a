"""Rewrites a JSON document as the lines of a table, so that it is read as any other text is."""

import json
import re
from collections.abc import Iterator
from itertools import chain
from typing import TypeAlias

from devices.errors import InputError
from devices.recordings import limits, names
from devices.recordings.source import log

Keys: TypeAlias = tuple[str, ...]  # the way from the top of the document to a value
Entry: TypeAlias = tuple[Keys, object]

# Up to 50 lines of a title, or of a board's greeting, may stand above the JSON.
_ABOVE = re.compile(r'(?:.*\n){0,50}?(?=\s*(\[\s*)?\{\s*")')
_NEXT = re.compile(r"\s*(?=\{)")
_TABLE_BELOW = re.compile(r'\}[^\[\]{}"]*\d\s*\Z')  # under a header that only looks like JSON
_LABEL_KEYS = ("name", "label", "lead", "channel", "type")
_FEWEST_SAMPLES = 32  # a shorter list is a setting, such as a filter's band
_MOST_CELLS_PER_VALUE = 16


def may_be_json(text: str) -> bool:
    return bool(_ABOVE.match(text))


def table_lines(text: str) -> Iterator[str] | None:
    """Return a comment for each single value, then a column for each of the longest lists.

    Returns None for any other text, such as a table under a JSON header.
    """
    above = found[0] if (found := _ABOVE.match(text)) else ""
    try:
        document = _parse(text, len(above))
        entries = None if document is None else list(_entries((), document))
    except RecursionError:
        raise InputError("its JSON is nested too deeply. Save one list for each signal.") from None
    if entries is None:
        return None
    lists = [(keys, v) for keys, v in entries if isinstance(v, list) and len(v) >= _FEWEST_SAMPLES]
    if not lists:
        raise InputError(
            f"its JSON holds no list of {_FEWEST_SAMPLES} samples or more. "
            'Save it like {"fs": 250, "ecg": [0.1, 0.2, ...]}.'
        )
    limits.check_columns(len(lists))
    signals = [values for keys, values in lists if names.meaning(_title(keys))]
    length = max(map(len, signals or [values for _, values in lists]))
    columns = [(keys, values) for keys, values in lists if len(values) == length]
    left_out = [keys for keys, values in lists if len(values) != length]
    for title in filter(names.is_known, map(_title, left_out)):
        log.warning("Left out: the list %r does not have the others' %d values.", title, length)
    # The rate and the unit that stand beside a list that is left out are its own.
    foreign = {keys[:-1] for keys in left_out} - {keys[:-1] for keys, _ in columns} - {()}
    comments = [f"# {_plain(line)}" for line in above.splitlines()] + [
        f"# {_plain(' '.join(keys))}: {_plain(value)}"
        for keys, value in entries
        if not isinstance(value, list) and keys[:-1] not in foreign
    ]
    if len(comments) >= limits.MAX_HEADER_LINES:
        raise InputError("its JSON holds too much beside the samples. Save only those.")
    header = "\t".join(_title(keys) for keys, _ in columns)
    rows = zip(*(map(_plain, values) for _, values in columns), strict=True)
    return chain(comments, [header], map("\t".join, rows))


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
