import logging

from aed.assembly import Workbench
from aed.rescue.settings import ScenarioCard, Setup
from aed.tui.desk import Notices
from devices import commands
from devices.events import StateName
from devices.recordings import open_recording

AWKWARD = "[b]A[/b] [/x] \x1b[2J"
AS_SHOWN = "[b]A[/b] [/x] [2J"


def is_armed(status):
    return status.state is StateName.ARMED


async def test_a_newcomer_gets_to_a_shock_by_following_the_hints(sit_down):
    async with sit_down() as user:
        assert "Classic" in user.lines[1]
        await user.press("enter")
        await user.wait_to_see("Press L")
        await user.press("l")
        assert "Press P" in user.sees
        await user.press("P")  # with caps lock on
        await user.wait_for(is_armed)
        assert "Press S" in user.sees
        await user.press("s")
        assert "Shocks 1" in user.sees
        assert "Tap Space" in user.sees


async def test_the_mouse_works_the_same_controls(sit_down):
    async with sit_down(Setup("one-shock")) as user:
        for button in (
            "L Open lid",
            "P Pads on",
            "Space Compress",
            "C Child",
            "S Shock",
            "Z Pause",
        ):
            await user.click(button)
        assert user.commands() == [
            commands.OpenLid(),
            commands.AttachPads(),
            commands.Compress(),
            commands.ChildMode(on=True),
            commands.PressShock(),
            commands.Pause(),
        ]
        assert "Paused" in user.lines[0]


async def test_tapping_space_compresses_and_holding_it_does_not(sit_down):
    async with sit_down(Setup("one-shock")) as user:
        for _ in range(8):
            await user.pilot.press("space")
            await user.wait(0.56)
        await user.wait()
        assert user.commands() == [commands.Compress()] * 8
        assert "Depth not measured" in user.sees
        for _ in range(12):
            await user.pilot.press("space")
            await user.wait(0.04)
        await user.wait(0.4)
        assert user.commands() == []


async def test_one_key_hands_over_to_the_virtual_rescuer_and_back(sit_down):
    async with sit_down(Setup("one-shock")) as user:
        await user.press("v")
        await user.wait_for(lambda status: status.state is not StateName.OFF)
        await user.press("v")
        assert not user.engine.status.truth.virtual_rescuer


async def test_the_rescue_waits_while_the_help_is_read(sit_down):
    async with sit_down(Setup("one-shock")) as user:
        await user.press("question_mark")
        assert user.engine.status.paused
        await user.press("escape")
        await user.wait()
        assert not user.engine.status.paused
        await user.press("z", "question_mark", "escape")
        await user.wait()
        assert user.engine.status.paused


async def test_the_picker_warns_of_an_aed_that_analyses_during_cpr(sit_down):
    cards = [ScenarioCard("vf", "First", "", True), ScenarioCard("one-shock", "Second", "", False)]
    async with sit_down(scenarios=cards) as user:
        assert "Most do not" not in user.sees
        await user.click("First")
        assert "Most do not: always follow your own AED's prompts" in user.sees
        await user.press("d")
        await user.wait_to_see("Take over")
        assert (user.engine.setup.scenario, user.engine.setup.demo) == ("vf", True)


async def test_a_scenario_that_cannot_start_says_why_as_plain_text(sit_down):
    async with sit_down(scenarios=[ScenarioCard("[/gone]", AWKWARD, "", False)]) as user:
        await user.click("[b]A", times=2)
        await user.wait_to_see("[/gone]")
        assert user.engine.status is None
        assert user.sees.count(AS_SHOWN) == 2


async def test_a_learners_name_stays_text(sit_down):
    async with sit_down(Setup("one-shock", learner=AWKWARD)) as user:
        assert AS_SHOWN in user.sees
        await user.press("e")
        assert AS_SHOWN in user.sees


async def test_a_recording_has_no_patient_to_work_on(sit_down, tmp_path):
    path = tmp_path / "flat.csv"
    path.write_text("t,ecg_mv\n" + "".join(f"{n / 250},{n % 7 / 100}\n" for n in range(5000)))
    with open_recording(path) as recording:

        def factory(setup):
            return Workbench().from_recording(recording, "flat", (0.0, 20.0), setup)

        async with sit_down(Setup(), factory=factory, scenarios=()) as user:
            assert "Replay of flat" in user.sees
            assert "Compress" not in user.sees
            await user.press("i")
            assert "this is a recording" in user.sees
            await user.press("e")
            assert "not saved" in user.sees


async def test_the_app_exits_when_the_engine_fails(sit_down):
    async with sit_down() as user:
        user.engine.failure = RuntimeError()
        await user.app.tick()
        assert user.app.return_code == 0


def test_warnings_reach_the_app_once_and_the_log_only_afterwards(caplog):
    notices = Notices()
    with notices.catching_the_log():
        for _ in range(2):
            logging.getLogger("aed").warning("The disk is %s.", "full")
        assert notices.take() == ["The disk is full."]
        assert not caplog.messages
    assert "The disk is full." in caplog.messages


async def test_beside_a_compressor_nobody_is_told_to_compress(sit_down):
    async with sit_down(Setup("mechanical-cpr")) as user:
        await user.press("l", "p")
        await user.wait_for(lambda status: status.state is StateName.ANALYSING_DURING_CPR)
        assert "The machine is compressing" in user.sees
