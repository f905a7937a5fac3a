"""PSAA's two stages on real artifact, against NLMS and RLS; with no sensor; their speed."""

import time
from collections.abc import Callable, Iterator
from functools import partial
from itertools import product

import numpy as np

from aed.dsp import Filter, Samples, band_pass, butterworth
from aed.monitor.motion import MotionStage
from aed.psaa import PsaaSettings, clean, compression_harmonics
from aed.rhythm import analyse_rhythm
from devices.ports import BLOCK_SAMPLES, CORE_HZ, Block, Channel, Layout
from tools.baselines import nlms, rls
from tools.bench._mixtures import (
    OTHER_PATIENT,
    TEST,
    TUNING,
    Estimator,
    ecgs,
    in_band,
    record,
    segments,
)
from tools.bench._table import table

ACC, IMP = Channel.ACC_Z, Channel.IMP_AC
TARGET_SNR_DB = -10
REFINED = PsaaSettings(refine=True)
TEST_RATE_PER_MIN = 110
LEAD_IN = 8 * CORE_HZ


def stream(
    ecg: Samples, sensor: Channel, reference: Samples, length: int = CORE_HZ, refine: bool = False
) -> Samples:
    """The artifact as the AED finds it: meter, bypass and all."""
    stage = MotionStage(Layout(frozenset({Channel.ECG, sensor})), refine)
    blocks = [
        Block({Channel.ECG: ecg[at : at + length], sensor: reference[at : at + length]})
        for at in range(0, len(ecg), length)
    ]
    return np.concatenate([each.ecg.artifact for each in [*map(stage.push, blocks), stage.flush()]])


def streamed(sensor: Channel, refine: bool = False) -> Estimator:
    return lambda ecg, sensors: stream(ecg, sensor, sensors[sensor], len(ecg), refine)


def library(settings: PsaaSettings, sensor: Channel = ACC) -> Estimator:
    reference = sensor if settings.source == "sensor" else None
    return lambda ecg, sensors: (
        clean(ecg, reference and sensors[reference], CORE_HZ, settings).artifact
    )


def baseline(adapt: Callable[[Samples, Samples], Samples], cutoff_hz: float) -> Estimator:
    """A low cut-off turns the acceleration into something like velocity or depth."""
    sections = band_pass(0.5, cutoff_hz, CORE_HZ)
    offset = butterworth(2, 0.05, CORE_HZ, "high")
    return lambda ecg, sensors: adapt(Filter(offset).push(ecg), Filter(sections).push(sensors[ACC]))


def tuned(grid: list[Callable[[Samples, Samples], Samples]]) -> Estimator:
    """The best of the grid on the tuning stretch."""
    candidates = [baseline(adapt, cutoff_hz) for adapt, cutoff_hz in product(grid, (3, 12))]
    return max(candidates, key=lambda each: TUNING.score(each, TARGET_SNR_DB).gain_db)


def by_windows(ecg: Samples, _sensors: object) -> Samples:
    """`compression_harmonics` on one stretch of 8 s after another."""
    artifact = np.zeros(len(ecg))
    for place in np.array_split(np.arange(len(ecg)), len(ecg) // LEAD_IN):
        if found := compression_harmonics(ecg[place], CORE_HZ):
            artifact[place] = found.artifact
    return artifact


def estimators() -> dict[str, Estimator]:
    steps = product((0.01, 0.02, 0.04, 0.07, 0.12, 0.2), (16, 24))
    memories = product((0.97, 0.98, 0.99, 0.995, 0.998), (0.1, 1.0, 10.0), (16, 24))
    return {
        "**Refined, acceleration**": streamed(ACC, refine=True),
        "Refined, impedance": streamed(IMP, refine=True),
        "Refined, no sensor": library(PsaaSettings(source="harmonics", refine=True)),
        "Refined, longer windows": library(PsaaSettings(window_s=2.4, overlap=3, refine=True)),
        "Linear, acceleration": streamed(ACC),
        "Linear, impedance": streamed(IMP),
        "NLMS, tuned": tuned([partial(nlms, step=step, taps=taps) for step, taps in steps]),
        "RLS, tuned": tuned([partial(rls, forgetting=f, ridge=r, taps=n) for f, r, n in memories]),
        "Longer windows": library(PsaaSettings(window_s=2.4, overlap=3)),
        "Fixed windows": library(PsaaSettings(windows="fixed")),
        "Equal stitching": library(PsaaSettings(stitching="equal")),
        "`recursive`": library(PsaaSettings(method="recursive")),
        "`regression`": library(PsaaSettings(method="regression")),
        "No sensor: `harmonics`": library(PsaaSettings(source="harmonics")),
        "No sensor: `compression_harmonics`": by_windows,
        "No sensor: `low-band`": library(PsaaSettings(source="low-band")),
    }


def gains() -> Iterator[list[object]]:
    for name, estimate in estimators().items():
        large, small = TEST.score(estimate, TARGET_SNR_DB), TEST.score(estimate, -3)
        yield [name, large, small, f"{large.after_pauses_db:.1f}"]


def stages() -> Iterator[list[object]]:
    """Both stages on each real artifact: with no heart under it, and with hearts of three sizes."""
    for stretch, sensor in ((TEST, ACC), (OTHER_PATIENT, Channel.PLETH)):
        size_mv = stretch.left(lambda ecg, _: np.zeros(len(ecg))).std()
        for name, settings in (("linear", PsaaSettings()), ("**refined**", REFINED)):
            estimate = library(settings, sensor)
            left = stretch.left(estimate)
            yield [
                f"{stretch.name} ({size_mv:.2f} mV), {name}",
                f"{left.std():.3f}, {np.abs(left).max():.2f}",
                *(stretch.score(estimate, snr_db) for snr_db in (TARGET_SNR_DB, -3, 3)),
            ]


def faster() -> Iterator[list[object]]:
    """The test artifact played faster: what is left on asystole, and how much VF is kept."""
    raw, sensors = TEST.signals()
    first_s, last_s = np.subtract(TEST.runs_s[0], TEST.span_s[0])
    for speed in (1.0, 1.2, 1.3, 1.4, 1.6):
        places = np.arange(0, last_s * CORE_HZ, speed)
        artifact, reference = (np.interp(places, range(len(raw)), x) for x in (raw, sensors[ACC]))
        run = places >= first_s * CORE_HZ
        hearts = [np.resize(vf, len(places)) for vf in ecgs(TEST.database)[:4]]
        hearts = [vf * in_band(artifact)[run].std() / vf[run].std() / 2 for vf in hearts]
        mixtures = np.column_stack([artifact, *(artifact + vf for vf in hearts)])
        row: list[object] = [round(speed * TEST_RATE_PER_MIN)]
        for settings in (PsaaSettings(), REFINED):
            left, *outputs = map(in_band, clean(mixtures, reference, CORE_HZ, settings).cleaned.T)
            kept = [
                output[run] @ vf[run] / (vf[run] @ vf[run])
                for output, vf in zip(outputs, hearts, strict=True)
            ]
            row += [f"{left[run].std():.3f}", f"{np.mean(kept):.2f}"]
        yield row


def false_finds() -> Iterator[list[object]]:
    """How often a heart with no CPR passes for compressions, in patients not tuned on."""
    for kind in ("coarse_vf", "rapid_vt", "other_vt", "sinus", "other"):
        finds = [
            compression_harmonics(record(name)[Channel.ECG][place], CORE_HZ) is not None
            for (each, name), places in segments().items()
            if each == kind and "cudb" in name
            for place in places
        ]
        if finds:
            yield [kind, len(finds), f"{np.mean(finds):.1%}"]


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
        "`clean`, refined": partial(clean, ecg, acceleration, CORE_HZ, REFINED),
        "RLS, 24 taps": partial(rls, ecg, acceleration, 0.995, taps=24),
        "RLS, 16 taps": partial(rls, ecg, acceleration, 0.995),
        "NLMS, 16 taps": partial(nlms, ecg, acceleration, 0.02),
    }
    least_s = np.min([[cpu_s(call) for call in calls.values()] for _ in range(15)], axis=0)
    for name, taken_s in zip(calls, least_s, strict=True):
        yield [name, f"{taken_s / len(ecg) * 1e9:.0f} ns a sample", f"{taken_s / least_s[0]:.1f}"]
    for name, refine in (("Meter and linear stage, live", False), ("The same, refined", True)):
        live = partial(stream, ecg, ACC, acceleration, BLOCK_SAMPLES, refine)
        yield [name, f"{min(cpu_s(live) for _ in range(3)) * CORE_HZ / len(ecg):.2%} of a core", ""]


def cpu_s(call: Callable[[], object]) -> float:
    start = time.process_time()
    call()
    return time.process_time() - start


def main() -> None:
    print("Cells of three are gain in dB, share kept and correlation.")
    table(["Artifact", "Left on asystole, mV: RMS, peak", "-10 dB", "-3 dB", "+3 dB"], stages())
    table(["Test artifact", "-10 dB", "-3 dB", "Gain in the first 3 s"], gains())
    table(["A minute", "Linear: left, mV", "VF kept", "Refined: left, mV", "VF kept"], faster())
    table(["ECG with no CPR", "Segments", "Taken for compressions"], false_finds())
    table(
        ["Clean ECG", "Segments", "Still: unchanged", "Moving: same advice", "Opposite advice"],
        clean_ecgs(),
    )
    table(["Call", "CPU time", "Against `clean`"], speed())


if __name__ == "__main__":
    main()
