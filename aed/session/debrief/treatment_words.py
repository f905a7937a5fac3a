"""Rhythms and treatments in words, for the debrief and for the screens that offer them."""

from collections.abc import Iterator, Mapping

from aed.session.debrief.treatment import Phase, TreatmentLog
from aed.words import N_, Words
from devices.commands import Give, RhythmName
from devices.events import Pacing, Sign

SETTLED_S = 4.0  # a setting of the pacer that lasted less was only a step on the way

RHYTHMS: dict[RhythmName, str] = {
    "vf": N_("VF"),
    "fine_vf": N_("Fine VF"),
    "vt": N_("VT"),
    "torsades": N_("Torsades"),
    "asystole": N_("Asystole"),
    "pea": N_("PEA"),
    "sinus": N_("Sinus"),
    "bradycardia": N_("Bradycardia"),
    "svt": N_("SVT"),
    "af": N_("AF"),
    "paced": N_("Paced"),
    "flutter": N_("Flutter"),
    "heart_block": N_("Heart block"),
}
SIGNS: dict[Sign, str] = {
    "fast": N_("fast pulse"),
    "slow": N_("slow pulse"),
    "hypotensive": N_("low pressure"),
    "hypoxic": N_("low saturation"),
    "captured": N_("the pacer captures"),
}
TREATMENT_LABELS = {
    "adrenaline": N_("Adrenaline"),
    "amiodarone": N_("Amiodarone"),
    "atropine": N_("Atropine"),
    "adenosine": N_("Adenosine"),
    "naloxone": N_("Naloxone"),
    "oxygen": N_("Oxygen"),
    "airway": N_("Advanced airway"),
    "fluids": N_("Fluids"),
}


def treatment_text(given: Give, own_labels: Mapping[str, str], _: Words) -> str:
    """Name a treatment with its dose, as in `Adrenaline 1 mg`."""
    label = _(own_labels.get(given.what) or TREATMENT_LABELS.get(given.what, given.what))
    return f"{label} {dose_text(given, _)}".rstrip()


def dose_text(given: Give, _: Words) -> str:
    """Write a dose, as in `1 mg`. Empty if there is none."""
    if given.dose_mg is None:
        return str(given.dose or "")
    return f"{_.figure(f'{given.dose_mg:g}')} mg"


def phase_text(phase: Phase, _: Words) -> str:
    """Say what the patient had, as in `VT: fast pulse, low pressure`."""
    rhythm = next((text for name, text in RHYTHMS.items() if name == phase.rhythm), phase.rhythm)
    signs = [_(SIGNS[sign]) for sign in phase.signs]
    pulse = _("with a pulse") if phase.pulse else _("no pulse")
    return _("{label}: {text}", label=_(rhythm), text=_.listed(signs or [pulse]))


def treatment_moments(
    treatment: TreatmentLog, own_labels: Mapping[str, str], _: Words
) -> Iterator[tuple[float, str]]:
    """Give the time and the words of each drug, check and setting of the pacer."""
    for t, given in treatment.doses:
        yield t, treatment_text(given, own_labels, _)
    for span, names in treatment.causes:
        labels = " / ".join(treatment_text(Give(name), own_labels, _) for name in names)
        yield span.start_s, _("The patient needs: {treatments}", treatments=labels)
    for t in treatment.pulse_checks_s:
        yield t, _("Pulse check")
    settings = treatment.pacer_settings
    for each, following in zip(settings, [*settings[1:], None], strict=False):
        is_a_step = following and following.on and following.t - each.t < SETTLED_S
        if not (each.on and is_a_step):
            yield each.t, _pacer_text(each, _)
    for cuff in treatment.cuff_results:
        reading = "{}/{} mmHg".format(*cuff.bp_mmhg) if cuff.bp_mmhg else _("no reading")
        yield cuff.t, _("{label}: {text}", label=_("Blood pressure"), text=reading)


def _pacer_text(setting: Pacing, _: Words) -> str:
    if not setting.on:
        return _("Pacer off")
    text = N_("Pacer at {rate} a minute and {current} mA")
    return _(text, rate=round(setting.rate), current=round(setting.current_ma))
