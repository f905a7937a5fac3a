"""Speech from the espeak-ng program, for words that have no clip."""

import subprocess
from pathlib import Path
from tempfile import TemporaryDirectory

from devices.audio.wav import RATE_HZ, Sound, read_clip
from devices.errors import InputError

WORDS_PER_MIN = 170
TIMEOUT_S = 3


def synthesise(text: str, voice: str, speed: float = 1.0, rate_hz: int = RATE_HZ) -> Sound:
    """Raises `InputError` without the program or the voice."""
    with TemporaryDirectory(prefix="aed-") as folder:
        clip = Path(folder) / "speech.wav"
        pace = str(round(WORDS_PER_MIN * speed))
        command = ["espeak-ng", "-b", "1", "-v", voice, "-s", pace, "-w", str(clip), "--stdin"]
        try:
            subprocess.run(
                command, input=text.encode(), capture_output=True, check=True, timeout=TIMEOUT_S
            )
        except (OSError, subprocess.SubprocessError) as error:
            raise InputError(
                f"espeak-ng cannot speak as {voice!r}. Install it, and see `espeak-ng --voices`."
            ) from error
        return read_clip(clip, rate_hz)
