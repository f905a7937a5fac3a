"""Finds and reads scenario files, and the recordings that they name."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from devices.errors import InputError, suggest
from devices.files.config import MAX_MISTAKES, ConfigError, ConfigFile, Mistake
from devices.files.folders import toml_files, user_folder, warn_of_misnamed
from devices.files.textfile import suggest_file
from devices.ports import CORE_HZ, Channel, Samples
from devices.treatments import TREATMENTS
from scenarios.checks import cross_check, find_echoes
from scenarios.doubts import Equipment, find_doubts
from scenarios.patient.streams import count, ease
from scenarios.schema import Excerpt, Script

__all__ = ["Scenario", "list_scenarios", "load_scenario", "scenario_from_file"]

LIBRARY = Path(__file__).parent / "library"
LESSON_KEYS = ("goal", "care", "briefing", "answers", "points", "cues")
TEACHING_ORDER = LIBRARY / "order.txt"

log = logging.getLogger(__name__)

SHORTEST_S = 1.0
LONGEST_S = 3600.0
SEAM = count(0.2)


@dataclass(frozen=True)
class Scenario:
    """A scenario file that has been read and checked.

    Attributes:
        source: The file: its path, text and raw tables.
        script: Its tables, as checked values.
    """

    source: ConfigFile
    script: Script

    @property
    def name(self) -> str:
        """The file's name, without its folder or `.toml`."""
        return self.source.path.stem

    @property
    def title(self) -> str:
        """The title that lists and screens show."""
        return self.script.title

    @property
    def goal(self) -> str:
        """What the learner is to learn."""
        return self.script.goal

    @property
    def seed(self) -> int | None:
        """The seed that the file fixes, if any."""
        return self.script.seed

    @property
    def duration_s(self) -> float:
        """The longest that a run may last, in seconds."""
        return self.script.duration_s

    @property
    def device(self) -> Mapping[str, Any]:
        """The raw `[device]` table, which the AED checks."""
        return self.script.device

    @property
    def protocol(self) -> Mapping[str, Any]:
        """The raw `[protocol]` table, which the AED checks."""
        return self.script.protocol

    @property
    def lesson(self) -> Mapping[str, Any]:
        """What it gives the instructor.

        That is `goal`, `care`, `briefing`, `answers`, `points`, and the labels of its `cues` and
        of its own `treatments`. A treatment with no label has its name for one.
        """
        script = self.script
        own = {name: name for _, name in script.used_treatments() if name not in TREATMENTS}
        lesson = {key: getattr(script, key) for key in LESSON_KEYS}
        return lesson | {"treatments": {**own, **script.treatments}}

    @property
    def texts(self) -> list[str]:
        """Every text in it that a screen or a report may show, for translation."""
        script = self.script
        texts = [script.title, script.goal, script.briefing, *script.points, *script.cues.values()]
        texts += [*script.treatments.values(), *(state.says for state in script.state)]
        return [text for text in (*texts, *script.answers, *script.answers.values()) if text]

    @property
    def warnings(self) -> list[Mistake]:
        """What is valid but cannot be meant, such as a trigger that never fires, with its line."""
        device = Equipment(is_manual=self.device.get("profile") == "manual")
        return find_doubts(self.source, self.script, device)

    @cached_property
    def recorded_ecgs(self) -> Mapping[str, Samples]:
        """The ECG in mV of each state that takes it from a recording, by the state's name.

        It is read on first use, so that listing scenarios opens no recording.
        """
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
    """Read and check a scenario.

    Args:
        name_or_path: The name of a scenario in the library or the user's folder, or a file's path.

    Returns:
        The scenario, with any recordings that it names already read.

    Raises:
        InputError: There is no such scenario, or it has mistakes. Each is named with its line.
    """
    named, path = _named_files(), Path(name_or_path)
    if isinstance(name_or_path, str) and name_or_path in named:
        path = named[name_or_path]
    elif not path.is_file() and not path.suffix and len(path.parts) <= 1:
        name = str(name_or_path)
        hint = suggest_file(path) or suggest_file(user_folder("scenarios") / path)
        raise InputError(f"No scenario is named {name[:60]!r}. {hint or suggest(name, named)}")
    return scenario_from_file(ConfigFile.read(path))


def scenario_from_file(source: ConfigFile) -> Scenario:
    """Check a TOML file that has already been read as a scenario.

    Args:
        source: The file.

    Returns:
        The scenario, with any recordings that it names already read.

    Raises:
        ConfigError: The file has mistakes. Each is named with its line.
    """
    scenario = _parse(source)
    _ = scenario.recorded_ecgs
    return scenario


def list_scenarios() -> list[Scenario]:
    """List every scenario that can be run by name.

    Returns:
        The library in teaching order, then the user's own. A broken file is skipped with a warning.
    """
    warn_of_misnamed(user_folder("scenarios"))
    scenarios = []
    for path in _named_files().values():
        try:
            scenarios.append(_parse(ConfigFile.read(path)))
        except InputError as error:
            log.warning("Skipped a scenario. %s", error)
    return scenarios


def _parse(source: ConfigFile) -> Scenario:
    keys = source.data.keys()
    if keys and "state" not in keys and ("step" in keys or not keys & Script.model_fields.keys()):
        problem = (
            "This is no scenario: it has no [[state]]. Give a skills sheet to --sheet, "
            "a profile to --profile, and a hardware file to --hardware."
        )
        raise ConfigError([source.mistake((), problem)])
    mistakes = list(islice(cross_check(source), MAX_MISTAKES))
    try:
        script = source.parse(Script)
        mistakes += find_echoes(source, script)
    except ConfigError as error:
        mistakes += error.mistakes
    if mistakes:
        raise ConfigError(mistakes)
    return Scenario(source, script)


def _named_files() -> dict[str, Path]:
    """A user's file takes the place of the library's file of the same name."""
    names = TEACHING_ORDER.read_text(encoding="utf-8").split()
    own = toml_files(user_folder("scenarios"))
    return {name: LIBRARY / f"{name}.toml" for name in names} | {path.stem: path for path in own}


def read_excerpt(excerpt: Excerpt, folder: Path) -> Samples:
    """Read the ECG in mV at `CORE_HZ`. Bridge its gaps, and blend its end into its start."""
    from devices.recordings import open_recording

    path = folder / Path(excerpt.path).expanduser()
    channels = {} if excerpt.channel is None else {"ecg": str(excerpt.channel)}
    with open_recording(path, fs=excerpt.fs, channels=channels) as recording:
        path = recording.shown_path
        if Channel.ECG not in recording.layout.channels:
            raise InputError(f"{path} has no ECG: name its column with channel.")
        if not recording.layout.ecg_has_scale:
            raise InputError(f"The ECG in {path} has no unit: use a recording in mV or µV.")
        end_s = min(excerpt.end_s or np.inf, excerpt.start_s + LONGEST_S)
        blocks = recording.blocks(excerpt.start_s, min(end_s, recording.duration_s), CORE_HZ)
        ecg = np.concatenate([np.zeros(0), *(block.samples[Channel.ECG] for block in blocks)])
    known = np.flatnonzero(np.isfinite(ecg))
    if len(known) < count(SHORTEST_S):
        raise InputError(f"{path} has under {SHORTEST_S:g} s of ECG there: move start_s or end_s.")
    ecg = np.interp(np.arange(known[0], known[-1] + 1), known, ecg[known] - np.median(ecg[known]))
    ecg[-SEAM:] += ease(np.arange(SEAM) / SEAM) * (ecg[:SEAM] - ecg[-SEAM:])
    return ecg[SEAM:]
