"""Sets the simulated compression artifact beside a real one, measured in the same way.

Run with `python -m tools.bench.simulator`.
"""

import time
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import signal

from devices.ports import BLOCK_S, CORE_HZ, Channel, Samples
from devices.recordings import open_recording
from scenarios.patient import Vitals, simulate, strokes
from scenarios.patient.streams import count
from scenarios.script import load_scenario
from scenarios.world import Training, World
from tools.data import DATA

# Compressions on asystole, so pure artifact. The run at 332 to 380 s is kept for testing the AED.
RUNS_S = ((153, 186), (194, 210), (221, 240), (247, 271), (278, 300), (304, 326))
PATIENTS = 20
CYCLE_POINTS = 64
TAPS = np.arange(-8, 8) * count(0.032)
FIT_S = 3.0


class Run(NamedTuple):
    ecg: Samples
    acceleration: Samples


def real_runs(data: Path) -> list[Run]:
    with open_recording(data / "cpr" / "human_arrest") as recording:
        chunks = [recording.read(start_s, end_s).samples for start_s, end_s in RUNS_S]
    return [Run(chunk[Channel.ECG], chunk[Channel.ACC_Z]) for chunk in chunks]


def simulated_runs(seed: int) -> list[Run]:
    spans_s = np.array(RUNS_S) - RUNS_S[0][0] + 1
    compressions = [
        stroke
        for start_s, end_s in spans_s
        for stroke in strokes(start_s - 1, end_s, seed=1000 * seed + start_s)
    ]
    channels = simulate(Vitals(), spans_s[-1, 1], seed=seed, compressions=compressions)
    return [
        Run(channels[Channel.ECG][start:end], channels[Channel.ACC_Z][start:end])
        for start, end in spans_s * CORE_HZ
    ]


def measure(runs: Sequence[Run]) -> dict[str, float]:
    """The artifact's statistics, from 0.5 to 30 Hz."""
    runs = [Run(_band(run.ecg, 0.5, 30), _band(run.acceleration, 0.5, 30)) for run in runs]
    onsets = [_onsets(run.acceleration) for run in runs]
    cycles = [_cycles(run.ecg, starts) for run, starts in zip(runs, onsets, strict=True)]
    harmonics = np.abs(np.fft.rfft(np.vstack(cycles))) ** 2
    shares = harmonics[:, 1:5].sum(axis=0) / harmonics[:, 1:].sum()
    by_fives = harmonics[: len(harmonics) // 5 * 5].reshape(-1, 5, harmonics.shape[1]).sum(axis=1)
    fundamental = by_fives[:, 1] / by_fives[:, 1:].sum(axis=1)
    coherences = np.mean([_coherence(*pair) for pair in zip(runs, onsets, strict=True)], axis=0)
    power = sum(np.sum(run.ecg**2) for run in runs)
    changes = sum(np.sum(np.diff(run, axis=0) ** 2) for run in cycles) / 2
    unrepeated = sum(np.sum((run - run.mean(axis=0)) ** 2) for run in cycles)
    cycle_power = np.sum(np.vstack(cycles) ** 2)
    figures = {
        "RMS (mV)": np.sqrt(power / sum(len(run.ecg) for run in runs)),
        **{f"Power in harmonic {n} (%)": 100 * share for n, share in enumerate(shares, 1)},
        "Fundamental's share, lowest (%)": 100 * fundamental.min(),
        "Fundamental's share, highest (%)": 100 * fundamental.max(),
        "Variation of the interval (%)": np.median([_spread(np.diff(run)) for run in onsets]),
        "Variation of the amplitude (%)": np.median([_spread(np.ptp(c, axis=1)) for c in cycles]),
        "Power not repeated in the next cycle (%)": 100 * changes / cycle_power,
        "Power not in the run's mean cycle (%)": 100 * unrepeated / cycle_power,
        "Coherence, harmonics 1 and 2": coherences[:2].mean(),
        "Coherence, harmonics 3 and 4": coherences[2:].mean(),
        "Removed by least squares (dB)": 10 * np.log10(power / sum(map(_residual_power, runs))),
    }
    return {name: float(value) for name, value in figures.items()}


def _band(samples: Samples, low_hz: float, high_hz: float) -> Samples:
    sections = signal.butter(2, (low_hz, high_hz), "bandpass", fs=CORE_HZ, output="sos")
    return np.asarray(signal.sosfiltfilt(sections, np.nan_to_num(samples)))


def _spread(values: Samples) -> float:
    return float(100 * np.std(values) / np.mean(values))


def _onsets(acceleration: Samples) -> Samples:
    """The sample at which each cycle of the compressions' fundamental begins."""
    wave = _band(acceleration, 1.0, 2.2)
    return np.flatnonzero((wave[:-1] < 0) & (wave[1:] >= 0))[1:-1].astype(np.float64)


def _cycles(ecg: Samples, onsets: Samples) -> Samples:
    """One row a compression, each stretched to the same length."""
    points = np.linspace(onsets[:-1], onsets[1:], CYCLE_POINTS, endpoint=False, axis=1)
    return np.asarray(np.interp(points, np.arange(len(ecg)), ecg))


def _coherence(run: Run, onsets: Samples) -> Samples:
    frequencies, coherence = signal.coherence(*run, fs=CORE_HZ, nperseg=count(4.0))
    rate_hz = CORE_HZ / np.median(np.diff(onsets))
    return np.asarray(np.interp(rate_hz * np.arange(1, 5), frequencies, coherence))


def _residual_power(run: Run) -> float:
    """What 16 taps of the acceleration leave, fitted in half-overlapped Hann windows."""
    reference = _band(run.acceleration, 0.5, 12)
    taps = np.column_stack([np.roll(reference, lag) for lag in TAPS])
    length = count(FIT_S)
    estimate, weight = np.zeros(len(run.ecg)), np.zeros(len(run.ecg))
    for start in [*range(0, len(run.ecg) - length, length // 2), len(run.ecg) - length]:
        span, taper = slice(start, start + length), np.hanning(length + 2)[1:-1]
        gram = taps[span].T @ taps[span]
        gram += 0.003 * np.mean(np.diag(gram)) * np.eye(len(TAPS))
        estimate[span] += taper * (taps[span] @ np.linalg.solve(gram, taps[span].T @ run.ecg[span]))
        weight[span] += taper
    return float(np.sum((run.ecg - estimate / weight) ** 2))


def block_cost_us(duration_s: float = 240.0) -> float:
    """CPU time of one block of VF under 30:2 CPR."""
    world = World(load_scenario("vf"), seed=0, virtual_rescuer=True, training=Training())
    blocks, start_s = round(duration_s / BLOCK_S), time.process_time()
    for _ in range(blocks):
        world.poll()
        world.read()
    return 1e6 * (time.process_time() - start_s) / blocks


def main() -> None:
    real = measure(real_runs(DATA))
    patients = [measure(simulated_runs(seed)) for seed in range(PATIENTS)]
    print(f"| | Real | Simulated: median | Range of {PATIENTS} patients |\n|---|---|---|---|")
    for name, value in real.items():
        low, middle, high = np.percentile([patient[name] for patient in patients], (0, 50, 100))
        digits = 2 if name.startswith(("RMS", "Coherence")) else 1
        cells = f"{value:.{digits}f} | {middle:.{digits}f} | {low:.{digits}f} to {high:.{digits}f}"
        print(f"| {name} | {cells} |")
    print(f"\nOne block of the world takes {block_cost_us():.0f} µs of CPU.")


if __name__ == "__main__":
    main()
