from dataclasses import replace
from types import SimpleNamespace

from textual.widgets import Input, TextArea

from aed.assembly import Workbench
from aed.assembly.recall import recall_options
from aed.console import ConsoleServer, qr_text
from aed.rescue.settings import Setup
from aed.session import open_session
from aed.session.debrief.summary import debrief
from aed.session.register.lineup import Lineup
from aed.station.runner import Engine
from aed.tui.desk import Desk
from devices import commands
from devices.events import StateName
from tests.aed.station.test_troubles import failing_disk


async def test_only_the_panel_shows_the_true_rhythm(sit_down):
    async with sit_down(Setup("one-shock")) as user:
        await user.press("i")
        await user.click("Torsades")
        assert "Truth Torsades" in user.sees
        await user.press("escape")
        assert "Torsades" not in user.sees


async def test_a_fault_is_injected_and_cleared_from_the_keyboard(sit_down):
    async with sit_down(Setup("one-shock")) as user:
        await user.press("i", "tab", "down", "enter")
        assert "[x] Poor contact" in user.sees
        await user.press("enter")
        assert user.engine.status.truth.faults == ()


async def test_an_override_is_shown_to_the_learner(sit_down):
    async with sit_down(Setup("no-shock")) as user:
        await user.press("l", "i", "1", "escape")
        assert "OVERRIDE: the next advice is shock" in user.sees
        await user.press("p")
        await user.wait_for(lambda status: status.state is StateName.ARMED)
        assert "OVERRIDE: this advice was forced" in user.sees


async def test_a_test_hides_feedback_the_rhythm_and_the_title(sit_down):
    async with sit_down(Setup("vf", test_mode=True)) as user:
        await user.press("l", "p")
        await user.wait_for(lambda status: status.state is StateName.ARMED)
        assert "Press the shock button now." in user.sees
        assert not [word for word in ("VF", "ECG", "Rate", "Depth", "SpO2") if word in user.sees]


async def test_a_plain_manikin_is_marked_with_single_keys_on_the_projector_too(sit_down):
    async with sit_down(Setup("one-shock", cpr_sensor=False)) as user:
        await user.press("p", "space", "g")
        assert "CPR not measured" in user.sees
        assert "Marked CPR on, Good CPR 0:00" in user.sees
        await user.press("o", "b", "space", "t", "w")
        assert "ECG" not in user.sees
        assert user.commands() == [
            commands.AttachPads(),
            commands.MarkCpr(active=True),
            commands.MarkQuality(good=True),
            commands.MarkQuality(good=False),
            commands.MarkCpr(active=False),
            commands.MarkTouch(),
            commands.SignsOfLife(),
        ]
        await user.press("n")
        assert user.engine.setup.learner == "Learner 2"
        assert "Leave the projector view" in user.sees


async def test_a_mark_is_taken_back_by_its_own_key_or_from_the_list(sit_down):
    async with sit_down(Setup("instructor-led")) as user:
        await user.press("l", "i", "t", "u", "u", "w")
        assert "Marked Signs of life 0:00, Let the next shock work 0:00, Touch" in user.sees
        assert "Volume 100 %" in user.sees
        assert "U Let the next shock work" in user.sees
        assert user.commands().count(commands.Cue()) == 1
        await user.press("w", "backspace")
        assert "Take back: Touched 0:00" in user.sees
        await user.press("enter", "escape")
        assert "Marked Let the next shock work 0:00 Volume" in user.sees


async def test_class_options_and_a_roster_reach_the_run(sit_down):
    async with sit_down() as user:
        await user.press("c", "tab", "enter", "end", "enter")
        for switch in ("Fully automatic", "Short cycle", "Hide the oximeter"):
            await user.click(switch)
        user.app.screen.query_one(TextArea).text = "Learner A\n\nLearner B\n"
        await user.press("escape", "enter")
        await user.wait_to_see("Press L")
        settings = user.engine.status.settings
        assert (settings.profile.automatic, settings.profile.cycle_s) == (True, 30)
        assert (settings.protocol.guideline, settings.learner) == ("erc", "Learner A")
        assert "SpO2" not in user.sees
        await user.press("e", "n")
        assert "Learner B" in user.lines[0]


async def test_the_options_are_remembered_for_the_next_start(sit_down, tmp_path):
    async with sit_down() as user:
        user.engine.lineup = Lineup.alone(tmp_path)
        await user.press("c")
        await user.click("Test mode")
        user.app.screen.query_one("#course", Input).value = "First aid"
        user.app.screen.query_one(TextArea).text = "Learner A"
        await user.wait()
        await user.press("escape")
    engine = Engine(Workbench().from_scenario, Setup(language="de"), sessions_dir=tmp_path)
    recall_options(engine)
    assert replace(engine.setup, turn=None) == Setup(
        learner="Learner A", language="de", test_mode=True, course="First aid"
    )


async def test_opening_the_options_keeps_what_the_command_line_chose(sit_down):
    setup = Setup("vf", language="de", device={"cycle_s": 45.0, "automatic": False})
    async with sit_down(setup) as user:
        await user.press("escape", "c", "escape")
        assert user.engine.setup == setup


async def test_a_roster_is_loaded_from_a_file_or_refused_with_the_cause(sit_down, tmp_path):
    path = tmp_path / "my class.csv"
    async with sit_down(size=(160, 30)) as user:
        await user.press("c")
        user.app.screen.query_one(Input).focus().value = f"'{path}'"
        await user.press("enter")
        await user.wait_to_see("no such file")
        path.write_text("Élève 1\r\n학습자 2\r\n", encoding="utf-16")
        await user.press("enter", "escape")
        assert user.engine.roster == ("Élève 1", "학습자 2")


async def test_the_screen_follows_a_run_started_from_elsewhere(sit_down):
    async with sit_down() as user:
        await user.press("question_mark")
        user.engine.submit(commands.LoadScenario("two-shocks"))
        await user.wait()
        assert "Two shocks" in user.lines[0]


async def test_the_debrief_takes_ticks_and_a_touch_and_saves_its_files(sit_down, tmp_path):
    async with sit_down(Setup("vf", learner="Learner 1")) as user:
        await user.press("v")
        await user.wait_for(lambda status: status.shocks == 1)
        await user.press("e")
        assert "No score." in user.sees
        assert "was touching" not in user.sees
        await user.press("t")
        assert "was touching" in user.sees
        await user.press("t")
        assert "was touching" not in user.sees
        await user.press("t")
        await user.press("k", "y", "n")
        assert "[+] Checks for a response" in user.sees
        assert "[-] Calls for help" in user.sees
        await user.press("escape", "h", "c")
        session = open_session(user.engine.last_session)
        assert debrief(session).checklist[0].done is True
        assert "Learner 1" in (session.path / "report.html").read_text("utf-8")
        [records] = tmp_path.glob("sessions/records-*.html")
        assert "Needs remediation" in records.read_text("utf-8")
        [results] = tmp_path.glob("sessions/results-*.csv")
        assert results.read_text("utf-8-sig").splitlines()[1].startswith("Learner 1,1,both,")


async def test_after_a_demo_the_learner_can_do_it(sit_down):
    async with sit_down(Setup("vf", demo=True)) as user:
        await user.press("e", "y")
        assert "Press L" in user.sees


async def test_a_file_that_cannot_be_saved_is_told(sit_down):
    async with sit_down(Setup("vf")) as user:
        await user.press("e")
        (user.engine.last_session / "report.html").mkdir()
        await user.press("h")
        await user.wait_to_see("cannot be written")


async def test_connecting_a_phone_shows_the_whole_code(sit_down):
    address = "http://192.168.100.100:45678/#token=" + "aB3_" * 8
    async with sit_down(console=SimpleNamespace(open_to_network=lambda: address)) as user:
        await user.press("x")
        code = qr_text(address).splitlines()
        assert address in user.sees
        assert [line[: len(code[0])] for line in user.lines[1 : len(code) + 1]] == code


def test_the_app_closes_only_a_port_that_it_opened(monkeypatch):
    closed = []
    monkeypatch.setattr(ConsoleServer, "open_to_network", lambda server: "an address")
    monkeypatch.setattr(ConsoleServer, "close", lambda server: closed.append(server))
    engine = Engine(Workbench().from_scenario, Setup())
    for given, count in ((ConsoleServer(engine), 0), (None, 1)):
        desk = Desk(engine, console=given)
        assert desk.connect_phone() == desk.connect_phone() == "an address"
        desk.close()
        assert len(closed) == count


async def test_the_terminal_says_that_the_disk_is_full_on_every_screen(sit_down):
    with failing_disk():
        async with sit_down(Setup("vf")) as user:
            for key in ("l", "e", "escape"):  # the rescue, its debrief and the picker
                await user.press(key)
                assert "The disk is full" in user.sees


async def test_a_name_of_81_characters_on_the_roster_is_refused_with_the_limit(sit_down):
    async with sit_down() as user:
        await user.press("c")
        user.app.screen.query_one(TextArea).text = "A\n" + "n" * 81
        await user.press("escape")
        assert [each.message[-33:] for each in user.app._notifications] == [
            "A name has at most 80 characters."
        ]
        assert user.engine.roster == ()
