"""What the patient's heart and blood are doing."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

from devices.commands import RhythmName
from devices.ports import Samples


class Typical(NamedTuple):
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
}


@dataclass(frozen=True)
class Vitals:
    rhythm: RhythmName = "asystole"
    rate: float | None = None  # beats a minute; in VF its waves, where None is this patient's own
    pulse: bool = False
    spo2: float = 97.0
    perfusion_pct: float = 2.0  # the infrared pulse, peak to peak, against its steady light
    ectopics_per_min: float = 0.0
    pacing_rate: float = 0.0  # of spikes that capture nothing
    amplitude_mv: float | None = None  # peak to peak; None is this patient's own
    recorded_ecg: Samples | None = field(default=None, compare=False, repr=False)

    def with_rhythm(
        self, rhythm: RhythmName, rate: float | None = None, pulse: bool | None = None
    ) -> "Vitals":
        """A new rhythm brings its own rate, pulse and size."""
        typical = TYPICAL[rhythm]
        fresh = replace(
            self,
            rhythm=rhythm,
            rate=typical.rate,
            pulse=typical.pulse,
            amplitude_mv=None,
            recorded_ecg=None,
        )
        return fresh.with_beat(rate, pulse)

    def with_beat(self, rate: float | None, pulse: bool | None) -> "Vitals":
        """Change those that are given, as far as the rhythm can have them."""
        has_beats = TYPICAL[self.rhythm].rate is not None
        return replace(
            self,
            rate=None if self.rhythm == "asystole" else rate or self.rate,
            pulse=has_beats and (self.pulse if pulse is None else pulse),
        )
