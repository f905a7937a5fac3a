from aed.rescue.settings import Setup


async def test_the_signals_view_shows_each_stage_and_the_source_of_each_number(sit_down):
    async with sit_down(Setup("breathing-normally"), size=(110, 36)) as user:
        await user.press("i", "y")
        for _ in range(20 * 25):
            user.engine.step()
        await user.wait_to_see("ensemble, ")
        for label in ("Reference", "Artifact", "Cleaned", "Pleth raw", "ICA IR", "ICA red"):
            assert label in user.sees
        stages = user.engine.traces(4).stages
        ratio = stages["restored_red"][:500].std() / stages["restored_ir"][:500].std()
        assert abs(110 - 25 * ratio - user.engine.status.truth.spo2_pct) < 2
