"""Tells what kind of file a user's TOML is, and gathers all of its mistakes at once."""

import logging
from collections.abc import Callable
from dataclasses import replace
from difflib import get_close_matches
from pathlib import Path
from typing import Literal

from aed.rescue import CprProtocol, Profile
from aed.rescue.profile_files import read_profile, resolve_profile, resolve_protocol
from aed.rescue.sheet import load_sheet, sheet_from_file, tickable_steps
from devices.files.config import ConfigError, ConfigFile, Mistake, misplaced
from devices.files.validation import UNKNOWN_KEY, all_keys
from devices.hardware import hardware_from_file, is_hardware_file
from scenarios.checks import find_unknown_steps
from scenarios.doubts import Equipment, find_doubts
from scenarios.schema import Script
from scenarios.script import scenario_from_file

log = logging.getLogger(__name__)

Kind = Literal["scenario", "profile", "hardware file", "class file", "skills sheet"]


def _check_scenario(source: ConfigFile) -> None:
    script = scenario_from_file(source).script
    profile = resolve_profile(source, {})  # a profile's file may be what makes it manual
    energies_j = [profile.max_joules] if profile.is_manual else profile.energies_j
    for warning in find_doubts(source, script, Equipment(profile.is_manual, max(energies_j))):
        log.warning("%s", warning)


def _check_class_file(source: ConfigFile) -> None:
    from aed.console.classroom import read_class_file  # aiohttp is slow to import

    read_class_file(source.path)


CHECKS: dict[Kind, tuple[Callable[[ConfigFile], object], ...]] = {
    "scenario": (
        _check_scenario,
        lambda source: resolve_profile(source, {}),
        lambda source: resolve_protocol(source, {}),
    ),
    "skills sheet": (sheet_from_file,),
    "profile": (read_profile,),
    "hardware file": (hardware_from_file,),
    "class file": (_check_class_file,),
}


def _with_home(mistake: Mistake) -> Mistake:
    """Tell where an unknown key belongs. Only here are the AED's tables known beside the rest."""
    keys = (*all_keys(Script), *all_keys(Profile, "device"), *all_keys(CprProtocol, "protocol"))
    homes = [table for table, key in keys if key == mistake.key.rpartition(".")[2]]
    is_misplaced = homes and mistake.problem.startswith(UNKNOWN_KEY)
    return replace(mistake, problem=misplaced(homes)) if is_misplaced else mistake


def kind_of(source: ConfigFile) -> Kind:
    keys = source.data.keys()
    if "state" in keys:
        return "scenario"
    if keys & {"step", "steps"}:
        return "skills sheet"
    if keys == {"station"}:
        return "class file"
    if is_hardware_file(source):
        return "hardware file"
    has_setting = any(get_close_matches(key, Profile.model_fields, cutoff=0.8) for key in keys)
    return "profile" if has_setting and "title" not in keys else "scenario"


def check_file(path: Path | str, sheet: Path | str = "") -> Kind:
    """Check a scenario, profile, skills sheet, hardware or class file without running it.

    What is valid but cannot be meant, such as a trigger that never fires, is logged as a warning.

    Args:
        path: The TOML file.
        sheet: A skills sheet, by name or path, whose own steps a scenario may tick.

    Returns:
        What kind of file it is.

    Raises:
        InputError: It has mistakes. The message lists them all, each with its line.
    """
    source = ConfigFile.read(Path(path))
    kind = kind_of(source)
    mistakes: list[Mistake] = []
    for check in CHECKS[kind]:
        try:
            check(source)
        except ConfigError as error:
            mistakes += error.mistakes
    if kind == "scenario":
        mistakes += find_unknown_steps(source, tickable_steps(load_sheet(sheet) if sheet else None))
        mistakes = [_with_home(mistake) for mistake in mistakes]
    if mistakes:
        raise ConfigError(mistakes)
    return kind
