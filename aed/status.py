"""A station as screens see it: plain data, safe to hand to another thread."""

from dataclasses import asdict, dataclass
from typing import Any

from aed.dsp import History
from aed.monitor.motion_result import Motion
from aed.monitor.observation import Observation, rounded
from aed.setup import RunSettings
from devices.events import FaultName, Prompt, StateName
from devices.ports import CORE_HZ, Block, Channel, Samples, Truth

TRACE_S = 16


@dataclass(frozen=True)
class Status:
    settings: RunSettings
    t: float
    state: StateName
    paused: bool
    ended: bool
    prompt: Prompt | None  # the latest, or "continue CPR" once an aside is over; None while off
    child_mode: bool
    shocks: int
    joules: int  # of the charge that is held, else of the next one
    charge_share: float | None  # 0 to 1 while a charge is held
    cycle_left_s: float | None  # during a cycle of CPR
    metronome: bool
    battery_pct: float
    forced_advice: str | None
    faults: tuple[FaultName, ...]
    observation: Observation
    truth: Truth | None  # for the instructor only; None without a virtual patient

    def to_json(self) -> dict[str, Any]:
        seen, settings = self.observation, self.settings
        return {
            "t": round(self.t, 3),
            "state": self.state,
            "paused": self.paused,
            "ended": self.ended,
            "scenario": settings.scenario,
            "title": settings.title,
            "learner": settings.learner,
            "prompt": self.prompt and {"id": self.prompt.id, "text": self.prompt.text},
            "child_mode": self.child_mode,
            "shocks": self.shocks,
            "joules": self.joules,
            "cycle_left_s": rounded(self.cycle_left_s, 1),
            "battery_pct": rounded(self.battery_pct, 1),
            "forced_advice": self.forced_advice,
            "faults": self.faults,
            "pads": seen.pads,
            "advice": seen.rhythm.advice,
            "rhythm": seen.rhythm.rhythm,
            "reason": seen.rhythm.reason,
            "heart_rate": rounded(seen.rhythm.heart_rate_per_min, 1),
            "cpr": seen.cpr.active,
            "cpr_measured": seen.cpr.sensor is not None,
            "compression_rate": rounded(seen.cpr.rate_per_min, 1),
            "compression_depth_mm": rounded(seen.cpr.depth_mm, 1),
            "target_depth_mm": settings.protocol.depth_mm,
            "spo2": rounded(seen.pulse.spo2_pct, 1),
            "pulse_rate": rounded(seen.pulse.rate_per_min, 1),
            "perfusion_pct": rounded(seen.pulse.perfusion_pct, 1),
            "pulse_state": seen.pulse.state,
            "pulse_reason": seen.pulse.reason,
            "circulation": seen.circulation,
            "truth": self.truth and asdict(self.truth),
        }


@dataclass(frozen=True)
class Traces:
    """The same stretch of each waveform, at `CORE_HZ`; NaN where there is nothing to draw."""

    end: int  # the count of samples so far
    ecg_mv: Samples
    cleaned_mv: Samples  # its newest part is still inside PSAA
    displacement: Samples  # into the chest
    pleth: Samples  # a pulse points up


class Scope:
    """Keeps the last seconds of the waveforms that screens draw."""

    def __init__(self) -> None:
        self._ecg, self._cleaned, self._displacement, self._pleth = (
            History(TRACE_S * CORE_HZ) for _ in range(4)
        )

    def push(self, block: Block, motion: Motion) -> None:
        self._displacement.push(motion.displacement)
        if Channel.ECG in block.samples:
            self._ecg.push(block.samples[Channel.ECG])
        if Channel.ECG in motion.cleaned:
            self._cleaned.push(motion.cleaned[Channel.ECG])
        if Channel.PLETH in block.samples:
            self._pleth.push(block.samples[Channel.PLETH])
        elif Channel.IR in block.samples:
            self._pleth.push(-block.samples[Channel.IR])

    def traces(self, seconds: float) -> Traces:
        end = self._displacement.count
        start = end - round(min(seconds, TRACE_S) * CORE_HZ)
        histories = (self._ecg, self._cleaned, self._displacement, self._pleth)
        return Traces(end, *(history.between(start, end) for history in histories))
