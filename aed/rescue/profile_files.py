"""Finds profile files, and merges a profile from its layers: file, scenario, user's choices."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import TypeVar

from aed.rescue.profile import BUILT_IN, Profile
from aed.rescue.protocol import CprProtocol
from devices.errors import InputError, suggest
from devices.files.config import ConfigError, ConfigFile, Settings
from devices.files.folders import toml_files, user_folder
from devices.files.toml_lines import KeyPath

S = TypeVar("S", bound=Settings)

SHIPPED = Path(__file__).with_name("profiles")
NO_FILE = ConfigFile(Path(), "", {})


def profile_names() -> list[str]:
    """List the built-in profiles, then the shipped files, then the user's own."""
    return list(BUILT_IN | _named_files())


def profile_descriptions() -> dict[str, str]:
    """One English sentence about each of `profile_names`; empty where a file gives none."""
    descriptions = {}
    for name, path in _named_files().items():
        try:
            descriptions[name] = read_profile(ConfigFile.read(path)).description
        except InputError:
            descriptions[name] = ""  # the mistake is told when someone chooses it
    return BUILT_IN | descriptions


def read_profile(source: ConfigFile) -> Profile:
    """Check a profile file. Raises `ConfigError` with every mistake in it."""
    if "state" in source.data:
        raise ConfigError([source.mistake(("state",), "This is a scenario, not a profile.")])
    return _with_clips_found(source.parse(Profile), source, ())


def resolve_profile(scenario: ConfigFile, choices: Mapping[str, object]) -> Profile:
    """The scenario's `[device]`, with the user's choices on top. Raises `InputError`."""
    table = scenario.data.get("device", {})
    if isinstance(table, Mapping):
        try:
            table = _with_profile_file(table, scenario.path.parent)
        except ConfigError:
            raise
        except InputError as error:
            raise ConfigError([scenario.mistake(("device", "profile"), str(error))]) from None
    profile = _with_clips_found(scenario.parse(Profile, ("device",), table), scenario, ("device",))
    return _override(profile, _with_profile_file(choices, Path()))


def resolve_protocol(scenario: ConfigFile, choices: Mapping[str, object]) -> CprProtocol:
    """The scenario's `[protocol]`, with the user's choices on top. Raises `InputError`."""
    return _override(scenario.parse(CprProtocol, ("protocol",)), choices)


def _named_files() -> dict[str, Path]:
    """A user's file takes the place of a shipped one of the same name."""
    folders = SHIPPED, user_folder("profiles")
    paths = [path for folder in folders for path in toml_files(folder)]
    return {path.stem: path for path in paths if path.stem not in BUILT_IN}


def _with_clips_found(profile: Profile, source: ConfigFile, table: KeyPath) -> Profile:
    """A folder of clips is named from the file that names it."""
    if profile.clips is None:
        return profile
    folder = source.path.parent.resolve() / profile.clips
    if not os.path.isdir(folder):  # noqa: PTH112 - Path.is_dir raises for a name that is too long
        problem = f"There is no folder {str(folder)[-200:]}. Name one that holds WAV files."
        raise ConfigError([source.mistake((*table, "clips"), problem)])
    return profile.model_copy(update={"clips": str(folder)})


def _with_profile_file(table: Mapping[str, object], beside: Path) -> Mapping[str, object]:
    """Where `profile` names a file, that file's settings with the table's on top."""
    name = table.get("profile")
    if not isinstance(name, str) or name in BUILT_IN:
        return table
    path = beside / name if name.endswith(".toml") else _named_files().get(name)
    if path is None or not path.is_file():
        raise InputError(f"No profile is named {name!r}. {suggest(name, profile_names())}")
    base = read_profile(ConfigFile.read(path))
    merged = {**base.model_dump(exclude_unset=True), **table, "profile": base.profile}
    if isinstance(own_words := table.get("words"), Mapping):
        merged["words"] = {**base.words, **own_words}
    return merged


def _override(settings: S, choices: Mapping[str, object]) -> S:
    if not choices:
        return settings
    try:
        chosen = {**settings.model_dump(exclude_unset=True), **choices}
        return NO_FILE.parse(type(settings), data=chosen)
    except ConfigError as error:
        given = ", ".join(f"{key} = {value!r}" for key, value in choices.items())
        raise InputError(f"Cannot use {given}: {error.mistakes[0].problem}") from None
