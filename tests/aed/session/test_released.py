"""Sessions that a release saved. Never make these again: add one for each new format version."""

from pathlib import Path

import numpy as np
import pytest

from aed.assembly import Workbench
from aed.session import open_session
from aed.session.debrief.summary import debrief
from devices.events import Decision

FORMAT_1 = Path(__file__).parent / "released" / "format-1"


def test_a_session_of_format_1_opens_whole(caplog):
    session = open_session(FORMAT_1)
    assert (session.settings.learner, session.settings.profile.cycle_s) == ("Learner 1", 120)
    assert (len(session.events), len(session.flags), session.duration_s) == (115, 4, 48)
    assert np.isnan(session.samples["ecg"][44 * 250])
    assert np.median(session.samples["acc_z"]) == pytest.approx(1, abs=0.2)
    assert debrief(session).first_shock_s == pytest.approx(40.28)
    assert not caplog.messages


def test_a_session_of_format_1_replays_to_its_decision():
    events = Workbench().from_session(FORMAT_1).run()
    assert [event.advice for event in events if isinstance(event, Decision)] == ["shock"]
