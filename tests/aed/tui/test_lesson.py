from aed.rescue import Setup
from devices.commands import SetBreathing


async def test_the_briefing_can_be_read_before_the_start(sit_down):
    async with sit_down() as user:
        await user.press("f")
        assert "Read aloud You are at work." in user.sees
        assert "Is the scene safe? Yes, it is safe." in user.sees
        assert user.engine.status is None


async def test_the_answers_follow_the_patient_while_the_run_goes_on(sit_down):
    async with sit_down(Setup("gasping")) as user:
        await user.press("f")
        assert "Is the patient breathing? There is a slow, noisy gasp" in user.sees
        assert "For the debrief - Slow, noisy gasps are not normal breathing." in user.sees
        user.engine.submit(SetBreathing("none"))
        await user.wait()
        assert "Is the patient breathing? The chest does not move." in user.sees


async def test_a_patient_who_may_need_no_aed_is_not_met_with_open_the_lid(sit_down):
    async with sit_down(Setup("breathing-normally", test_mode=True)) as user:
        assert "Check the patient." in user.sees


async def test_the_drill_starts_by_itself_and_offers_no_pads_or_shock(sit_down):
    async with sit_down(Setup("compression-drill")) as user:
        await user.wait(1)
        assert "Tap Space for each compression" in user.sees
        assert not [word for word in ("Pads on", "Shock ", "lid", "ECG") if word in user.sees]
