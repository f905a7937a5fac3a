import numpy as np
import pytest

from devices import commands as c
from devices import events as e
from devices.audio import tones
from devices.audio.timeline import STEP_S, VOICE_LEVEL, SoundTimeline
from devices.audio.wav import RATE_HZ, read_clip, write_clip
from devices.prompts import PromptId

FIRST, SECOND = PromptId.DO_NOT_TOUCH, PromptId.STAND_CLEAR


@pytest.fixture
def clips(tmp_path):
    """Two seconds of noise for each prompt: any lost or moved sample shows."""
    paths = {prompt: tmp_path / f"{prompt}.wav" for prompt in (FIRST, SECOND)}
    for seed, path in enumerate(paths.values()):
        write_clip(path, np.random.default_rng(seed).uniform(-0.5, 0.5, 2 * RATE_HZ))
    return paths


@pytest.fixture
def line(clips):
    return SoundTimeline(clips)


def listen(line, seconds, *events, rate_hz=RATE_HZ):
    for event in events:
        line.hear(event)
    return np.concatenate([line.step().mix(rate_hz) for _ in range(round(seconds / STEP_S))])


def prompt(name):
    return e.Prompt(0, name, "", 2.0)


def voice(clips, name):
    return read_clip(clips[name]) * np.float32(VOICE_LEVEL)


def pitch_hz(sound):
    return np.abs(np.fft.rfft(sound, RATE_HZ)).argmax()


def test_a_prompt_cuts_off_the_last_one(line, clips):
    assert np.array_equal(listen(line, 1, prompt(FIRST)), voice(clips, FIRST)[:RATE_HZ])
    heard, faded = listen(line, 2, prompt(SECOND)), round(tones.FADE_S * RATE_HZ) + 1
    assert np.array_equal(heard[faded:], voice(clips, SECOND)[faded:])


def test_a_prompt_without_a_clip_still_cuts_off_the_last_one(line):
    listen(line, 0.4, prompt(FIRST))
    assert not listen(line, 1, prompt(PromptId.CHARGING))[100:].any()


def test_an_output_that_swallows_its_first_700_ms_loses_no_word(line, clips):
    line.wake()
    sent = np.concatenate([listen(line, 2, prompt(FIRST)), listen(line, 3, prompt(SECOND))])
    heard = np.trim_zeros(sent[round(0.7 * RATE_HZ) :])
    assert np.allclose(heard, np.concatenate([voice(clips, FIRST), voice(clips, SECOND)]))
    assert np.array_equal(listen(line, 2, prompt(FIRST)), voice(clips, FIRST))  # on time again


@pytest.mark.parametrize("rate_hz", [16_000, 44_100])
def test_every_click_of_a_cycle_falls_on_its_own_sample(line, rate_hz):
    loud = np.flatnonzero(listen(line, 119.8, e.Metronome(0, 110), rate_hz=rate_hz))
    onsets = loud[np.diff(loud, prepend=-rate_hz) > 100] - loud[0]
    assert onsets.tolist() == [round(beat * 60 * rate_hz / 110) for beat in range(220)]


def test_speech_and_metronome_sound_together(line, clips):
    clicks = listen(SoundTimeline({}), 2, e.Metronome(0, 110))
    assert np.allclose(
        listen(line, 2, e.Metronome(0, 110), prompt(FIRST)), clicks + voice(clips, FIRST)
    )


@pytest.mark.parametrize(
    ("start", "stop"),
    [
        (e.Metronome(0, 110), e.Metronome(1, None)),
        (e.Charging(0, 150, 8), e.Disarm(1, e.DisarmReason.PADS_OFF)),
        (e.Armed(0, 150), e.Disarm(1, e.DisarmReason.TIMEOUT)),
        (e.Armed(0, 150), e.Shock(1, 150)),
        (e.Armed(0, 150), e.State(1, e.StateName.OFF)),
        (e.Metronome(0, 110), e.End(1)),
        (prompt(FIRST), e.End(1)),
    ],
)
def test_each_sound_stops_with_its_cause(line, start, stop):
    assert listen(line, 1, start)[RATE_HZ // 2 :].any()
    assert not listen(line, 2, stop)[RATE_HZ // 5 :].any()


def test_the_charge_tone_rises(line):
    tone = listen(line, 4, e.Charging(0, 150, 4))
    assert pitch_hz(tone[-2000:]) > 2 * pitch_hz(tone[:2000])


def test_the_beep_falls_with_the_saturation(line):
    pitches = [pitch_hz(listen(line, 0.2, e.Beep(0, spo2))) for spo2 in (99, 97, 90, 75, None)]
    assert np.all(np.diff(pitches) < -20)


def test_pause_is_silent_and_resume_goes_on_in_mid_word(line, clips):
    before = listen(line, 1, prompt(FIRST))
    assert not listen(line, 60, e.Input(1, c.Pause())).any()
    after = listen(line, 1, e.Input(1, c.Resume()))
    assert np.array_equal(np.concatenate([before, after]), voice(clips, FIRST))


def test_the_next_run_keeps_the_volume_but_not_the_pause(line, clips):
    listen(line, 1, e.Input(0, c.SetVolume(50)), e.Input(0, c.Pause()), e.End(0))
    assert np.allclose(listen(line, 2, prompt(FIRST)), voice(clips, FIRST) / 4)


def test_a_stuck_output_leaves_no_backlog_and_no_stale_speech(line):
    for _ in range(1000):
        line.hear(prompt(FIRST))
    assert len(line.step().cues) == 1
    line.skip(10)
    assert not listen(line, 1).any()


def test_a_clip_that_vanished_is_a_warning(line, clips, caplog):
    clips[FIRST].unlink()
    assert not listen(line, 1, prompt(FIRST)).any()
    assert caplog.text.count("cannot be played") == 1


def test_a_patients_alarm_repeats_through_other_tones_until_it_is_silenced(line):
    burst = tones.patient_alarm(RATE_HZ)
    listen(line, 5, e.Alarms(0, ("spo2_low",), True), e.Shock(0, 150), e.Beep(0, 85))
    assert np.array_equal(listen(line, 5), burst)
    assert pitch_hz(burst[: RATE_HZ // 8]) == pytest.approx(523, abs=3)
    assert not listen(line, 6, e.Alarms(0, ("spo2_low",), False))[100:].any()
