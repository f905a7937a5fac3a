"""Drugs and other treatments, and what each guideline says of them and of shocks for an adult.

The debrief judges by these tables, and the virtual team works from them. No clinician has
reviewed them.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

LEAST_ENERGY_J, MOST_ENERGY_J = 2, 360
SHOCKABLE = ("vf", "fine_vf", "vt", "torsades")  # in an arrest

# What every run offers, each with the doses in mg that a screen lists. A scenario may add more.
TREATMENTS: Mapping[str, tuple[float, ...]] = {
    "adrenaline": (1, 0.5, 0.1),
    "amiodarone": (300, 150),
    "atropine": (1, 0.5),
    "adenosine": (6, 12, 18),
    "naloxone": (0.4, 2),
    "oxygen": (),
    "airway": (),
    "fluids": (),
}
ADRENALINE_MG = 1.0
ADRENALINE_EVERY_S = (180.0, 300.0)
AMIODARONE_MG = (300.0, 150.0)  # in an arrest: the first dose, and the second
MOST_ATROPINE_MG = 3.0
PACING_PER_MIN = (60, 100)


class Energy(NamedTuple):
    """The energy of a first shock, in joules. A later one may be higher."""

    least_j: int
    most_j: int = MOST_ENERGY_J


@dataclass(frozen=True)
class Guideline:
    """What one guideline asks of a team with a monitor-defibrillator.

    Attributes:
        defibrillation: The energy for VF and for VT with no pulse.
        cardioversion: The energy for each fast rhythm with a pulse. A device that cannot give so
            much gives its most.
        adrenaline_after_shocks: How many shocks come first, while the rhythm is shockable.
        amiodarone_after_shocks: How many come before its first dose, and before its second.
        atropine_mg: One dose.
    """

    defibrillation: Energy
    cardioversion: Mapping[str, Energy]
    adrenaline_after_shocks: int
    amiodarone_after_shocks: tuple[int, int]
    atropine_mg: float


GUIDELINES: Mapping[str, Guideline] = {
    "aha": Guideline(
        defibrillation=Energy(120),
        cardioversion={
            "af": Energy(200),
            "flutter": Energy(200),
            "svt": Energy(100),
            "vt": Energy(100),
        },
        adrenaline_after_shocks=2,
        amiodarone_after_shocks=(3, 4),
        atropine_mg=1.0,
    ),
    "erc": Guideline(
        defibrillation=Energy(150),
        cardioversion={
            "af": Energy(MOST_ENERGY_J),
            "flutter": Energy(70, 120),
            "svt": Energy(70, 120),
            "vt": Energy(120, 150),
        },
        adrenaline_after_shocks=3,
        amiodarone_after_shocks=(3, 5),
        atropine_mg=0.5,
    ),
}
