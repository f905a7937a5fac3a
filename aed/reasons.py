"""Why the AED gives an advice or none, or lacks a pulse value: a code, with its figures."""

import re
from enum import Enum, unique
from functools import cache
from typing import Self

__all__ = ["Reason", "Why"]


@unique
class Why(Enum):
    """The code of each reason, with its English.

    Saved sessions hold only the English, so a text that has been released must not change.
    """

    # For an advice
    ASYSTOLE = "asystole"
    ASYSTOLE_OR_ORGANISED = "asystole or a small organised rhythm"
    ORGANISED = "organised rhythm"
    ORGANISED_AT_RATE = "organised rhythm at {rate} a minute"
    PACED = "paced rhythm at {rate} a minute"
    VF_OR_VT = "VF or VT of {amplitude_mv} mV"
    VT = "VT at {rate} a minute"
    SLOW_VT = "VT at {rate} a minute, under the cut-off of {cutoff}"
    FORCED = "forced by the instructor"
    OWN_ANALYSER = "by your own analyser"

    # For no advice
    NO_ECG_YET = "no ECG yet"
    NO_ECG_CHANNEL = "no ECG channel"
    NO_ECG_SAMPLES = "no ECG samples arrive"
    PADS_OFF = "the pads are off"
    BEING_MOVED = "the patient is being moved"
    NO_ANSWER = "no advice has come"
    NO_SCALE = "the ECG has no scale in millivolts, so no shock can be advised"
    TOO_LARGE = "{size_mv} mV is too large for an ECG: is the unit microvolts?"
    MOTION_OR_NOISE = "motion or noise hides the ECG"
    NOISE = "noise hides the ECG"
    TURNING_SHOCKABLE = "the rhythm may be turning shockable"
    UNCLEAR = "the rhythm is unclear"
    KEEPS_TIME = "the waves that are left keep time with the compressions"
    TOO_SHORT_FOR_FINE_VF = "too little ECG yet to tell fine VF from atrial waves"
    TOO_SHORT_FOR_ARTIFACT = "too little ECG yet to see through the artifact"
    MILD_ARTIFACT = "mild artifact hides the rhythm"
    MODERATE_ARTIFACT = "moderate artifact hides the rhythm"
    SEVERE_ARTIFACT = "severe artifact hides the rhythm"
    MILD_ARTIFACT_OR_FINE_VF = "mild artifact could hide fine VF"
    MODERATE_ARTIFACT_OR_FINE_VF = "moderate artifact could hide fine VF"
    SEVERE_ARTIFACT_OR_FINE_VF = "severe artifact could hide fine VF"
    MISSING_OR_SATURATED = "the ECG is missing or saturated"
    TOO_SHORT_SINCE_GAP = "too little ECG since a gap"
    TOO_SHORT = "too little ECG yet"
    TOO_MANY_MISSING = "too many ECG samples are missing"
    ECG_STUCK = "the ECG is stuck at one value"
    CLIPPED = "the compressions drive the amplifier to its limit"

    # The oximeter's
    NO_PULSE = "no pulse"
    NO_OXIMETER = "no oximeter"
    BEATS_OF_ECG = "no oximeter: the beats are those of the ecg"
    BEATS_OF_IMPEDANCE = "no oximeter: the beats are those of the impedance"
    SEARCHING = "searching for a pulse"
    PROBE_OFF = "the probe is off the finger"
    NO_OXIMETER_SAMPLES = "no samples from the oximeter"
    PULSE_TOO_IRREGULAR = "the pulse is too irregular to count"
    PULSE_TOO_DISTURBED = "the pulse is too disturbed to count"
    NO_STEADY_SATURATION = "no steady saturation yet"
    ONE_COLOUR = "one colour gives no saturation"
    COLOURS_SWAPPED = (
        "if the patient is not deeply hypoxic, red and infrared are swapped:"
        " set swap_leds, or exchange the two channels"
    )
    PULSE_MADE_BY_CPR = "the pulse may be made by the compressions"
    PULSE_UNCONFIRMED = "checking whether this pulse is the heart's own"
    SATURATION_HIDDEN = "the compressions hide the saturation"
    NO_PULSE_SINCE_CPR = "no pulse since the compressions stopped"


# How each figure in those texts is written. Rates are per minute.
_FORMATS = {"rate": ".0f", "cutoff": "g", "amplitude_mv": ".2f", "size_mv": ".0f"}


class Reason(str):
    """A reason's English text, which also knows its `code` and its `values`.

    It is a string because that is what events, JSON and the library's results hold.

    Args:
        code: Which reason it is.
        values: The figures that its text names: `Reason(Why.VT, rate=180.4)` is "VT at 180 a
            minute".
    """

    code: Why
    values: dict[str, float]

    def __new__(cls, code: Why, **values: float) -> Self:
        reason = super().__new__(cls, code.value.format_map(_written(values)))
        reason.code, reason.values = code, values
        return reason

    def __getnewargs_ex__(self) -> tuple[tuple[Why], dict[str, float]]:
        """Let it be copied and pickled."""
        return (self.code,), self.values

    @property
    def figures(self) -> dict[str, str]:
        """Its values, rounded as the text shows them."""
        return _written(self.values)


def as_reason(text: str) -> Reason | None:
    """Find the reason that a text stands for. None if it is no text of `Why`, as a driver's own.

    A `Reason` is returned as it is. Only a plain string, as from a saved session, is read back.
    """
    if isinstance(text, Reason):
        return text
    for code in Why:
        if found := _pattern(code).fullmatch(text):
            values = {name: float(figure) for name, figure in found.groupdict().items()}
            return Reason(code, **values)
    return None


def _written(values: dict[str, float]) -> dict[str, str]:
    return {name: format(value, _FORMATS[name]) for name, value in values.items()}


@cache
def _pattern(code: Why) -> re.Pattern[str]:
    pattern = re.escape(code.value)
    for name in _FORMATS:
        pattern = pattern.replace(re.escape(f"{{{name}}}"), rf"(?P<{name}>[0-9]+(?:\.[0-9]+)?)")
    return re.compile(pattern)
