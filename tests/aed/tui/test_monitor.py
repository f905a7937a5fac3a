"""The terminal app as a monitor-defibrillator."""

from dataclasses import replace

import numpy as np
from textual.widgets import Select

from aed.rescue.manual_state import ManualState
from aed.rescue.settings import ScenarioCard, Setup
from aed.station.status import TRACE_S
from aed.tui.draw.monitor import draw_glass
from aed.tui.draw.traces import LABEL_COLUMNS
from aed.tui.glass import Glass
from devices import commands as c
from devices.ports import CORE_HZ

SVT = Setup("svt", device={"profile": "manual"})


def glass_lines(frame, rows, **marks_s):
    glass = Glass()
    glass.end, glass.rows = TRACE_S * CORE_HZ, rows
    glass.marks_s.update(marks_s)
    frame = replace(frame, status=replace(frame.status, memory=ManualState()), glass=glass)
    return ["".join(part.text for part in line)[:53] for line in draw_glass(frame, 80, 16)]


def spike(at_s, mv):
    samples = np.zeros(TRACE_S * CORE_HZ)
    samples[round(at_s * CORE_HZ) :][:30] = mv
    return samples


def inked(lines):
    return [line[LABEL_COLUMNS:] for line in lines if line[LABEL_COLUMNS:].strip()]


def test_a_mark_stands_over_its_beat(frame):
    for at_s in (13.0, 14.37, 15.8):
        marks, top, *_ = inked(glass_lines(frame, {"ecg": spike(at_s, 1.0)}, sync=[at_s]))
        assert marks.index("▼") == len(top) - len(top.lstrip())


def test_the_raw_and_the_cleaned_ecg_share_one_scale(frame):
    lines = glass_lines(frame, {"ecg": spike(15, 3.0), "cleaned": spike(15, 0.7)})
    raw, cleaned = lines[1:5], lines[5:9]
    assert ["3.5 s ago" in cleaned[1], "4 mV" in raw[1], "4 mV" in cleaned[2]] == [True] * 3
    assert len(inked(cleaned)) <= 2 < len(inked(raw))


async def test_every_key_of_the_device_works_and_nothing_names_the_rhythm(sit_down):
    async with sit_down(SVT) as user:
        assert "Press L to switch the monitor on." in user.sees
        await user.press("l", "p", "down", "y", "h", "x", "c")
        await user.wait(10)
        await user.wait(4)
        assert "120 J ready, in sync" in user.sees
        assert "▼" in user.sees
        assert not [word for word in ("SVT", "AED", "lid", "Advice") if word in user.sees]
        await user.press("s")
        await user.wait(1)
        assert user.engine.status.heard.shock.sync
        await user.press("right", ".", "w", "k", "5")
        assert "Fixed rate 80/min 10 mA" in user.sees
        assert "You feel" in user.sees
        assert "capture" not in user.sees
        await user.press("?")
        keyed = [each for each in user.app._desk.frame.view.controls if each.group == "pacer"]
        assert [each.label for each in keyed if each.label not in user.sees] == []


async def test_a_dose_is_given_and_a_sign_is_changed_from_the_keyboard(sit_down):
    async with sit_down(SVT) as user:
        user.commands()
        await user.press("4", "down", "enter")
        assert "0:00 Adrenaline 0.5 mg" in user.sees
        await user.press("i", "3", "down", "down", "8", "0", "enter")
        assert "Blood pressure: give two numbers" in user.sees
        await user.press(*"/45", "up", "up", "up", "9", "enter")
        assert user.commands() == [c.Give("adrenaline", 0.5), c.SetVitals(bp=(80, 45), over_s=9)]
        assert "Truth SVT" in user.sees


async def test_the_picker_warns_of_an_aed_and_offers_the_sheets_of_the_device(sit_down):
    card = ScenarioCard("svt", "For a team", "", analyses_during_cpr=True, care="advanced")
    async with sit_down(scenarios=[card]) as user:
        assert "this screen is the monitor" in user.sees
        await user.press("c")
        sheets = user.app.screen.query_one("#sheet", Select)
        assert "lay-adult" not in [value for _, value in sheets._options]
        user.app.screen.query_one("#profile", Select).value = "classic"
        await user.wait()
        assert "lay-adult" in [value for _, value in sheets._options]
        await user.press("escape")
        assert "puts it on an AED" in user.sees
