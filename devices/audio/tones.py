"""The AED's sounds other than speech. Each is a function of the sample rate."""

import numpy as np

from devices.audio.wav import Sound

FADE_S = 0.005  # a sharper edge is heard as a click
ALARM_PERIOD_S = 0.5
PATIENT_ALARM_PERIOD_S = 5.0
PATIENT_ALARM_ONSETS_S = (0.0, 0.2, 0.4, 0.8, 1.0)  # three and two, as on a bedside monitor
COUNT_PERIOD_S = 0.25
COUNT_GROUP = 5

# As on a bedside monitor, the pulse beep falls with the saturation.
FULL_SATURATION_HZ = 880.0
POINTS_PER_OCTAVE = 24
LOWEST_SPO2 = 60.0


def click(rate_hz: int) -> Sound:
    return _tone(rate_hz, 0.04, 1250, level=0.35)


def beat(rate_per_min: float, rate_hz: int) -> Sound:
    """A click and the silence up to the next, for a player that loops it as a metronome."""
    sound = click(rate_hz)
    return np.pad(sound, (0, round(rate_hz * 60 / rate_per_min) - len(sound)))


def charge(duration_s: float, rate_hz: int) -> Sound:
    return _tone(rate_hz, duration_s, 400, 1400, level=0.1)


def alarm(rate_hz: int) -> Sound:
    halves = [_tone(rate_hz, ALARM_PERIOD_S / 2, pitch, level=0.15) for pitch in (1400, 1050)]
    return np.concatenate(halves)


def patient_alarm(rate_hz: int) -> Sound:
    """A burst and the silence up to the next. Its overtones set it apart from the pulse beep."""
    note = np.sum([_tone(rate_hz, 0.13, 523 * n, level=0.2 / n) for n in (1, 2, 3, 4)], axis=0)
    sound = np.zeros(round(PATIENT_ALARM_PERIOD_S * rate_hz), np.float32)
    for onset_s in PATIENT_ALARM_ONSETS_S:
        sound[round(onset_s * rate_hz) :][: len(note)] = note
    return sound


def shock(rate_hz: int) -> Sound:
    return _tone(rate_hz, 0.15, 500, 120, level=0.3)


def beep(spo2: float | None, rate_hz: int) -> Sound:
    return _tone(rate_hz, 0.08, beep_pitch_hz(spo2), level=0.15)


def beep_pitch_hz(spo2: float | None) -> float:
    """Return the pitch for a saturation. No reading gets the lowest, so it never sounds good."""
    points_down = 100 - (min(spo2, 100) if spo2 and spo2 > LOWEST_SPO2 else LOWEST_SPO2)
    return float(FULL_SATURATION_HZ * 2 ** (-points_down / POINTS_PER_OCTAVE))


def count(number: int, rate_hz: int) -> Sound:
    """Beep a number: a long low beep for each five, then a short high one for each one left."""
    fives, ones = divmod(number, COUNT_GROUP)
    gap = np.zeros(round(COUNT_PERIOD_S * rate_hz), np.float32)
    five, one = _tone(rate_hz, 0.4, 500, level=0.5), _tone(rate_hz, 0.1, 1000, level=0.5)
    return np.concatenate([five, gap] * fives + [one, gap] * ones)


def _tone(
    rate_hz: int, length_s: float, from_hz: float, to_hz: float | None = None, *, level: float
) -> Sound:
    t = np.arange(round(length_s * rate_hz)) / rate_hz
    cycles = np.cumsum(np.linspace(from_hz, to_hz or from_hz, len(t))) / rate_hz
    envelope = np.minimum(np.minimum(t, length_s - t) / FADE_S, 1)
    sound: Sound = (level * envelope * np.sin(2 * np.pi * cycles)).astype(np.float32)
    return sound
