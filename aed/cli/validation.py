"""Tells what kind of file a user's TOML is, and gathers all of its mistakes at once."""

from collections.abc import Callable
from difflib import get_close_matches
from pathlib import Path
from typing import Literal

from aed.profiles import resolve_profile, resolve_protocol
from aed.rescue import Profile
from devices.config import ConfigError, ConfigFile, Mistake
from devices.hardware import hardware_from_file, is_hardware_file
from scenarios.script import scenario_from_file

Kind = Literal["scenario", "profile", "hardware file", "class file"]


def _check_class_file(source: ConfigFile) -> None:
    from aed.console.classroom import read_class_file  # aiohttp is slow to import

    read_class_file(source.path)


CHECKS: dict[Kind, tuple[Callable[[ConfigFile], object], ...]] = {
    "scenario": (
        scenario_from_file,
        lambda source: resolve_profile(source, {}),
        lambda source: resolve_protocol(source, {}),
    ),
    "profile": (lambda source: source.parse(Profile),),
    "hardware file": (hardware_from_file,),
    "class file": (_check_class_file,),
}


def kind_of(source: ConfigFile) -> Kind:
    keys = source.data.keys()
    if "state" in keys:
        return "scenario"
    if keys == {"station"}:
        return "class file"
    if is_hardware_file(source):
        return "hardware file"
    has_setting = any(get_close_matches(key, Profile.model_fields, cutoff=0.8) for key in keys)
    return "profile" if has_setting and "title" not in keys else "scenario"


def validate(path: Path) -> Kind:
    """The kind of the file; raises `InputError` with everything that is wrong in it."""
    source = ConfigFile.read(path)
    kind = kind_of(source)
    mistakes: list[Mistake] = []
    for check in CHECKS[kind]:
        try:
            check(source)
        except ConfigError as error:
            mistakes += error.mistakes
    if mistakes:
        raise ConfigError(mistakes)
    return kind
