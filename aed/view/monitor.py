"""The face of a monitor-defibrillator: its numbers, its alarms, its message and its keys.

All of it is what the device has measured or been told. It never names a rhythm, and gives the
analyser's advice only when that was asked for.
"""

import math
from typing import Any, NamedTuple

from aed.monitor.observation import Pads, PulseState
from aed.rescue.manual_state import ManualState
from aed.session.debrief.wording import DISARMS, clock
from aed.station.status import Status
from aed.view.readings import NO_ECG, SIGNAL, minutes, number
from aed.view.sound import CHARGING
from aed.view.treatments import Treatment, treatment_log, treatments
from aed.words import N_, Words
from devices.events import AlarmName, FaultName, StateName

NEWS_STAYS_S = 6.0
MARKS_SHOWN = 4
SWITCH_ON = N_("Press the green button to switch the monitor on.")
ALARMS: dict[AlarmName, tuple[str, str]] = {  # the words, and the number that flashes
    "heart_rate_low": (N_("Heart rate low"), "heart_rate"),
    "heart_rate_high": (N_("Heart rate high"), "heart_rate"),
    "spo2_low": (N_("SpO2 low"), "spo2"),
}
ADVICE = {
    "shock": N_("Shock advised"),
    "no_shock": N_("No shock advised"),
    "undecided": N_("No advice. Stop CPR, keep still and analyse again."),
}
FAULTS = {
    FaultName.EMPTY_BATTERY: N_("Empty battery"),
    FaultName.ECG_SENSOR: N_("The ECG has failed."),
    FaultName.LOW_BATTERY: N_("Low battery"),
}
# An oximeter that said "No pulse" would stand in for the team's own check.
OXIMETER = SIGNAL | {PulseState.PULSE: "", PulseState.PULSE_LOST: SIGNAL[PulseState.SEARCHING]}


class Message(NamedTuple):
    """The line in which the defibrillator and the pacer say what they are doing."""

    text: str = ""
    emphasis: str = ""  # "warn" or "shock"


def monitor_view(s: Status, manual: ManualState, _: Words) -> dict[str, Any]:
    """Describe the face, as the field `monitor` of `GET api/learner` does."""
    left_s = s.cycle_left_s
    return {
        "texts": {
            "elapsed": minutes(s.t),
            "cycle": "-:--" if left_s is None else minutes(math.ceil(left_s)),
            "shocks": str(s.shocks),
            "joules": str(s.joules),
            "pacer_rate": number(manual.pacer.rate),
            "pacer_current": number(manual.pacer.current_ma),
            "alarm": " · ".join(_(ALARMS[name][0]) for name in manual.alarms),
            **_vitals(s, _),
            **_pressure(s, manual, _),
        },
        "alarming": [ALARMS[name][1] for name in manual.alarms],
        "message": _message(s, manual, _)._asdict(),
        "lit": _lights(s, manual),
        "why_not": {key: _(why) for key, why in why_not(s, manual).items()},
        "treatments": [_offer(each) for each in treatments(s, _)],
        "marks": [vars(line) for line in treatment_log(s, _)[-MARKS_SHOWN:]],
    }


def why_not(s: Status, manual: ManualState) -> dict[str, str]:
    """Say why a key would do nothing now, by its name. `any` stands for all that are not named."""
    if s.ended:
        return {"any": N_("The run has ended.")}
    if s.paused:
        return {"any": N_("Wait for the instructor.")}
    if s.state is StateName.OFF:
        return {"any": SWITCH_ON}
    why = {}
    if s.state is not StateName.ARMED:
        is_charging = s.state in CHARGING
        why["fire"] = N_("Wait until it has charged.") if is_charging else N_("Charge first.")
    if s.state is StateName.ARMED:
        why["charge"] = N_("It is charged.")
    if manual.cuff_since_s is not None:
        why["measure_bp"] = N_("The cuff is measuring.")
    if manual.pacer.on:
        why["analyse"] = N_("Switch the pacer off first.")
    if FaultName.ECG_SENSOR in s.faults:
        why["analyse"] = FAULTS[FaultName.ECG_SENSOR]
    elif s.observation.pads in NO_ECG:
        why["analyse"] = NO_ECG[s.observation.pads]
    if FaultName.EMPTY_BATTERY in s.faults:
        why |= dict.fromkeys(("charge", "pacer", "analyse"), FAULTS[FaultName.EMPTY_BATTERY])
    return why


def _offer(treatment: Treatment) -> dict[str, Any]:
    doses = [
        {
            "id": each.id,
            "label": each.label,
            "command": each.command.to_json() if each.enabled else None,
        }
        for each in treatment.doses
    ]
    return {**vars(treatment), "doses": doses}


def _lights(s: Status, manual: ManualState) -> dict[str, bool]:
    return {
        "charge": s.charge_share is not None,
        "sync": manual.sync,
        "analyse": s.state in (StateName.ANALYSING, StateName.ANALYSING_DURING_CPR),
        "pacer": manual.pacer.on,
        "pacer_fixed": not manual.pacer.demand,
        "measure_bp": manual.cuff_since_s is not None,
        "silence": s.observation.t < manual.silenced_until_s,
    }


def _vitals(s: Status, _: Words) -> dict[str, str]:
    seen = s.observation
    has_pulse = seen.pulse.state in (PulseState.PULSE, PulseState.CPR_GENERATED)
    texts = {
        "heart_rate": number(s.heart_rate_per_min),
        "ecg_note": _(NO_ECG.get(seen.pads, "")),
        "spo2": number(seen.pulse.spo2_pct if has_pulse else None),
        "pulse": number(seen.pulse.rate_per_min if has_pulse else None),
        "pleth_note": _(OXIMETER[seen.pulse.state]),
        "etco2": number(seen.breaths.etco2_mmhg),
        "breaths": number(seen.breaths.rate_per_min),
    }
    return dict.fromkeys(texts, "") if s.state is StateName.OFF else texts


def _pressure(s: Status, manual: ManualState, _: Words) -> dict[str, str]:
    """The last reading stays while the cuff runs, so it always stands beside its time."""
    reading, note = "--/--", ""
    if manual.bp_s is not None:
        note = clock(s.settings.start_s + manual.bp_s)
        if manual.bp_mmhg:
            reading = "{}/{}".format(*manual.bp_mmhg)
        else:
            note = _("failed at {time}", time=note)
    if manual.cuff_since_s is not None:
        note = " · ".join(filter(None, (note if manual.bp_mmhg else "", _("measuring"))))
    return {"bp": reading, "bp_note": note}


def _message(s: Status, manual: ManualState, _: Words) -> Message:
    if s.state is StateName.OFF:
        return Message()
    if s.paused:
        return Message(_("Paused"), "warn")
    return _of_the_work(s, manual, _) or _news(s, manual, _) or _standing(s, manual, _)


def _of_the_work(s: Status, manual: ManualState, _: Words) -> Message | None:
    if s.state is StateName.ANALYSING:
        return Message(_("Analysing. Hands off the patient."), "warn")
    if s.state is StateName.ANALYSING_DURING_CPR:
        return Message(_("Analysing during CPR"), "warn")
    if s.state in CHARGING:
        return Message(_("Charging to {joules} J", joules=s.joules), "warn")
    if s.state is not StateName.ARMED:
        return None
    if not manual.sync:
        return Message(_("{joules} J ready. Stand clear.", joules=s.joules), "shock")
    if s.observation.t <= manual.fires_until_s:
        return Message(_("Sync: waiting for an R wave. Keep holding."), "shock")
    return Message(_("{joules} J ready, in sync. Hold the shock key.", joules=s.joules), "shock")


def _news(s: Status, manual: ManualState, _: Words) -> Message | None:
    """The latest of what has just happened."""
    shock, disarm = s.heard.shock, s.heard.disarm
    news = {}
    if manual.advice:
        news[s.settings.start_s + manual.advised_s] = Message(_(ADVICE[manual.advice]), "warn")
    if shock and s.t - shock.t < NEWS_STAYS_S:
        news[shock.t] = Message(_("Shock, {joules} J", joules=shock.joules))
    if disarm and s.t - disarm.t < NEWS_STAYS_S:
        news[disarm.t] = Message(_(DISARMS[disarm.reason]), "warn")
    return news[max(news)] if news else None


def _standing(s: Status, manual: ManualState, _: Words) -> Message:
    faults = [_(text) for name, text in FAULTS.items() if name in s.faults]
    pacer = manual.pacer
    if s.observation.pads is Pads.OFF:
        return Message(_("Put the pads on."), "warn")
    if pacer.on and not pacer.current_ma:
        return Message(_("The pacer gives nothing at 0 mA."), "warn")
    if pacer.on:
        rate, current = number(pacer.rate), number(pacer.current_ma)
        pacing = _("Pacing at {rate}/min, {current} mA", rate=rate, current=current)
        return Message(" · ".join((pacing, *faults)))
    if manual.sync:
        return Message(" · ".join((_("Sync is on"), *faults)))
    return Message(faults[0], "warn") if faults else Message()
