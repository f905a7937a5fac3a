"""Who is due, and one learner's progress: in the register, and by `aed due` and `aed progress`."""

import csv
import io
import json
import re
from dataclasses import replace
from datetime import date, datetime, timedelta
from types import SimpleNamespace
from xml.etree import ElementTree

import pytest
from icalendar import Calendar
from typer.testing import CliRunner

from aed.cli.app import build_app
from aed.rescue.settings import Learner
from aed.rescue.sheet import Sheet
from aed.session import reader
from aed.session.register import verdicts
from aed.session.register.due import DueList, set_interval
from aed.session.register.forgetting import Forgetting
from aed.session.register.progress import Progress
from aed.session.register.store import Register
from devices.errors import InputError
from tools.bench._ward import Ward, simulate

TODAY = date(2026, 6, 30)
ROSTER = [Learner("A", "1", "Ward 10"), Learner("B", "2", "Ward 2"), Learner("C", "3")]


@pytest.fixture(scope="module")
def runs(tmp_path_factory, originals):
    folder = tmp_path_factory.mktemp("runs")
    return SimpleNamespace(
        good=originals[True],
        unmeasured=originals[False],
        poor=simulate(folder, "one-shock", 'flaws = ["shallow", "long_pauses"]', 100),
        infant=simulate(folder, "infant", seconds=80),
    )


@pytest.fixture
def ward(tmp_path):
    return Ward(tmp_path, ROSTER)


def on(month, day=1, hour=10):
    return datetime(2026, month, day, hour)


def listed(folder, *keys, language="en"):
    rows = DueList.of(Register(folder), language, today=TODAY).rows()
    return [tuple(row[key] for key in keys) for row in rows]


def strike_out(path):
    reader.save_header(
        path, reader.open_session(path).header.model_copy(update={"struck_out": (0,)})
    )


def progress(ward, n=0, language="en"):
    return Progress.of(Register(ward.folder), ward.learners[n].id, language, today=TODAY)


def aed(*arguments):
    return CliRunner().invoke(build_app(arguments[0]), list(map(str, arguments)))


def charts(html):
    """Each chart by its title: the band's top and bottom, the dots, and the number of lines."""
    found = {}
    for figure in map(ElementTree.fromstring, re.findall(r"<figure>.*?</figure>", html, re.S)):
        levels = [each for each in figure.iter("text") if each.get("text-anchor") == "end"]

        def value(y, levels=levels):
            (y0, v0), (y1, v1) = ((float(e.get("y")), int(e.text)) for e in (levels[0], levels[-1]))
            return round(v0 + (y - y0) * (v1 - v0) / (y1 - y0))

        spans = [(float(e.get("y")), float(e.get("height"))) for e in figure.iter("rect")]
        dots = list(figure.iter("circle"))
        found[figure.find("h2").text.strip()] = SimpleNamespace(
            bands=[(value(top + height), value(top)) for top, height in spans],
            values=[value(float(each.get("cy"))) for each in dots],
            xs=[float(each.get("cx")) for each in dots],
            kinds=[each.get("class") for each in dots],
            lines=sum(each.get("class") == "trend" for each in figure.iter("path")),
        )
    return found


@pytest.fixture
def judged(monkeypatch):
    """The days of the runs that are judged from now on."""
    days, judge = [], verdicts.judge

    def counted(session, language):
        days.append(f"{session.started:%m-%d}")
        return judge(session, language)

    monkeypatch.setattr(verdicts, "judge", counted)
    return days


# The list


def test_those_who_never_passed_come_first_and_then_the_most_overdue(ward, runs):
    a, b, _c = ward.learners
    ward.add(runs.good, on(6, 1), a)
    ward.add(runs.good, on(3), b)
    ward.add(runs.good, on(4, 10), b)
    ward.add(runs.poor, on(6, 20), b)  # erases no pass
    assert listed(ward.folder, "learner", "last_pass", "due", "status_text") == [
        ("C", None, None, "Not passed yet: due now"),
        ("B", "2026-04-10", "2026-05-10", "51 days overdue"),
        ("A", "2026-06-01", "2026-07-01", "Due in 1 day"),
    ]
    set_interval(ward.held.register, 29)
    assert listed(ward.folder, "due", "status")[2] == ("2026-06-30", "due_today")


def test_only_a_learners_own_pass_counts(ward, runs):
    a = ward.learners[0]
    ward.add(runs.good, on(1), a)
    ward.add(runs.good, on(2), a, performer="virtual_rescuer")
    ward.add(runs.unmeasured, on(3), a)
    ward.add(runs.good, on(4))
    mistaken = ward.add(runs.good, on(5), a)
    assert listed(ward.folder, "learner", "last_pass")[-1] == ("A", "2026-05-01")
    strike_out(mistaken)
    assert listed(ward.folder, "learner", "last_pass") == [
        ("B", None),
        ("C", None),
        ("A", "2026-01-01"),
    ]
    assert progress(ward).due == date(2026, 1, 31)


def test_a_pass_says_whether_it_was_a_test_and_whether_it_was_watched(ward, runs):
    sheet = Sheet.model_validate({"title": "Rate", "step": [{"id": "rate", "text": "Rate"}]})
    course = Ward(ward.folder, ROSTER, "classroom")
    course.add(runs.good, on(1), course.learners[0], sheet=sheet)
    course.add(runs.good, on(2), course.learners[1])
    ward.add(runs.good, on(3), ward.learners[2], sheet=sheet)
    assert listed(ward.folder, "learner", "passed_in") == [
        ("A", "test"),
        ("B", "watched_practice"),
        ("C", "unwatched_practice"),
    ]


def test_a_team_renews_each_member_by_their_own_result(ward, runs):
    a, b, _c = ward.learners
    ward.add(runs.good, on(1), a, b)  # B never takes the chest
    ward.add(runs.good, on(2), a)
    assert listed(ward.folder, "learner", "last_pass") == [
        ("B", None),
        ("C", None),
        ("A", "2026-02-01"),
    ]
    assert [each.learner for each in progress(ward, 1).attempts] == ["B"]


def test_one_who_left_the_ward_or_was_forgotten_is_not_listed(ward, runs):
    course = Ward(ward.folder, ROSTER, "classroom")  # which still lists them
    for learner in course.learners:
        ward.add(runs.good, on(1), learner)
    ward.add(runs.good, on(2), Learner("In no class"), turn=None)
    ward.held.enrol(ROSTER[1:])
    Forgetting(ward.folder, "B", None).carry_out()
    assert listed(ward.folder, "learner") == [("C",), ("In no class",)]


def test_only_the_runs_back_to_the_last_pass_are_judged_and_in_one_language(ward, runs, judged):
    for month, run in enumerate([runs.good, runs.poor, runs.good, runs.poor], start=1):
        ward.add(run, on(month), ward.learners[0])
    for language in ("de", "ko", "en"):
        assert listed(ward.folder, "last_pass", language=language)[-1] == ("2026-03-01",)
    assert judged == ["04-01", "03-01"]


def test_after_an_upgrade_no_old_verdict_is_believed(ward, runs, judged, monkeypatch):
    ward.add(runs.good, on(1), ward.learners[0])
    listed(ward.folder, language="de")
    monkeypatch.setattr(verdicts, "_rules_stamp", lambda: 1)
    for language in ("en", "de", "ko"):
        listed(ward.folder, language=language)
    assert judged == ["01-01", "01-01"]


def test_a_list_that_cannot_wait_keeps_the_old_dates_and_says_whose(ward, runs, monkeypatch):
    def hurried():
        found = DueList.of(Register(ward.folder), patience_s=0)
        return [(str(e.last_pass), e.learner.id in found.unchecked) for e in found.renewals]

    a, b, _c = ward.learners
    ward.add(runs.good, on(1), a)
    mistaken = ward.add(runs.good, on(2), a)
    listed(ward.folder)
    monkeypatch.setattr(verdicts, "_rules_stamp", lambda: 1)
    ward.add(runs.good, on(3), b)
    assert hurried() == [("None", True), ("None", False), ("2026-02-01", True)]
    strike_out(mistaken)
    assert ("2026-02-01", True) not in hurried()
    listed(ward.folder)
    assert hurried() == [("None", False), ("2026-01-01", False), ("2026-03-01", False)]


def test_the_command_lists_by_group_and_marks_who_is_due(ward, runs, tmp_path):
    today = datetime.now()
    ward.add(runs.good, today - timedelta(10), ward.learners[0])
    folder = "--session-dir", ward.folder
    lines = [" ".join(line.split()) for line in aed("due", *folder).stdout.splitlines() if line]
    last, due = (str(today.date() + timedelta(days)) for days in (-10, 20))
    assert lines[1:] == [
        "Ward 2",
        "! B 2 - - Not passed yet: due now",
        "Ward 10",
        f"A 1 {last} Unwatched practice {due} Due in 20 days",
        "No group",
        "! C 3 - - Not passed yet: due now",
        "Due now: 2 of 3",
        "Interval, days: 30",
    ]
    assert f"{today - timedelta(10):%d.%m.%Y}" in aed("due", *folder, "--language", "de").stdout
    set_interval(ward.held.register, 7)
    for every, days_overdue in ((), 3), (("--every", 90), -80):
        row = json.loads(aed("due", "--json", *folder, *every).stdout)[-1]
        assert (row["learner_id"], row["days_overdue"]) == (ward.learners[0].id, days_overdue)


def test_an_empty_folder_has_an_empty_list_and_stays_empty(tmp_path):
    for folder in tmp_path, tmp_path / "absent":
        assert json.loads(aed("due", "--json", "--session-dir", folder).stdout) == []
        assert "Nobody is listed yet." in aed("due", "--session-dir", folder).stdout
        assert aed("progress", "A", "--session-dir", folder, "-o", folder).exit_code == 2
    assert not any(tmp_path.iterdir())


@pytest.mark.parametrize("days", [0, -1, 3651, 10**30, 1.5, "soon", True, None])
def test_an_interval_that_makes_no_sense_is_refused(tmp_path, days):
    with pytest.raises(InputError, match="from 1 to 3650"):
        set_interval(Register(tmp_path), days)
    refusal = aed("due", "--every", days, "--session-dir", tmp_path)
    assert (refusal.exit_code, "--every" in refusal.stderr) == (2, True)


def test_a_name_stays_text_in_every_file(tmp_path, runs):
    name = "=1+1 <b>../학습자;"
    ward = Ward(tmp_path, [Learner(name, group="@x")])
    ward.add(runs.good, on(1), ward.learners[0])
    aed("due", "--session-dir", tmp_path, "-o", tmp_path / "due.csv")
    written = aed("progress", name, "--session-dir", tmp_path, "-o", tmp_path / "out").stdout
    stem = tmp_path / "out" / "progress-1-1-b-학습자"
    assert written.splitlines() == [f"{stem}.{ending}" for ending in ("html", "ics", "csv")]
    for path in tmp_path / "due.csv", stem.with_suffix(".csv"):
        [row] = csv.DictReader(io.StringIO(path.read_text("utf-8-sig")))
        assert (row["learner"], row["group"]) == (f"'{name}", "'@x")
    assert "=1+1 &lt;b&gt;" in stem.with_suffix(".html").read_text("utf-8")
    [event] = Calendar.from_ical(stem.with_suffix(".ics").read_bytes()).events
    assert event["description"] == name


def test_namesakes_are_told_apart_by_their_staff_numbers(tmp_path):
    Ward(tmp_path, [Learner("A", "1"), Learner("A", "2")])
    where = "--session-dir", tmp_path, "-o", tmp_path
    assert "2 learners are called 'a'" in aed("progress", "a", *where).stderr
    assert "progress-A-2.html" in aed("progress", "2", *where).stdout


# One learner


def test_the_page_plots_a_learners_own_attempts_against_the_bands(ward, runs, judged):
    a, b, _c = ward.learners
    for month, run in (1, runs.poor), (2, runs.good), (3, runs.unmeasured), (4, runs.good):
        ward.add(run, on(month), a)
    ward.add(runs.good, on(11), a)
    ward.add(runs.poor, on(12), a, performer="virtual_rescuer")
    strike_out(ward.add(runs.poor, on(12, 2), a))
    ward.add(runs.good, on(5), b)
    own = progress(ward)
    html = own.html()
    depth, rate, pause = charts(html).values()
    assert (depth.bands, rate.bands, pause.bands) == ([(50, 60)], [(100, 120)], [(0, 10)])
    assert depth.values == [round(own.attempts[n].depth_mm) for n in (0, 1, 3, 4)]
    assert depth.kinds == pause.kinds == ["outside", "within", "within", "within"]
    assert depth.lines == 1  # none across the unmeasured attempt, or across the summer
    january, february, _april, november = depth.xs
    assert (february - january) / (november - january) == pytest.approx(31 / 304, abs=0.002)
    assert (html.count("<tr"), html.count("Struck out")) == (3 + 1 + 7, 1)
    assert "<script" not in html
    assert "05-01" not in judged


def test_an_infants_depth_is_held_against_its_own_band(ward, runs):
    ward.add(runs.good, on(1), ward.learners[0])
    ward.add(runs.infant, on(2), ward.learners[0])
    found = charts(progress(ward).html())
    adult, infant = found["Depth, mm: Adult"], found["Depth, mm: Infant"]
    assert (adult.bands, adult.kinds) == ([(50, 60)], ["within"])
    assert (infant.bands, infant.kinds) == ([(40, 50)], ["within"])


def test_a_page_needs_no_attempt_no_measure_and_no_second_attempt(ward, runs):
    assert "There is no attempt yet." in progress(ward).html()
    ward.add(runs.unmeasured, on(1), ward.learners[0])
    assert progress(ward).html().count("not measured") == 3
    ward.add(runs.good, on(3, 4), ward.learners[1])
    html = progress(ward, 1, "de").html()
    assert [len(each.values) for each in charts(html).values()] == [1, 1, 1]
    assert ("04.03.2026" in html, "2026-03" in html) == (True, False)


def test_a_reminder_is_for_the_due_day_or_today_and_replaces_the_last(ward, runs):
    def reminder(n=0):
        [event] = Calendar.from_ical(progress(ward, n).reminder_ics()).events
        assert event.end - event.start == timedelta(1)
        return event.start, event.uid

    day, uid = reminder()
    assert day == TODAY
    ward.add(runs.good, on(1), ward.learners[0])
    assert reminder() == (TODAY, uid)
    ward.add(runs.good, on(6, 20), ward.learners[0])
    assert reminder() == (date(2026, 7, 20), uid)
    assert reminder(1)[1] != uid


def test_a_learners_files_name_no_other_member_of_their_team(tmp_path, runs):
    ward = Ward(tmp_path, [ROSTER[0], replace(ROSTER[1], name="Colleague")])
    ward.add(runs.poor, on(1), *ward.learners)
    assert "Colleague" not in "".join(progress(ward).files().values())


def test_the_time_that_the_aed_takes_is_not_plotted_as_a_pause(ward, tmp_path_factory):
    ward.add(
        simulate(tmp_path_factory.mktemp("run"), "two-shocks", seconds=200), on(1), ward.learners[0]
    )
    own = progress(ward)
    pause = charts(own.html())["Longest pause, s"]
    assert own.attempts[0].longest_pause_s > 10
    assert (pause.values, pause.kinds) == ([5], ["within"])
