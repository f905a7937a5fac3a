"""Turns events into cues on the speaker's own time line, and cues into samples.

Nothing here reads a clock or touches a device: time passes when the output takes a step.
"""

import logging
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from functools import cache, partial
from math import ceil, inf
from pathlib import Path
from typing import TypeAlias

import numpy as np

from devices import commands, events
from devices.audio import tones
from devices.audio.wav import Sound, read_clip
from devices.errors import InputError
from devices.events import Event, StateName
from devices.prompts import PromptId

log = logging.getLogger(__name__)

STEP_S = 0.04
WAKE_S = 0.8  # HDMI and Bluetooth outputs swallow up to their first 0.7 s
VOICE_LEVEL = 0.75  # leaves room for the metronome

Source: TypeAlias = Callable[[int], Sound]  # from a sample rate; called off the rescue's loop


class Track(Enum):
    """Tracks sound together. On one track, a new cue cuts off the last."""

    VOICE = auto()
    METRONOME = auto()
    TONE = auto()
    BEEP = auto()
    ALARM = auto()


@dataclass(frozen=True)
class SoundCue:
    """One sound that starts at a set time, and may repeat or be cut off."""

    track: Track
    source: Source
    start_s: float
    period_s: float | None = None
    cut_s: float = field(default=inf, compare=False)

    def render(self, from_s: float, length_s: float, rate_hz: int) -> Sound:
        """This cue's part in a stretch of the time line."""
        sound = self.source(rate_hz)
        first = round(from_s * rate_hz) - round(self.start_s * rate_hz)
        part = np.zeros(round(length_s * rate_hz), np.float32)
        for onset in self._onsets(first - len(sound), first + len(part), rate_hz):
            begin, end = max(onset, first), min(onset + len(sound), first + len(part))
            if begin < end:
                part[begin - first : end - first] += sound[begin - onset : end - onset]
        if self.cut_s < from_s + length_s:
            since_cut_s = from_s - self.cut_s + np.arange(len(part)) / rate_hz
            part *= np.clip(1 - since_cut_s / tones.FADE_S, 0, 1)
        return part

    def _onsets(self, earliest: int, latest: int, rate_hz: int) -> list[int]:
        """List where the repeats start. Each is rounded by itself, so no error builds up."""
        if self.period_s is None:
            return [0]
        period = self.period_s * rate_hz
        repeats = range(max(int(earliest // period), 0), ceil(latest / period))
        return [round(repeat * period) for repeat in repeats]


@dataclass(frozen=True)
class SoundStep:
    """What is to be heard in one `STEP_S`."""

    t: float
    cues: tuple[SoundCue, ...]
    gain: float

    def mix(self, rate_hz: int) -> Sound:
        total = np.zeros(round(STEP_S * rate_hz), np.float32)
        for cue in self.cues:
            total += cue.render(self.t, STEP_S, rate_hz)
        return total * np.float32(self.gain)


class SoundTimeline:
    """Schedules speech, metronome and tones from events, and hands them out in short steps."""

    def __init__(self, clips: Mapping[PromptId, Path]) -> None:
        self._clips = clips
        self._cues: list[SoundCue] = []
        self._steps = 0
        self._gain = 1.0
        self._paused = False
        self._awake_s = self._speech_end_s = self._speech_lag_s = 0.0

    @property
    def now_s(self) -> float:
        return self._steps * STEP_S

    def wake(self) -> None:
        """Note that the output has just opened, so that speech waits until it can be heard."""
        self._awake_s = self.now_s + WAKE_S

    def step(self) -> SoundStep:
        if self._paused:
            return SoundStep(self.now_s, (), self._gain)
        self._cues = [cue for cue in self._cues if cue.cut_s + tones.FADE_S > self.now_s]
        step = SoundStep(self.now_s, tuple(self._cues), self._gain)
        self._steps += 1
        return step

    def skip(self, lost_s: float) -> None:
        """Pass over time in which nothing was heard. Its speech is dropped, not played late."""
        if not self._paused:
            self._steps += round(lost_s / STEP_S)

    def hear(self, event: Event) -> None:
        match event:
            case events.Prompt(id=prompt, length_s=length_s):
                self.say(partial(_speech, self._clips.get(prompt)), length_s)
            case events.Metronome(rate=rate) if rate:
                self._play(Track.METRONOME, tones.click, period_s=60 / rate)
            case events.Metronome():
                self._cut(Track.METRONOME, self.now_s)
            case events.State(name=StateName.OFF) | events.End():
                self._cues, self._speech_end_s = [], 0.0
                if isinstance(event, events.End):
                    self._paused = False
            case events.Input(command=command):
                self._obey(command)
            case _:
                self._sound_tone(event)

    def say(self, source: Source, length_s: float = 0.0) -> None:
        """Start speech. While the output wakes it runs late, until a pause absorbs the lag."""
        owed_s = min(self._speech_lag_s, self._speech_end_s - self.now_s)
        self._speech_lag_s = max(owed_s, self._awake_s - self.now_s, 0.0)
        self._speech_end_s = self.now_s + self._speech_lag_s + length_s
        self._play(Track.VOICE, source, lag_s=self._speech_lag_s)

    def _sound_tone(self, event: Event) -> None:
        match event:
            case events.Charging(duration_s=duration_s):
                self._play(Track.TONE, partial(tones.charge, duration_s))
            case events.Armed():
                self._play(Track.TONE, tones.alarm, period_s=tones.ALARM_PERIOD_S)
            case events.Shock():
                self._play(Track.TONE, tones.shock)
            case events.Disarm():
                self._cut(Track.TONE, self.now_s)
            case events.Beep(spo2=spo2):
                self._play(Track.BEEP, partial(tones.beep, spo2))
            case events.Alarms(sounding=True):
                self._play(Track.ALARM, tones.patient_alarm, period_s=tones.PATIENT_ALARM_PERIOD_S)
            case events.Alarms():
                self._cut(Track.ALARM, self.now_s)

    def _obey(self, command: commands.Command) -> None:
        if isinstance(command, commands.SetVolume):
            self._gain = (command.percent / 100) ** 2  # nearer to loudness than a straight line
        elif isinstance(command, commands.Pause | commands.Resume):
            self._paused = isinstance(command, commands.Pause)

    def _play(
        self, track: Track, source: Source, *, period_s: float | None = None, lag_s: float = 0.0
    ) -> None:
        self._cut(track, self.now_s + lag_s)
        self._cues.append(SoundCue(track, cache(source), self.now_s + lag_s, period_s))

    def _cut(self, track: Track, at_s: float) -> None:
        """End a track's cues. One not yet begun is dropped, so no backlog builds up."""
        self._cues = [
            replace(cue, cut_s=min(cue.cut_s, at_s)) if cue.track is track else cue
            for cue in self._cues
            if cue.track is not track or cue.start_s < at_s
        ]


def _speech(clip: Path | None, rate_hz: int) -> Sound:
    try:
        if clip:
            return read_clip(clip, rate_hz) * np.float32(VOICE_LEVEL)
    except InputError as error:
        log.warning("%s", error)
    return np.zeros(0, np.float32)
