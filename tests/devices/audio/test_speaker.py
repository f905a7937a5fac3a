"""Real players as other processes. ALSA's null device has no clock: these check content only."""

import shutil
import sys
import time
from contextlib import closing
from functools import partial

import numpy as np
import pytest

from aed.rescue.catalogue import clips_of, load_catalogue
from devices import commands as c
from devices import events as e
from devices.audio import Speaker, open_speaker, outputs, tones
from devices.audio import speaker as speaker_module
from devices.audio.outputs import STREAM_HZ, FileOutput, PipeOutput
from devices.audio.timeline import VOICE_LEVEL, SoundTimeline
from devices.audio.wav import RATE_HZ, read_clip, to_pcm
from devices.prompts import PromptId

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="needs ALSA")
WORDS = PromptId.DO_NOT_TOUCH
PROMPT = e.Prompt(0, WORDS, "", 2.0)
COPY = "import os, sys\nwith open(sys.argv[1], 'wb', 0) as f:\n while f.write(os.read(0, 4096)): 0"
NEVER_RETURN = [sys.executable, "-c", "import time; time.sleep(600)"]


@pytest.fixture(scope="module")
def clips():
    return clips_of(load_catalogue("en"))


@pytest.fixture
def alsa(tmp_path, monkeypatch):
    """ALSA's only device writes to the file returned."""
    capture, config = tmp_path / "out.raw", tmp_path / "asound.conf"
    config.write_text(
        f'pcm.!default {{ type file slave.pcm {{ type null }} file "{capture}" format "raw" }}'
    )
    monkeypatch.setenv("ALSA_CONFIG_PATH", str(config))
    monkeypatch.setenv("PULSE_SERVER", f"unix:{tmp_path}/none")
    return capture


def until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def spoken(clips, rate_hz):
    return to_pcm(read_clip(clips[WORDS], rate_hz) * np.float32(VOICE_LEVEL))


def captured(path):
    return path.read_bytes() if path.exists() else b""


def check_whole_prompt_after_waking(speaker, capture, pcm, rate_hz):
    with closing(speaker):
        until(lambda: captured(capture))
        speaker.hear(PROMPT)
        until(lambda: pcm in captured(capture))
    assert captured(capture).index(pcm) / 2 / rate_hz >= 0.7
    assert speaker.problem is None


@linux_only
def test_pyaudio_plays_every_sample_and_keeps_alsa_off_the_terminal(alsa, clips, capfd):
    pytest.importorskip("pyaudio")
    began = time.monotonic()
    check_whole_prompt_after_waking(open_speaker(clips), alsa, spoken(clips, 44_100), 44_100)
    assert alsa.stat().st_size / 2 / 44_100 < 1.1 * (time.monotonic() - began) + 0.5  # no flood
    assert capfd.readouterr() == ("", "")


@linux_only
@pytest.mark.skipif(not shutil.which("aplay"), reason="needs aplay")
def test_without_pyaudio_the_systems_player_speaks(alsa, clips, monkeypatch):
    monkeypatch.setattr(outputs, "find_spec", lambda name: None)
    check_whole_prompt_after_waking(open_speaker(clips), alsa, spoken(clips, STREAM_HZ), STREAM_HZ)


@linux_only
def test_no_sound_card_is_one_warning_however_often_it_is_sought(
    alsa, clips, caplog, capfd, monkeypatch
):
    alsa.with_name("asound.conf").write_text("")
    monkeypatch.setattr(speaker_module, "FIRST_RETRY_S", 0.01)
    tries = []
    openers = [*outputs.find_outputs(None), lambda: tries.append(1) or PipeOutput(["false"])]
    with closing(Speaker(clips, openers)) as speaker:
        speaker.hear(PROMPT)
        until(lambda: len(tries) > 2)
    assert caplog.text.count("For sound") == 1
    assert "ALSA" not in capfd.readouterr().err


@linux_only
def test_an_unknown_output_is_told_with_those_that_exist(alsa, clips):
    pytest.importorskip("pyaudio")
    with closing(open_speaker(clips, device_name="USB")) as speaker:
        until(lambda: speaker.problem)
    assert "no output is named 'USB'; found: default" in speaker.problem


def test_a_player_that_never_returns_holds_nothing_up_and_is_replaced(clips, tmp_path, monkeypatch):
    monkeypatch.setattr(speaker_module, "HUNG_S", 1.0)
    capture = tmp_path / "out.raw"
    players = (NEVER_RETURN, [sys.executable, "-c", COPY, str(capture)])
    with closing(Speaker(clips, [partial(PipeOutput, player) for player in players])) as speaker:
        until(lambda: speaker.hear(e.Metronome(0, 110)) or captured(capture))
        until(lambda: to_pcm(tones.click(STREAM_HZ)) in captured(capture))


def test_without_espeak_an_announcement_is_counted_in_beeps(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    capture = tmp_path / "out.raw"
    player = partial(PipeOutput, [sys.executable, "-c", COPY, str(capture)])
    with closing(Speaker({}, [player])) as speaker:
        until(lambda: captured(capture))
        speaker.announce("Two shocks", 2)
        until(lambda: to_pcm(tones.count(2, STREAM_HZ)) in captured(capture))


class TestAPlayerOfFiles:
    @pytest.fixture
    def play(self, clips, monkeypatch):
        """Gives the processes that still run, each with its sound, the keep-awake silence apart."""
        started, start = [], outputs._start

        def record(command, *streams):
            started.append((start(command, *streams), read_clip(command[-1])))
            return started[-1][0]

        monkeypatch.setattr(outputs, "_start", record)
        line = SoundTimeline(clips)

        def play(steps, *events):
            for event in events:
                line.hear(event)
            for _ in range(steps):
                output.play(line.step())
            return [sound for process, sound in started if process.poll() is None and sound.any()]

        with closing(FileOutput(NEVER_RETURN)) as output:
            yield play
        assert all(process.poll() is not None for process, _ in started)

    def test_a_prompt_replaces_the_voice_and_leaves_the_metronome(self, play, clips):
        play(5, e.Metronome(0, 110), PROMPT)
        metronome, voice = play(1, e.Prompt(0, PromptId.STOP_CPR, "", 1.0))
        assert len(metronome) > 120 * RATE_HZ
        assert np.allclose(voice, read_clip(clips[PromptId.STOP_CPR]) * VOICE_LEVEL, atol=1e-4)

    def test_pause_stops_it_and_resume_plays_the_rest(self, play):
        [whole] = play(25, PROMPT)
        assert play(5, e.Input(1, c.Pause())) == []
        [rest] = play(1, e.Input(1, c.Resume()))
        assert np.array_equal(rest, whole[RATE_HZ:])

    def test_one_that_never_returns_is_ended(self, play):
        assert play(200, PROMPT) == []
