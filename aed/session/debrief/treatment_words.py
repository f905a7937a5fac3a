"""Treatments in words, for the debrief and for the screens that offer them."""

from collections.abc import Mapping

from aed.words import N_, Words
from devices.commands import Give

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
    if given.dose_mg is not None:
        return f"{label} {_.figure(f'{given.dose_mg:g}')} mg"
    return f"{label} {given.dose or ''}".rstrip()
