"""The patient's vital signs for the instructor: the true values, the measured, and new ones."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from aed.station.status import Status
from aed.view.readings import NO_VALUE, number
from aed.words import N_, Words
from devices.commands import VITAL_RANGES, SetVitals
from devices.errors import InputError
from devices.events import StateName

# By their names in `set_vitals`, in a monitor's order: the label, its short form and the unit.
SIGNS = {
    "rate": (N_("Heart rate"), N_("HR"), N_("/min")),
    "spo2": ("SpO2", "SpO2", "%"),
    "bp": (N_("Blood pressure"), N_("BP"), "mmHg"),
    "etco2_mmhg": ("EtCO2", "EtCO2", "mmHg"),
    "resp_rate": (N_("Breathing rate"), N_("RR"), N_("/min")),
}
SEEN_BY_AN_AED = ("rate", "spo2")
HOW_SOON = N_("How soon")
LIMITS = VITAL_RANGES | {"over_s": (0, 3600)}


@dataclass(frozen=True)
class Vital:
    """One vital sign.

    Attributes:
        id: Its name in the `set_vitals` command.
        label: Its name in the user's language.
        short_label: The same as a monitor has it.
        unit: The unit of all its values.
        true: What the virtual patient has.
        measured: What the device makes of its sensors.
        limits: The lowest and the highest value that can be set.
        complaint: What to say of a value that cannot be set.
    """

    id: str
    label: str
    short_label: str
    unit: str
    true: str
    measured: str
    limits: tuple[int, int]
    complaint: str


def vitals(s: Status, _: Words) -> list[Vital]:
    """List the signs that the device can measure. A recording has none to change."""
    if (truth := s.truth) is None:
        return []
    true = {
        "rate": number(truth.rate_per_min),
        "spo2": number(truth.spo2_pct),
        "bp": _pressure(truth.bp_mmhg),
        "etco2_mmhg": number(truth.etco2_mmhg),
        "resp_rate": number(truth.resp_rate),
    }
    measured = {} if s.state is StateName.OFF else _measured(s)
    return [
        Vital(
            id,
            _(label),
            _(short_label),
            _(unit),
            true[id],
            measured.get(id, NO_VALUE),
            LIMITS[id],
            _complaint(id, _),
        )
        for id, (label, short_label, unit) in SIGNS.items()
        if s.manual or id in SEEN_BY_AN_AED
    ]


def typed_vitals(typed: Mapping[str, str], _: Words) -> SetVitals | None:
    """Make the command from the text typed for each of its fields. None if no sign has any.

    Raises:
        InputError: A text is no value that its field can have.
    """
    values: dict[str, Any] = {id: _value(id, text, _) for id, text in typed.items() if text.strip()}
    return SetVitals(**values) if values.keys() & SIGNS.keys() else None


def _value(id: str, text: str, _: Words) -> float | tuple[float, float]:
    (low, high), numbers = LIMITS[id], []
    with suppress(ValueError):
        numbers = [float(each.replace(",", ".")) for each in re.split("[/ ]+", text.strip())]
    if all(low <= each <= high for each in numbers):
        match numbers:
            case [value] if id != "bp":
                return value
            case [systolic, diastolic] if id == "bp" and systolic > diastolic:
                return systolic, diastolic
    raise InputError(_complaint(id, _))


def _complaint(id: str, _: Words) -> str:
    (low, high), name = LIMITS[id], _(SIGNS[id][0] if id in SIGNS else HOW_SOON)
    if id == "bp":
        text = N_("{name}: give two numbers from {low} to {high}, the higher first, as in 90/50.")
    else:
        text = N_("{name}: give a number from {low} to {high}.")
    return _(text, name=name, low=low, high=high)


def _measured(s: Status) -> dict[str, str]:
    seen = s.observation
    return {
        "rate": number(s.heart_rate_per_min),
        "spo2": number(seen.pulse.spo2_pct),
        "bp": _pressure(s.manual.bp_mmhg if s.manual else None),
        "etco2_mmhg": number(seen.breaths.etco2_mmhg),
        "resp_rate": number(seen.breaths.rate_per_min),
    }


def _pressure(bp_mmhg: tuple[int, int] | None) -> str:
    return f"{bp_mmhg[0]}/{bp_mmhg[1]}" if bp_mmhg else NO_VALUE
