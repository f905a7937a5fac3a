"""The ways to a loudspeaker. Each is another process, which can be killed if it hangs."""

import re
import shutil
import subprocess
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Protocol, TypeAlias

import numpy as np

from devices.audio.timeline import STEP_S, SoundCue, SoundStep, Track
from devices.audio.wav import RATE_HZ, Sound, to_pcm, write_clip

STREAM_HZ = 48_000
PIPE_BYTES = 4096  # whatever waits in the pipe is heard late
FILE_S = 130.0  # a whole CPR cycle of metronome
OVERDUE_S = 2.0

# Each player's options, and the command that lists its outputs.
_PIPE_PLAYERS = {
    "pacat": (["--format=s16le", "--latency-msec=100"], ["pactl", "list", "short", "sinks"]),
    "aplay": (["-traw", "--format=S16_LE", "--buffer-time=120000"], ["aplay", "-L"]),
}
_WINSOUND = "import sys, winsound; winsound.PlaySound(sys.argv[1], winsound.SND_FILENAME)"


class Output(Protocol):
    """One way to a loudspeaker."""

    name: str
    has_clock: bool  # True if `play` normally blocks at playback speed

    def play(self, step: SoundStep) -> None:
        """Play one step, which may block. Raises `OSError` once the output is gone."""

    def abort(self) -> None:
        """Make a blocked `play` fail. Call it from another thread."""

    def close(self) -> None: ...


Opener: TypeAlias = Callable[[], Output]


def find_outputs(device_name: str | None) -> list[Opener]:
    """What this computer might play through, the best first."""
    found: list[Opener] = [partial(PyAudioOutput, device_name)] if find_spec("pyaudio") else []
    if sys.platform == "win32":
        found.append(partial(FileOutput, [sys.executable, "-I", "-c", _WINSOUND]))
    elif sys.platform == "darwin":
        found += [partial(FileOutput, ["afplay"])] if shutil.which("afplay") else []
    else:
        players = filter(shutil.which, _PIPE_PLAYERS)
        found += [partial(_open_pipe, player, device_name) for player in players]
    return found


def _open_pipe(player: str, device_name: str | None) -> Output:
    options, lister = _PIPE_PLAYERS[player]
    device = [f"--device={_whole_name(device_name, lister)}"] if device_name else []
    return PipeOutput([player, *options, f"--rate={STREAM_HZ}", "--channels=1", *device])


def _whole_name(part: str, lister: Sequence[str]) -> str:
    """The output whose name or description holds `part`. One that is not listed may still exist."""
    try:
        listing = subprocess.run(lister, capture_output=True, timeout=2, check=False).stdout
    except (OSError, subprocess.SubprocessError):
        return part
    # `aplay` indents a description under each name; `pactl` puts a number before it.
    entries = re.findall(r"^(?:\d+\t)?(\S+)(.*(?:\n +.*)*)", listing.decode(errors="replace"), re.M)
    names = [name for name, about in entries if part.casefold() in (name + about).casefold()]
    # Of one card's names, only these convert the rate and the number of channels.
    converting = [name for name in names if name.startswith(("plughw:", "sysdefault:"))]
    return part if part in names else next(iter(converting or names), part)


class PipeOutput:
    """A player that takes the whole mix on its standard input."""

    has_clock = True

    def __init__(self, command: Sequence[str], answers: int = subprocess.DEVNULL) -> None:
        self.name = Path(command[0]).name
        self._process = _start(command, subprocess.PIPE, answers)

    def play(self, step: SoundStep) -> None:
        self._send(step.mix(STREAM_HZ))

    def abort(self) -> None:
        self._process.kill()

    def close(self) -> None:
        with suppress(OSError), self._process:
            self._process.kill()

    def _send(self, sound: Sound) -> None:
        assert self._process.stdin
        self._process.stdin.write(to_pcm(sound))
        self._process.stdin.flush()


class PyAudioOutput(PipeOutput):
    """Plays through `pyaudio_player`. That asks for each step, so no pipe adds to the delay."""

    def __init__(self, device_name: str | None) -> None:
        player = Path(__file__).with_name("pyaudio_player.py")
        command = [sys.executable, "-P", str(player), str(STEP_S), device_name or ""]
        super().__init__(command, answers=subprocess.PIPE)
        self.name = "PyAudio"
        self._rate_hz = 0

    def play(self, step: SoundStep) -> None:
        assert self._process.stdout
        if not self._rate_hz:
            answer = self._process.stdout.readline().decode(errors="replace").strip()
            if not answer.isdecimal():
                raise OSError(answer or "it did not start")
            self._rate_hz = int(answer)
        self._send(step.mix(self._rate_hz))
        if not self._process.stdout.read(1):
            raise OSError("it stopped")


@dataclass(frozen=True)
class _Player:
    cue: SoundCue
    gain: float
    until_s: float
    process: "subprocess.Popen[bytes]"


class FileOutput:
    """A player that takes only files: one process a track, and the system mixes them."""

    has_clock = False

    def __init__(self, command: Sequence[str]) -> None:
        self.name = Path(command[0]).name
        self._command = command
        self._folder = TemporaryDirectory(prefix="aed-", ignore_cleanup_errors=True)
        self._playing: dict[Track | None, _Player] = {}
        # A silence plays throughout, or a sleepy output would swallow the start of every prompt.
        self._silence = SoundCue(Track.TONE, lambda rate_hz: np.zeros(1, np.float32), 0.0, FILE_S)

    def play(self, step: SoundStep) -> None:
        due: dict[Track | None, SoundCue] = {None: self._silence}
        due |= {cue.track: cue for cue in step.cues if cue.start_s <= step.t < cue.cut_s}
        for track, playing in list(self._playing.items()):
            if status := playing.process.poll():
                raise OSError(f"it ended with status {status}")
            overdue = step.t >= playing.until_s + (0 if playing.cue.period_s else OVERDUE_S)
            if overdue or (playing.cue, playing.gain) != (due.get(track), step.gain):
                self._stop(track)
        for track in due.keys() - self._playing.keys():
            self._begin(track, due[track], step)

    def abort(self) -> None:
        """Do nothing: `play` never waits."""

    def close(self) -> None:
        for track in list(self._playing):
            self._stop(track)
        self._folder.cleanup()

    def _begin(self, track: Track | None, cue: SoundCue, step: SoundStep) -> None:
        from_s = cue.start_s if step.t - cue.start_s < 2 * STEP_S else step.t  # else resumed
        left_s = cue.start_s + len(cue.source(RATE_HZ)) / RATE_HZ - from_s
        length_s = FILE_S if cue.period_s else left_s
        if length_s > 0:
            file = Path(self._folder.name) / f"{track}.wav"
            write_clip(file, cue.render(from_s, length_s, RATE_HZ) * np.float32(step.gain))
            process = _start([*self._command, str(file)], subprocess.DEVNULL, subprocess.DEVNULL)
            self._playing[track] = _Player(cue, step.gain, from_s + length_s, process)

    def _stop(self, track: Track | None) -> None:
        with self._playing.pop(track).process as process:
            process.kill()


def _start(command: Sequence[str], stdin: int, stdout: int) -> "subprocess.Popen[bytes]":
    return subprocess.Popen(
        command, stdin=stdin, stdout=stdout, stderr=subprocess.DEVNULL, pipesize=PIPE_BYTES
    )
