"""What the learner's page is offered, and what it is told to sound."""

import io
import wave
from itertools import groupby

import pytest

from aed import build_station
from aed.rescue import Profile
from aed.view import view
from aed.view.learner import learner_view
from aed.view.sound import tone_clips
from devices import commands
from devices.audio import tones
from devices.audio.wav import RATE_HZ, to_pcm
from devices.events import Armed, Shock


def control(station, name):
    return next(each for each in view(station.status).controls if each.id == name)


def playing(station):
    return [each["tone"] for each in learner_view(station.status)["sound"]["playing"]]


def test_a_drill_offers_everyone_its_switch_and_no_part_of_an_aed():
    station = build_station("compression-drill", virtual_rescuer=False)
    station.run(1)
    seen = learner_view(station.status)
    assert set(seen["commands"]) == {"power", "compress", "repeat"}
    assert (seen["asked"], seen["has_pads"], seen["has_shock_button"]) == ("", False, False)
    assert control(station, "lid").command == commands.CloseLid()


@pytest.mark.parametrize("automatic", [False, True])
def test_the_shock_button_is_live_for_everyone_or_for_nobody(automatic):
    station = build_station("vf", device={"automatic": automatic})
    station.run_until(Armed)
    assert control(station, "shock").enabled is not automatic
    assert ("fire" in learner_view(station.status)["commands"]) is not automatic


def test_the_tones_follow_the_rescue_and_a_pause_does_not_repeat_the_shock():
    station, heard = build_station("vf", device={"profile": "classic"}), []
    while not any(isinstance(event, Shock) for event in station.step()):
        heard.append(playing(station))
    assert [now for now, _ in groupby(heard)] == [[], ["charging"], ["armed"]]
    assert playing(station) == ["shock"]
    for command in commands.Pause(), commands.Resume():
        station.submit(command)
        station.step()
        assert playing(station) == ["shock"]
    station.run(6)
    assert playing(station) == ["metronome"]


def test_the_clips_are_the_loudspeakers_tones_at_the_profiles_pace():
    def samples(clip):
        with wave.open(io.BytesIO(clip)) as file:
            return file.readframes(file.getnframes())

    clips = tone_clips(Profile(charge_s=2, metronome_rate=120))
    assert samples(clips["charging"]) == to_pcm(tones.charge(2, RATE_HZ))
    assert samples(clips["metronome"]) == to_pcm(tones.click(RATE_HZ)).ljust(RATE_HZ, b"\0")
    assert set(tone_clips(Profile(metronome_rate=0))) == {"charging", "armed", "shock"}
