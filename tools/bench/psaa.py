"""PSAA on real artifact against NLMS and RLS; what it does to a clean ECG; its speed."""

import time
from collections.abc import Callable, Iterator
from functools import partial
from itertools import product

import numpy as np

from aed.dsp import Filter, Samples, band_pass, butterworth
from aed.monitor.motion import MotionStage
from aed.psaa import PsaaSettings, clean
from aed.rhythm import analyse_rhythm
from devices.ports import BLOCK_SAMPLES, CORE_HZ, Block, Channel, Layout
from tools.baselines import nlms, rls
from tools.bench._mixtures import TEST, TUNING, Estimator, record, segments
from tools.bench._table import table

ACC, IMP = Channel.ACC_Z, Channel.IMP_AC
TARGET_SNR_DB = -10
LEAD_IN = 8 * CORE_HZ


def stream(ecg: Samples, sensor: Channel, reference: Samples, length: int = CORE_HZ) -> Samples:
    """The artifact as the AED finds it: meter, bypass and all."""
    stage = MotionStage(Layout(frozenset({Channel.ECG, sensor})))
    blocks = [
        Block({Channel.ECG: ecg[at : at + length], sensor: reference[at : at + length]})
        for at in range(0, len(ecg), length)
    ]
    return np.concatenate(
        [each.artifact[Channel.ECG] for each in [*map(stage.push, blocks), stage.flush()]]
    )


def streamed(sensor: Channel) -> Estimator:
    return lambda ecg, sensors: stream(ecg, sensor, sensors[sensor])


def library(settings: PsaaSettings) -> Estimator:
    reference = ACC if settings.source == "sensor" else None
    return lambda ecg, sensors: (
        clean(ecg, reference and sensors[reference], CORE_HZ, settings).artifact
    )


def baseline(adapt: Callable[[Samples, Samples], Samples], cutoff_hz: float) -> Estimator:
    """A low cut-off turns the acceleration into something like velocity or depth."""
    sections = band_pass(0.5, cutoff_hz, CORE_HZ)
    offset = butterworth(2, 0.05, CORE_HZ, "high")
    return lambda ecg, sensors: adapt(Filter(offset).push(ecg), Filter(sections).push(sensors[ACC]))


def tuned(name: str, grid: list[Callable[[Samples, Samples], Samples]]) -> dict[str, Estimator]:
    """The best of the grid on the tuning stretch, once for each of the two figures."""
    candidates = [baseline(adapt, cutoff_hz) for adapt, cutoff_hz in product(grid, (3, 12))]
    best = np.argmax([TUNING.score(each, TARGET_SNR_DB) for each in candidates], axis=0)
    return {
        f"{name}, tuned": candidates[best[0]],
        f"{name}, tuned for restarts": candidates[best[1]],
    }


def estimators() -> dict[str, Estimator]:
    steps = product((0.01, 0.02, 0.04, 0.07, 0.12, 0.2), (16, 24))
    memories = product((0.97, 0.98, 0.99, 0.995, 0.998), (0.1, 1.0, 10.0), (16, 24))
    return {
        "**The AED's stream, acceleration**": streamed(ACC),
        "The AED's stream, impedance": streamed(IMP),
        **tuned("NLMS", [partial(nlms, step=step, taps=taps) for step, taps in steps]),
        **tuned("RLS", [partial(rls, forgetting=f, ridge=r, taps=n) for f, r, n in memories]),
        "Longer windows": library(PsaaSettings(window_s=2.4, overlap=3)),
        "Fixed windows": library(PsaaSettings(windows="fixed")),
        "Equal stitching": library(PsaaSettings(stitching="equal")),
        "`recursive`": library(PsaaSettings(method="recursive")),
        "`regression`": library(PsaaSettings(method="regression")),
        "No sensor: `harmonics`": library(PsaaSettings(source="harmonics")),
        "No sensor: `low-band`": library(PsaaSettings(source="low-band")),
    }


def gains() -> Iterator[list[object]]:
    for name, estimate in estimators().items():
        row: list[object] = [name]
        for stretch in (TUNING, TEST):
            large, small = stretch.score(estimate, TARGET_SNR_DB), stretch.score(estimate, -3)
            row += [f"{large.gain_db:.1f}", f"{large.after_pauses_db:.1f}", f"{small.gain_db:.1f}"]
        yield [*row, f"{large.ecg_kept:.0%}, {small.ecg_kept:.0%}"]


def advice(ecg: Samples, artifact: Samples) -> str:
    return analyse_rhythm(ecg - artifact, CORE_HZ, artifact)[-1].advice


def clean_ecgs() -> Iterator[list[object]]:
    """Every tenth segment, with 8 s before it, beside the accelerometer of another patient."""
    acceleration = record("cpr/human_arrest")[ACC]
    rng = np.random.default_rng(0)
    for kind in ("coarse_vf", "rapid_vt", "sinus", "other"):
        places = [
            (key[1], place) for key, each in segments().items() if key[0] == kind for place in each
        ]
        outcomes = []
        for name, place in [each for each in places if each[1].start >= LEAD_IN][::10]:
            ecg = record(name)[Channel.ECG][place.start - LEAD_IN : place.stop]
            still, moving = (
                stream(
                    ecg,
                    ACC,
                    acceleration[int(rng.uniform(*span_s) * CORE_HZ) :][: len(ecg)],
                    len(ecg),
                )
                for span_s in ((1700, 2150), (390, 610))
            )
            before, after = advice(ecg, np.zeros(len(ecg))), advice(ecg, moving)
            is_opposite = {before, after} == {"shock", "no_shock"}
            outcomes.append([not still.any(), before == after, is_opposite])
        yield [kind, len(outcomes), *(f"{share:.1%}" for share in np.mean(outcomes, axis=0))]


def speed() -> Iterator[list[object]]:
    samples = record("cpr/human_arrest")
    place = slice(150 * CORE_HZ, 630 * CORE_HZ)  # nearly all CPR: a pause would cost PSAA less
    ecg, acceleration = (np.nan_to_num(samples[name][place]) for name in (Channel.ECG, ACC))
    calls: dict[str, Callable[[], object]] = {
        "`clean`: 16 taps and 8 rectified": partial(clean, ecg, acceleration, CORE_HZ),
        "RLS, 24 taps": partial(rls, ecg, acceleration, 0.995, taps=24),
        "RLS, 16 taps": partial(rls, ecg, acceleration, 0.995),
        "NLMS, 16 taps": partial(nlms, ecg, acceleration, 0.02),
    }
    least_s = np.min([[cpu_s(call) for call in calls.values()] for _ in range(15)], axis=0)
    for name, taken_s in zip(calls, least_s, strict=True):
        yield [name, f"{taken_s / len(ecg) * 1e9:.0f} ns a sample", f"{taken_s / least_s[0]:.1f}"]
    live_s = min(cpu_s(partial(stream, ecg, ACC, acceleration, BLOCK_SAMPLES)) for _ in range(3))
    yield ["Meter and PSAA, live", f"{live_s / len(ecg) * BLOCK_SAMPLES * 1e6:.0f} µs a block", ""]


def cpu_s(call: Callable[[], object]) -> float:
    start = time.process_time()
    call()
    return time.process_time() - start


def main() -> None:
    figures = [
        f"{each.name}, {figure}"
        for each in (TUNING, TEST)
        for figure in ("-10 dB", "first 3 s", "-3 dB")
    ]
    table(["Gain in dB", *figures, "ECG kept in the test at -10, -3 dB"], gains())
    table(
        ["Clean ECG", "Segments", "Still: unchanged", "Moving: same advice", "Opposite advice"],
        clean_ecgs(),
    )
    table(["Call", "CPU time", "Against `clean`"], speed())


if __name__ == "__main__":
    main()
