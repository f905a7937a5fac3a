"""The debrief of a replayed recording tells of the emulator, and grades nobody."""

import json

import numpy as np
from scipy.signal import butter, lfilter

from devices.ports import Channel
from tests.devices.recordings.exports import write_zoll

GRADING = ("SAFETY", "To do better", "Skills", "too long", "Fault", "fraction", "Score ", "No CPR")


def test_a_crew_that_ignores_the_emulators_prompts_makes_no_error(aed, tmp_path):
    t = np.arange(100 * 250) / 250
    noise = np.random.default_rng(1).normal(size=len(t))
    vf = 2 * lfilter(*butter(2, (4, 7), "bandpass", fs=250), noise)
    vf[(t > 70) & (t < 73)] = np.nan  # the crew's own shock
    pushes = 0.35 * np.sin(2 * np.pi * 1.8 * t) * (t > 45) * ((t < 65) | (t > 85))
    case = write_zoll(tmp_path / "case.json", {Channel.ECG: vf, Channel.ACC_Z: pushes})
    aed("replay", case, "--fast")

    found = json.loads(aed("debrief", "--json").out)
    assert (found["shocks"], found["outcome"]) == (1, "not_assessed")
    assert found["compressions"] > 40
    assert found["shown_score"] is found["compression_fraction"] is None
    assert found["parts"] == []
    assert found["safety_errors"] == found["checklist"] == found["to_do_better"] == []

    aed("debrief", "--html", tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8").replace("&#39;", "'")
    for text in (" ".join(aed("debrief").out.split()), page):
        assert found["replay_note"] in text
        assert "aed review" in text
        assert "The emulator's shock, 150 J" in text
        assert "No readable ECG in the recording" in text
        assert [word for word in GRADING if word in text] == []
