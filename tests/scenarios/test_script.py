import numpy as np
import pytest

from devices.errors import InputError
from devices.files.config import ConfigError
from scenarios.script import LIBRARY, list_scenarios, load_scenario

MINIMAL = 'title = "Mine"\n[[state]]\nname = "a"\nrhythm = "vf"\n'
STATE = '[[state]]\nname = "a"\nrhythm = "vf"\n'


def test_the_library_is_listed_whole_and_each_scenario_teaches_and_expects_something():
    library = list_scenarios()
    assert sorted(each.name for each in library) == sorted(p.stem for p in LIBRARY.glob("*.toml"))
    assert len(library) >= 24
    assert all(each.goal and each.script.expect.final_state for each in library)


def test_a_title_and_one_state_are_enough(tmp_path):
    (tmp_path / "mine.toml").write_text(MINIMAL)
    scenario = load_scenario(str(tmp_path / "mine.toml"))
    assert (scenario.name, scenario.title, scenario.duration_s) == ("mine", "Mine", 300)
    assert scenario.seed is None


def test_the_users_scenarios_follow_the_library_and_a_broken_one_only_warns(user_dir, caplog):
    folder = user_dir / "scenarios"
    folder.mkdir(parents=True)
    (folder / "aaa.toml").write_text(MINIMAL)
    (folder / "broken.toml").write_text("title = ")
    assert list_scenarios()[-1].name == "aaa"
    assert "broken.toml:1" in caplog.text
    assert load_scenario("aaa").title == "Mine"


def test_a_misspelt_name_gets_a_suggestion():
    with pytest.raises(InputError, match="Did you mean 'drowning'"):
        load_scenario("drownign")


def test_a_title_cannot_carry_terminal_codes(tmp_path):
    (tmp_path / "mine.toml").write_text(MINIMAL.replace("Mine", r"\u001b[2JMine"))
    assert "\x1b" not in load_scenario(tmp_path / "mine.toml").title


@pytest.mark.parametrize(
    ("text", "line", "words"),
    [
        (STATE + "spo = 90", 5, "Did you mean 'spo2'"),
        (STATE.replace('"vf"', '"vfib"'), 4, "Did you mean 'vf'"),
        ('[[state]]\nname = "a"', 2, "first state needs a rhythm"),
        (STATE + "pulse = true", 5, "no pulse"),
        (STATE.replace("vf", "sinus") + "rate = 0", 5, "asystole"),
        (STATE + 'on = [{ shocks = 1, goto = "aa" }]', 5, "Did you mean 'a'"),
        (STATE + "on = [{ shocks = 1 }]", 5, "'goto' is missing"),
        (STATE + 'on = [{ goto = "a" }]', 5, "Say when to go"),
        (STATE + 'on = [{ shock = 1, goto = "a" }]', 5, "Did you mean 'shocks'"),
        (STATE + '[[state]]\nname = "b"', 6, "unreachable"),
        (STATE + STATE, 6, "is taken"),
        (STATE + 'recording = { path = "none.csv" }', 5, "none.csv"),
        ("duration_s = 1e9", 2, "86400"),
        ('[rescuer]\nflaws = ["shalow"]', 3, "Did you mean 'shallow'"),
        ('[expect]\nfinal_state = "arest"', 3, "Did you mean 'arrest'"),
        ('[expect]\nevents = [{ event = "shok" }]', 3, "Did you mean 'shock'"),
        ('[[expect.never]]\nevent = "prompt"\nid = "start_crp"', 4, "Did you mean 'start_cpr'"),
        ('[[expect.never]]\nevent = "shock"\njoules = "150"', 4, "a whole number, not '150'"),
        ('[[expect.events]]\nevent = "shock"\nto = 3', 4, "Did you mean 'to_s'"),
        ('[[expect.events]]\nevent = "shock"\nfrom_s = 9\nto_s = 3', 5, "ends before it starts"),
        ('[[input]]\nat_s = 1\ncommand = "press_shok"', 4, "Did you mean 'press_shock'"),
        ('[[input]]\ncommand = "inject_fault"\nfault = "moton"', 4, "Did you mean 'motion'"),
        ('[[input]]\ncommand = "set_volume"\npercent = 300', 3, "from 0 to 100"),
        ('[[input]]\ncommand = "set_rhythm"', 3, "'rhythm' is missing"),
        ('[[input]]\ncommand = "pause"', 3, "cannot pause"),
        ('[[input]]\ncommand = "skip"\nwhen = "armed"', 4, "Should be a table"),
    ],
)
def test_a_mistake_is_told_with_its_line_and_its_mend(parse, text, line, words):
    with pytest.raises(ConfigError) as caught:
        parse(text)
    (mistake,) = caught.value.mistakes
    assert mistake.line == line
    assert words in mistake.problem


def test_all_mistakes_are_told_at_once(parse):
    with pytest.raises(ConfigError) as caught:
        parse(STATE + 'colour = 1\non = [{ shocks = 1, goto = "z" }]\n[[state]]\nname = "b"')
    assert [mistake.line for mistake in caught.value.mistakes] == [5, 6, 8]


@pytest.mark.parametrize("value", ["1", '"x"', "[]", "[1]", "[[1]]", "{}", "[{}]", "{ a = [] }"])
@pytest.mark.parametrize("key", ["name", "rhythm", "rate", "on", "do", "drift", "recording"])
def test_a_value_of_any_shape_is_read_or_refused_cleanly(parse, key, value):
    lines = {"name": '"a"', "rhythm": '"sinus"', key: value}
    text = "[[state]]\n" + "\n".join(f"{k} = {v}" for k, v in lines.items())
    if (key, value) in {("name", '"x"'), ("on", "[]"), ("do", "[]")}:
        assert len(parse(text).script.state) == 1
    else:
        with pytest.raises(ConfigError):
            parse(text)


def test_a_recording_beside_the_scenario_becomes_its_ecg_in_a_seamless_loop(tmp_path, stage):
    t = np.arange(1500) / 500
    rows = np.column_stack([t, 0.7 * np.sin(2 * np.pi * 4.3 * t)])
    np.savetxt(tmp_path / "strip.csv", rows, delimiter=",", header="t,ecg_mv", comments="")
    recording = f"recording = {{ path = '{tmp_path / 'strip.csv'}' }}\n"
    ecg = stage(STATE + recording + '[[input]]\ncommand = "attach_pads"').run(10)["ecg"]
    assert np.abs(np.fft.rfft(ecg)).argmax() / 10 == pytest.approx(4.3, abs=0.15)
    assert np.ptp(ecg[-750:]) == pytest.approx(1.4, abs=0.15)
    assert np.abs(np.diff(ecg[25:])).max() < 0.15
