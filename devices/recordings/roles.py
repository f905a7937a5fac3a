"""Decides which column is which channel, and leaves out those of sensors that were idle."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np

from devices.channels import ACCELERATION, CPR_CHANNELS, LIGHT, Channel
from devices.errors import InputError, suggest
from devices.recordings import limits, names
from devices.recordings.source import Column, Source, log, read_padded

TIME = "time"
NONE = "none"
ROLES = (*Channel, "acc", TIME)
_LISTED_COLUMNS = 16
_CHUNK_SAMPLES = 2**16
_RIVALS = (CPR_CHANNELS, LIGHT)


def by_role(option: str, given: Mapping[str, object] | None) -> dict[str, str]:
    """Check the roles in an option's values, and return the values by role."""
    values = {}
    for key, value in (given or {}).items():
        role = key.strip().lower()
        role = TIME if role == "t" else role
        if role not in ROLES:
            raise InputError(f"{option}: there is no role {key!r}. {suggest(role, ROLES)}")
        values[role] = str(value).strip()
    return values


def find_name(titles: Sequence[str], wanted: str) -> int | None:
    """Where a name stands: as typed, else in any letter case, else without its unit."""
    for plain in (str, str.casefold, lambda name: names.split_unit(name)[0]):
        for index, title in enumerate(titles):
            if plain(title) and plain(title) == plain(wanted):
                return index
    return None


def find_column(columns: Sequence[Column], wanted: str) -> Column:
    """The column with this name, or this number from 1."""
    for column in columns:
        if str(column.number) == wanted:
            return column
    index = find_name([column.name for column in columns], wanted)
    if index is None:
        raise InputError(f"it has no signal in a column {wanted!r}. {_listing(columns)}")
    return columns[index]


def with_sensor_as_reference(
    columns: Sequence[Column], chosen: Mapping[str, str]
) -> dict[str, str]:
    """Turn `reference=COLUMN` into that column's own role, if it is a known CPR sensor.

    Any better sensor is then left out, so that the AED uses the one that was asked for.
    """
    wanted = _wanted(chosen)
    name = wanted.pop(Channel.REFERENCE, NONE)
    sensor = None if name.lower() == NONE else _role(columns, find_column(columns, name), wanted)
    if sensor not in CPR_CHANNELS:
        return dict(chosen)
    rank = CPR_CHANNELS.index(ACCELERATION[0] if sensor in ACCELERATION else sensor)
    left_out = dict.fromkeys((Channel.REFERENCE, *CPR_CHANNELS[:rank]), NONE)
    return {**chosen, **{str(role): value for role, value in (left_out | {sensor: name}).items()}}


def _role(
    columns: Sequence[Column], column: Column, wanted: Mapping[Channel, str]
) -> Channel | None:
    """The one that the user gave it; else the one in its name, unless the user turned that off."""
    for channel, name in wanted.items():
        if name.lower() != NONE and find_column(columns, name) == column:
            return channel
    meant = names.meaning(column.name)
    return meant[0] if meant and wanted.get(meant[0], "").lower() != NONE else None


def _wanted(chosen: Mapping[str, str]) -> dict[Channel, str]:
    """`acc` is a lone axis, so it turns the others off."""
    wanted = {Channel(role): name for role, name in chosen.items() if role not in (TIME, "acc")}
    if "acc" in chosen:
        return {Channel.ACC_X: NONE, Channel.ACC_Y: NONE, Channel.ACC_Z: chosen["acc"]} | wanted
    return wanted


def assign(columns: Sequence[Column], chosen: Mapping[str, str]) -> dict[Channel, Column]:
    """The user's choices, and for every other channel the column whose name fits best."""
    wanted = _wanted(chosen)
    found = {
        channel: find_column(columns, name)
        for channel, name in wanted.items()
        if name.lower() != NONE
    }
    taken = [column for channel, column in found.items() if channel is not Channel.REFERENCE]
    free = [column for column in columns if column not in taken]
    found |= {channel: c for channel, c in _by_name(free).items() if channel not in wanted}
    if not found:
        found = {Channel.ECG: _lone_signal(columns, may_be_ecg=Channel.ECG not in wanted)}
    return _fast_enough({channel: found[channel] for channel in Channel if channel in found})


def _by_name(columns: Sequence[Column]) -> dict[Channel, Column]:
    ranked = [(*meant, column) for column in columns if (meant := names.meaning(column.name))]
    best: dict[Channel, Column] = {}
    for channel, _, column in sorted(ranked, key=lambda entry: entry[1]):
        best.setdefault(channel, column)
    return best


def _lone_signal(columns: Sequence[Column], *, may_be_ecg: bool) -> Column:
    if not columns:
        raise InputError("it holds times, but no column of numbers beside them.")
    signals = [column for column in columns if not names.is_counter(column.name)] or columns
    is_clear = len(signals) == 1 or {column.unit for column in signals} == {"mV"}
    if not (may_be_ecg and is_clear and names.says_nothing(signals[0].name)):
        advice = "Say which is which with --channel ROLE=COLUMN, as in --channel ecg=2."
        if len(signals) > _LISTED_COLUMNS:
            advice += " If each row is a packet of one signal, save one sample to a line instead."
        raise InputError(f"no column is named like a known signal. {_listing(columns)} {advice}")
    if _reaches(signals[0], Channel.ECG):
        log.warning(
            "Taking %s for an ECG. If it is not, say so, as in --channel pleth=%d.",
            signals[0],
            signals[0].number,
        )
    return signals[0]


def _fast_enough(found: dict[Channel, Column]) -> dict[Channel, Column]:
    usable = {channel: column for channel, column in found.items() if _reaches(column, channel)}
    for channel, column in found.items():
        limits.check_rate(column.fs)
        if channel in usable:
            continue
        label = "ECG" if channel is Channel.ECG else channel
        problem = (
            f"{column} is sampled at {column.fs:.3g} Hz, too slow for {label}, "
            f"which needs {_lowest_hz(channel):g} Hz or more."
        )
        if channel is Channel.ECG or not usable:
            raise InputError(
                f"{problem} Record faster, or leave it out with --channel {channel}=none. "
                "If the times are in another unit, say so, as in --scale time=ms."
            )
        log.warning("Left out: %s", problem)
    return usable


def _lowest_hz(channel: Channel) -> float:
    return limits.MIN_ECG_HZ if channel is Channel.ECG else limits.MIN_HZ


def _reaches(column: Column, channel: Channel) -> bool:
    return column.fs >= 0.99 * _lowest_hz(channel)  # a recorder's clock may run a little slow


def _listing(columns: Sequence[Column]) -> str:
    entries = [f"{c.number} {c.name[:40]!r}" if c.name else str(c.number) for c in columns]
    more = ", ..." if len(entries) > _LISTED_COLUMNS else ""
    return f"Its signals are in columns {', '.join(entries[:_LISTED_COLUMNS])}{more}."


def without_idle(
    source: Source, columns: Mapping[Channel, Column], chosen: Collection[str]
) -> dict[Channel, Column]:
    """Leave out each CPR sensor or light that is empty or constant, if another of them works.

    A column that the user chose always stays.
    """
    kept = dict(columns)
    for rivals in _RIVALS:
        values = {each: _count_values(source, kept[each]) for each in rivals if each in kept}
        working = {each for each, count in values.items() if count > 1}
        # A steady impedance still shows the pads' contact, and a steady axis shows gravity.
        of_use = {Channel.IMP, *(ACCELERATION if working.intersection(ACCELERATION) else ())}
        for channel, count in values.items():
            is_idle = count == 0 or (count == 1 and channel not in of_use)
            if working and is_idle and channel not in chosen:
                problem = "never changes" if count else "is empty"
                log.warning("Left out: %s %s.", kept.pop(channel), problem)
    return kept


def _count_values(source: Source, column: Column) -> int:
    """How many different ones it holds, counting no further than two."""
    seen: set[float] = set()
    for part in column.parts():
        for start in part[::_CHUNK_SAMPLES]:
            (chunk,) = read_padded(source, [column], start, min(start + _CHUNK_SAMPLES, part.stop))
            if len(known := chunk[np.isfinite(chunk)]):
                seen |= {known.min(), known.max()}
            if len(seen) > 1:
                return 2
    return len(seen)
