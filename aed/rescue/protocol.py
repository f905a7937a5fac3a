"""The CPR technique that is coached and scored: the `[protocol]` table of a scenario."""

from typing import Literal, NamedTuple

from devices.config import Settings

Ratio = Literal["30:2", "15:2", "hands-only"]


class Band(NamedTuple):
    low: float
    high: float

    @property
    def middle(self) -> float:
        return (self.low + self.high) / 2

    def holds(self, value: float) -> bool:
        return self.low <= value <= self.high


RATE_PER_MIN = Band(100, 120)
METRONOME_PER_MIN = 110.0
DEPTH_MM = {"adult": Band(50, 60), "child": Band(45, 55), "infant": Band(35, 45)}
MAX_LEANING_MM = 5.0
MAX_PAUSE_S = 10.0
TWO_BREATHS_S = 5.0


class CprProtocol(Settings):
    guideline: Literal["aha", "erc"] = "aha"
    age: Literal["adult", "child", "infant"] = "adult"
    rescuers: Literal[1, 2] = 1
    ratio: Ratio | None = None  # None: as the guideline has it
    opening_breaths: bool | None = None
    metronome: bool = True
    coaching: bool = True

    @property
    def ratio_in_use(self) -> Ratio:
        if self.ratio is not None:
            return self.ratio
        if self.age != "adult" and (self.guideline == "erc" or self.rescuers == 2):
            return "15:2"
        return "30:2"

    @property
    def compressions_per_set(self) -> int | None:
        """How many compressions come between breaths; None for hands-only CPR."""
        return {"30:2": 30, "15:2": 15, "hands-only": None}[self.ratio_in_use]

    @property
    def starts_with_breaths(self) -> bool:
        if self.opening_breaths is not None:
            return self.opening_breaths
        return self.guideline == "erc" and self.age != "adult" and self.ratio != "hands-only"

    @property
    def depth_mm(self) -> Band:
        return DEPTH_MM[self.age]
