"""The listener that makes the sound. One thread feeds the output; the rescue never waits for it."""

import atexit
import logging
import threading
import time
from collections.abc import Mapping, Sequence
from contextlib import closing
from pathlib import Path

from devices.audio import tones
from devices.audio.outputs import Opener, Output, find_outputs
from devices.audio.timeline import STEP_S, SoundTimeline
from devices.audio.wav import Sound, synthesise
from devices.errors import InputError
from devices.events import Event
from devices.prompts import PromptId

log = logging.getLogger(__name__)

PROVEN_STEPS = 4  # more than a pipe holds, so the player must have read them
LEAD_S = 0.2  # how far the feed may run ahead to fill a buffer
CARD_TOLERANCE = 1.02  # a card sets its own pace; this limit only holds back a null device
LATE_S = 1.0
HUNG_S = 5.0
OPENING_S = 1.0
FIRST_RETRY_S = 2.0
LAST_RETRY_S = 60.0

HOW_TO_GET_SOUND = (
    "Prompts are shown, not spoken. For sound, connect a speaker and install PyAudio "
    "(pip install pyaudio; it needs PortAudio) or, on Linux, alsa-utils."
)


class Speaker:
    """Plays a run's prompts, metronome and tones. It can serve one run after another.

    While it has no working output, it keeps looking for one.

    Args:
        clips: The WAV file of each prompt.
        openers: Functions that each open one kind of output, the best first.
    """

    def __init__(self, clips: Mapping[PromptId, Path], openers: Sequence[Opener]) -> None:
        self.problem: str | None = None  # why there is no sound, for a screen to show
        self._timeline = SoundTimeline(clips)
        self._timeline.wake()
        self._openers = openers
        self._output: Output | None = None
        self._warned = False
        self._fed_at = time.monotonic()
        self._retry_s = FIRST_RETRY_S
        self._lock = threading.Lock()  # guards the time line; never held across input or output
        self._settled, self._closed = threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._run, name="speaker", daemon=True)
        self._thread.start()
        atexit.register(self.close)
        self._settled.wait(OPENING_S)  # so that a warning comes before a screen takes the terminal

    def hear(self, event: Event) -> None:
        """Play the sound that belongs to an event, if it has one.

        Args:
            event: The next event of the run.
        """
        with self._lock:
            self._timeline.hear(event)
        if time.monotonic() - self._fed_at > HUNG_S:
            self._abort()

    def announce(self, text: str, number: int, voice: str = "en-us") -> None:
        """Say words that have no clip.

        Args:
            text: The words, for espeak-ng to speak.
            number: How many beeps to give instead, if espeak-ng is not installed.
            voice: The name of an espeak-ng voice.
        """

        def source(rate_hz: int) -> Sound:
            try:
                return synthesise(text, voice, rate_hz=rate_hz)
            except InputError:
                return tones.count(number, rate_hz)

        with self._lock:
            self._timeline.say(source)

    def close(self) -> None:
        """Stop the sound, and release the output."""
        atexit.unregister(self.close)
        self._closed.set()
        self._abort()
        self._thread.join(LATE_S)

    def _abort(self) -> None:
        if output := self._output:
            output.abort()

    def _run(self) -> None:
        while True:
            failures = [self._use(opener) for opener in self._openers if not self._closed.is_set()]
            if self._closed.is_set():
                return
            self.problem = f"No sound ({'; '.join(failures) or 'no player'}). {HOW_TO_GET_SOUND}"
            if not self._warned:
                log.warning("%s", self.problem)
            self._warned = True
            self._settled.set()
            self._closed.wait(self._retry_s)
            with self._lock:
                self._timeline.skip(self._retry_s)
            self._retry_s = min(2 * self._retry_s, LAST_RETRY_S)

    def _use(self, opener: Opener) -> str:
        """Play through one output for as long as it works, and say why it stopped."""
        name = "player"
        try:
            with closing(opener()) as output:
                name, self._fed_at, self._output = output.name, time.monotonic(), output
                self._feed(output)
        except OSError as error:
            return f"{name}: {'it stopped' if isinstance(error, BrokenPipeError) else error}"
        finally:
            self._output = None
        return "closed"

    def _feed(self, output: Output) -> None:
        """Send each step to the output, silent ones too, so that it never goes to sleep."""
        period_s = STEP_S / CARD_TOLERANCE if output.has_clock else STEP_S
        due, steps = time.monotonic() - (LEAD_S if output.has_clock else 0), 0
        while not self._closed.wait(max(due - time.monotonic(), 0)):
            with self._lock:
                step = self._timeline.step()
            output.play(step)
            now, steps = time.monotonic(), steps + 1
            with self._lock:
                if now - self._fed_at > LATE_S:
                    self._timeline.skip(now - self._fed_at)
                if steps == 1:
                    self._timeline.wake()
            if steps == PROVEN_STEPS:
                self.problem = None
                self._settled.set()
            if steps * STEP_S > LAST_RETRY_S:
                self._retry_s = FIRST_RETRY_S
            self._fed_at, due = now, max(due + period_s, now - LEAD_S)


def open_speaker(clips: Mapping[PromptId, Path], *, device_name: str | None = None) -> Speaker:
    """Open a speaker that plays through PyAudio or, failing that, the system's own player.

    Args:
        clips: The WAV file of each prompt.
        device_name: Part of the name of a sound output, or None for the default one.

    Returns:
        The speaker. If nothing can play, it stays silent and logs one warning.
    """
    return Speaker(clips, find_outputs(device_name))
