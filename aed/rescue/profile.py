"""How one model of AED behaves: the `[device]` table of a scenario, or a profile file."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from aed.oximetry.settings import Bandwidth, Method, Response
from aed.rescue.catalogue import Catalogue, PromptText, load_catalogue, reword
from aed.rescue.protocol import METRONOME_PER_MIN
from aed.words import N_
from devices.errors import unknown_value
from devices.files.config import Settings
from devices.prompts import PromptId
from devices.treatments import LEAST_ENERGY_J, MOST_ENERGY_J

Joules = Annotated[int, Field(ge=1, le=360)]
OpeningPrompt = Literal[
    "training_only", "adult_mode", "call_for_help", "call_at_once", "check_breathing", "bare_chest"
]

# The values of the key `profile`, each with its description. `modes.MODES` gives each its mode.
BUILT_IN = {
    "during-cpr": N_("Analyses and charges while you compress."),
    "classic": N_("Hands off for the analysis, as on most public AEDs."),
    "manual": N_("A monitor-defibrillator: the team reads the ECG, and decides."),
}
MANUAL_DISARM_S = 60.0
WARNINGS_S = 6.0  # what an automatic AED says between arming and its pause before the shock


class Profile(Settings):
    """How one model of AED behaves. `docs/rescue.md` explains each field."""

    profile: str = "during-cpr"
    description: Annotated[str, Field(max_length=200)] = ""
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
    oximeter: Method = "combined"
    oximeter_response: Response = "normal"
    oximeter_bandwidth: Bandwidth = "wide"
    oximeter_innovation: bool = False
    opening: Annotated[tuple[OpeningPrompt, ...], Field(max_length=6)] | None = None
    analysis_s: float = Field(6.0, ge=3, le=20)
    shock_delay_s: float = Field(1.0, ge=0, le=10)
    stacked_shocks: int = Field(1, ge=1, le=5)
    motion: Literal["wait", "restart", "cancel"] = "wait"
    coaches: bool = True
    metronome_rate: float = METRONOME_PER_MIN
    coach_only: bool = False
    drill_s: float = Field(120.0, ge=10, le=600)  # apart from `cycle_s`, which a class may shorten
    words: Mapping[PromptId, PromptText] = Field(default_factory=dict)
    clips: str | None = None
    max_joules: int = Field(MOST_ENERGY_J, ge=150, le=MOST_ENERGY_J)
    alarm_heart_rate_low: float = Field(50.0, ge=0, le=100)
    alarm_heart_rate_high: float = Field(120.0, gt=100, le=350)
    alarm_spo2_low: float = Field(90.0, ge=0, le=100)

    @model_validator(mode="before")
    @classmethod
    def _fit_a_monitor(cls, table: object) -> object:
        """A monitor holds its charge for longer. A class's options for an AED do not reach it."""
        if isinstance(table, Mapping) and table.get("profile") == "manual":
            return {"disarm_s": MANUAL_DISARM_S, **table, "show_oximeter": True, "automatic": False}
        return table

    @field_validator("profile")
    @classmethod
    def _is_built_in(cls, name: str) -> str:
        if name not in BUILT_IN:
            raise ValueError(unknown_value(name, BUILT_IN))
        return name

    @field_validator("metronome_rate")
    @classmethod
    def _is_a_rate_to_follow(cls, rate: float) -> float:
        if rate and not 80 <= rate <= 140:
            raise ValueError("Should be from 80 to 140 a minute, or 0 for no metronome.")
        return rate

    @model_validator(mode="after")
    def _settings_agree(self) -> Self:
        if not self.analyses_during_cpr:
            if self.compressor == "synchronised":
                raise ValueError('A synchronised shock needs profile = "during-cpr".')
            if self.refibrillation_check:
                raise ValueError('refibrillation_check needs profile = "during-cpr".')
        if self.is_manual and not LEAST_ENERGY_J <= self.energies_j[0] <= self.max_joules:
            raise ValueError(
                f"The first of energies_j must be from {LEAST_ENERGY_J} to max_joules."
            )
        if self.stacked_shocks > 1 and self.compressor == "synchronised":
            raise ValueError("Stacked shocks need a still chest: use another compressor setting.")
        if self.shock_delay_s + WARNINGS_S > self.disarm_s:
            raise ValueError(
                "It would disarm before it shocks: lower shock_delay_s or raise disarm_s."
            )
        return self

    def __hash__(self) -> int:
        return hash(self.model_dump_json(exclude={"words"}))  # a table of words has no hash

    @property
    def analyses_during_cpr(self) -> bool:
        """Whether it analyses and charges while compressions go on."""
        return self.profile == "during-cpr"

    @property
    def is_manual(self) -> bool:
        """Whether it is a monitor-defibrillator, which does only what it is told."""
        return self.profile == "manual" and not self.coach_only

    def catalogue(self, language: str) -> Catalogue:
        """Load what this AED says: a language's prompts, with the profile's own laid over them.

        Args:
            language: A code such as `es`, or the name of a user's voice.

        Returns:
            The words, length and clip of each prompt.

        Raises:
            InputError: The language is unknown, or its `prompts.toml` has mistakes.
        """
        return reword(
            load_catalogue(language), self.words, Path(self.clips) if self.clips else None
        )

    def energy_j(self, shocks_given: int, child_mode: bool) -> int:
        """Choose the energy of the next shock. The last of `energies_j` repeats.

        Args:
            shocks_given: How many shocks came before it.
            child_mode: Whether the AED is in child mode.

        Returns:
            The energy, in joules.
        """
        if child_mode:
            return self.child_energy_j
        return self.energies_j[min(shocks_given, len(self.energies_j) - 1)]
