"""Skills sheets: the steps that a test requires, read from TOML files."""

import re
from collections import Counter
from functools import cache
from pathlib import Path
from typing import Annotated, Literal

from pydantic import AfterValidator, Field, StringConstraints

from aed.rescue.protocol import CprProtocol
from aed.words import N_
from devices.commands import Care
from devices.errors import InputError, suggest
from devices.files.config import ConfigError, ConfigFile, Settings

SHIPPED = Path(__file__).parent / "sheets"
COURSES = ("lay", "bls", "als")  # how the shipped sheets' names begin
MAX_STEPS = 60
# Saved sessions and users' copies of earlier sheets hold these, so they keep their translations.
FORMER_TEXTS = (
    N_("Lay rescuer: child CPR and AED"),
    N_("Lay rescuer: infant CPR and AED"),
    N_("Compresses about 5 cm deep"),
    N_("Compresses about 4 cm deep"),
    N_("Gives two breaths of 1 s each that raise the chest"),
    N_(
        "Changes to 15 compressions and 2 breaths, with the thumbs on the chest and the hands "
        "around it"
    ),
)

Line = Annotated[str, StringConstraints(strip_whitespace=True, max_length=200)]


def _plain_id(id: str) -> str:
    if not re.fullmatch(r"[a-z][a-z0-9_]{0,39}", id):
        raise ValueError('Use up to 40 small letters, digits and _, as in id = "wears_gloves".')
    return id


class SheetStep(Settings):
    """One line of a skills sheet. Its id says whether a sensor can judge it."""

    id: Annotated[str, AfterValidator(_plain_id)]
    text: Line = ""  # empty for the known step's own
    section: Line = ""  # a heading, from this step on
    required: bool = True


class Sheet(Settings):
    """A skills sheet: the steps of a test in order, and how much CPR must be seen to judge it."""

    format: Literal[1] = 1
    title: Annotated[Line, Field(min_length=1)]
    age: Literal["adult", "child", "infant"] | None = None  # None fits any patient
    care: Care = "cpr_and_aed"  # the kind of scenario that it tests
    in_range_share: float = Field(0.7, gt=0, le=1)  # of the compressions, for rate, depth, recoil
    min_compressions: int = Field(15, ge=1, le=1000)
    set_sizes: tuple[Annotated[int, Field(ge=3, le=200)], ...] = ()  # empty: as the protocol has it
    step: tuple[SheetStep, ...] = Field(max_length=MAX_STEPS)
    trained_for_children: bool | None = None  # over the protocol's; False for a lay course
    tests_aed: bool = True  # False for a test of CPR alone

    def fit(self, protocol: CprProtocol) -> CprProtocol:
        """Adapt a protocol to the kind of rescuer whom this sheet tests.

        Args:
            protocol: The technique that the scenario and the options ask for.

        Returns:
            The technique that the sheet asks for. A ratio that was fixed stays.
        """
        if self.trained_for_children is None:
            return protocol
        return protocol.model_copy(update={"trained_for_children": self.trained_for_children})

    @property
    def texts(self) -> list[str]:
        """Every text that the sheet itself brings, for the catalogue of translations."""
        own = (text for step in self.step for text in (step.section, step.text))
        return [self.title, *filter(None, own)]


def _known_steps() -> dict[str, bool]:
    """The ids that a sheet may name without a text of its own, and whether each needs the AED.

    They are listed once, beside their judges. That table lies a layer above, and itself reads
    sheets, so it is imported late. The import contract names this as its one exception.
    """
    from aed.session.debrief.judging.skills import SKILLS

    return {id: rule.needs_aed for id, rule in SKILLS.items()}


def tickable_steps(sheet: Sheet | None) -> set[str]:
    """Return the ids that `tick` takes: the known steps, and any that the sheet adds."""
    return {*_known_steps(), *(step.id for step in (sheet.step if sheet else ()))}


def sheet_from_file(source: ConfigFile) -> Sheet:
    """Check a sheet's file, and return the sheet.

    Args:
        source: The file, read as TOML.

    Returns:
        The sheet.

    Raises:
        ConfigError: With each mistake and its line.
    """
    if "state" in source.data:
        raise ConfigError([source.mistake(("state",), "This is a scenario, not a skills sheet.")])
    sheet = source.parse(Sheet)
    mistakes, seen, known = [], Counter[str](), _known_steps()
    for number, step in enumerate(sheet.step):
        at = ("step", number, "id")
        seen[step.id] += 1
        if seen[step.id] > 1:
            mistakes.append(source.mistake(at, f"Two steps have the id '{step.id}': rename one."))
        if not step.text and step.id not in known:
            problem = f"A step of your own needs a text. {suggest(step.id, known)}"
            mistakes.append(source.mistake(at, problem))
        if known.get(step.id) and not sheet.tests_aed:
            problem = f"'{step.id}' needs the AED: remove it, or remove tests_aed = false."
            mistakes.append(source.mistake(at, problem))
    if not any(step.required for step in sheet.step):
        mistakes.append(source.mistake(("step",), "No step is required, so anyone would pass."))
    if mistakes:
        raise ConfigError(mistakes)
    return sheet


@cache
def shipped_sheets() -> dict[str, Sheet]:
    """List the sheets that come with the trainer.

    Returns:
        Each sheet by its name, such as `lay-adult`.
    """
    paths = sorted(SHIPPED.glob("*.toml"), key=_lay_courses_first)
    return {path.stem: sheet_from_file(ConfigFile.read(path)) for path in paths}


def _lay_courses_first(path: Path) -> tuple[int, str]:
    return COURSES.index(path.stem.partition("-")[0]), path.stem


def load_sheet(name: str | Path) -> Sheet:
    """Read a skills sheet.

    Args:
        name: A shipped sheet's name, or the path of a TOML file.

    Returns:
        The sheet.

    Raises:
        InputError: There is no such sheet, or its file has mistakes.
    """
    path, shipped = Path(name), shipped_sheets()
    if sheet := shipped.get(str(name).lower().replace("_", "-")):
        return sheet
    if not (path.suffix or path.exists() or len(path.parts) > 1):
        raise InputError(f"No skills sheet is named {str(name)!r}. {suggest(str(name), shipped)}")
    return sheet_from_file(ConfigFile.read(path))
