"""Merges a device profile from its layers: a profile file, a scenario's table, a user's choices."""

from collections.abc import Mapping
from pathlib import Path
from typing import TypeVar, get_args

from aed.rescue import CprProtocol, Profile
from aed.rescue.profile import Analysis
from devices.config import ConfigError, ConfigFile, Settings
from devices.errors import InputError, suggest
from devices.folders import user_folder

S = TypeVar("S", bound=Settings)

BUILT_IN: tuple[str, ...] = get_args(Analysis)
NO_FILE = ConfigFile(Path(), "", {})


def profile_names() -> list[str]:
    return [*BUILT_IN, *sorted(path.stem for path in user_folder("profiles").glob("*.toml"))]


def resolve_profile(scenario: ConfigFile, choices: Mapping[str, object]) -> Profile:
    table = scenario.data.get("device", {})
    if isinstance(table, Mapping):
        try:
            table = _with_profile_file(table, scenario.path.parent)
        except ConfigError:
            raise
        except InputError as error:
            raise ConfigError([scenario.mistake(("device", "profile"), str(error))]) from None
    profile = scenario.parse(Profile, ("device",), table)
    return _override(profile, _with_profile_file(choices, Path()))


def resolve_protocol(scenario: ConfigFile, choices: Mapping[str, object]) -> CprProtocol:
    return _override(scenario.parse(CprProtocol, ("protocol",)), choices)


def _with_profile_file(table: Mapping[str, object], beside: Path) -> Mapping[str, object]:
    """Where `profile` names a user's file, that file's settings with the table's on top."""
    name = table.get("profile")
    if not isinstance(name, str) or name in BUILT_IN:
        return table
    path = beside / name if name.endswith(".toml") else user_folder("profiles") / f"{name}.toml"
    if not path.is_file():
        raise InputError(f"No profile is named {name!r}. {suggest(name, profile_names())}")
    base = ConfigFile.read(path).parse(Profile)
    return {**base.model_dump(exclude_unset=True), **table, "profile": base.profile}


def _override(settings: S, choices: Mapping[str, object]) -> S:
    if not choices:
        return settings
    try:
        return NO_FILE.parse(type(settings), data={**settings.model_dump(), **choices})
    except ConfigError as error:
        given = ", ".join(f"{key} = {value!r}" for key, value in choices.items())
        raise InputError(f"Cannot use {given}: {error.mistakes[0].problem}") from None
