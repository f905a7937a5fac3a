from pathlib import Path

import numpy as np
import pytest

from aed.assembly.checking import check_file
from aed.monitor.observation import Pads
from aed.rescue.profile_files import profile_descriptions, profile_names, resolve_profile
from devices.audio.wav import write_clip
from devices.commands import PressShock, Skip
from devices.errors import InputError
from devices.events import Armed, Decision, Disarm, Metronome, Shock, State
from devices.files.config import ConfigFile
from devices.prompts import PromptId

SHIPPED = ["cpr-coach", "fully-automatic", "prompts-only"]


def scenario(device):
    return ConfigFile.from_text(f'title = "x"\n[device]\n{device}\n', Path("s.toml"))


@pytest.fixture
def own_profile(user_dir):
    path = user_dir / "profiles" / "ward.toml"
    path.parent.mkdir(parents=True)
    path.write_text('profile = "classic"\nenergies_j = [200]\ndisarm_s = 15\n', encoding="utf-8")
    return path


def test_a_scenario_goes_over_a_profile_file_and_the_user_over_both(own_profile):
    profile = resolve_profile(
        scenario('profile = "ward"\ndisarm_s = 20\ncycle_s = 60'), {"cycle_s": 30}
    )
    assert (profile.profile, profile.energies_j) == ("classic", (200,))
    assert (profile.disarm_s, profile.cycle_s) == (20, 30)
    assert profile_names() == ["during-cpr", "classic", "manual", *SHIPPED, "ward"]


def test_a_mistake_in_a_profile_file_is_told_in_that_file(own_profile):
    own_profile.write_text("\nenergy_j = [200]\n", encoding="utf-8")
    with pytest.raises(InputError, match=r"ward.toml:2: energy_j: .* Did you mean 'energies_j'"):
        resolve_profile(scenario('profile = "ward"'), {})


@pytest.mark.parametrize(
    ("device", "choices", "message"),
    [
        ('profile = "clasic"', {}, "s.toml:3: device.profile: .*Did you mean 'classic'"),
        ("cycle_s = 1", {}, "s.toml:3: device.cycle_s: .* 10"),
        ('profile = "classic"\ncompressor = "synchronised"', {}, "needs profile"),
        ("metronome_rate = 30", {}, "s.toml:3: device.metronome_rate: .*or 0 for no metronome"),
        ('opening = ["press_shock"]', {}, "s.toml:3: device.opening: Unknown value"),
        ('words.stand_claer = "Away"', {}, "s.toml:3: .*Did you mean 'stand_clear'"),
        ('clips = "nowhere"', {}, "s.toml:3: device.clips: There is no folder"),
        ("shock_delay_s = 9\ndisarm_s = 10", {}, "disarm before it shocks"),
        ("", {"cycle_s": "soon"}, "Cannot use cycle_s = 'soon'"),
    ],
)
def test_a_wrong_setting_is_named(device, choices, message):
    with pytest.raises(InputError, match=message):
        resolve_profile(scenario(device), choices)


def test_every_profile_on_offer_says_what_it_is_like():
    assert all(profile_descriptions()[name] for name in profile_names())


@pytest.mark.parametrize("name", SHIPPED)
def test_a_shipped_profile_shocks_vf_within_the_safety_rules(rescue, name):
    profile = resolve_profile(scenario(""), {"profile": name})
    aed = rescue(**profile.model_dump()).until("armed")
    aed.run(1)
    aed.run(12, PressShock())
    assert [shock.joules for shock in aed.of(Shock)] == [profile.energies_j[0]]


def test_the_opening_is_said_in_the_profiles_order(rescue):
    opening = ["bare_chest", "adult_mode", "check_breathing", "call_at_once"]
    aed = rescue(opening=opening).until("awaiting_pads", pads=Pads.OFF)
    assert aed.said() == [*opening, "attach_pads"]


def test_an_analysis_and_the_pause_before_the_shock_last_as_long_as_the_profile_says(rescue):
    aed = rescue(profile="classic", automatic=True, analysis_s=11, shock_delay_s=3).until("cpr")
    [began_s] = [state.t for state in aed.of(State) if state.name == "analysing"]
    warned_s = aed.times("shock_coming")[0] + aed.device.catalogue["shock_coming"].length_s
    assert aed.of(Decision)[0].t - began_s == pytest.approx(11, abs=0.05)
    assert aed.of(Shock)[0].t - warned_s == pytest.approx(3, abs=0.05)


def test_stacked_shocks_come_with_no_cpr_between_them_in_every_cycle(rescue):
    aed = rescue(profile="classic", automatic=True, stacked_shocks=3).until("cpr")
    assert [shock.joules for shock in aed.of(Shock)] == [150, 150, 200]
    assert not aed.times("start_cpr")
    aed.run(5)
    aed.run(0.2, Skip())
    assert len(aed.until("cpr").of(Shock)) == 6


def test_a_stack_ends_when_no_shock_is_advised(rescue):
    aed = rescue(profile="classic", stacked_shocks=3).until("armed")
    aed.run(1, PressShock())
    aed.until("cpr", advice="no_shock")
    assert [decision.advice for decision in aed.of(Decision)] == ["shock", "no_shock"]


@pytest.mark.parametrize(("motion", "delay_s"), [("wait", 2), ("restart", 8), ("cancel", 8)])
def test_motion_holds_an_analysis_up_or_starts_it_again(rescue, motion, delay_s):
    aed = rescue(profile="classic", analysis_s=8, motion=motion).until("analysing")
    aed.run(7, handling=True)
    still_s = aed.t
    aed.until("charging", handling=False)
    assert aed.t - still_s == pytest.approx(delay_s, abs=0.1)


@pytest.mark.parametrize(("motion", "reasons"), [("restart", []), ("cancel", ["motion"])])
def test_a_touch_dumps_the_charge_only_if_the_profile_says_so(rescue, motion, reasons):
    aed = rescue(profile="classic", motion=motion).until("armed")
    aed.run(2, handling=True)
    assert [disarm.reason for disarm in aed.of(Disarm)] == reasons


@pytest.mark.parametrize(("rate", "beats"), [(104, [104]), (0, [])])
def test_an_aed_that_does_not_coach_only_keeps_its_beat(rescue, rate, beats):
    aed = rescue(profile="classic", coaches=False, metronome_rate=rate)
    start_s = aed.until("cpr", advice="no_shock").t
    aed.run(100, rate=70, depth_mm=25)
    assert set(aed.said(start_s)) == {"no_shock_advised", "start_cpr", "continue_cpr"}
    assert [beat.rate for beat in aed.of(Metronome)] == beats


def test_a_profile_speaks_its_own_words_from_clips_beside_it(tmp_path):
    (tmp_path / "voice").mkdir()
    write_clip(tmp_path / "voice" / "stand_clear.wav", np.ones(8000, np.float32) / 2, 16_000)
    (tmp_path / "mine.toml").write_text(
        'clips = "voice"\n[words]\nstand_clear = "Away!"\nstart_cpr = "Begin."\n', encoding="utf-8"
    )
    assert check_file(tmp_path / "mine.toml") == "profile"
    lines = resolve_profile(scenario(""), {"profile": str(tmp_path / "mine.toml")}).catalogue("en")
    clear, start = lines[PromptId.STAND_CLEAR], lines[PromptId.START_CPR]
    assert (clear.text, clear.length_s, clear.clip.parent.name) == ("Away!", 0.5, "voice")
    assert (start.text, start.clip) == ("Begin.", None)  # the shipped clip says other words


def test_a_drill_is_timed_from_the_first_compression_and_never_analyses(rescue):
    aed = rescue(coach_only=True, protocol={"ratio": "hands-only"}).until("cpr")
    aed.run(25)
    began_s = aed.t
    aed.until("monitoring", rate=110, depth_mm=35)
    assert aed.t - began_s == pytest.approx(120, abs=0.1)
    assert "push_harder" in aed.said()
    assert aed.said()[-1] == "stop_cpr"
    assert not aed.of(Decision | Armed)
