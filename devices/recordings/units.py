"""Units as files spell them, and their size in the AED's own."""

import re
import unicodedata

from devices.channels import Channel
from devices.errors import InputError

GRAVITY_M_S2 = 9.80665

SECONDS = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0),
    **dict.fromkeys(("ms", "msec", "millis", "millisecond", "milliseconds"), 1e-3),
    **dict.fromkeys(("us", "usec", "micros", "microsecond", "microseconds"), 1e-6),
    **dict.fromkeys(("ns", "nanos", "nanosecond", "nanoseconds"), 1e-9),
    **dict.fromkeys(("min", "minutes"), 60.0),
    **dict.fromkeys(("h", "hours"), 3600.0),
}
_MILLIVOLTS = {
    **dict.fromkeys(("mv", "millivolt", "millivolts", "мв", "毫伏"), 1.0),
    **dict.fromkeys(("uv", "microvolt", "microvolts", "mikrovolt", "мкв", "微伏"), 1e-3),
    **dict.fromkeys(("v", "volt", "volts"), 1e3),
    "nv": 1e-6,
}
_GRAVITIES = {
    "g": 1.0,
    "mg": 1e-3,
    **dict.fromkeys(("m/s2", "ms2", "ms-2", "mps2", "m/s/s", "mss", "m/sec2"), 1 / GRAVITY_M_S2),
    "cm/s2": 0.01 / GRAVITY_M_S2,
    "mm/s2": 0.001 / GRAVITY_M_S2,
}
# For each of the AED's units, the size of every unit that a file may use in its place.
_CONVERSIONS = {
    "mV": _MILLIVOLTS,
    "g": _GRAVITIES,
    "mm": {"mm": 1.0, "cm": 10.0, "m": 1e3, "um": 1e-3, "in": 25.4, "inch": 25.4},
    "N": {
        "n": 1.0,
        "kn": 1e3,
        **dict.fromkeys(("kg", "kgf"), GRAVITY_M_S2),
        **dict.fromkeys(("lb", "lbs", "lbf"), 4.44822),
    },
    "ohm": {"ohm": 1.0, "ohms": 1.0, "mohm": 1e-3, "kohm": 1e3},
    "mmHg": {"mmhg": 1.0, "kpa": 7.50062, "cmh2o": 0.735559},
}
SIZES: dict[Channel, dict[str, float]] = {
    channel: _CONVERSIONS.get(channel.unit, {channel.unit.lower(): 1.0})
    for channel in Channel
    if channel.unit
}
# A share of the gas, at sea level.
SIZES[Channel.CO2] = SIZES[Channel.CO2] | dict.fromkeys(("%", "vol%", "pct", "percent"), 7.6)
WRITTEN = {"uv": "uV", "v": "V", "nv": "nV", "kn": "kN", "kpa": "kPa", "cmh2o": "cmH2O"}
COUNTS = frozenset({"adc", "adu", "count", "counts", "lsb", "bits", "nu", "au", "a.u."})
KNOWN = COUNTS.union(SECONDS, *SIZES.values())

_QUANTITY = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)?\*?(.*)")


def spelling(unit: str) -> str:
    """The form that the tables use: `µV` is `uv`, and `m/s²` is `m/s2`."""
    # A spreadsheet that takes UTF-8 for its own encoding puts another letter before µ and ².
    plain = unicodedata.normalize("NFKC", re.sub("[Â¬](?=[µ²])", "", unit)).lower()
    return re.sub(r"[\s^·]|\*\*", "", plain).replace("μ", "u").replace("ω", "ohm")


def parse_scale(role: str, text: str, sizes: dict[str, float]) -> float:
    """The size of one stored step, given as `uV`, as `3.2uV`, or as a number of the AED's unit."""
    match = _QUANTITY.fullmatch(spelling(text))
    number, unit = match.groups() if match else (None, "")
    if (number or unit) and (not unit or unit in sizes):
        scale = float(number or 1) * sizes.get(unit, 1.0)
        if 1e-15 < abs(scale) < 1e15:
            return scale
    units = f", a unit ({', '.join(sizes)}) or both" if sizes else ""
    raise InputError(f"--scale {role}={text}: give a number other than 0{units}.")
