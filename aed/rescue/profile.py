"""How one model of AED behaves: the `[device]` table of a scenario, or a profile file."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from devices.config import Settings

Joules = Annotated[int, Field(ge=1, le=360)]
Analysis = Literal["during-cpr", "classic"]


class Profile(Settings):
    profile: Analysis = "during-cpr"
    automatic: bool = False
    energies_j: tuple[Joules, ...] = Field((150, 150, 200), min_length=1, max_length=10)
    child_energy_j: Joules = 50
    charge_s: float = Field(4.0, ge=0.5, le=30)
    disarm_s: float = Field(30.0, ge=10, le=120)
    cancel_on_conversion: bool = True
    vt_cutoff: float = Field(150.0, ge=120, le=230)
    cycle_s: float = Field(120.0, ge=10, le=600)
    refibrillation_check: bool = False
    compressor: Literal["none", "pause", "synchronised"] = "none"
    shock_phase: float = Field(0.25, ge=0, lt=1)  # of the compressor's cycle, from its deepest
    battery_pct: float = Field(100.0, ge=0, le=100)
    show_oximeter: bool = True

    @model_validator(mode="after")
    def _needs_analysis_during_cpr(self) -> Self:
        if not self.analyses_during_cpr:
            if self.compressor == "synchronised":
                raise ValueError('A synchronised shock needs profile = "during-cpr".')
            if self.refibrillation_check:
                raise ValueError('refibrillation_check needs profile = "during-cpr".')
        return self

    @property
    def analyses_during_cpr(self) -> bool:
        return self.profile == "during-cpr"

    def energy_j(self, shocks_given: int, child_mode: bool) -> int:
        """The energy of the next shock; the last of the series repeats."""
        if child_mode:
            return self.child_energy_j
        return self.energies_j[min(shocks_given, len(self.energies_j) - 1)]
