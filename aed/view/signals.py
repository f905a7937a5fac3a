"""What the signals view shows an engineer: each stage's waveform, and where each number is from."""

from dataclasses import dataclass

import numpy as np

from aed.monitor.observation import PulseReading
from aed.station.status import Status, Traces
from aed.view.readings import NO_VALUE, Reading, number, pulse_warnings
from aed.words import NC_, Words
from aed.words.reasons import reason_text
from devices.channels import LIGHT
from devices.ports import Channel, Samples

REFERENCE_SPANS = {"acceleration": 5000.0, "depth": 40.0, "force": 300.0, "impedance": 0.5}
GRADES: dict[str | None, str] = {
    "none": NC_("artifact", "none"),
    "mild": NC_("artifact", "mild"),
    "moderate": NC_("artifact", "moderate"),
    "severe": NC_("artifact", "severe"),
}


@dataclass(frozen=True)
class Waveform:
    """One labelled trace. NaN marks the samples that its stage has not given."""

    id: str
    label: str
    samples: Samples
    unit: str = ""
    least_span: float = 0.0  # so that noise is not blown up to look like a signal


def waveforms(s: Status, traces: Traces, _: Words) -> list[Waveform]:
    """List the waveforms that this run's channels give, each stage after its input."""
    channels, stages = s.settings.layout.channels, traces.stages
    shown = []
    if s.has_cpr_sensor:
        sensor = s.observation.cpr.sensor
        span = REFERENCE_SPANS.get(sensor.kind, 0.0) if sensor else 0.0
        shown += [Waveform("reference", _("Reference"), stages["reference"], "", span)]
    if Channel.ECG in channels:
        shown += [
            Waveform("raw", _("ECG raw"), traces.ecg_mv, "mV", 1.0),
            Waveform("artifact", _("Artifact"), traces.ecg_mv - traces.cleaned_mv, "mV", 1.0),
            Waveform("cleaned", _("Cleaned"), traces.cleaned_mv, "mV", 1.0),
        ]
    if channels.intersection(LIGHT):
        level = float(np.fmax.reduce(np.abs(traces.pleth), initial=0.0))
        shown += [Waveform("pleth", _("Pleth raw"), traces.pleth, "", level / 100)]
    if {Channel.IR, Channel.RED} <= channels:
        shown += [
            Waveform("ir", _("ICA IR"), stages["restored_ir"], "%", 0.1),
            Waveform("red", _("ICA red"), stages["restored_red"], "%", 0.1),
        ]
    if Channel.CO2 in traces.others:
        shown += [Waveform("co2", "CO2", traces.others[Channel.CO2], "mmHg", 40.0)]
    return shown


def origins(s: Status, _: Words) -> list[Reading]:
    """List each number, with a note of the method that gave it and of its age."""
    cpr, rhythm, pulse = s.observation.cpr, s.observation.rhythm, s.observation.pulse

    def by(method: str | None, age_s: float | None) -> str:
        if method is None or age_s is None:
            return ""
        return _("{method}, {age} s old", method=method, age=_.figure(number(age_s, 1)))

    since_s = None if cpr.last_compression_s is None else s.observation.t - cpr.last_compression_s
    meter = by(cpr.sensor and _(cpr.sensor.label), since_s) if cpr.active else ""
    ecg = _("raw ECG, last {length} s") if rhythm.hands_off else _("cleaned ECG, last {length} s")
    ecg = ecg.format(length=_.figure(number(rhythm.window_s, 1))) if rhythm.window_s else ""
    beats = _("R waves of the raw ECG") if s.manual else ecg
    embedding = _("embedding, last 64 beats") if pulse.rmssd_ms is not None else ""
    spo2, rate = by(pulse.spo2_source, pulse.spo2_age_s), by(pulse.rate_source, pulse.rate_age_s)
    return [
        Reading(_("CPR rate"), number(cpr.rate_per_min), unit=_("/min"), note=meter),
        Reading(_("CPR depth"), number(cpr.depth_mm), unit="mm", note=meter),
        Reading(_("Artifact"), _(GRADES.get(rhythm.artifact_grade, NO_VALUE))),
        Reading(_("P(shock)"), _.figure(number(rhythm.probability, 2)), note=ecg),
        Reading(_("Heart rate"), number(s.heart_rate_per_min), unit=_("/min"), note=beats),
        Reading("SpO2", number(pulse.spo2_pct), unit="%", note=spo2),
        Reading(_("Pulse"), number(pulse.rate_per_min), unit=_("/min"), note=rate),
        Reading("RMSSD", number(pulse.rmssd_ms), unit="ms", note=embedding),
        Reading(_("Oximeter"), "", note=_oximeter_note(pulse, _)),
    ]


def _oximeter_note(pulse: PulseReading, _: Words) -> str:
    return _.listed(filter(None, (*pulse_warnings(pulse, _), reason_text(pulse.reason, _))))
