"""Every figure and verdict that a screen shows, in words.

A new reading is one function and one row of `READINGS` or `DEVICE`. Those of `DEVICE` appear in
the strip of figures on every screen with no more work.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, TypeAlias

from aed.monitor.observation import Pads, PulseReading, PulseState
from aed.rescue.protocol import RATE_PER_MIN, Band
from aed.station.status import Status
from aed.view.controls import RHYTHMS, pads_are_on
from aed.view.lesson import capture_text
from aed.words import N_, Words
from aed.words.reasons import reason_text
from devices.commands import Breathing
from devices.events import StateName

Emphasis = Literal["", "strong", "good", "warn"]

NO_VALUE = "--"
BETWEEN_ANALYSES = (StateName.STARTING, StateName.CPR, StateName.FAULT)
NO_ECG = {Pads.OFF: N_("The pads are off"), Pads.POOR: N_("Poor pad contact")}
ADVICE: dict[str, tuple[str, Emphasis]] = {
    "shock": (N_("SHOCK"), "warn"),
    "no_shock": (N_("NO SHOCK"), "good"),
    "undecided": (N_("undecided"), "strong"),
}
SIGNAL = {
    PulseState.NO_OXIMETER: N_("No oximeter"),
    PulseState.SEARCHING: N_("Searching"),
    PulseState.PULSE: N_("Good signal"),
    PulseState.CPR_GENERATED: N_("Pulse made by CPR"),
    PulseState.PULSE_LOST: N_("No pulse"),
    PulseState.SENSOR_OFF: N_("Sensor off"),
    PulseState.DISCONNECTED: N_("Disconnected"),
}
BREATHING: dict[Breathing, str] = {
    "normal": N_("breathing"),
    "gasping": N_("gasping"),
    "none": N_("not breathing"),
}
CIRCULATION: dict[str, tuple[str, Emphasis]] = {
    "pulseless": (N_("Organised, but pulseless"), "warn"),
    "possible_rosc": (N_("Possible return of circulation"), "good"),
}


@dataclass(frozen=True)
class Gauge:
    """A needle on a bar whose middle third is the target."""

    target: Band
    needle: float | None = None  # 0 to 1 along the bar
    verdict: str = ""  # such as "shallow", so that colour is never the only sign


@dataclass(frozen=True)
class Reading:
    """One value as a screen shows it."""

    label: str
    text: str
    emphasis: Emphasis = "strong"
    unit: str = ""
    note: str = ""
    gauge: Gauge | None = None
    share: float | None = None  # 0 to 1, of a bar that fills


Reader: TypeAlias = Callable[[Status, Words], Reading | None]


def minutes(seconds: float) -> str:
    whole = max(int(seconds), 0)
    return f"{whole // 60}:{whole % 60:02}"


def number(value: float | None, decimals: int = 0) -> str:
    return NO_VALUE if value is None else f"{value:.{decimals}f}"


def gauged(
    label: str, value: float | None, band: Band, unit: str, aim: str, verdicts: tuple[str, str, str]
) -> Reading:
    """Judge a value as it is shown, rounded. The verdicts are for under, in and over the band."""
    note = aim.format(low=f"{band.low:g}", high=f"{band.high:g}")
    if value is None:
        return Reading(label, NO_VALUE, "strong", unit, note, Gauge(band))
    value = round(value)
    needle = min(max((1 + (value - band.low) / (band.high - band.low)) / 3, 0.0), 1.0)
    under, within, over = verdicts
    emphasis: Emphasis
    if value < band.low:
        verdict, emphasis = under, "warn"
    elif value > band.high:
        verdict, emphasis = over, "warn"
    else:
        verdict, emphasis = within, "good"
    return Reading(label, str(value), emphasis, unit, note, Gauge(band, needle, verdict))


def _is_measured(s: Status) -> bool:
    return s.has_cpr_sensor and s.observation.cpr.is_measured


def _rate(s: Status, _: Words) -> Reading:
    if not _is_measured(s):
        return Reading(_("Rate"), _("not measured"), "")
    aim, verdicts = _("aim for {low} to {high} a minute"), (_("slow"), _("good"), _("fast"))
    return gauged(_("Rate"), s.observation.cpr.rate_per_min, RATE_PER_MIN, _("/min"), aim, verdicts)


def _depth(s: Status, _: Words) -> Reading:
    cpr = s.observation.cpr
    if not _is_measured(s) or (cpr.active and cpr.depth_mm is None):
        return Reading(_("Depth"), _("not measured"), "")
    aim, verdicts = _("aim for {low} to {high} mm"), (_("shallow"), _("good"), _("deep"))
    return gauged(_("Depth"), cpr.depth_mm, s.settings.protocol.depth_mm, "mm", aim, verdicts)


def _beat(s: Status, _: Words) -> Reading:
    """Show the metronome. The share jumps between 0 and 1 with each click."""
    start = s.heard.metronome
    if not s.metronome:
        return Reading(_("Beat"), _("off"), "")
    beats = int((s.t - start.t) * start.rate / 60) if start and start.rate else 0
    return Reading(_("Beat"), _("PUSH"), "good", share=beats % 2)


def _analyser(s: Status, _: Words) -> Reading:
    text, emphasis = ADVICE[s.observation.rhythm.advice]
    return Reading(
        _("Analyser"), _(text), emphasis, note=reason_text(s.observation.rhythm.reason, _)
    )


def _no_ecg(s: Status) -> str:
    return N_("The AED is off") if s.state is StateName.OFF else NO_ECG.get(s.observation.pads, "")


def _advice(s: Status, _: Words) -> Reading:
    if why := _no_ecg(s):
        return Reading(_("Advice"), NO_VALUE, note=_(why))
    # Between analyses the verdict is not acted on, and nobody should stop CPR for it.
    is_idle = s.state in BETWEEN_ANALYSES and s.observation.rhythm.advice != "undecided"
    said = _analyser(s, _)
    caveat = _("if analysed now") if is_idle else ""
    return Reading(_("Advice"), said.text, said.emphasis, caveat, said.note)


def _heart_rate(s: Status, _: Words) -> Reading | None:
    rate = number(s.observation.rhythm.heart_rate_per_min)
    return None if _no_ecg(s) else Reading(_("Heart rate"), rate, unit=_("/min"))


def _circulation(s: Status, _: Words) -> Reading | None:
    if _no_ecg(s) or not s.observation.circulation or not s.settings.profile.show_oximeter:
        return None
    text, emphasis = CIRCULATION[s.observation.circulation]
    return Reading("", _(text), emphasis)


def pulse_warnings(pulse: PulseReading, _: Words) -> list[str]:
    warnings = {
        _("Sensor may be off"): pulse.sensor_maybe_off,
        _("Irregular pulse"): pulse.irregular,
        _("Venous pulsation"): pulse.venous_pulsation,
    }
    return [text for text, applies in warnings.items() if applies]


def _signal(s: Status, _: Words) -> Reading:
    pulse = s.observation.pulse
    signal, reason = SIGNAL[pulse.state], reason_text(pulse.reason, _)
    if s.state is StateName.OFF:
        return Reading("", "", note=_("The AED is off"))
    if pulse.state is PulseState.CPR_GENERATED:
        return Reading("", _(signal), "warn", note=reason)
    if warnings := pulse_warnings(pulse, _):
        return Reading("", warnings[0], "warn", note=reason)
    if pulse.reason.lower().startswith(signal.lower()):
        return Reading("", "", note=reason[:1].upper() + reason[1:])
    return Reading("", "", note=": ".join(filter(None, (_(signal), reason))))


def _oximeter(label: str, field: str, unit: str, decimals: int = 0) -> Reader:
    def read(s: Status, _: Words) -> Reading:
        value = None if s.state is StateName.OFF else getattr(s.observation.pulse, field)
        return Reading(_(label), _.figure(number(value, decimals)), unit=unit)

    return read


def _truth(s: Status, _: Words) -> Reading:
    if (truth := s.truth) is None:
        return Reading(_("Truth"), NO_VALUE, note=_("not known: this is a recording"))
    name = next((_(text) for key, text in RHYTHMS.items() if key == truth.rhythm), truth.rhythm)
    notes = []
    if truth.rate_per_min:
        notes.append(_("{rate}/min", rate=number(truth.rate_per_min)))
    if truth.pulse:
        notes.append(_("a pulse, SpO2 {spo2} %", spo2=number(truth.spo2_pct)))
    else:
        notes.append(_("no pulse"))
    if capture := capture_text(s, _):
        notes.append(capture)
    notes.append(_(BREATHING[truth.breathing]))
    return Reading(_("Truth"), name, note=", ".join(notes))


def _phone(s: Status, _: Words) -> Reading | None:
    if not s.phone.wanted or (s.phone.state == "none" and not s.phone.awaited):
        return None
    if s.phone.state == "lost":
        return Reading(_("Phone"), _("link lost"), "warn")
    if s.phone.state == "none":
        screen_only = _("monitor only") if s.manual else _("AED only")
        return Reading(_("Phone"), screen_only if s.phone.page == "live" else _("none yet"), "warn")
    if s.phone.check == "failed":
        return Reading(_("Phone"), _("failed its check"), "warn")
    if not s.phone.measures_depth:
        return Reading(_("Phone"), _("rate only"), "good")
    return Reading(_("Phone"), _("passed its check") if s.phone.check else _("measuring"), "good")


def _timer(s: Status, _: Words) -> Reading:
    if s.cycle_left_s is None:
        return Reading(_("Time"), minutes(s.t))
    return Reading(_("CPR left"), minutes(math.ceil(s.cycle_left_s)))


def is_small_patient(s: Status) -> bool:
    """True if the pads belong on the chest and the back."""
    return s.child_mode or s.settings.protocol.age == "infant"


def _pads(s: Status, _: Words) -> Reading:
    where = _("chest and back") if is_small_patient(s) else _("right collarbone, left side")
    return Reading(_("Pads on") if pads_are_on(s) else _("Pads off"), where)


def _cycle(s: Status, _: Words) -> Reading:
    return Reading(_("Cycle"), "-:--" if s.cycle_left_s is None else _timer(s, _).text)


def _charge(s: Status, _: Words) -> Reading:
    share = s.charge_share
    if share is None:
        return Reading(_("Energy") if s.manual else _("Next"), f"{s.joules} J", "", share=0.0)
    label = _("Charged") if share >= 1 else _("Charging")
    return Reading(label, f"{s.joules} J", "warn", share=share)


def _mode(s: Status, _: Words) -> Reading:
    if s.child_mode:
        return Reading(_("Mode"), _("CHILD"), "warn")
    return Reading(_("Mode"), _("adult"), "")


def _sync(s: Status, _: Words) -> Reading:
    if s.manual and s.manual.sync:
        return Reading(_("Sync"), _("on"), "warn")
    return Reading(_("Sync"), _("off"), "")


def _pacer(s: Status, _: Words) -> Reading | None:
    if s.manual is None:
        return None
    pacer = s.manual.pacer
    setting = f"{_('{rate}/min', rate=number(pacer.rate))} {pacer.current_ma:g} mA"
    if not pacer.on:
        return Reading(_("Pacer"), f"{_('off')} ({setting})", "")
    return Reading(_("Pacer") if pacer.demand else _("Fixed rate"), setting, "warn")


def _asked_advice(s: Status, _: Words) -> Reading:
    """A monitor-defibrillator has an opinion only when it was asked for one."""
    if s.manual is None or s.manual.advice is None:
        return Reading(_("Analyser"), NO_VALUE)
    text, emphasis = ADVICE[s.manual.advice]
    return Reading(_("Analyser"), _(text), emphasis)


DEVICE: dict[str, Reader] = {
    "cycle": _cycle,
    "shocks": lambda s, _: Reading(_("Shocks"), str(s.shocks)),
    "charge": _charge,
    "mode": _mode,
    "battery": lambda s, _: Reading(_("Battery"), f"{s.battery_pct:.0f} %", ""),
}
READINGS: dict[str, Reader] = {
    "rate": _rate,
    "depth": _depth,
    "beat": _beat,
    "analyser": _analyser,
    "advice": _advice,
    "heart_rate": _heart_rate,
    "circulation": _circulation,
    "spo2": _oximeter("SpO2", "spo2_pct", "%"),
    "pulse": _oximeter(N_("Pulse"), "rate_per_min", ""),
    "perfusion": _oximeter(N_("PI"), "perfusion_pct", "%", 1),
    "signal": _signal,
    "truth": _truth,
    "phone": _phone,
    "timer": _timer,
    "pads": _pads,
    "volume": lambda s, _: Reading(_("Volume"), f"{s.heard.volume_pct} %", ""),
}
MONITOR_DEVICE: dict[str, Reader] = {
    "charge": _charge,
    "sync": _sync,
    "shocks": DEVICE["shocks"],
    "pacer": _pacer,
    "cycle": _cycle,
}
MONITOR_READINGS: dict[str, Reader] = {
    "analyser": _asked_advice,
    **{name: READINGS[name] for name in ("rate", "depth", "truth", "phone", "timer", "volume")},
}
