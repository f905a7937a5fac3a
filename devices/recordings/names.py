"""What the name of a column says about it."""

import re
import unicodedata

from devices.channels import Channel
from devices.recordings import units

_BRACKETED = re.compile(r"[(\[{]([^)\]}]{0,40})[)\]}]")
_PER_SECOND_SQUARED = re.compile(r"\b(c?m|mm)[ _/]?(?:per[ _]|p)?s(?:ec)?[ _^]?-?2$")
_WORD = re.compile(r"[^\W\d_]+|\d+")
_CAMEL_HUMP = re.compile(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})")

_BEST_LEADS = {"ii", "mlii", "pads", "pad", "paddles"}
_OTHER_LEAD = re.compile(r"i{1,3}|mli{1,3}|av[rlf]|v[1-9]?|mcl\d?|mv[1-6]|c[cms][1-5]|d[1-3]")
_ACCELERATION = re.compile(f"(?:{'|'.join(Channel.ACC_Z.names_in_files)})([xyz]?)")
_LONE_AXIS = re.compile(r"(?:a|gf)([xyz])")
# The longest first, so that "infra red" is not red. Leads and axes have rules of their own.
_KEYWORDS = sorted(
    (
        (set(_WORD.findall(name)), channel)
        for channel in Channel
        if channel.kind not in ("ecg", "acceleration", "other")
        for name in channel.names_in_files
    ),
    key=lambda entry: -len(entry[0]),
)
# A column with one of these describes a signal, but is not its waveform.
_ABOUT_A_SIGNAL = {
    "hr", "rate", "bpm", "rr", "quality", "sqi", "status", "flag", "valid", "gain", "current",
    "peak", "peaks", "off", "label", "annotations", "sys", "dia", "mean", "accuracy", "ambient",
}  # fmt: skip
_CO2_TREND = {"et", "pet", "tidal", "endtidal", "fi", "insp", "inspired", "trend"}
_DERIVED = {"clean", "cleaned", "filtered", "filt", "artifact", "absolute", "magnitude", "norm"}
_ANYTHING = {
    "value", "values", "val", "signal", "sig", "data", "raw", "analog", "voltage", "amplitude",
    "sensor", "reading", "channel", "ch", "a", "y", "col", "column", "samples", "waveform",
}  # fmt: skip
_TIME_UNIT_NAMES = set(units.SECONDS) - {"min", "h"}
_COUNTERS = {"", "n", "i", "index", "idx", "sample", "samples", "nseq", "seq", "counter", "unnamed"}


def split_unit(name: str) -> tuple[list[str], str]:
    """The words of a name, in lower case, and the unit that follows them."""
    name = _CAMEL_HUMP.sub(" ", unicodedata.normalize("NFKC", name)).lower().strip()
    for bracket in _BRACKETED.finditer(name):
        if (unit := units.spelling(bracket[1])) in units.KNOWN:
            return _WORD.findall(name.replace(bracket[0], " ")), unit
    name = name.replace("_", " ")
    if match := _PER_SECOND_SQUARED.search(name):
        return _WORD.findall(name[: match.start()]), f"{match[1]}/s2"
    words = _WORD.findall(name)
    if words and name.endswith("%"):
        return words, "%"
    if len(words) > 1 and units.spelling(words[-1]) in units.KNOWN:
        return [word for word in words[:-1] if word != "in"], units.spelling(words[-1])
    return words, ""


def is_time(name: str) -> bool:
    words, unit = split_unit(name)
    if words == ["t"] or "time" in name.lower() or unit in ("s", "ms"):
        return True
    return len(words) == 1 and (words[0] in ("zeit", "ts") or words[0] in _TIME_UNIT_NAMES)


def is_known(name: str) -> bool:
    """Whether it names the times or one of the AED's channels."""
    return is_time(name) or meaning(name) is not None


def is_counter(name: str) -> bool:
    words, _ = split_unit(name)
    return bool(words) and words[0] in _COUNTERS


def says_nothing(name: str) -> bool:
    """Whether a column of this name could hold any signal."""
    words, _ = split_unit(name)
    neutral = _ANYTHING | units.COUNTS | set(units.SIZES[Channel.ECG])
    return all(word in neutral or word.isdigit() for word in words)


def meaning(name: str) -> tuple[Channel, int] | None:
    """The channel that a name stands for, and its rank: of several, the lowest is used."""
    words, unit = split_unit(name)
    if words in (["x"], ["y"], ["z"]) and unit in units.SIZES[Channel.ACC_Z]:
        return Channel(f"acc_{words[0]}"), 1
    if words in (["ambient"], ["ambient", "light"]):  # not "red ambient", nor a temperature
        return Channel.AMBIENT, 0
    if not words or _ABOUT_A_SIGNAL.intersection(words):
        return None
    if _by_keyword(words) is Channel.CO2 and _CO2_TREND.intersection(words):
        return None
    penalty = 10 if _DERIVED.intersection(words) else 0
    if channel := _motion_axis(words) or _by_keyword(words):
        return channel, penalty + (1 if len(words) > 1 else 0)
    rank = _lead_rank(words)
    return None if rank is None else (Channel.ECG, penalty + rank)


def _motion_axis(words: list[str]) -> Channel | None:
    if _DERIVED.intersection(words) - {"filtered", "filt"}:
        return None  # a magnitude has lost its sign
    if match := _LONE_AXIS.fullmatch("".join(words)):
        return Channel(f"acc_{match[1]}")
    for word in words:
        if match := _ACCELERATION.fullmatch(word):
            axis = match[1] or next((w for w in words if w in ("x", "y", "z")), "z")
            return Channel(f"acc_{axis}")
    return None


def _by_keyword(words: list[str]) -> Channel | None:
    if " ".join(words) in Channel.REFERENCE.names_in_files:
        return Channel.REFERENCE
    return next((channel for keywords, channel in _KEYWORDS if keywords.issubset(words)), None)


def _lead_rank(words: list[str]) -> int | None:
    if words in (["ecg"], ["ekg"]):
        return 0
    if _BEST_LEADS.intersection(words) or words[-2:] == ["lead", "2"]:
        return 1
    if set(Channel.ECG.names_in_files) & set(words) or _OTHER_LEAD.fullmatch("".join(words)):
        return 2
    return None
