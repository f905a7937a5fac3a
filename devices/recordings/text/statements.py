"""The rate and the units that the lines above a table state, in any language."""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise

from devices.channels import Channel
from devices.recordings import names, units
from devices.recordings.source import log

_LONGEST_LINE = 4096
_HERTZ = (
    r"k?hz|k?her(?:t?z|ts|c)\w*|k?sps|k?s(?:a|amples?)? ?(?:/|per) ?s\w*|"
    r"гц|герц\w*|赫兹?|赫茲|ヘルツ|헤르츠|هرتز|הרץ|เฮิรตซ์"
)
_NUMBER = r"(?P<value>(?:\d{1,2} \d{3}|\d{1,9})(?:[.,]\d{1,20})?(?:e[-+]?\d\d?)?)"
_IS = r"""[\s:=,;|"'\uff1a]{1,40}"""
_VALUE = rf"""[ _]?(?:(?:in )?[(\[]?(?P<before>k?hz|[mu]?s)[)\]]?)?{_IS}{_NUMBER} ?"""
_SAMPLING_RATE = (
    r"fs|sfreq|srate|sampl(?:e|ing)s?[ _-]?(?:rate|fre[qk]\w*|hastighet)|sampled at|"
    r"(?:abtast|mess)(?:rate|frequenz)|[ée]chantillonnage|muestreo|"
    r"campionamento|amostragem|bemonsterings\w+|próbkowania|дискретизации|"
    r"[采採取][样樣]频?頻?率|サンプ(?:ル|リング)(?:レート|周波数)|샘플링? ?(?:속도|레이트|주파수)"
)
_SAMPLING_INTERVAL = r"sampl(?:e|ing)[ _-]?(?:interval|period)|abtastintervall"
_WORD_START = r"(?:(?<![a-z])|(?-i:(?=[A-Z][a-z])))"  # also in `ecgSampleRate`
_IN_HERTZ = rf"{_VALUE}(?![\d.,]* ?(?:bpm|/ ?min))(?P<after>{_HERTZ}|[mu]s\b)?"
_IN_SECONDS = rf"{_VALUE}(?P<after>[mu]?s)?"
_RATE = re.compile(rf"{_WORD_START}(?:{_SAMPLING_RATE}){_IN_HERTZ}", re.IGNORECASE)
_INTERVAL = re.compile(rf"{_WORD_START}(?:{_SAMPLING_INTERVAL}){_IN_SECONDS}", re.IGNORECASE)
_BARE_RATE = re.compile(rf"^\W{{0,9}}(?:rate|frequency){_IN_HERTZ}", re.IGNORECASE)
_BARE_INTERVAL = re.compile(rf"^\W{{0,9}}(?:interval|dt){_IN_SECONDS}", re.IGNORECASE)
_PER_SAMPLE = re.compile(rf"^\W{{0,9}}(?P<before>){_NUMBER} ?(?P<after>m?s)(?:ec)?/sample", re.I)
# Under a name that we do not know, a frequency may still be the rate, unless it is a filter's.
_FREQUENCY = re.compile(
    rf"""^\D{{1,60}}?{_IS}(?P<before>){_NUMBER} ?(?P<after>{_HERTZ})[\s,;"'.]*$""", re.IGNORECASE
)
_NO_RATE = re.compile(
    r"fil[td]|notch|pass|band|cut|mains|line|power|net[zw]|secteur|\b[hl]pf?\b|clock|фильтр|[滤濾]波",
    re.IGNORECASE,
)
_MAINS_HZ = (50, 60)
_ROUNDING = 0.03  # an interval of 8 ms may stand beside a rate of 128 Hz
_UNIT_WORD = re.compile(
    r"unit|einheit|unidad|eenheid|enhe[dt]|jednost|единиц|[单単單]位|단위", re.I
)


def states_a_rate(line: str) -> bool:
    return any(pattern.search(line[:_LONGEST_LINE]) for pattern in (_RATE, _BARE_RATE))


def rates_hz(preamble: Sequence[str]) -> list[float]:
    """Return the sampling rate that is named as such, and any others that contradict it."""
    lines = [part for line in preamble for part in _one_by_one(line[:_LONGEST_LINE])]
    # A bare `Rate` or `Interval` may be the heart's, so it counts only if nothing says more.
    for patterns in ((_RATE, _INTERVAL, _PER_SAMPLE), (_BARE_RATE, _BARE_INTERVAL)):
        found = [
            hz
            for pattern in patterns
            for line in lines
            for match in pattern.finditer(line)
            if (hz := _in_hz(match, is_rate=pattern in (_RATE, _BARE_RATE)))
        ]
        if found:
            return found[:1] + [hz for hz in found if abs(hz / found[0] - 1) > _ROUNDING]
    return []


def _one_by_one(line: str) -> list[str]:
    """Split a row with a value for each column, such as `Sampling rate,50,250`, into two lines."""
    line = line.replace("µ", "u")
    for mark in ",;\t":
        key, *values = line.strip(mark + " ").split(mark)
        if len(values) > 1 and all(re.fullmatch(r" ?[1-9][\d.]*", value) for value in values):
            return [f"{key}{mark}{value}" for value in dict.fromkeys(values)]
    return [line]


def likely_rate_hz(preamble: Sequence[str]) -> float | None:
    """Guess the sampling rate, with a warning, if only one stated frequency could be it."""
    found = [
        (number, line, hz)
        for number, line in enumerate(preamble, 1)
        if (match := _FREQUENCY.match(line[:200])) and not _NO_RATE.search(line)
        if (hz := _in_hz(match, is_rate=True)) and hz not in _MAINS_HZ
    ]
    if len(found) != 1:
        return None
    number, line, hz = found[0]
    log.warning(
        "Taking line %d for the sampling rate: %r. If it is not, give --fs HZ.", number, line[:60]
    )
    return hz


def _in_hz(match: re.Match[str], *, is_rate: bool) -> float | None:
    unit = (match["after"] or match["before"] or "").lower()
    is_rate = is_rate and unit not in ("ms", "us")  # as in `Sample rate: 4 ms`
    digits = match["value"].replace(" ", "")
    if is_rate and not unit.startswith("k"):
        digits = re.sub(r"(?<=^[1-9]),(?=\d{3}$)|(?<=^[1-4]\d),(?=000$)", "", digits)  # 1,000 Hz
    value = float(digits.replace(",", "."))
    if is_rate:
        return value * (1000 if unit.startswith("k") else 1)
    return 1 / (value * units.SECONDS[unit]) if value and unit in units.SECONDS else None


def stated_units(preamble: Sequence[str]) -> set[str]:
    """Collect the units in lines such as `Unit,µV`. A voltage counts under any key."""
    found = set()
    for key, value in _pairs(preamble):
        unit = units.spelling(value)
        is_voltage = unit in units.SIZES[Channel.ECG] and len(unit) > 1
        if is_voltage or (unit in units.KNOWN and _UNIT_WORD.search(key)):
            found.add(unit)
    return found


def unit_of(title: str, stated: set[str], *, is_time: bool = False) -> str:
    """The one stated unit that suits a column whose title has none; else empty."""
    meant = names.meaning(title)
    sizes = units.SIZES.get(meant[0], {}) if meant else units.KNOWN.difference(units.SECONDS)
    suited = stated.intersection(units.SECONDS if is_time else sizes)
    return suited.pop() if len(suited) == 1 and not names.split_unit(title)[1] else ""


def signal_name(preamble: Sequence[str]) -> str:
    """What a lone column holds, from a line such as `Lead,Lead I` or `Signal: PPG`."""
    known = {*Channel.ECG.names_in_files, *Channel.PLETH.names_in_files}
    values = (value for _, value in _pairs(preamble) if len(value.split()) <= 2)
    return next((value for value in values if known & {*names.split_unit(value)[0]}), "")


def _pairs(preamble: Sequence[str]) -> Iterator[tuple[str, str]]:
    for line in preamble:
        parts = re.split(r"[,;:=|\t\uff1a]+", line[:_LONGEST_LINE])
        yield from pairwise(part.strip(" \"'{}[]()") for part in parts)
