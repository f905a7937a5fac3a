"""The words, length and clip of each prompt, in one language or voice.

A language is a folder with `prompts.toml` and an `<id>.wav` for each prompt. A user's folder is
laid over a shipped one, so it needs to hold only what differs.
"""

import logging
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from types import MappingProxyType
from typing import Annotated, Literal, TypeAlias
from unicodedata import east_asian_width, normalize

from pydantic import Field, StringConstraints

from devices.audio.wav import clip_length_s
from devices.errors import InputError, suggest
from devices.files.config import ConfigError, ConfigFile, Settings
from devices.files.folders import user_folder
from devices.files.textfile import printable
from devices.prompts import PromptId

__all__ = ["Catalogue", "Line", "clips_of", "languages", "load_catalogue"]

log = logging.getLogger(__name__)

SHIPPED = Path(__file__).with_name("voices")
SCRIPT_FILE = "prompts.toml"
DEFAULT_LANGUAGE = "en"

# What follows these prompts cannot wait: CPR is due within 2 s of a shock or a decision.
URGENT_LIMIT_S = 1.8
URGENT = frozenset(
    {
        PromptId.STOP_CPR,
        PromptId.STAND_CLEAR,
        PromptId.CANNOT_ANALYSE,
        PromptId.SHOCK_ADVISED,
        PromptId.NO_SHOCK_ADVISED,
        PromptId.SHOCK_DELIVERED,
        PromptId.SHOCK_CANCELLED,
    }
)

ONSET_S = 0.3
LETTER_S = 0.06
SYLLABLE_S = 0.16  # one Chinese or Korean character

PromptText = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=200)]


@dataclass(frozen=True)
class Line:
    """One prompt in one language.

    Attributes:
        text: The words, as captions show them.
        length_s: How long the AED allows for saying them, in seconds.
        clip: The WAV file, or None if there is none.
    """

    text: str
    length_s: float
    clip: Path | None


Catalogue: TypeAlias = Mapping[PromptId, Line]


class Voice(Settings):
    """The synthesiser that renders the clips."""

    engine: Literal["piper", "espeak-ng"] = "espeak-ng"
    name: PromptText = "en-us"
    speed: float = Field(1.0, ge=0.5, le=2.0)


class VoiceFile(Settings):
    """A `prompts.toml`."""

    version: Literal[1] = 1
    name: PromptText | None = None
    based_on: str | None = None
    unreviewed: bool = False
    voice: Voice | None = None
    text: Mapping[PromptId, PromptText] = Field(default_factory=dict)
    spoken: Mapping[PromptId, PromptText] = Field(default_factory=dict)  # where `text` is misread


def load_catalogue(language: str = DEFAULT_LANGUAGE) -> Catalogue:
    """Load every prompt of a language.

    Args:
        language: A code such as `es`, or the name of a folder in the user's `voices` folder.

    Returns:
        The words, length and clip of each prompt.

    Raises:
        InputError: The language is unknown, or its `prompts.toml` has mistakes.
    """
    texts: dict[PromptId, str] = {}
    clips: dict[PromptId, Path | None] = {}
    for folder, script in layers(language):
        # A clip from the layer below would say other words than the caption shows.
        clips |= {prompt: None for prompt, text in script.text.items() if text != texts.get(prompt)}
        clips |= _clips_in(folder)
        texts |= script.text
    lines = {prompt: _line(prompt, texts[prompt], clips[prompt]) for prompt in PromptId}
    return MappingProxyType(lines)


def reword(catalogue: Catalogue, texts: Mapping[PromptId, str], folder: Path | None) -> Catalogue:
    """Lay other words, and the clips in a folder, over a catalogue."""
    if folder and not folder.is_dir():
        log.warning("%s is gone, so its clips are not played.", printable(str(folder)))
    clips = _clips_in(folder) if folder else {}
    lines = dict(catalogue)
    for prompt in clips.keys() | {each for each in texts if texts[each] != lines[each].text}:
        lines[prompt] = _line(prompt, texts.get(prompt, lines[prompt].text), clips.get(prompt))
    return MappingProxyType(lines)


def clips_of(catalogue: Catalogue) -> dict[PromptId, Path]:
    """Pick out the clips, for `devices.audio.open_speaker`.

    Args:
        catalogue: The prompts of one language.

    Returns:
        The WAV file of each prompt that has one.
    """
    return {prompt: line.clip for prompt, line in catalogue.items() if line.clip}


def languages() -> dict[str, str]:
    """List the shipped languages and the user's own. A folder with mistakes is left out.

    Returns:
        Each language's own name for itself, by its code. English comes first.
    """
    names = {}
    for code in sorted(_codes(), key=lambda code: (code != DEFAULT_LANGUAGE, code)):
        try:
            own = [script.name for folder, script in layers(code) if folder.name == code]
        except InputError as error:
            log.warning("%s", error)
        else:
            names[code] = next(filter(None, reversed(own)), code)
    return names


def layers(language: str) -> list[tuple[Path, VoiceFile]]:
    """The folders that make up a language: a shipped one, then the user's, if there is one."""
    if language not in _codes():
        raise InputError(f"Unknown language {language[:40]!r}. {suggest(language, _codes())}")
    shipped, folder = _folder_names(SHIPPED), user_folder("voices") / language
    if not folder.is_dir():
        return [(SHIPPED / language, _read_script(SHIPPED / language))]
    script = _read_script(folder)
    base = script.based_on or (language if language in shipped else DEFAULT_LANGUAGE)
    if base not in shipped:
        problem = f"{base!r} is not a shipped language. {suggest(base, shipped)}"
        raise ConfigError([ConfigFile.read(folder / SCRIPT_FILE).mistake(("based_on",), problem)])
    return [(SHIPPED / base, _read_script(SHIPPED / base)), (folder, script)]


def estimate_length_s(text: str) -> float:
    text = normalize("NFC", text)
    wide = sum(east_asian_width(character) == "W" for character in text)
    return ONSET_S + wide * SYLLABLE_S + (len(text) - wide) * LETTER_S


def _line(prompt: PromptId, text: str, clip: Path | None) -> Line:
    limit_s = URGENT_LIMIT_S if prompt in URGENT else float("inf")
    try:
        length_s = clip_length_s(clip) if clip else min(estimate_length_s(text), limit_s)
    except InputError as error:
        log.warning("%s", error)
        return _line(prompt, text, None)
    if length_s > limit_s:
        log.warning("%s lasts %.1f s and may be cut off at %.1f s.", clip, length_s, limit_s)
    return Line(text, round(min(length_s, limit_s), 2), clip)


def _clips_in(folder: Path) -> dict[PromptId, Path]:
    known = {prompt.value for prompt in PromptId}
    clips = {}
    for path in sorted(folder.glob("[!.]*")):
        if path.suffix.lower() == ".wav" and path.stem.lower() in known:
            clips[PromptId(path.stem.lower())] = path
        elif path.suffix.lower() == ".wav":
            log.warning("%s is named after no prompt. %s", path, suggest(path.stem, known))
        elif path.stem.lower() in known and not path.with_suffix(".wav").exists():
            log.warning("%s is not used. Save it as a WAV file.", path)
    return clips


def _read_script(folder: Path) -> VoiceFile:
    path = folder / SCRIPT_FILE
    return ConfigFile.read(path).parse(VoiceFile) if path.exists() else VoiceFile()


def _codes() -> set[str]:
    return _folder_names(SHIPPED) | _folder_names(user_folder("voices"))


def _folder_names(parent: Path) -> set[str]:
    return {path.name for path in parent.glob("[!._]*") if path.is_dir()}
