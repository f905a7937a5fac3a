"""How the virtual rescuer compresses: as taught, but for its flaws."""

from dataclasses import dataclass

from devices.prompts import PromptId
from scenarios.patient.chest import Stroke
from scenarios.patient.streams import Rng
from scenarios.schema import RescuerSettings

TAUGHT_RATE = 110.0
FLAWED_RATES = {"slow": 85.0, "fast": 138.0}
FLAWED_DEPTHS = {"shallow": 0.64, "deep": 1.27}  # of the depth taught
FLAWED_LEANING_MM = 12.0
FRESH_S, SPENT_S, SPENT_LOSS = 15.0, 55.0, 0.4  # a tiring rescuer's depth fades between these


@dataclass(frozen=True)
class Training:
    """What the rescuer was taught. No `compressions_per_set` means hands-only."""

    compressions_per_set: int | None = 30
    depth_mm: float = 55.0


class Technique:
    def __init__(self, settings: RescuerSettings, training: Training, rng: Rng) -> None:
        flaws = settings.flaws
        self._rng = rng
        self._taught_mm = training.depth_mm
        self._own_rate = settings.rate or next(filter(None, map(FLAWED_RATES.get, flaws)), None)
        share = next(filter(None, map(FLAWED_DEPTHS.get, flaws)), 1.0)
        self._depth_mm = settings.depth_mm or share * training.depth_mm
        flawed_lean_mm = FLAWED_LEANING_MM * ("leaning" in flaws)
        self._leaning_mm = flawed_lean_mm if settings.leaning_mm is None else settings.leaning_mm
        self._tires = "tiring" in flaws
        self._worked_s = 0.0
        self._attack = rng.uniform(1.4, 1.9)
        self.metronome_rate = TAUGHT_RATE

    def stroke(self, start_s: float) -> Stroke:
        period_s = 60 / (self._own_rate or self.metronome_rate)
        self._worked_s += period_s * self._tires
        fatigue = min(max((self._worked_s - FRESH_S) / (SPENT_S - FRESH_S), 0), 1)
        depth_mm = self._depth_mm * (1 - SPENT_LOSS * fatigue)
        leaning_mm = min(self._leaning_mm, depth_mm / 2)
        return Stroke(start_s, period_s, depth_mm, leaning_mm, self._attack).by_hand(self._rng)

    def rest(self) -> None:
        self._worked_s = 0.0

    def heed(self, correction: PromptId) -> None:
        match correction:
            case PromptId.PUSH_HARDER | PromptId.PUSH_SOFTER:
                self._depth_mm = self._taught_mm
                self.rest()
            case PromptId.PUSH_FASTER | PromptId.PUSH_SLOWER:
                self._own_rate = None
            case PromptId.RELEASE_FULLY:
                self._leaning_mm = 0.0
