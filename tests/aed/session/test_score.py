"""The score, on rescuers whose motion and flaws are known."""

import statistics
from itertools import pairwise

import pytest

from aed.session import open_session
from aed.session.debrief.summary import debrief
from aed.session.debrief.wording import verdict
from aed.session.register.results import result_rows
from devices import commands
from devices.events import Armed, Compression, Shock


def finish(station, seconds=None):
    station.run(seconds)
    station.finish()
    return debrief(open_session(station.recorder.path))


def skills(result):
    return {skill.id: skill.done for skill in result.checklist}


@pytest.mark.parametrize("ratio", ["30:2", "15:2", "hands-only"])
def test_a_flawless_rescuer_scores_95_and_the_figures_match_the_true_motion(start, ratio):
    station = start(protocol={"ratio": ratio})
    result = finish(station)
    assert result.score >= 95
    assert (result.outcome, result.failure, result.to_do_better) == ("passed", None, ())
    assert False not in skills(result).values()

    strokes = station._scene.compressions
    gaps_s = [later.t - earlier.t for earlier, later in pairwise(strokes)]
    pauses_s = [gap_s for gap_s in gaps_s if gap_s >= 1]
    assert result.cpr.count == pytest.approx(len(strokes), abs=2)
    assert result.first_compression_s == pytest.approx(strokes[0].t, abs=0.1)
    true_depth_mm = statistics.median(stroke.depth_mm for stroke in strokes)
    assert result.cpr.depth_mm.median == pytest.approx(true_depth_mm, abs=2)
    assert result.cpr.rate.median == pytest.approx(60 / statistics.median(gaps_s), abs=1.5)
    measured_s = [pause.length_s for pause in result.cpr.pauses]
    assert measured_s[: len(pauses_s)] == pytest.approx(pauses_s, abs=0.2)
    true_fraction = len(strokes) * statistics.median(gaps_s) / (110 - strokes[0].t)
    assert result.cpr.fraction == pytest.approx(true_fraction, abs=0.03)


@pytest.mark.parametrize(
    ("command", "cause"),
    [(commands.RemovePads(), "pads were pulled off"), (commands.CloseLid(), "switched off")],
)
def test_an_advised_shock_that_was_not_given_is_named_with_its_cause(start, command, cause):
    station = start()
    station.run_until(Armed)
    station.submit(command)
    result = finish(station, 2)
    assert cause in result.to_do_better[0]
    assert (result.outcome, result.not_done[0].id) == ("needs_remediation", "shock")


def test_a_fault_of_the_scenarios_making_is_not_held_against_the_learner(start):
    station = start()
    station.run_until(Armed)
    station.submit(commands.InjectFault("pads_off"))
    assert finish(station, 2).safety_errors == ()


def test_a_touch_marked_at_a_shock_fails_the_attempt_whatever_the_score(start):
    station = start()
    station.run_until(Shock)
    station.submit(commands.MarkTouch())
    result = finish(station, 30)
    assert result.score >= 80
    assert result.outcome == "needs_remediation"
    assert skills(result)["clear_to_shock"] is False


def test_without_a_sensor_cpr_is_left_out_of_the_score_and_to_the_instructor(start):
    station = start(cpr_sensor=False)
    station.run_until(Shock)
    station.submit(commands.MarkCpr(active=True))
    station.submit(commands.Tick("depth"))
    result = finish(station, 20)
    assert (result.score, [part.id for part in result.parts]) == (100, ["promptness", "safety"])
    assert result.first_compression_s == pytest.approx(result.first_shock_s, abs=0.1)
    assert (skills(result)["rate"], skills(result)["depth"]) == (None, True)


def test_keyboard_compressions_are_scored_for_rate_but_not_for_depth(start):
    station = start()
    station.run_until(Shock)
    station.submit(commands.VirtualRescuer(on=False))
    station.run(2)
    for _ in range(28):
        station.submit(commands.Compress())
        station.run(0.56)
    result = finish(station, 1)
    assert (result.cpr.count, result.cpr.depth_mm) == (28, None)
    assert [part.id for part in result.parts] == ["rate", "hands_on", "promptness", "safety"]
    assert result.score >= 95


def test_signs_of_life_end_the_scoring(start):
    station = start()
    station.run(50)
    station.submit(commands.SignsOfLife())
    assert finish(station, 8).story.scored.end_s == pytest.approx(50)


def test_doing_nothing_scores_nothing(start):
    assert finish(start(demo=False), 5).score == 0


def test_a_shock_with_no_cpr_after_it_fails(start):
    station = start()
    station.run_until(Shock)
    station.submit(commands.VirtualRescuer(on=False))
    result = finish(station, 30)
    assert result.score < 40
    assert "Give compressions" in result.to_do_better[0]


@pytest.mark.parametrize("cpr_sensor", [True, False])
def test_an_attempt_ended_before_the_shock_does_not_pass(start, cpr_sensor):
    station = start(cpr_sensor=cpr_sensor)
    station.run_until(Armed)
    assert "ended before" in finish(station, 0).failure


def test_switching_off_after_the_shock_is_no_way_around_cpr(start):
    station = start()
    station.run_until(Shock)
    station.submit(commands.CloseLid())
    result = finish(station, 15)
    assert result.outcome == "needs_remediation"
    assert "Leave the AED on" in result.to_do_better[0]


def test_a_lost_cpr_sensor_is_not_held_against_the_rescuer(start):
    station = start()
    station.run(40)
    station.submit(commands.InjectFault("cpr_sensor"))
    by_impedance = finish(station, 30)
    assert by_impedance.cpr.count > 40

    session = by_impedance.session
    session.events[:] = [e for e in session.events if not (isinstance(e, Compression) and e.t > 40)]
    blind = debrief(session)
    assert (blind.score, blind.outcome, blind.to_do_better) == (100, "not_assessed", ())


def test_an_attempt_handed_to_the_virtual_rescuer_is_not_the_learners_own(start):
    station = start(demo=False)
    station.submit(commands.VirtualRescuer())
    result = finish(station, 45)
    assert result_rows([result.session])[0]["performer"] == "both"
    assert verdict(result) == "Passed, with the virtual rescuer's help"


def test_a_touch_marked_by_mistake_is_taken_back_in_the_checklist(start):
    station = start(cpr_sensor=False)
    station.run_until(Shock)
    station.submit(commands.MarkTouch())
    station.submit(commands.Tick("clear_to_shock"))
    result = finish(station, 2)
    assert (result.safety_errors, skills(result)["clear_to_shock"]) == ((), True)


def test_what_the_instructor_found_wanting_is_named_to_do_better(start):
    station = start(cpr_sensor=False)
    station.run_until(Shock)
    station.submit(commands.MarkQuality(good=False))
    station.submit(commands.Tick("help", done=False))
    poor, skill = finish(station, 2).to_do_better
    assert "marked them as poor" in poor
    assert "Calls for help" in skill


def test_cpr_until_the_aed_arrives_is_no_delay(start):
    station = start(demo=False, cpr_sensor=False)
    station.run(10)
    station.submit(commands.MarkCpr(active=True))
    station.run(50)
    station.submit(commands.VirtualRescuer())
    assert finish(station, 40).score == 100
