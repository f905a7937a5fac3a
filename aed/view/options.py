"""What is chosen before a run: the class options, and a scenario of the library."""

from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, Literal

from aed.rescue.catalogue import languages
from aed.rescue.profile_files import NO_FILE, profile_names, resolve_profile
from aed.rescue.settings import ScenarioCard, Setup
from aed.rescue.sheet import load_sheet, shipped_sheets
from aed.session.classbook import Choices
from aed.words import N_, Words, words
from devices.commands import MAX_TEXT_LENGTH, Care
from devices.errors import InputError, suggest
from devices.files.textfile import printable

SHORT_CYCLE_S = 30.0
AS_SCRIPTED: dict[object, str] = {None: N_("As the scenario has it")}
KINDS_OF_AED = {  # the user's own go by the names of their files
    "during-cpr": N_("analyses during CPR"),
    "classic": N_("classic"),
    "manual": N_("monitor-defibrillator"),
    "cpr-coach": N_("CPR coach"),
    "fully-automatic": N_("fully automatic"),
    "prompts-only": N_("prompts only"),
}
ON_AN_AED = N_(
    "This scenario is for a monitor-defibrillator, but the option “Kind of AED” puts it on an AED."
)
OTHER_SHEET = N_("The skills sheet is for another kind of scenario, so this one is only practice.")


@dataclass(frozen=True)
class ClassOption:
    """One option: a menu if it has `choices`, a text, or else a switch between `on` and `off`."""

    label: str
    table: Literal["setup", "device", "protocol"]
    key: str
    choices: Mapping[object, str] | None = None
    on: object = True
    off: object = None
    is_text: bool = False

    def read(self, setup: Setup) -> object:
        """Return its value in a setup. None leaves it to the scenario."""
        if self.table == "setup":
            return getattr(setup, self.key)
        return getattr(setup, self.table).get(self.key)

    def write(self, setup: Setup, value: object) -> Setup:
        """Return the setup with this value for the option."""
        field = self.key
        if self.table != "setup":
            table = {**getattr(setup, self.table), self.key: value}
            field, value = self.table, {key: v for key, v in table.items() if v is not None}
        return replace(setup, **{field: value})  # type: ignore[arg-type]


def class_options(own_sheet: str = "", unfit: Collection[str] = ()) -> dict[str, ClassOption]:
    """Return every option by its key. `own_sheet` is a file that the command line named.

    The shipped sheets that `unfit` names are not offered.
    """
    sheets: dict[object, str] = {"": N_("None: practice")}
    sheets |= {name: sheet.title for name, sheet in shipped_sheets().items() if name not in unfit}
    sheets.setdefault(own_sheet, own_sheet)
    ages = {"adult": N_("adult"), "child": N_("child"), "infant": N_("infant")}
    ratios = {"30:2": "30:2", "15:2": "15:2", "hands-only": N_("hands-only")}
    profiles = {name: KINDS_OF_AED.get(name, name) for name in profile_names()}
    options = (
        ClassOption(N_("Course"), "setup", "course", is_text=True),
        ClassOption(N_("Instructor"), "setup", "instructor", is_text=True),
        ClassOption(N_("Instructor's number"), "setup", "instructor_number", is_text=True),
        ClassOption(N_("Language"), "setup", "language", dict(languages().items())),
        ClassOption(
            N_("Guideline"), "protocol", "guideline", AS_SCRIPTED | {"aha": "AHA", "erc": "ERC"}
        ),
        ClassOption(N_("Age"), "protocol", "age", AS_SCRIPTED | ages),
        ClassOption(N_("Rescuers"), "protocol", "rescuers", AS_SCRIPTED | {1: "1", 2: "2"}),
        ClassOption(N_("Ratio"), "protocol", "ratio", AS_SCRIPTED | ratios),
        ClassOption(N_("Kind of AED"), "device", "profile", AS_SCRIPTED | profiles),
        ClassOption(N_("Skills sheet"), "setup", "sheet", sheets),
        ClassOption(N_("Fully automatic"), "device", "automatic"),
        ClassOption(N_("Short cycle (30 s)"), "device", "cycle_s", on=SHORT_CYCLE_S),
        ClassOption(N_("Test mode"), "setup", "test_mode", off=False),
        ClassOption(N_("Plain manikin, no sensor"), "setup", "cpr_sensor", on=False, off=True),
        ClassOption(N_("Hide the oximeter"), "device", "show_oximeter", on=False),
    )
    return {option.key: option for option in options}


def chosen_options(setup: Setup) -> list[str]:
    """Name the options that a setup does not leave to the scenario, in its language."""
    values = [(option, option.read(setup)) for option in class_options().values()]
    return [
        words(setup.language)(
            option.choices.get(value, str(value)) if option.choices else option.label
        )
        for option, value in values
        if (value not in (None, "") if option.choices else value == option.on)
    ]


def carried_over_text(setup: Setup, keys: Sequence[str]) -> str:
    """Say which options a start took from the last one, in the setup's language. Empty for none."""
    if not keys:
        return ""
    _, options, told = words(setup.language), class_options(), []
    for option in (options[key] for key in keys):
        value = option.read(setup)
        if option.choices or option.is_text:
            text = _(option.choices.get(value, str(value))) if option.choices else value
            told.append(_("{label}: {text}", label=_(option.label), text=text))
        else:
            told.append(_(option.label))
    return _("Carried over from last time: {options}.", options=_.listed(told))


def option_values(setup: Setup) -> Choices:
    """Return a setup's scenario and options as JSON has them. A switch is true when it is on."""
    values: dict[str, Any] = {"scenario": setup.scenario}
    for key, option in class_options().items():
        value = option.read(setup)
        values[key] = value if option.choices or option.is_text else value == option.on
    return values


def with_options(setup: Setup, values: Mapping[str, object], own_sheet: str = "") -> Setup:
    """Return the setup with these options, as a page sends them. Raises `InputError`."""
    options = class_options(own_sheet)
    for key, value in values.items():
        if key not in options:
            raise InputError(f"No class option is named {key[:40]!r}. {suggest(key, options)}")
        setup = options[key].write(setup, _checked(options[key], value))
    return setup


def remembered(setup: Setup, options: Choices) -> Setup:
    """Return the setup with the options of an earlier day, but for those no longer on offer."""
    for key, value in options.items():
        with suppress(InputError):  # a profile or a voice of the user's own may have gone
            setup = with_options(setup, {key: value}, str(options.get("sheet") or ""))
    return setup


def _checked(option: ClassOption, value: object) -> object:
    if option.choices:
        choices = {"" if each is None else str(each): each for each in option.choices}
        if (text := "" if value is None else str(value)) in choices:
            return choices[text]
        raise InputError(f"{option.key}: unknown value {text[:60]!r}. {suggest(text, choices)}")
    if not option.is_text:
        if not isinstance(value, bool):
            raise InputError(f"{option.key} must be true or false.")
        return option.on if value else option.off
    if not isinstance(value, str) or len(value) > MAX_TEXT_LENGTH:
        raise InputError(f"{option.key} must be a text of at most {MAX_TEXT_LENGTH} characters.")
    return printable(value.encode(errors="replace").decode()).strip()


def care_of(card: ScenarioCard, setup: Setup) -> Care:
    """Return the kind of lesson that a scenario is on the device that the options choose."""
    if card.care == "compressions" or "profile" not in setup.device:
        return card.care
    try:
        is_manual = resolve_profile(NO_FILE, {"profile": setup.device["profile"]}).is_manual
    except InputError:
        return card.care  # the mistake is told when the run is loaded
    if is_manual:
        return "advanced"
    return "cpr_and_aed" if card.care == "advanced" else card.care


def unfit_sheets(card: ScenarioCard | None, setups: Sequence[Setup]) -> set[str]:
    """Name the shipped sheets that are for the other kind of device, unless one is chosen."""
    if card is None:
        return set()
    is_advanced = {care_of(card, each) == "advanced" for each in setups}
    sheets = shipped_sheets().items()
    unfit = {name for name, sheet in sheets if (sheet.care == "advanced") not in is_advanced}
    return unfit - {each.sheet for each in setups}


def misfits(card: ScenarioCard | None, setup: Setup, _: Words) -> list[str]:
    """Say where the options make something else of a scenario than its title promises."""
    if card is None:
        return []
    found, care = [], care_of(card, setup)
    if card.care == "advanced" and care != "advanced":
        found.append(_(ON_AN_AED))
    with suppress(InputError):  # a sheet that cannot be read is refused when the run is loaded
        if setup.sheet and load_sheet(setup.sheet).care != care:
            found.append(_(OTHER_SHEET))
    return found


def card_named(name: str | None, cards: Sequence[ScenarioCard]) -> ScenarioCard | None:
    return next((card for card in cards if card.name == name), None)


def options_form(
    _: Words, own_sheet: str = "", unfit: Collection[str] = ()
) -> list[dict[str, Any]]:
    """Describe the options for a page, translated, without the `unfit` sheets."""
    return [
        {
            "id": key,
            "label": _(option.label),
            "kind": "menu" if option.choices else "text" if option.is_text else "switch",
            "choices": [
                {"value": v, "label": _(name)} for v, name in (option.choices or {}).items()
            ],
        }
        for key, option in class_options(own_sheet, unfit).items()
    ]


def library_menu(cards: Sequence[ScenarioCard], _: Words) -> list[dict[str, Any]]:
    """Describe the library as a page's menu."""
    return [
        {"label": heading, "choices": [{"value": c.name, "label": c.title} for c in group]}
        for heading, group in library(cards, _)
    ]


def library(cards: Sequence[ScenarioCard], _: Words) -> list[tuple[str, list[ScenarioCard]]]:
    """Return the scenarios under their headings, translated."""
    headings = {
        "classic": _("Classic: hands off for the analysis, like most public AEDs"),
        "during-cpr": _("Analysis during CPR: always follow your own AED's prompts"),
        "manual": _("Monitor-defibrillator: the team reads the ECG, and decides"),
    }
    cards = [replace(card, title=_(card.title), goal=_(card.goal)) for card in cards]
    return [
        (heading, group)
        for kind, heading in headings.items()
        if (group := [card for card in cards if card.kind == kind])
    ]
