"""What `aed check` warns of, and scripts that would never end."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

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
