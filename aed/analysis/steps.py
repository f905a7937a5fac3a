"""Runs the monitor over a recording, and puts its findings on the recording's time."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

from aed.monitor import Monitor, Window
from aed.monitor.motion import Motion
from aed.monitor.observation import Advice, MonitorSettings, Observation, rounded
from aed.plugins import guarded
from aed.rhythm import Rhythm
from devices.events import Compression
from devices.ports import CORE_HZ, Block
from devices.recordings import Recording


@dataclass(frozen=True)
class Second:
    """What the monitor knew at second `t`, from earlier samples only. Rates are per minute."""

    t: int
    advice: Advice
    rhythm: Rhythm
    cpr: bool
    compression_rate: float | None
    compression_depth_mm: float | None
    heart_rate: float | None
    pulse_rate: float | None
    spo2: float | None
    reason: str
    probability: float | None
    amplitude_mv: float | None
    artifact_grade: str | None
    hands_off: bool
    reference: str | None
    pads: str
    pulse_state: str
    pulse_reason: str
    perfusion_pct: float | None
    spo2_source: str | None = None
    spo2_age_s: float | None = None
    pulse_rate_source: str | None = None
    pulse_rate_age_s: float | None = None
    beat_intervals_s: tuple[float, ...] = ()
    rmssd_ms: float | None = None
    sdnn_ms: float | None = None
    pulse_irregular: bool = False
    venous_pulsation: bool = False
    sensor_maybe_off: bool = False
    cpr_measured: bool = True  # if not, a false `cpr` says nothing
    etco2_mmhg: float | None = None
    resp_rate: float | None = None


@dataclass(frozen=True)
class Step:
    """One second of a recording, and what the monitor found in it.

    The first and the last step may be shorter.
    """

    end_s: float
    second: Second | None  # if the block ends on a whole second
    compressions: tuple[Compression, ...]
    beats_s: tuple[float, ...]
    block: Block
    motion: Motion
    restored: tuple[tuple[float, float, float], ...] = ()  # time, infrared and red, if asked for
    # All the monitor's readings. Its times count from the first sample that was analysed.
    observation: Observation | None = None


def analyse(
    recording: Recording,
    start_s: float = 0.0,
    end_s: float | None = None,
    settings: MonitorSettings = MonitorSettings(),  # noqa: B008 (it is frozen)
    analyser: Callable[[Window], object] | None = None,
) -> Iterator[Step]:
    """Run the monitor over a recording.

    Args:
        recording: An open recording.
        start_s: The first second to analyse.
        end_s: The last one. None is the end of the recording.
        settings: The VT cut-off and the oximeter's method.
        analyser: Your own function from a `Window` to advice, in place of the built-in analyser.

    Returns:
        A step for each second, with times on the recording's own clock.

    Raises:
        InputError: The span lies outside the recording.
    """
    start_s, end_s = recording.span(start_s, end_s)
    monitor = Monitor(recording.layout, settings, guarded(analyser))
    count = math.ceil(round(start_s * CORE_HZ, 6))
    origin_s = count / CORE_HZ - recording.delay_s
    for block in _to_whole_seconds(recording, start_s, end_s):
        seen = monitor.push(block)
        count += len(block)
        is_whole = count % CORE_HZ == 0 and count / CORE_HZ <= end_s + 1e-6
        yield Step(
            count / CORE_HZ,
            _second(count // CORE_HZ, seen) if is_whole else None,
            tuple(replace(push, t=origin_s + push.t) for push in seen.cpr.compressions),
            tuple(origin_s + beat_s for beat_s in seen.pulse.beats_s),
            block,
            monitor.motion,
            tuple((origin_s + t, ir, red) for t, ir, red in seen.pulse.restored),
            seen,
        )


def _to_whole_seconds(recording: Recording, start_s: float, end_s: float) -> Iterator[Block]:
    whole_s = min(math.ceil(start_s), end_s)
    for first_s, last_s in ((start_s, whole_s), (whole_s, end_s)):
        if first_s < last_s:
            yield from recording.blocks(first_s, last_s, CORE_HZ)


def _second(t: int, seen: Observation) -> Second:
    cpr, rhythm, pulse = seen.cpr, seen.rhythm, seen.pulse
    return Second(
        t=t,
        advice=rhythm.advice,
        rhythm=rhythm.rhythm,
        cpr=bool(cpr.active),
        compression_rate=rounded(cpr.rate_per_min, 1),
        compression_depth_mm=rounded(cpr.depth_mm, 1),
        heart_rate=rounded(rhythm.heart_rate_per_min, 1),
        pulse_rate=rounded(pulse.rate_per_min, 1),
        spo2=rounded(pulse.spo2_pct, 1),
        reason=rhythm.reason,
        probability=rounded(rhythm.probability, 3),
        amplitude_mv=rounded(rhythm.amplitude_mv, 3),
        artifact_grade=rhythm.artifact_grade,
        hands_off=bool(rhythm.hands_off),
        reference=cpr.sensor,
        pads=seen.pads,
        pulse_state=pulse.state,
        pulse_reason=pulse.reason,
        perfusion_pct=rounded(pulse.perfusion_pct, 2),
        spo2_source=pulse.spo2_source,
        spo2_age_s=rounded(pulse.spo2_age_s, 1),
        pulse_rate_source=pulse.rate_source,
        pulse_rate_age_s=rounded(pulse.rate_age_s, 1),
        beat_intervals_s=tuple(round(each, 3) for each in pulse.intervals_s),
        rmssd_ms=rounded(pulse.rmssd_ms, 1),
        sdnn_ms=rounded(pulse.sdnn_ms, 1),
        pulse_irregular=pulse.irregular,
        venous_pulsation=pulse.venous_pulsation,
        sensor_maybe_off=pulse.sensor_maybe_off,
        cpr_measured=bool(cpr.is_measured or cpr.active),
        etco2_mmhg=rounded(seen.breaths.etco2_mmhg, 1),
        resp_rate=rounded(seen.breaths.rate_per_min, 1),
    )
