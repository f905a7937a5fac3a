"""Finds the column of times, weeds out its broken entries, and tells its unit."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from devices.errors import InputError
from devices.ports import Samples
from devices.recordings import limits, names, roles, units
from devices.recordings.source import log
from devices.recordings.text.body import Rows
from devices.recordings.text.cells import DAY_S, FILLERS
from devices.recordings.text.shape import Kind, Shape
from devices.recordings.text.wrapping import overflows, usual_step

_WILD_STEPS = 50  # a time this many usual steps out of order is not jitter
_WILD_EDGE_STEPS = 3
_CARRIED_TIMES = 1024  # from one page to the next, which may be too short to show the usual step
_LONGEST_STEP_S = 0.24  # 0.2 is likelier a slow file in seconds; 0.25 a fast one in milliseconds
_SHORTEST_S = 3.0
_UNIX_S = (3e8, 5e9)  # 1979 to 2128
_SPREADSHEET_DAYS = (29_000, 80_000)
_CLOCKS = (Kind.RISING, Kind.PACKET_TIME)
_GUESSED_UNITS_S = (1.0, 1e-3, 1e-6, 1e-9)


def find(titles: Sequence[str], shape: Shape, wanted: str | None, *, has_rate: bool) -> int | None:
    """Return the index of the times: the user's choice, else by name, else by their look."""
    if wanted is not None:
        return _chosen(titles, shape, wanted)
    # A sketch's own clock is better than the stamps of the serial monitor.
    order: list[int] = [
        *range(shape.dialect.stamp_cells, shape.width),
        *range(shape.dialect.stamp_cells),
    ]
    named = [i for i in order if names.is_time(titles[i]) and shape.kinds[i] is not Kind.TEXT]
    # Likewise a sensor's clock, which states its unit, is better than that of a phone.
    named.sort(
        key=lambda i: (
            not (shape.kinds[i] in _CLOCKS and stated_unit_s(titles[i], Kind.RISING, None)),
            shape.kinds[i] in (Kind.NUMBER, Kind.EMPTY),
        )
    )
    stamped = [i for i in order if shape.kinds[i] is Kind.STAMP]
    if named or stamped or shape.filled_width == 1:
        return next(iter(named + stamped), None)
    free = [i for i in order if not (titles[i] and (has_rate or _is_taken(titles[i])))]
    for i in order[:2]:
        if i in free and shape.kinds[i] is Kind.RISING:
            return i
    for i in free:
        if shape.kinds[i] is Kind.PACKET_TIME:
            log.warning(
                "Taking column %d for the time of each packet of rows. "
                "If it is not, give --channel time=none --fs HZ.",
                i + 1,
            )
            return i
    return None


def _is_taken(title: str) -> bool:
    return names.meaning(title) is not None or names.is_counter(title)


def _chosen(titles: Sequence[str], shape: Shape, wanted: str) -> int | None:
    if wanted.lower() == roles.NONE:
        return None
    numbers = [str(index + 1 - shape.dialect.stamp_cells) for index in range(shape.width)]
    index = numbers.index(wanted) if wanted in numbers else roles.find_name(titles, wanted)
    if index is None:
        raise InputError(f"--channel time={wanted}: there is no such column.")
    return index


class Weeder:
    """Drops empty rows and those whose time is cut off, and carries times past a clock's end."""

    def __init__(self, index: int, is_stamp: bool) -> None:
        self._index = index
        self._is_stamp = is_stamp
        self._has_fillers = False
        self._last: float | None = None
        self._as_written: Samples = np.zeros(0)  # the latest times
        self._overflowed = 0.0  # what was added to the last of them

    def weed(self, page: Rows) -> Samples:
        rows = page.values
        column = rows[:, self._index]
        self._has_fillers = self._has_fillers or _has_fillers(column)
        if self._has_fillers:
            column[np.isin(column, FILLERS)] = np.nan
        timed = np.flatnonzero(np.abs(column) < 1e30)
        times, line_numbers = rows[timed, self._index], page.line_numbers[timed]
        rows[:, self._index] = np.nan
        kept = np.asarray(np.isfinite(rows).any(axis=1))  # with a value, a row needs no stamp
        if not len(timed):
            return rows[kept]
        if self._is_stamp:
            days = np.rint(-self._steps(times) / DAY_S).clip(min=0)
            times += DAY_S * np.cumsum(np.where(times < DAY_S, days, 0))
        else:
            times += self._overflows(times)
        usual = usual_step(np.diff(times))
        sound = ~_is_wild(times, usual)
        rows[timed, self._index], kept[timed] = times, sound
        if len(timed) < len(rows) / 2:  # a packet's stamp is wrong, and not its first sample
            rows[timed[~sound], self._index], kept[timed] = np.nan, True
        times, line_numbers = times[sound], line_numbers[sound]
        for at in np.flatnonzero(self._steps(times) < -_WILD_STEPS * usual)[:1]:
            raise InputError(
                f"the time goes back in {page.place} {line_numbers[at]}. If recordings were joined "
                "there, split the file; to ignore the times, give --channel time=none --fs HZ."
            )
        if len(times) > 1 and times[-1] < times[0]:
            raise InputError("the time runs backwards. Sort the rows with the oldest first.")
        self._last = times[-1] if len(times) else self._last
        return rows[kept]

    def _overflows(self, times: Samples) -> Samples:
        earlier, both = len(self._as_written), np.r_[self._as_written, times]
        added = overflows(both)
        added = added[earlier:] - added[max(earlier - 1, 0)] + self._overflowed
        self._as_written, self._overflowed = both[-_CARRIED_TIMES:], added[-1]
        return np.asarray(added)

    def _steps(self, times: Samples) -> Samples:
        return np.diff(times, prepend=times[:1] if self._last is None else self._last)


def _has_fillers(times: Samples) -> bool:
    """Whether the column keeps falling back to 0, as it does between the times of two packets."""
    is_filler = np.isin(times, FILLERS)
    falls = np.count_nonzero((times[:-1] > 0) & is_filler[1:])
    return bool(falls > max(np.count_nonzero(times > 0) / 2, 1))


def _is_wild(times: Samples, usual: float) -> NDArray[np.bool_]:
    wild = np.zeros(len(times), dtype=np.bool_)
    if len(times) > 3:
        before, here, after = times[:-2], times[1:-1], times[2:]
        astray = np.abs(here - np.clip(here, np.minimum(before, after), np.maximum(before, after)))
        wild[1:-1] = (astray > _WILD_STEPS * usual) & (before <= after)
        for edge, inner in ((0, 1), (-1, -2)):
            wild[edge] = (
                not wild[inner] and abs(times[edge] - times[inner]) > _WILD_EDGE_STEPS * usual
            )
    return wild


def guess_unit_s(first: float, step: float, rows: int, claimed_hz: float | None) -> float:
    """Guess the unit of the times: by the claimed rate, by their epoch, or by a usable rate."""
    for unit_s in _GUESSED_UNITS_S:
        if claimed_hz and 0.8 < step * unit_s * claimed_hz < 1.25:
            return unit_s
    if _SPREADSHEET_DAYS[0] < first < _SPREADSHEET_DAYS[1] and step < 1 / limits.MIN_HZ / DAY_S:
        return DAY_S
    for unit_s in _GUESSED_UNITS_S:
        if _UNIX_S[0] < first * unit_s < _UNIX_S[1] and 1e-5 < step * unit_s < 100:
            return unit_s
    if step < 1 and step * rows * units.SECONDS["ms"] < _SHORTEST_S:
        return 1.0  # a slow recording is likelier than one that is over in a moment
    unit_s = next((u for u in _GUESSED_UNITS_S if step * u < _LONGEST_STEP_S), _GUESSED_UNITS_S[-1])
    if unit_s != 1:
        log.warning(
            "The times have no unit, and their step of %.4g is taken as %.4g ms. "
            "To set it, give --scale time=UNIT; if they count rows, give --fs HZ.",
            step,
            1000 * step * unit_s,
        )
    return unit_s


def stated_unit_s(title: str, kind: Kind, given: str | None) -> float | None:
    if kind is Kind.STAMP:
        return 1.0
    if given is not None:
        return abs(units.parse_scale(roles.TIME, given, units.SECONDS))
    words, unit = names.split_unit(title)
    return next((units.SECONDS[w] for w in (unit, *words) if w in units.SECONDS), None)
