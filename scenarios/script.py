"""Finds and reads scenario files."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from devices.config import ConfigError, ConfigFile
from devices.errors import InputError, suggest
from devices.folders import user_folder
from devices.ports import Samples
from scenarios.checks import cross_check
from scenarios.excerpts import read_excerpt
from scenarios.schema import Script

__all__ = ["Scenario", "list_scenarios", "load_scenario", "scenario_from_file"]

LIBRARY = Path(__file__).parent / "library"
TEACHING_ORDER = LIBRARY / "order.txt"

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Scenario:
    """A checked scenario file. Its name is the file's."""

    source: ConfigFile
    script: Script

    @property
    def name(self) -> str:
        return self.source.path.stem

    @property
    def title(self) -> str:
        return self.script.title

    @property
    def goal(self) -> str:
        return self.script.goal

    @property
    def seed(self) -> int | None:
        return self.script.seed

    @property
    def duration_s(self) -> float:
        return self.script.duration_s

    @property
    def device(self) -> Mapping[str, Any]:
        return self.script.device

    @property
    def protocol(self) -> Mapping[str, Any]:
        return self.script.protocol

    @cached_property
    def recorded_ecgs(self) -> Mapping[str, Samples]:
        """By state. Read on first use, so that a list of scenarios opens no recording."""
        ecgs, mistakes = {}, []
        for index, state in enumerate(self.script.state):
            try:
                if state.recording:
                    ecgs[state.name] = read_excerpt(state.recording, self.source.path.parent)
            except InputError as error:
                mistakes.append(self.source.mistake(("state", index, "recording"), str(error)))
        if mistakes:
            raise ConfigError(mistakes)
        return ecgs


def load_scenario(name_or_path: str | Path) -> Scenario:
    """A scenario of the library or of the user's folder by name, or any by its path."""
    named, path = _named_files(), Path(name_or_path)
    if isinstance(name_or_path, str) and name_or_path in named:
        path = named[name_or_path]
    elif not path.is_file() and not path.suffix and len(path.parts) <= 1:
        name = str(name_or_path)
        raise InputError(f"No scenario is named {name[:60]!r}. {suggest(name, named)}")
    return scenario_from_file(ConfigFile.read(path))


def scenario_from_file(source: ConfigFile) -> Scenario:
    """Raises `ConfigError` with every mistake in the file."""
    scenario = _parse(source)
    _ = scenario.recorded_ecgs
    return scenario


def list_scenarios() -> list[Scenario]:
    """The library in teaching order, then the user's own. A broken file only warns."""
    scenarios = []
    for path in _named_files().values():
        try:
            scenarios.append(_parse(ConfigFile.read(path)))
        except InputError as error:
            log.warning("Skipped a scenario. %s", error)
    return scenarios


def _parse(source: ConfigFile) -> Scenario:
    mistakes = list(cross_check(source))
    try:
        script = source.parse(Script)
    except ConfigError as error:
        mistakes += error.mistakes
    if mistakes:
        raise ConfigError(mistakes)
    return Scenario(source, script)


def _named_files() -> dict[str, Path]:
    """A user's file takes the place of the library's file of the same name."""
    names = TEACHING_ORDER.read_text(encoding="utf-8").split()
    own = sorted(user_folder("scenarios").glob("[!.]*.[tT][oO][mM][lL]"))
    return {name: LIBRARY / f"{name}.toml" for name in names} | {path.stem: path for path in own}
