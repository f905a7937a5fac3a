"""What a learner's page should sound now, and the clips of its tones.

A new tone is one row of `TONES`. The clips are made of the loudspeaker's own tones.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any

from aed.rescue import Profile
from aed.station.status import Status
from aed.view.button import never
from aed.view.controls import Rule, is_running
from devices.audio import tones
from devices.audio.wav import RATE_HZ, Sound, to_wav
from devices.events import StateName

CHARGING = (StateName.CHARGING, StateName.CHARGING_DURING_CPR)
SHOCK_LISTED_S = 1.0  # long enough for a page to hear of it; any later, the sound would mislead


@dataclass(frozen=True)
class Tone:
    """A clip that a page starts when `sounds` becomes true, and cuts off when it becomes false."""

    sounds: Rule
    clip: Callable[[Profile], Sound | None]  # None if a device of this profile never sounds it
    repeats: bool = False


def _is_beating(s: Status) -> bool:
    return is_running(s) and s.metronome


def _is_charging(s: Status) -> bool:
    return is_running(s) and s.state in CHARGING


def _is_armed(s: Status) -> bool:
    return is_running(s) and s.state is StateName.ARMED


def _has_just_shocked(s: Status) -> bool:
    """It stays true through a pause, or the page would play the shock again afterwards."""
    return not s.ended and s.heard.shock is not None and s.t - s.heard.shock.t < SHOCK_LISTED_S


def _is_alarming(s: Status) -> bool:
    return is_running(s) and s.manual is not None and s.manual.sounding


def _of_a_monitor(make: Callable[[int], Sound]) -> Callable[[Profile], Sound | None]:
    return lambda profile: make(RATE_HZ) if profile.is_manual else None


def _beat(profile: Profile) -> Sound | None:
    return tones.beat(profile.metronome_rate, RATE_HZ) if profile.metronome_rate else None


TONES = {
    "metronome": Tone(_is_beating, _beat, repeats=True),
    "charging": Tone(_is_charging, lambda profile: tones.charge(profile.charge_s, RATE_HZ)),
    "armed": Tone(_is_armed, lambda profile: tones.alarm(RATE_HZ), repeats=True),
    "shock": Tone(_has_just_shocked, lambda profile: tones.shock(RATE_HZ)),
    "alarm": Tone(_is_alarming, _of_a_monitor(tones.patient_alarm), repeats=True),
    "pulse": Tone(never, _of_a_monitor(partial(tones.beep, 100))),  # the sweep times its beeps
}


@lru_cache(maxsize=8)
def tone_clips(profile: Profile) -> Mapping[str, bytes]:
    """Make a WAV file of each tone, by its name."""
    clips = {name: tone.clip(profile) for name, tone in TONES.items()}
    return {name: to_wav(clip) for name, clip in clips.items() if clip is not None}


def sound_view(s: Status) -> dict[str, Any]:
    """Describe what is to be heard, as the field `sound` of `GET api/learner` does."""
    playing = {name: tone for name, tone in TONES.items() if tone.sounds(s)}
    profile = s.settings.profile
    return {
        "gain": (s.heard.volume_pct / 100) ** 2,
        "speaks": is_running(s) and s.prompt is not None,
        "playing": [{"tone": name, "repeats": tone.repeats} for name, tone in playing.items()],
        "metronome_rate": profile.metronome_rate if "metronome" in playing else None,
        "tone": next((name for name in ("armed", "charging") if name in playing), None),
        "charge_s": profile.charge_s,
    }
