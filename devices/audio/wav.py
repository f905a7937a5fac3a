"""Sound as mono samples from -1 to 1: from and to WAV files, and from the espeak-ng program."""

import io
import subprocess
import warnings
import wave
from functools import lru_cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from devices.errors import InputError

Sound: TypeAlias = NDArray[np.float32]

RATE_HZ = 16_000
CLIP_RATES_HZ = range(4_000, 384_001)
WORDS_PER_MIN = 170
TIMEOUT_S = 3


def clip_length_s(path: Path) -> float:
    """How long a WAV file plays; raises `InputError`."""
    try:
        facts = path.stat()
    except OSError:
        return _length_s.__wrapped__(path, None)  # reading names the cause
    return _length_s(path, (facts.st_mtime_ns, facts.st_size))


@lru_cache(maxsize=1024)
def _length_s(path: Path, version: object) -> float:
    """Read a clip's length. It is cached, since each new run asks for that of every clip."""
    frames, rate_hz = _read(path)
    return len(frames) / rate_hz


def read_clip(path: Path, rate_hz: int = RATE_HZ) -> Sound:
    """A WAV file of any rate, sample format and channel count; raises `InputError`."""
    return resample(*_decode(path), rate_hz)


def write_clip(path: Path, sound: Sound, rate_hz: int = RATE_HZ) -> None:
    path.write_bytes(to_wav(sound, rate_hz))


def to_wav(sound: Sound, rate_hz: int = RATE_HZ) -> bytes:
    """Encode a sound as a 16-bit WAV file."""
    encoded = io.BytesIO()
    with wave.open(encoded, "wb") as file:
        file.setparams((1, 2, rate_hz, len(sound), "NONE", ""))
        file.writeframes(to_pcm(sound))
    return encoded.getvalue()


def to_pcm(sound: Sound) -> bytes:
    return np.round(np.clip(sound, -1, 1) * 32767).astype("<i2").tobytes()


def resample(sound: Sound, from_hz: int, to_hz: int) -> Sound:
    """Change a sound's rate by FFT. Importing scipy.signal would add a second to start-up."""
    if from_hz == to_hz:
        return sound
    whole_s = len(sound) // from_hz + 1  # whole seconds give a fast length and an exact ratio
    spectrum = np.fft.rfft(sound, whole_s * from_hz, norm="forward")
    padded = np.fft.irfft(spectrum, whole_s * to_hz, norm="forward")
    return padded[: round(len(sound) * to_hz / from_hz)].astype(np.float32)


def _read(path: Path) -> tuple[NDArray[np.int16], int]:
    try:
        frames, rate_hz = _read_16_bit(path) or _read_any(path)
        if not frames.size or rate_hz not in CLIP_RATES_HZ:
            raise ValueError("it holds no sound")
    except Exception as error:  # both readers meet a damaged header with almost any error
        cause = str(error) or "it is damaged"
        raise InputError(f"{path}: cannot be played ({cause}). Save it as a 16-bit WAV.") from error
    return frames, rate_hz


def _decode(path: Path) -> tuple[Sound, int]:
    frames, rate_hz = _read(path)
    sound = np.nan_to_num(frames.reshape(len(frames), -1).mean(axis=1, dtype=np.float32))
    if frames.dtype == np.uint8:
        return sound / 128 - 1, rate_hz
    full_scale = np.iinfo(frames.dtype).max if frames.dtype.kind == "i" else 1
    return sound / np.float32(full_scale), rate_hz


def _read_16_bit(path: Path) -> tuple[NDArray[np.int16], int] | None:
    """Read a 16-bit file, the usual kind, without the cost of importing scipy."""
    try:
        with wave.open(str(path)) as file:
            if file.getsampwidth() != 2:
                return None
            frames = np.frombuffer(file.readframes(file.getnframes()), "<i2")
            return frames.reshape(-1, file.getnchannels()), file.getframerate()
    except (wave.Error, EOFError):
        return None


def _read_any(path: Path) -> tuple[NDArray[np.int16], int]:
    from scipy.io import wavfile

    with warnings.catch_warnings(action="ignore"):  # editors add chunks of their own
        rate_hz, frames = wavfile.read(path)
    return frames, rate_hz


def synthesise(text: str, voice: str, speed: float = 1.0, rate_hz: int = RATE_HZ) -> Sound:
    """Speak a text with espeak-ng. Raises `InputError` without the program or the voice."""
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
