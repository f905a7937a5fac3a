"""The class options, and where each of them lives in a `Setup`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from aed.profiles import profile_names
from aed.rescue.catalogue import languages
from aed.setup import Setup

SHORT_CYCLE_S = 30.0
AS_SCRIPTED = "As the scenario has it"

Table = Literal["setup", "device", "protocol"]


@dataclass(frozen=True)
class Option:
    label: str
    table: Table
    key: str

    def read(self, setup: Setup) -> object:
        """None leaves it to the scenario."""
        if self.table == "setup":
            return getattr(setup, self.key)
        return getattr(setup, self.table).get(self.key)

    def write(self, setup: Setup, value: object) -> Setup:
        field = self.key
        if self.table != "setup":
            table = {**getattr(setup, self.table), self.key: value}
            field, value = self.table, {key: v for key, v in table.items() if v is not None}
        return replace(setup, **{field: value})  # type: ignore[arg-type]


@dataclass(frozen=True)
class Menu(Option):
    names: Mapping[str | None, str]


@dataclass(frozen=True)
class Switch(Option):
    on: object
    off: object = None


SWITCHES = (
    Switch("Fully automatic", "device", "automatic", True),
    Switch(f"Short cycle ({SHORT_CYCLE_S:g} s)", "device", "cycle_s", SHORT_CYCLE_S),
    Switch("Test mode", "setup", "test_mode", True, False),
    Switch("Plain manikin, no sensor", "setup", "cpr_sensor", False, True),
    Switch("Hide the oximeter", "device", "show_oximeter", False),
)


def menus() -> list[Menu]:
    return [
        Menu("Language", "setup", "language", dict(languages().items())),
        Menu("Guideline", "protocol", "guideline", {None: AS_SCRIPTED, "aha": "AHA", "erc": "ERC"}),
        Menu("Age", "protocol", "age", _named(["adult", "child", "infant"])),
        Menu("Ratio", "protocol", "ratio", _named(["30:2", "15:2", "hands-only"])),
        Menu("Profile", "device", "profile", _named(profile_names())),
    ]


def summary(setup: Setup, roster: Sequence[str]) -> str:
    chosen = [(menu, menu.read(setup)) for menu in menus()]
    parts = [menu.names.get(str(value), str(value)) for menu, value in chosen if value is not None]
    parts += [switch.label.lower() for switch in SWITCHES if switch.read(setup) == switch.on]
    if setup.learner:
        parts.append(f"learner: {setup.learner}" + (f" ({len(roster)} listed)" if roster else ""))
    return f"Class options: {'; '.join(parts)}"


def _named(values: Sequence[str]) -> dict[str | None, str]:
    return {None: AS_SCRIPTED} | {value: value for value in values}
