"""What `aed check` warns of, and scripts that would never end."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from aed.assembly import check_file
from devices.commands import RepeatPrompt
from devices.errors import InputError
from devices.files.toml_lines import first_excess
from scenarios.script import list_scenarios

OTHER_STATES = '[[state]]\nname = "b"\n[[state]]\nname = "c"\n'


def with_triggers(first, second, state='rhythm = "vf"'):
    triggers = f'on = [\n{{ {first}, goto = "b" }},\n{{ {second}, goto = "c" }},\n]\n'
    return f'[[state]]\nname = "a"\n{state}\n{triggers}{OTHER_STATES}'


def repeating(when, command, after_s=0):
    return (
        f"[[input]]\nwhen = {when}\nevery_time = true\nafter_s = {after_s}\ncommand = '{command}'\n"
    )


@pytest.mark.parametrize(
    ("first", "second", "dead", "reason"),
    [
        ("shocks = 1", "shocks = 1, good_cpr_s = 20", "c", "always met first"),
        ("shocks = 2", "shocks = 1", "b", "always met first"),
        ("after_s = 30", "good_cpr_s = 40", "c", "always met first"),
        ("good_cpr_s = 60", "cpr_s = 30", "b", "always met first"),
        ('key = "x"', 'key = "x", shocks = 1', "c", "always met first"),
        ("shocks = 4", "after_s = 600", "c", "the run ends at 300 s"),
    ],
)
def test_a_trigger_that_can_never_fire_is_named_with_its_state(parse, first, second, dead, reason):
    trigger, state = parse(with_triggers(first, second)).warnings
    assert (trigger.line, reason in trigger.problem) == ({"b": 6, "c": 7}[dead], True)
    assert f"The state '{dead}' cannot be reached" in state.problem


@pytest.mark.parametrize(
    ("state", "reason"),
    [
        ('rhythm = "asystole"', "does not shock asystole"),
        ('rhythm = "vf"\ndo = [{ after_s = 5, command = "finish" }]', "finishes the run after 5 s"),
    ],
)
def test_a_trigger_that_its_own_state_rules_out_is_named(parse, state, reason):
    scenario = parse(with_triggers('key = "x"', "shocks = 1, after_s = 9", state))
    assert reason in scenario.warnings[0].problem


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("shocks = 1, good_cpr_s = 20", "shocks = 1"),
        ("good_cpr_s = 30", "cpr_s = 30"),
        ("cpr_s = 30", "after_s = 60"),
        ('key = "x"', 'key = "y"'),
        ("shocks = 2", 'shocks = 1, key = "x"'),
        ('when = { event = "armed" }', 'when = { event = "charging" }'),
    ],
)
def test_triggers_that_can_each_win_draw_no_warning(parse, first, second):
    assert parse(with_triggers(first, second)).warnings == []


def test_the_library_draws_no_warning():
    assert [str(warning) for each in list_scenarios() for warning in each.warnings] == []


@pytest.mark.parametrize(
    "inputs",
    [
        repeating('{ event = "input" }', "repeat_prompt"),
        repeating('{ event = "input", command = "skip" }', "repeat_prompt")
        + repeating('{ event = "input", command = "repeat_prompt" }', "skip"),
    ],
)
def test_inputs_that_set_each_other_off_at_once_are_refused(parse, inputs):
    with pytest.raises(InputError, match=r"test.toml:\d+: input.when: This input sets itself off"):
        parse(inputs)


def test_a_slower_echo_is_stopped_with_one_message(stage, caplog):
    echo = stage(2 * repeating('{ event = "input" }', "repeat_prompt", after_s=0.1))
    echo.run(20)
    assert 0 < max(echo.times_of(RepeatPrompt)) < 3
    assert caplog.text.count("its inputs stop") == 1


def test_a_steady_repeat_goes_on(stage, caplog):
    steady = stage(
        repeating('{ event = "input" }', "repeat_prompt", after_s=0.04), virtual_rescuer=False
    )
    steady.tell(RepeatPrompt()).run(100)
    assert max(steady.times_of(RepeatPrompt)) > 99
    assert not caplog.text


@pytest.mark.parametrize(
    "line",
    [
        "a." * 20_000 + "a = 1",
        "[" + '"a" . ' * 20_000 + "a]",
        "x = { " + "'a'." * 20_000 + "a = 1 }",
        "x = " + "[" * 20_000,
        "x = " + "{a=" * 20_000,
    ],
    ids=["key", "header", "inline", "arrays", "tables"],
)
def test_deep_nesting_is_refused_before_it_is_parsed(parse, line):
    with pytest.raises(InputError, match=r"test.toml:2: .*nest too deeply"):
        parse(line + "\n")


def test_a_flood_of_shallow_keys_is_refused_too(parse):
    with pytest.raises(InputError, match="more than 50,000 keys and values"):
        parse("".join(f"key{number}.a.a.a.a = 1\n" for number in range(20_000)))


def test_dots_and_brackets_in_text_are_no_nesting(parse):
    noise = ".[" * 50
    assert parse(f'goal = "{noise}" # {noise}\nbriefing = """\n{noise}\n"""\n').goal == noise


@given(st.text("a.=,[]{}\"'\\#\n "))
def test_any_text_can_be_searched_for_nesting(text):
    excess = first_excess(text)
    assert excess is None or 1 <= excess[0] <= text.count("\n") + 1


@pytest.mark.parametrize(
    "lines", ['[cues]\n{} = "Given"', '[[input]]\ncommand = "cue"\nkey = "{}"']
)
def test_a_cue_that_is_nearly_an_awaited_one_is_named(parse, lines):
    script = with_triggers('key = "naloxone"', "shocks = 1") + "\n" + lines
    [warning] = parse(script.replace("{}", "naloxon")).warnings
    assert "Did you mean 'naloxone'" in warning.problem
    for key in ("naloxone", "bystander"):
        assert parse(script.replace("{}", key)).warnings == []


def test_a_cue_that_is_given_in_vain_is_named_if_a_like_one_is_never_given(parse):
    text = (
        with_triggers('key = "dried"', "shocks = 1") + '[[input]]\ncommand = "cue"\nkey = "dry"\n'
    )
    assert [each.problem[-21:] for each in parse(text).warnings] == ["Did you mean 'dried'?"]
    assert not parse(text + '[[input]]\ncommand = "cue"\nkey = "dried"\n').warnings


def test_a_coach_that_would_judge_the_use_of_an_aed_is_named(parse):
    coach = "[device]\ncoach_only = true\n"
    assert "care = 'compressions'" in parse(coach).warnings[0].problem
    assert not parse('care = "compressions"\n' + coach).warnings


MANUAL = '[device]\nprofile = "manual"\n'
SINUS = 'rhythm = "sinus"'


@pytest.mark.parametrize(
    ("state", "trigger", "line", "problem"),
    [
        ("rate = [130, 100]", "shocks = 1", 5, r"write \[100, 130\]"),
        ("rate = [100, 400]", "shocks = 1", 5, "at most 350, not 400"),
        ("spo2 = [80]", "shocks = 1", 5, "one number, or a range of two"),
        ("bp = [50, 90]", "shocks = 1", 5, "first number must be the higher"),
        ('bp = "90/50"', "shocks = 1", 5, r"as in bp = \[90, 50\]"),
        ("drift = { bp = [400, 50], over_s = 9 }", "shocks = 1", 5, "from 10 to 300"),
        ("etco2 = 30", "shocks = 1", 5, "Did you mean 'etco2_mmhg'"),
        ("", "after_s = [30, 20]", 7, r"write \[20, 30\]"),
        ("", "after_s = 9, min_joules = 100", 7, "add shocks = 1"),
        ("", "sync = true", 7, "add shocks = 1"),
        ("", "chance = 0.5", 7, "Say when the chance is drawn"),
        ("", "shocks = 1, chance = 40", 7, "0.4 is for 40 %"),
        ("", "given = []", 7, "at least 1 entry"),
    ],
)
def test_a_mistake_in_a_vital_sign_or_a_condition_has_its_line(
    parse, state, trigger, line, problem
):
    with pytest.raises(InputError, match=rf"^test.toml:{line}: .*{problem}[^\n]*$"):
        parse(with_triggers(trigger, 'key = "x"', f"{SINUS}\n{state}"))


@pytest.mark.parametrize(
    ("device", "state", "trigger", "reason"),
    [
        ("", 'rhythm = "vt"', "shocks = 1, sync = true", "profile = 'manual'"),
        ("", SINUS, "captured = true", "profile = 'manual'"),
        (MANUAL, 'rhythm = "vf"', "captured = true", "no pacer captures vf"),
        (MANUAL, 'rhythm = "pea"', "captured = true", "only from the state's capture_ma"),
        (MANUAL, f"{SINUS}\ncapture_ma = 210", "captured = true", "at most 200 mA"),
        (MANUAL, 'rhythm = "asystole"', "shocks = 1, sync = true", "no R wave"),
        (MANUAL, SINUS, "spo2_below = 90", "never under 97"),
        (MANUAL, f"{SINUS}\ndrift = {{ spo2 = 80, over_s = 9 }}", "spo2_below = 80", "under 80"),
        (MANUAL, SINUS, 'given = "adrenalin"', "Did you mean 'adrenaline'"),
        (MANUAL, SINUS, 'given = "Epinephrine"', "Did you mean 'adrenaline'"),
        ('[treatments]\ncalcium = "Ca"\n', SINUS, 'given = "calcum"', "Did you mean 'calcium'"),
    ],
)
def test_a_condition_that_cannot_be_meant_is_named(parse, device, state, trigger, reason):
    text = device + with_triggers(trigger, 'key = "x"', state)
    warning = parse(text).warnings[0]
    assert reason in warning.problem
    assert trigger in text.splitlines()[warning.line - 2]


@pytest.mark.parametrize(
    "line", ["bp = [90, 50]", 'says = "Help."', "capture_ma = 90", "resp_rate = 12"]
)
def test_a_key_that_its_state_makes_void_is_named(parse, line):
    [warning] = parse(f'[[state]]\nname = "a"\nrhythm = "vf"\nbreathing = "none"\n{line}').warnings
    assert (warning.line, warning.key) == (6, f"state.{line.split()[0]}")


@pytest.mark.parametrize(
    ("first", "second", "is_dead"),
    [
        ("shocks = 1", "shocks = 1, sync = true", True),
        ("shocks = 1, sync = true", "shocks = 1", False),
        ("shocks = 1, min_joules = 100", "shocks = 1, min_joules = 200", True),
        ("shocks = 1, min_joules = 200", "shocks = 1, min_joules = 100", False),
        ("shocks = 1, chance = 0.5", "shocks = 1", False),
        ("shocks = 1, chance = 0.5", "shocks = 2", False),
        ('given = "oxygen"', 'given = ["airway", "oxygen"]', True),
        ('given = ["atropine", "atropine"]', 'given = "atropine"', False),
        ("after_s = 60", 'given = "calcium"', False),
        ("after_s = [10, 20]", "after_s = [30, 40]", True),
        ("after_s = [10, 35]", "after_s = [30, 40]", False),
        ("after_s = 60", "captured = true", False),
    ],
)
def test_a_trigger_is_beaten_only_by_one_that_surely_asks_no_more(parse, first, second, is_dead):
    warnings = parse(MANUAL + with_triggers(first, second, SINUS)).warnings
    assert ["always met first" in each.problem for each in warnings] == [True, False] * is_dead


def test_a_low_spo2_may_be_carried_over(parse):
    text = with_triggers('key = "x"', 'key = "y"', f"{SINUS}\nspo2 = [70, 95]")
    text += 'on = [{ spo2_below = 80, goto = "b" }]\n'
    assert parse(text).warnings == []
    assert "never under 90" in parse(text + "spo2 = 90").warnings[0].problem


def test_check_knows_the_device_that_a_profile_file_gives(tmp_path, caplog):
    (tmp_path / "ours.toml").write_text('profile = "manual"\nmax_joules = 200')
    text = with_triggers("shocks = 1, min_joules = 300", "captured = true", SINUS)
    (tmp_path / "s.toml").write_text(f'title = "T"\ndevice.profile = "ours.toml"\n{text}')
    check_file(tmp_path / "s.toml")
    assert "at most 200 J" in caplog.text
    assert "monitor-defibrillator" not in caplog.text
