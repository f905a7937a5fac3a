"""After a change that is meant, look at the report and run `pytest --snapshot-update`."""

from types import SimpleNamespace

import pytest

from aed.rescue.settings import Setup
from aed.tui.app import TrainerApp
from aed.tui.desk import Desk


@pytest.mark.parametrize(
    ("size", "keys", "braille"),
    [
        pytest.param((80, 24), [], True, id="small"),
        pytest.param((80, 24), [], False, id="blocks"),
        pytest.param((130, 42), [], True, id="large"),
        pytest.param((80, 24), ["o"], True, id="projector"),
    ],
)
def test_the_screen_looks_as_it_did(snap_compare, frame, size, keys, braille):
    engine = SimpleNamespace(
        computer=None,
        status=frame.status,
        traces=lambda seconds: frame.traces,
        setup=Setup(),
        runs=1,
        failure=None,
    )

    async def open_the_view(pilot):
        await pilot.pause()
        await pilot.press(*keys)
        await pilot.pause()

    app = TrainerApp(Desk(engine, braille))
    assert snap_compare(app, terminal_size=size, run_before=open_the_view)
