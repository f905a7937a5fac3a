"""For the instructor's eyes: the patient as it is, beside what the AED makes of it."""

from aed.tui.draw.readings import ADVICE, marks_so_far
from aed.tui.draw.text import BOLD, DIM, Line, number, span
from aed.tui.frame import Frame
from devices.commands import RhythmName
from devices.ports import Truth

RHYTHMS: dict[RhythmName, str] = {
    "vf": "VF",
    "fine_vf": "Fine VF",
    "vt": "Pulseless VT",
    "torsades": "Torsades",
    "asystole": "Asystole",
    "pea": "PEA",
    "sinus": "Sinus",
    "bradycardia": "Bradycardia",
    "svt": "SVT",
    "af": "AF",
    "paced": "Paced",
}


def draw_truth(frame: Frame, width: int, height: int) -> list[Line]:
    status, heard, verdict = frame.status, frame.heard, frame.status.observation.rhythm
    volume = [span("  Volume ", DIM), span(f"{heard.volume_pct} %")]
    return [
        [span("Truth    ", DIM), span(_describe(status.truth), BOLD)],
        [span("Analyser ", DIM), span(*ADVICE[verdict.advice]), span(f"  {verdict.reason}")],
        [span("Prompt   ", DIM), span(status.prompt.text if status.prompt else "none")],
        [span("Marked   ", DIM), *marks_so_far(frame)[1:], *volume],
    ]


def _describe(truth: Truth | None) -> str:
    if truth is None:
        return "not known: this is a recording"
    names = {str(key): name for key, name in RHYTHMS.items()} | {"vt": "VT"}
    rate = f" at {number(truth.rate_per_min)}" if truth.rate_per_min else ""
    pulse = f"a pulse, SpO2 {number(truth.spo2_pct)} %" if truth.pulse else "no pulse"
    return f"{names.get(truth.rhythm, truth.rhythm)}{rate}, {pulse} (state: {truth.state})"
