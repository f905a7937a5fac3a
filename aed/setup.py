"""What a user asks of a run, and the settings that it comes to."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Annotated, Literal

from pydantic import AfterValidator

from aed.rescue import CprProtocol, Profile
from devices.config import Settings
from devices.ports import Layout

# A name from the command line or a file system may hold bytes that cannot be saved as text.
Name = Annotated[str, AfterValidator(lambda name: name.encode(errors="replace").decode())]


@dataclass(frozen=True)
class Setup:
    """The choices made on the command line or in the picker."""

    scenario: str = "vf"
    seed: int | None = None
    demo: bool = False  # the virtual rescuer performs
    learner: str = ""
    language: str = "en"
    test_mode: bool = False  # no feedback, and the rhythm stays hidden
    cpr_sensor: bool = True  # False for a plain manikin, whose CPR the instructor marks
    device: Mapping[str, object] = field(default_factory=dict)  # over the scenario's [device]
    protocol: Mapping[str, object] = field(default_factory=dict)  # and over its [protocol]


@dataclass(frozen=True)
class ScenarioCard:
    """A scenario as a picker lists it."""

    name: str
    title: str
    goal: str
    analyses_during_cpr: bool


class RunSettings(Settings):
    """With the samples and the inputs, these fix every event of a run."""

    scenario: Name  # or the recording's name
    title: Name
    goal: str = ""
    seed: int | None = None
    performer: Literal["learner", "virtual_rescuer", "recording"] = "learner"  # at the start
    learner: Name = ""
    language: str = "en"
    test_mode: bool = False
    start_s: float = 0.0
    duration_s: float
    profile: Profile
    protocol: CprProtocol
    layout: Layout
