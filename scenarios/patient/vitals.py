"""What the patient's heart and blood are doing."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple, TypeAlias

from devices.commands import RhythmName
from devices.ports import Samples

Pressure: TypeAlias = tuple[float, float]  # systolic and diastolic, in mmHg


class Typical(NamedTuple):
    """The rate and pulse that a rhythm has unless a scenario says otherwise."""

    rate: float | None
    pulse: bool


TYPICAL: dict[RhythmName, Typical] = {
    "vf": Typical(None, False),
    "fine_vf": Typical(None, False),
    "vt": Typical(200, False),
    "torsades": Typical(240, False),
    "asystole": Typical(None, False),
    "pea": Typical(50, False),
    "sinus": Typical(75, True),
    "bradycardia": Typical(40, True),
    "svt": Typical(180, True),
    "af": Typical(110, True),
    "paced": Typical(70, True),
    "flutter": Typical(150, True),
    "heart_block": Typical(32, True),
}


@dataclass(frozen=True)
class Vitals:
    """The state of the virtual patient's heart and blood.

    Attributes:
        rhythm: The heart's rhythm.
        rate: Beats a minute, or waves a minute in VF. None draws VF's rate from the seed.
        pulse: Whether the beats pump blood.
        spo2: The oxygen saturation, in percent.
        perfusion_pct: The infrared pulse, peak to peak, as a percentage of the steady light.
        ectopics_per_min: Premature ventricular beats a minute.
        pacing_rate: Pacemaker spikes a minute that capture nothing.
        amplitude_mv: The ECG's size in mV, peak to peak. None draws it from the seed.
        recorded_ecg: An ECG in mV at 250 Hz, looped in place of the simulated one.
        bp: The systolic and diastolic pressure, in mmHg. None is what the rhythm and rate give.
        paced_bp: The same while a pacer captures. None is somewhat above `bp`.
        etco2_mmhg: The end-tidal CO2; with no pulse, that under good CPR. None is the usual.
        resp_rate: The patient's own breaths a minute. None is the usual.
        capture_ma: The current from which a pacer captures. None is the usual, if there is a pulse.
        rate_glides: Whether the ECG is to reach `rate` from beat to beat, however far off it is.
    """

    rhythm: RhythmName = "asystole"
    rate: float | None = None
    pulse: bool = False
    spo2: float = 97.0
    perfusion_pct: float = 2.0
    ectopics_per_min: float = 0.0
    pacing_rate: float = 0.0
    amplitude_mv: float | None = None
    recorded_ecg: Samples | None = field(default=None, compare=False, repr=False)
    bp: Pressure | None = None
    paced_bp: Pressure | None = None
    etco2_mmhg: float | None = None
    resp_rate: float | None = None
    capture_ma: float | None = None
    rate_glides: bool = field(default=False, compare=False, repr=False)

    def with_rhythm(
        self, rhythm: RhythmName, rate: float | None = None, pulse: bool | None = None
    ) -> "Vitals":
        """Change the rhythm. The rate, pulse, size, pressure and CO2 become those typical of it.

        Args:
            rhythm: The new rhythm.
            rate: Beats a minute, in place of the typical rate.
            pulse: Whether it has a pulse, in place of what is typical.

        Returns:
            The new vitals.
        """
        typical = TYPICAL[rhythm]
        fresh = replace(
            self._with_new_circulation(typical.pulse if pulse is None else pulse),
            rhythm=rhythm,
            rate=typical.rate,
            pulse=typical.pulse,
            amplitude_mv=None,
            recorded_ecg=None,
        )
        return fresh.with_beat(rate, pulse)

    def with_beat(self, rate: float | None, pulse: bool | None) -> "Vitals":
        """Change the rate or the pulse. Asystole keeps no rate, and VF gets no pulse.

        Args:
            rate: Beats a minute. None keeps the present rate.
            pulse: Whether the beats pump blood. None keeps what they do now.

        Returns:
            The new vitals.
        """
        has_beats = TYPICAL[self.rhythm].rate is not None
        pulse = has_beats and (self.pulse if pulse is None else pulse)
        return replace(
            self if pulse == self.pulse else self._with_new_circulation(pulse),
            rate=None if self.rhythm == "asystole" else rate or self.rate,
            pulse=pulse,
            rate_glides=False,
        )

    def _with_new_circulation(self, pulse: bool) -> "Vitals":
        """What was stated for one circulation does not hold for the next."""
        capture_ma = self.capture_ma if pulse else None
        return replace(
            self, bp=None, paced_bp=None, etco2_mmhg=None, resp_rate=None, capture_ma=capture_ma
        )
