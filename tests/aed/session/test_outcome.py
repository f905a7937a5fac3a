"""The outcome of an attempt: nobody passes who failed, or who was not seen."""

import errno
import os
from html import unescape

import pytest
from rich.console import Console

from aed.assembly import Workbench
from aed.rescue.settings import Setup
from aed.session import drill_ranking, load_sheet, open_session, read_results, rename_learner
from aed.session.debrief import debrief, figures, html_report, render_debrief, timeline, wording
from aed.session.register.records import records_html, summary_html
from aed.session.register.results import result_rows
from aed.view.debrief import learner_debrief
from aed.view.sheet import sheet_view
from devices import commands
from devices.errors import InputError
from devices.events import Fault, FaultName, Shock

UNMEASURED = ("rate", "depth", "back_on_chest", "clear_to_analyse", "clear_to_shock", "resume")


def finish(station, seconds=None):
    station.run(seconds)
    station.finish()
    return debrief(open_session(station.recorder.path))


def ids(skills):
    return [skill.id for skill in skills]


@pytest.mark.parametrize(
    ("flaw", "step", "told"),
    [
        ("shallow", "depth", "Push harder"),
        ("deep", "depth", "Push less deeply"),
        ("slow", "rate", "Push faster"),
        ("fast", "rate", "Push slower"),
        ("leaning", "recoil", "Let the chest rise"),
        ("tiring", "depth", "as you tire"),
        ("late", "resume", "Start compressions as soon as"),
        ("long_pauses", "back_on_chest", "Keep pauses under 10 s"),
        ("touching", "clear_to_analyse", "touched while the AED asked"),
        ("never_presses", "shock", "the button was not pressed"),
    ],
)
def test_each_bad_learner_needs_remediation_and_is_told_that_fault_first(start, flaw, step, told):
    sensor = "depth" if flaw == "leaning" else "accelerometer"
    result = finish(start(flaw, sensor=sensor, duration_s=125))
    assert result.score < 95
    assert (result.outcome, result.not_done[0].id) == ("needs_remediation", step)
    assert told in result.to_do_better[0]


@pytest.mark.parametrize(
    ("mistake", "step", "told"),
    [
        (lambda run: run.stop(70, 120), "back_on_chest", "Keep pauses under 10 s"),
        (lambda run: run.stop(0, 120), "depth", "Give compressions"),
        (lambda run: run.add(2, commands.ChildMode()), "child_mode", "shocked in child mode"),
        (lambda run: run.add(30, commands.MarkTouch()), "clear_to_shock", "was touching"),
        (
            lambda run: [run.stop(t, t + 6) for t in range(40, 120, 12)],
            "back_on_chest",
            "",
        ),
    ],
    ids=["stops", "never starts", "wrong mode", "touches at the shock", "keeps resting"],
)
def test_one_mistake_in_a_flawless_rescue_needs_remediation(flawless, mistake, step, told):
    assert flawless.judge().outcome == "passed"
    mistake(flawless)
    result = flawless.judge()
    assert (result.outcome, result.not_done[0].id) == ("needs_remediation", step)
    assert told in result.to_do_better[0]
    assert result.to_do_better[0] == result.not_done[0].note


def test_a_learner_who_never_opens_the_aed_needs_remediation(start):
    result = finish(start(demo=False), 25)
    assert (result.outcome, ids(result.not_done)[0]) == ("needs_remediation", "power_on")
    assert set(ids(result.not_done)[1:]) == {"rate", "depth", "back_on_chest", "resume"}


def test_a_good_score_does_not_buy_back_shallow_compressions(start):
    result = finish(start(rescuer="depth_mm = 46", duration_s=70))
    assert result.score >= 80
    assert (result.outcome, result.to_json()["passed"]) == ("needs_remediation", False)


def test_buttons_pressed_on_a_plain_manikin_are_not_assessed(manikin):
    result = manikin.judge()
    assert (result.score, result.outcome) == (100, "not_assessed")
    assert set(ids(result.not_seen)) == set(UNMEASURED)


def test_a_plain_manikin_passes_once_the_instructor_has_seen_every_step(manikin):
    manikin.add(manikin.shock_s + 3, commands.MarkCpr(active=True))
    manikin.add(60, commands.MarkQuality(good=True))
    assert ids(manikin.judge().not_seen) == ["clear_to_analyse", "clear_to_shock"]
    manikin.add(120, commands.Tick("clear_to_analyse")).add(120, commands.Tick("clear_to_shock"))
    assert manikin.judge().outcome == "passed"


def test_cpr_marked_as_started_very_late_needs_remediation(manikin):
    result = manikin.add(manikin.shock_s + 60, commands.MarkCpr(active=True)).judge()
    assert (result.outcome, ids(result.not_done)) == ("needs_remediation", ["resume"])
    assert result.not_done[0].judged_by == "instructor"


def test_a_long_stop_marked_on_a_plain_manikin_outweighs_a_mark_of_good_cpr(manikin):
    for t, active in ((manikin.shock_s + 3, True), (60, False), (80, True)):
        manikin.add(t, commands.MarkCpr(active))
    result = manikin.add(90, commands.MarkQuality(good=True)).judge()
    assert ids(result.not_done) == ["back_on_chest"]


def test_a_mark_of_cpr_from_before_the_shock_does_not_show_that_it_was_resumed(manikin):
    assert "resume" in ids(manikin.add(1, commands.MarkCpr(active=True)).judge().not_seen)


@pytest.mark.parametrize(
    "steps", [("help",), (*UNMEASURED, "response", "help", "hand_position", "breaths", "pads")]
)
def test_skills_marked_as_not_done_need_remediation(flawless, steps):
    for step in steps:
        flawless.add(120, commands.Tick(step, done=False))
    result = flawless.judge()
    assert (result.score, result.outcome) == (100, "needs_remediation")
    assert set(ids(result.not_done)) == set(steps)


def test_overruling_a_sensor_changes_the_outcome_and_is_shown(flawless):
    for compression in flawless.compressions(0, 120):
        compression["depth_mm"] = 44
    result = flawless.add(120, commands.Tick("depth")).judge()
    assert (result.outcome, result.to_json()["overruled"]) == ("passed", ["depth"])
    line = next(line for line in sheet_view(flawless.path).lines if line.id == "depth")
    assert (line.judged_by, line.yes) == (
        "instructor, overruling the sensors",
        commands.Tick("depth", None),
    )


def test_a_tick_does_not_excuse_a_touch_that_comes_after_it(flawless):
    flawless.add(5, commands.Tick("clear_to_shock"))
    next(event for event in flawless.events if event["event"] == "shock")["touching"] = True
    assert ids(flawless.judge().not_done) == ["clear_to_shock"]


def test_a_few_good_compressions_are_too_little_to_pass(start):
    station = start()
    station.run_until(Shock)
    result = finish(station, 7)
    assert result.outcome == "not_assessed"
    assert "Too few compressions" in result.not_seen[0].note


def test_a_run_under_way_is_incomplete_and_so_is_one_that_was_closed(start):
    station = start()
    station.run(50)
    assert debrief(open_session(station.recorder.path)).outcome == "incomplete"
    station.finish("interrupted")
    assert debrief(open_session(station.recorder.path)).outcome == "incomplete"


def test_a_run_cut_by_a_full_disk_is_incomplete_and_not_the_learners_failure(start, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    station = start()
    station.run(30)
    monkeypatch.setattr(os, "fsync", full)
    result = finish(station, 10)
    assert result.outcome == "incomplete"
    assert [row["passed"] for row in read_results(result.session.path.parent)] in ([], [False])


@pytest.mark.parametrize(
    ("name", "damage"),
    [
        ("samples.f32", lambda content: content[: len(content) // 2]),
        ("events.jsonl", lambda content: content[:-20]),
        ("events.jsonl", lambda content: content.replace(b'"shock", ', b"\0\0\0", 1)),
        ("events.jsonl", lambda content: content + b'{"t": 120, "event": "input", "comm'),
        ("sensors.jsonl", lambda content: b""),
    ],
)
def test_a_run_that_was_not_saved_whole_is_incomplete(flawless, name, damage):
    (flawless.path / name).write_bytes(damage((flawless.path / name).read_bytes()))
    assert debrief(open_session(flawless.path)).outcome == "incomplete"


def test_a_short_loss_of_the_link_costs_nothing(flawless):
    first_s = flawless.compressions(30, 120)[35]["t"]
    result = flawless.lose_link(first_s, first_s + 3).judge()
    assert (result.outcome, result.score) == ("passed", 100)


@pytest.mark.parametrize(("start_s", "end_s"), [(60, 80), (50, 120), (0, 60), (0, 120)])
def test_a_long_loss_of_the_link_is_neither_a_pause_nor_a_pass(flawless, start_s, end_s):
    result = flawless.lose_link(start_s, end_s).judge()
    assert (result.outcome, result.score, result.to_do_better) == ("not_assessed", 100, ())
    assert "back_on_chest" in ids(result.not_seen)
    assert not any("too long" in line for _, line in timeline(result))


def test_a_stop_is_found_though_the_link_keeps_faltering(flawless):
    for t in range(52, 70, 5):
        flawless.lose_link(t, t + 1)
    assert ids(flawless.stop(50, 70).judge().not_done) == ["back_on_chest"]


def test_a_lost_link_does_not_hide_a_stop_that_was_seen(flawless):
    result = flawless.stop(50, 70).lose_link(90, 110).judge()
    assert ids(result.not_done) == ["back_on_chest"]


def test_a_sheet_passes_only_once_the_instructor_has_ticked_what_no_sensor_sees(flawless):
    result = flawless.set(sheet=load_sheet("lay-adult").model_dump()).judge()
    assert (result.outcome, ids(result.not_seen)) == (
        "not_assessed",
        ["scene_safe", "response", "help", "breathing_check", "hand_position",
         "recoil", "breaths", "pad_position"],
    )  # fmt: skip
    for skill in result.not_seen:
        flawless.add(120, commands.Tick(skill.id))
    assert flawless.judge().outcome == "passed"
    assert (
        "another age" in flawless.set(sheet=load_sheet("lay-infant").model_dump()).judge().failure
    )


def test_a_touch_at_a_shock_fails_on_a_sheet_that_does_not_name_it(flawless):
    assert (
        flawless.set(sheet={"title": "Own", "step": [{"id": "rate"}]}).judge().outcome == "passed"
    )
    assert ids(flawless.add(30, commands.MarkTouch()).judge().not_done) == ["clear_to_shock"]


def test_a_sheet_notices_a_learner_who_never_stops_for_breaths(start):
    station = start(rescuer="compressions_per_set = 0", sheet="lay-adult", duration_s=80)
    assert ids(finish(station).not_done) == ["ratio"]


def test_editing_a_sheets_file_does_not_change_a_saved_result(start, tmp_path):
    path = tmp_path / "own.toml"
    path.write_text('title = "Own"\n[[step]]\nid = "gloves"\ntext = "Wears gloves"', "utf-8")
    station = start(sheet=str(path))
    station.submit(commands.Tick("gloves", done=False))
    session = finish(station, 1).session.path
    path.write_text('title = "Own"\n[[step]]\nid = "power_on"', "utf-8")
    assert debrief(open_session(session)).failure == "not done: Wears gloves"


def test_each_member_of_a_team_has_their_own_compressions_and_outcome(team):
    result = team.judge()
    first, second = result.members
    assert (first.outcome, first.cpr.count, first.cpr.depth_mm.share_in_band) == ("passed", 60, 1)
    assert (second.outcome, ids(second.not_done)) == ("needs_remediation", ["depth"])
    assert (result.outcome, result.failure[:2]) == ("needs_remediation", "B:")
    rows = [row for row in read_results(team.path.parent) if row["team"]]
    assert [(row["learner"], row["passed"]) for row in rows] == [("A", True), ("B", False)]


def test_a_member_who_never_took_the_chest_is_not_assessed(team):
    assert team.set(team=["A", "B", "C"]).judge("C").outcome == "not_assessed"


def test_a_tick_for_one_member_stays_theirs_when_their_name_is_corrected(team):
    team.add(120, commands.Tick("help", done=False, learner="A")).judge()
    assert rename_learner(team.path, "A", "Ann")
    assert ids(team.judge("Ann").not_done) == ["help"]
    assert ids(team.judge("B").not_done) == ["depth"]


@pytest.mark.parametrize(
    ("command", "cause"),
    [(commands.Tick("dept"), "Did you mean 'depth'"), (commands.Swap(), "no team")],
)
def test_a_mark_that_the_run_has_no_place_for_is_refused(command, cause):
    with Workbench().engine(Setup("vf")) as engine:
        engine.load()
        with pytest.raises(InputError, match=cause):
            engine.submit(command)


def play(tmp_path, scenario, seconds, *inputs, demo=False):
    station = Workbench(session_dir=tmp_path).from_scenario(Setup(scenario, 1, demo))
    for command in inputs:
        station.submit(command)
        station.run(0.56)
    return finish(station, seconds)


def test_a_patient_who_needs_no_cpr_must_be_checked_and_not_compressed(tmp_path):
    assert play(tmp_path, "breathing-normally", 11, demo=True).outcome == "passed"
    assert ids(play(tmp_path, "breathing-normally", 11).not_seen) == ["response"]
    assert play(tmp_path, "breathing-normally", 11, commands.Tick("response")).outcome == "passed"
    result = play(tmp_path, "breathing-normally", 3, *[commands.Compress()] * 12)
    assert (result.outcome, result.score) == ("needs_remediation", 0)
    assert "Give no compressions" in result.to_do_better[0]


def test_a_patient_with_a_pulse_and_no_breathing_needs_breaths_and_no_aed(tmp_path):
    assert play(tmp_path, "respiratory-arrest", 11, commands.Cue("breaths")).outcome == "passed"
    assert ids(play(tmp_path, "respiratory-arrest", 11).not_seen) == ["rescue_breaths"]
    result = play(tmp_path, "respiratory-arrest", 95)
    assert result.outcome == "needs_remediation"
    assert "Give rescue breaths" in result.to_do_better[0]


def test_signs_of_life_excuse_cpr_only_where_the_heart_never_stopped(flawless):
    shock_s = next(event["t"] for event in flawless.events if event["event"] == "shock")
    assert flawless.add(shock_s + 1, commands.SignsOfLife()).judge().outcome == "not_assessed"
    for event in flawless.events:
        if event["event"] == "patient":
            event["pulse"] = True
    assert flawless.judge().outcome == "passed"


def test_a_drill_needs_its_whole_two_minutes_and_no_aed(tmp_path):
    assert play(tmp_path, "compression-drill", 25, demo=True).outcome == "incomplete"
    result = play(tmp_path, "compression-drill", None, demo=True)
    assert (result.outcome, result.score) == ("passed", 100)
    assert [part.id for part in result.parts] == ["depth", "rate", "hands_on"]
    assert [
        row["rank"]
        for row in drill_ranking({**row, "learner": "A"} for row in read_results(tmp_path))
    ] == [1]


def test_the_phone_shows_a_score_only_with_a_decided_outcome(flawless, manikin, start):
    unmeasured = manikin.judge()
    assert (unmeasured.outcome, unmeasured.score > 90) == ("not_assessed", True)
    results = flawless.judge(), unmeasured, finish(start(), 5)
    assert [learner_debrief(each)["summary"] for each in results] == [
        "Score: 100 of 100",
        "Nothing failed, but some steps were not seen.",
        "Ended before a decision and the CPR after it.",
    ]


def test_a_weak_link_is_one_line_of_the_timeline(flawless):
    for t, active in ((61, True), (66, False), (68, True), (75, False)):
        flawless.events.append(Fault(t, FaultName.CPR_SENSOR, active).to_json())
    flawless.events.sort(key=lambda event: event["t"])
    [line] = [text for _, text in timeline(flawless.lose_link(60, 75).judge()) if "sensor" in text]
    assert line.startswith("The CPR sensor was lost for")


def shown(result):
    """All that the terminal, the report and the learner's phone say."""
    console = Console(width=200)
    with console.capture() as terminal:
        console.print(render_debrief(result))
    return terminal.get(), html_report(result), str(learner_debrief(result))


@pytest.mark.parametrize("outcome", ["not_assessed", "needs_remediation"])
def test_nothing_shows_a_score_for_cpr_that_nobody_saw(manikin, outcome):
    if outcome == "needs_remediation":
        manikin.add(120, commands.Tick("help", done=False))
    result = manikin.judge()
    assert (result.outcome, result.to_json()["shown_score"]) == (outcome, None)
    assert [part.id for part in result.shown_parts] == ["promptness"]
    for text in shown(result):
        assert "No CPR was seen." in text
        assert ("of 100" in text, "Nothing that" in text) == (False, False)
    [row] = read_results(manikin.path.parent)
    assert (row["score"], row["to_do_better"].endswith("No CPR was seen.")) == (None, True)


def test_a_plain_manikin_gets_a_score_only_with_cpr_that_the_instructor_passed(manikin):
    for step in UNMEASURED:
        manikin.add(120, commands.Tick(step))
    assert (manikin.judge().shown_score, manikin.judge().no_cpr_note) == (100, None)
    assert manikin.add(120, commands.Tick("depth", done=False)).judge().shown_score is None


def test_a_member_who_never_took_the_chest_has_no_score(team):
    result = team.set(team=["A", "B", "C"]).judge("C")
    assert (result.shown_score, result.no_cpr_note) == (None, "No CPR was seen.")
    for text in shown(team.judge())[:2]:
        assert "No score. No CPR was seen." in " ".join(text.split())
    row = read_results(team.path.parent)[-1]
    assert (row["learner"], row["score"], row["to_do_better"]) == ("C", None, "No CPR was seen.")


def test_a_full_score_beside_a_failure_is_explained(flawless):
    assert wording.score_note(flawless.judge()) == ""
    result = flawless.add(120, commands.Tick("ratio", done=False)).judge()
    assert (result.outcome, result.shown_score) == ("needs_remediation", 100)
    for text in shown(result):
        assert "The step that failed has no points, but a pass needs it." in text


def test_a_fraction_above_the_usual_one_is_given_by_itself(flawless):
    def fraction():
        return dict(wording.figures(flawless.judge()))["Compression fraction"]

    assert fraction() == "79%"
    flawless.stop(60, 80)
    assert fraction().endswith("(flawless CPR with breaths gives about 77%)")


def test_a_depth_that_was_hardly_seen_earns_no_points_and_no_figure(flawless):
    for compression in flawless.compressions(40, 120):
        compression["depth_mm"] = None
    result = flawless.judge()
    assert ids(result.not_seen) == ["depth"]
    assert dict(figures(result))["Depth"].startswith("measured in only")
    assert not any("25 of 25" in text for text in shown(result))


def test_a_second_arrest_that_the_instructor_sets_is_judged_and_told(tmp_path):
    station = Workbench(session_dir=tmp_path).from_scenario(Setup("one-shock", 1, demo=True))
    station.run(50)
    station.submit(commands.SignsOfLife())
    station.run(5)
    station.submit(commands.VirtualRescuer(on=False))
    station.submit(commands.SetRhythm("pea"))
    result = finish(station, 25)
    assert result.outcome == "needs_remediation"
    assert set(ids(result.not_done)) == {"rate", "depth", "back_on_chest", "resume"}
    assert dict(figures(result))["First compression"].endswith("s; Arrest 2: none")
    assert [text for t, text in timeline(result) if t >= 50] == [
        "Signs of life",
        "The patient breathes normally, and needs no CPR",
        "The patient needs CPR",
        "Pause of 25.0 s (too long)",
    ]
    page = html_report(result)
    assert (page.count('<rect class="arrest"'), page.count('<rect class="clear"')) == (2, 1)


def test_a_long_stop_that_holds_an_analysis_is_not_put_down_to_it(flawless):
    for t, name in ((60, "analysing"), (66, "cpr")):
        flawless.events.append({"t": t, "event": "state", "name": name})
    flawless.events.sort(key=lambda event: event["t"])
    [told] = [text for _t, text in timeline(flawless.stop(59, 100).judge()) if "analysis" in text]
    assert told.endswith(" s, of which 6 s for the analysis")


def test_a_run_that_ends_just_after_its_shock_says_why_it_is_not_assessed(start):
    station = start()
    station.run_until(Shock)
    result = finish(station, 1)
    assert (result.outcome, "resume" in ids(result.not_seen)) == ("not_assessed", True)
    terminal, report, _phone = shown(result)
    assert all("The run ended too soon to tell." in text for text in (terminal, report))
    assert result.no_cpr_note is None


def test_the_timeline_does_not_forbid_cpr_that_is_right_after_a_shock(flawless):
    [_arrest, revived] = [event for event in flawless.events if event["event"] == "patient"]
    revived["breathing"] = "normal"
    told = [text for _t, text in timeline(flawless.judge()) if text.startswith("The patient")]
    assert told == ["The patient breathes normally; CPR may go on until the next analysis"]


def everywhere(result):
    """The same, with the record to be signed and the class summary."""
    rows = result_rows([result.session])
    texts = *shown(result), records_html(rows), summary_html(rows)
    return [" ".join(unescape(text).replace("\\'", "'").split()) for text in texts]


def without_depth(run):
    for compression in run.compressions(0, 120):
        compression["depth_mm"] = None
    return run


@pytest.mark.parametrize(
    ("mishap", "why"),
    [
        (
            lambda run: run.set(sheet={"title": "Own", "step": [{"id": "rate"}, {"id": "help"}]}),
            "The instructor has yet to tick what no sensor can see. Not seen: Calls for help.",
        ),
        (
            lambda run: run.lose_link(60, 80),
            "The CPR sensor was lost for 22 s, or its motion could not be read. "
            "Not seen: Is back on the chest within 10 s.",
        ),
        (
            without_depth,
            "The sensor gave no depth, so that is left to the instructor's tick. "
            "Not seen: Compresses to the right depth.",
        ),
    ],
    ids=["no tick", "lost sensor", "no depth"],
)
def test_not_assessed_says_everywhere_which_steps_were_not_seen_and_why(flawless, mishap, why):
    result = mishap(flawless).judge()
    assert (result.outcome, result.why_not_assessed) == ("not_assessed", (why,))
    assert sheet_view(flawless.path).why_not_assessed == (why,)
    assert [why in text for text in everywhere(result)] == [True] * 5


def test_a_plain_manikin_is_not_assessed_for_want_of_a_sensor(manikin):
    result = manikin.judge()
    [why] = result.why_not_assessed
    assert why.startswith("There was no CPR sensor. Not seen: ")
    assert [skill.text in why for skill in result.not_seen] == [True] * len(UNMEASURED)


def test_a_sheet_for_another_age_is_the_only_cause_that_is_given(flawless):
    phone = learner_debrief(flawless.set(sheet=load_sheet("bls-infant").model_dump()).judge())
    assert phone["summary"] == "The skills sheet is for a patient of another age."
    assert "Not seen" not in str(phone)


def test_a_run_under_way_is_not_said_to_have_ended_too_soon(start):
    station = start()
    station.run(5)
    assert not any(line.note for line in sheet_view(station.recorder.path).lines)


def test_a_corrected_depth_is_told_everywhere_with_no_figure_between(flawless):
    compressions = flawless.compressions(0, 120)
    for n, compression in enumerate(compressions):
        compression["depth_mm"] = 35 if n < len(compressions) // 2 else 55
    terminal, report, phone, record, _summary = everywhere(flawless.judge())
    for text in (terminal, report, phone, record):
        assert "35 mm, then 55 mm" in text
        assert ("45 mm" in text, "Push harder" in text) == (False, False)
    assert all(
        "You corrected the depth from 35 to 55" in text for text in (terminal, report, phone)
    )


def test_a_team_is_told_each_members_own_result_and_never_that_it_tired(team):
    result = team.judge()
    phone = learner_debrief(result)
    assert (phone["headline"], phone["summary"]) == ("Team", "A: Passed; B: Needs remediation")
    assert [(each["learner"], each["passed"]) for each in phone["members"]] == [
        ("A", True),
        ("B", False),
    ]
    assert [line[:14] for line in phone["lines"] if "Push" in line] == ["B: Push harder"]
    assert [value[:8] for label, value in figures(result) if label == "Depth"][1:] == ["B: 40 mm"]
    assert (result.shown_score, result.to_do_better[0][:14]) == (None, "B: Push harder")
    assert result.not_done[0].note == result.to_do_better[0]
    assert not any("you tire" in text for text in (*everywhere(result), str(result.to_json())))


def test_a_long_pause_has_one_figure_everywhere(flawless):
    result = flawless.stop(60, 85).judge()
    longest = dict(figures(result))["Longest pause"]
    assert result.to_do_better[0].endswith(f"the longest {longest}.")
    assert f"Pause of {longest}" in str(timeline(result))


def test_a_cue_is_in_the_timeline_by_its_name_and_once_for_a_series(flawless):
    flawless.set(cues={"naloxone": "Naloxone given"}).add(40, commands.Cue("naloxone"))
    for t in (50, 56, 62, 90):
        flawless.add(t, commands.Cue("breaths"))
    assert [each for each in timeline(flawless.judge()) if each[1].startswith("Cue")] == [
        (40, "Cue: Naloxone given"),
        (50, "Cue: breaths"),
        (90, "Cue: breaths"),
    ]


def test_the_report_names_the_course_and_the_instructor(flawless):
    report = html_report(flawless.set(course="Evening class", instructor="Instructor B").judge())
    assert ("Evening class" in report, "Instructor B" in report) == (True, True)
