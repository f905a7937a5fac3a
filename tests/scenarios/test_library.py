"""What every scenario of the library gives an instructor."""

import re

import pytest

from aed.rescue.profile_files import resolve_profile
from scenarios.script import LIBRARY, list_scenarios

GIVEAWAY = re.compile(
    r"\b(vf|vt|svt|pea|asystole|fibrillat\w*|torsades|shock\w*|rhythm|pulse|arrest|pacemaker)\b",
    re.IGNORECASE,
)
NEEDS_THE_OXIMETER = ("drowning", "respiratory-arrest")


@pytest.fixture(scope="module")
def library():
    return [each for each in list_scenarios() if each.source.path.parent == LIBRARY]


def test_each_has_a_briefing_answers_and_points(library):
    wanted = ("briefing", "answers", "points")
    assert [each.name for each in library if not all(map(each.lesson.get, wanted))] == []


def test_no_briefing_or_answer_gives_the_rhythm_away(library):
    told = [
        text for each in library for text in (each.script.briefing, *each.script.answers.values())
    ]
    assert [text for text in told if GIVEAWAY.search(text)] == []


def test_each_cue_has_a_label(library):
    for each in library:
        keys = {trigger.key for state in each.script.state for trigger in state.on if trigger.key}
        assert keys == set(each.script.cues), each.name


def test_none_fixes_what_the_guideline_should_decide(library):
    for each in library:
        assert not each.protocol.keys() & {"guideline", "rescuers", "opening_breaths"}, each.name
        assert each.protocol.get("ratio") in (None, "hands-only"), each.name


def test_a_public_aed_has_no_oximeter(library):
    profiles = {each.name: resolve_profile(each.source, {}) for each in library}
    shown = [n for n, each in profiles.items() if each.show_oximeter and each.profile == "classic"]
    assert sorted(shown) == sorted(NEEDS_THE_OXIMETER)
