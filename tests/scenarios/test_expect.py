import pytest

from devices.commands import PressShock
from devices.events import Armed, Decision, End, Input, Prompt, Shock
from devices.prompts import PromptId
from scenarios.expect import check_expectations

RUN = [
    Decision(20, "shock", False, ""),
    Armed(24, 150),
    Input(25, PressShock()),
    Shock(25, 150),
    Prompt(26, PromptId.START_CPR, "Start CPR.", 1),
    Decision(150, "no_shock", False, ""),
]


@pytest.fixture
def check(parse):
    return lambda text: check_expectations(parse("[expect]\n" + text), RUN, "arrest")


def test_a_run_that_goes_as_expected_has_no_mismatch(check):
    assert not check("""
shocks = 1
final_state = "arrest"
advice = ["shock", "no_shock"]
events = [
    { event = "input", command = "press_shock", from_s = 25, to_s = 25 },
    { event = "shock", joules = 150 },
    { event = "prompt", id = "start_cpr", within_s = 1 },
]
never = [
    { event = "disarm" },
    { event = "shock", to_s = 24 },
    { event = "shock", joules = 50 },
    { event = "decision", after = { event = "shock" }, within_s = 120 },
]""")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("shocks = 0", "Expected 0 shocks, got 1 (at 25.0 s)."),
        (
            'advice = ["shock", "shock"]',
            "Expected decision 2 to be shock, got no_shock at 150.0 s.",
        ),
        ('advice = ["shock"]', "Expected no decision 2, got no_shock at 150.0 s."),
        (
            'advice = ["shock", "no_shock", "shock"]',
            "Expected decision 3 to be shock, but the run ended before it.",
        ),
        (
            'events = [{ event = "shock", to_s = 20 }]',
            "Expected 'shock' by 20.0 s, but it came at 25.0 s.",
        ),
        (
            'events = [{ event = "shock" }, { event = "armed" }]',
            "Expected 'armed' after 'shock' at 25.0 s, but it did not come.",
        ),
        (
            'events = [{ event = "armed" }, { event = "shock", within_s = 0.5 }]',
            "Expected 'shock' by 24.5 s after 'armed' at 24.0 s, but it came at 25.0 s.",
        ),
        (
            'never = [{ event = "prompt", id = "start_cpr" }]',
            "Forbidden 'prompt id=start_cpr' came at 26.0 s.",
        ),
        (
            'never = [{ event = "decision", after = { event = "shock" } }]',
            "Forbidden 'decision' came at 150.0 s after 'shock' at 25.0 s.",
        ),
    ],
)
def test_a_mismatch_says_what_was_expected_and_what_came(check, text, message):
    assert check(text) == [message]


def test_mismatches_come_earliest_first(parse):
    scenario = parse('[expect]\nfinal_state = "arrest"\nshocks = 0\nnever = [{ event = "armed" }]')
    assert check_expectations(scenario, RUN, "rosc") == [
        "Forbidden 'armed' came at 24.0 s.",
        "Expected 0 shocks, got 1 (at 25.0 s).",
        "Expected to end in 'arrest', not 'rosc'.",
    ]


@pytest.mark.parametrize(
    ("expectation", "reason", "blames_time"),
    [
        ("shocks = 4", "completed", True),
        ('advice = ["shock", "no_shock", "shock"]', "completed", True),
        ('events = [{ event = "disarm" }]', "completed", True),
        ("shocks = 4", "finished", False),
        ("shocks = 0", "completed", False),
        ('events = [{ event = "disarm", to_s = 60 }]', "completed", False),
    ],
)
def test_a_mismatch_says_when_the_run_ran_out_of_time(parse, expectation, reason, blames_time):
    scenario = parse("[expect]\n" + expectation)
    [mismatch] = check_expectations(scenario, [*RUN, End(300, reason)], "arrest")
    assert ("ran out of time at 300 s" in mismatch) == blames_time


def test_a_field_may_list_several_values(check):
    assert check('events = [{ event = "prompt", id = ["continue_cpr", "start_cpr"] }]') == []
    assert check('events = [{ event = "shock", joules = [50, 200] }]') == [
        "Expected 'shock joules=50|200', but it did not come."
    ]
