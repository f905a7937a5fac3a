"""Translates the reasons that the rhythm analyser and the oximeter give.

Those packages know no languages, and sessions save their English. So a reason is looked up here
with `{n1}`, `{n2}` in place of its figures.
"""

import re
from itertools import count

from aed.words import N_, Words

FIGURE = re.compile(r"\b\d+(?:\.\d+)?\b")
REASONS = {
    # For an advice
    N_("asystole"),
    N_("asystole or a small organised rhythm"),
    N_("organised rhythm"),
    N_("organised rhythm at {n1} a minute"),
    N_("paced rhythm at {n1} a minute"),
    N_("VF or VT of {n1} mV"),
    N_("VT at {n1} a minute"),
    N_("VT at {n1} a minute, under the cut-off of {n2}"),
    N_("forced by the instructor"),
    N_("by your own analyser"),
    # For no advice
    N_("no ECG yet"),
    N_("no ECG channel"),
    N_("no ECG samples arrive"),
    N_("the pads are off"),
    N_("the patient is being moved"),
    N_("no advice has come"),
    N_("the ECG has no scale in millivolts, so no shock can be advised"),
    N_("{n1} mV is too large for an ECG: is the unit microvolts?"),
    N_("motion or noise hides the ECG"),
    N_("noise hides the ECG"),
    N_("the rhythm may be turning shockable"),
    N_("the rhythm is unclear"),
    N_("the waves that are left keep time with the compressions"),
    N_("too little ECG yet to tell fine VF from atrial waves"),
    N_("too little ECG yet to see through the artifact"),
    N_("mild artifact hides the rhythm"),
    N_("moderate artifact hides the rhythm"),
    N_("severe artifact hides the rhythm"),
    N_("mild artifact could hide fine VF"),
    N_("moderate artifact could hide fine VF"),
    N_("severe artifact could hide fine VF"),
    N_("the ECG is missing or saturated"),
    N_("too little ECG since a gap"),
    N_("too little ECG yet"),
    N_("too many ECG samples are missing"),
    N_("the ECG is stuck at one value"),
    N_("the compressions drive the amplifier to its limit"),
    # The oximeter's
    N_("no pulse"),
    N_("no oximeter"),
    N_("no oximeter: the beats are those of the ecg"),
    N_("no oximeter: the beats are those of the impedance"),
    N_("searching for a pulse"),
    N_("the probe is off the finger"),
    N_("no samples from the oximeter"),
    N_("the pulse is too irregular to count"),
    N_("the pulse is too disturbed to count"),
    N_("no steady saturation yet"),
    N_("one colour gives no saturation"),
    N_(
        "if the patient is not deeply hypoxic, red and infrared are swapped:"
        " set swap_leds, or exchange the two channels"
    ),
    N_("the pulse may be made by the compressions"),
    N_("checking whether this pulse is the heart's own"),
    N_("the compressions hide the saturation"),
    N_("no pulse since the compressions stopped"),
}


def reason_text(reason: str, _: Words) -> str:
    """Translate a reason. One that is not listed, such as a driver's own, stays as it is."""
    places = count(1)
    message = FIGURE.sub(lambda found: f"{{n{next(places)}}}", reason)
    figures = {f"n{n}": _.figure(text) for n, text in enumerate(FIGURE.findall(reason), 1)}
    return _(message, **figures) if message in REASONS else reason
