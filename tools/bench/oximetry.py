"""The oximeter's accuracy and speed, beside HeartPy's and NeuroKit2's on the same windows.

Run with `python -m tools.bench.oximetry`. Accuracy is measured through the whole monitor, as
`aed analyze` runs it. Real subjects are those that training and tuning did not see.
"""

import csv
import sys
import time
import warnings
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path
from unittest.mock import Mock

import neurokit2
import numpy as np

from aed.analysis import analyse
from aed.monitor import Monitor, MonitorSettings
from aed.oximetry import Calibration, find_beats, measure_pulse
from devices.ports import CORE_HZ, Block, Channel, Layout, Samples
from devices.recordings import open_recording
from tools.bench._table import table
from tools.train_oximetry import signals
from tools.train_oximetry.recordings import FS, Subject, ppg_folder, subjects, true_beats_s

SEED = 1000  # training uses 0
SATURATIONS_PCT = (70, 75, 80, 85, 90, 95, 100)
TRIAL_S, SETTLED_S = 60, 10
RATES_PER_MIN = (25, 30, 40, 60, 90, 120, 160, 200, 250)
BEAT_MATCH_S = 0.1


def analysed(
    path: Path, method: str = "combined", calibration: Sequence[float] | None = None
) -> tuple[Samples, Samples, Samples]:
    """Rate and SpO2 at seconds 1, 2, 3 ..., NaN where none is shown; and the beats."""
    with open_recording(path, spo2_calibration=calibration) as recording:
        steps = list(analyse(recording, settings=MonitorSettings(oximeter=method)))
    rates, spo2 = np.array(
        [(s.second.pulse_rate, s.second.spo2) for s in steps if s.second], float
    ).T
    return rates, spo2, np.concatenate([step.beats_s for step in steps])


def monitored(
    samples: Mapping[Channel, Samples], method: str = "combined"
) -> tuple[Samples, Samples]:
    """The same for signals at the AED's own rate."""
    monitor = Monitor(Layout(frozenset(samples)), MonitorSettings(oximeter=method))
    pulses = [
        monitor.push(Block({name: x[start : start + CORE_HZ] for name, x in samples.items()})).pulse
        for start in range(0, len(samples[Channel.IR]), CORE_HZ)
    ]
    rates, spo2 = np.array([(pulse.rate_per_min, pulse.spo2_pct) for pulse in pulses], float).T
    return rates, spo2


def mean_error(errors: Sequence[float] | Samples) -> str:
    return f"{np.nanmean(np.abs(errors)):.2f} ({np.isfinite(errors).mean():.0%})"


def rms_error(errors: Sequence[float] | Samples) -> str:
    return f"{np.sqrt(np.nanmean(np.square(errors))):.2f} ({np.isfinite(errors).mean():.0%})"


def heartpy_rate(pleth: Samples) -> float:
    # HeartPy finds its example files, unused here, through a module that setuptools has dropped.
    if "pkg_resources" not in sys.modules and not find_spec("pkg_resources"):
        sys.modules["pkg_resources"] = Mock()
    import heartpy

    with suppress(heartpy.exceptions.BadSignalWarning, ValueError, IndexError):
        filtered = heartpy.filter_signal(pleth, [0.7, 3.5], FS, order=3, filtertype="bandpass")
        return float(heartpy.process(filtered, FS, bpmmax=220)[1]["bpm"])
    return np.nan


def neurokit_peaks(pleth: Samples) -> Samples:
    return np.asarray(neurokit2.ppg_findpeaks(neurokit2.ppg_clean(pleth, FS), FS)["PPG_Peaks"])


def neurokit_rate(pleth: Samples) -> float:
    with suppress(ValueError, IndexError):
        return float(60 * FS / np.diff(neurokit_peaks(pleth)).mean())
    return np.nan


PEERS = {"HeartPy": heartpy_rate, "NeuroKit2": neurokit_rate}


def rate_errors(database: str, method: str) -> list[Samples]:
    """Each subject's errors, by one of the oximeter's methods or one of `PEERS`."""
    with (ppg_folder() / database / "rates.csv").open(encoding="utf-8") as file:
        truth = list(csv.DictReader(file))
    errors = []
    for subject in subjects(database, training=False):
        rows = [row for row in truth if row["record"] == subject.name]
        windows_s = [(int(row["start_s"]), int(row["end_s"])) for row in rows]
        if peer := PEERS.get(method):
            found = [peer(subject.pleth[start * FS : end * FS]) for start, end in windows_s]
        else:
            rates = analysed(ppg_folder() / database / subject.name, method)[0]
            found = [rates[min(end, len(rates)) - 1] for _, end in windows_s]
        errors.append(np.subtract(found, [float(row["bpm"]) for row in rows]))
    return errors


def pulse_rate() -> None:
    methods = ("combined", "ensemble", "embedding", *PEERS)
    rest, running = ({m: rate_errors(name, m) for m in methods} for name in ("bidmc", "spc2015"))
    table(
        ("Mean error a minute (windows answered)", "At rest, `bidmc`", "Running, `spc2015`"),
        ((name, *(mean_error(np.hstack(each[name])) for each in (rest, running))) for name in rest),
    )
    for name, errors in ("at rest", rest), ("running", running):
        print(
            f"By subject, {name}:", ", ".join(mean_error(e) for e in errors["combined"] if len(e))
        )
    print()


def irregular_row(rhythm: signals.Rhythm, filling: float) -> list[str]:
    """Against the mean rate of the true beats in the last 8 s."""
    errors, flagged = [], []
    for seed, rate in enumerate(np.linspace(60, 110 if rhythm == "bigeminy" else 140, 10), SEED):
        rng = np.random.default_rng(seed)
        beats_s = signals.beat_times(rng, rate, TRIAL_S, rhythm)
        wave = signals.pulse_wave(beats_s, TRIAL_S, FS, signals.Shape(filling=filling))
        for each in measure_pulse(wave + rng.normal(0, 0.01, len(wave)), FS)[SETTLED_S:-1]:
            true = 60 / np.diff(beats_s[np.abs(beats_s - each.t_s + 4) < 4]).mean()
            errors.append(each.rate_per_min.value - true if each.rate_per_min else np.nan)
            flagged.append(each.irregular)
    return [rhythm, f"{0.75**filling:.2f}", mean_error(errors), f"{np.mean(flagged):.0%}"]


def irregular_pulse() -> None:
    rhythms: tuple[signals.Rhythm, ...] = "regular", "irregular", "bigeminy"
    table(
        (
            "Simulated rhythm",
            "Size of a beat 25 % early",
            "Mean error (answered)",
            "Called irregular",
        ),
        (irregular_row(rhythm, filling) for rhythm in rhythms for filling in (2, 4)),
    )


def beats() -> None:
    def matched(these: Samples, those: Samples) -> int:
        return int((np.abs(these[:, None] - those).min(axis=1) < BEAT_MATCH_S).sum())

    counts = np.zeros(3)
    for subject in subjects("bidmc", training=False):
        found_s, true_s = analysed(ppg_folder() / "bidmc" / subject.name)[2], true_beats_s(subject)
        counts += matched(found_s, true_s), len(true_s), len(found_s)
    print(f"Beats on `bidmc`: {counts[0] / counts[1]:.1%} of R waves have one,", end=" ")
    print(f"and {counts[0] / counts[2]:.1%} of them have an R wave.\n")


def trial_waves() -> list[Samples]:
    """Real pulses of unseen patients, and simulated ones, at the AED's rate."""
    rng = np.random.default_rng(SEED)
    t = np.arange(TRIAL_S * CORE_HZ) / CORE_HZ
    real = [
        np.interp(t, np.arange(len(s.pleth)) / FS, s.pleth)
        for s in subjects("bidmc", training=False)
    ]
    made = [
        signals.pulse_wave(signals.beat_times(rng, rate, TRIAL_S), TRIAL_S, CORE_HZ)
        for rate in np.linspace(50, 140, 13)
    ]
    return [(wave - wave.mean()) / (3.3 * wave.std()) for wave in real] + made


def saturation_error(
    waves: Sequence[Samples], method: str, kind: signals.MotionKind, size: float
) -> str:
    errors = []
    for number, wave in enumerate(waves):
        rng = np.random.default_rng([SEED, number])
        true_pct = SATURATIONS_PCT[number % len(SATURATIONS_PCT)]
        moved = size * wave.std() * signals.motion(rng, len(wave), CORE_HZ, kind)
        ir, red = signals.light(rng, wave, true_pct, moved=moved)
        errors.append(
            monitored({Channel.IR: ir, Channel.RED: red}, method)[1][SETTLED_S:] - true_pct
        )
    return rms_error(np.concatenate(errors))


def saturation() -> None:
    waves = trial_waves()
    cases: dict[str, tuple[signals.MotionKind, float]] = {
        "Still": ("noise", 0),
        "Motion as large as the pulse": ("noise", 1),
        "The same, rhythmic": ("rhythmic", 1),
        "Twice as large": ("noise", 2),
    }
    table(
        ("RMS error in points (time shown)", *cases),
        (
            (method, *(saturation_error(waves, method, *case) for case in cases.values()))
            for method in ("ratio", "fft", "pca", "ensemble", "ica", "combined")
        ),
    )


def real_sensor_row(name: str) -> tuple[str, ...]:
    path = ppg_folder() / "smartcare" / f"{name}.csv"
    with open_recording(path) as recording:
        light = recording.read().samples
        step = round(recording.fs)
        true_pct, true_rate = (
            recording.column(c)[step - 1 :: step] for c in ("SPO2_PCT", "PULSE_BPM")
        )
    half = len(true_pct) // 2
    readings = measure_pulse(light[Channel.IR], step, red=light[Channel.RED])[:half]
    pairs = [
        (r.ratio, pct)
        for r, pct in zip(readings, true_pct, strict=False)
        if r.ratio and not r.motion and pct > 0
    ]
    fitted = Calibration.fit([ratio for ratio, _ in pairs], [pct for _, pct in pairs])
    rates, spo2, _ = analysed(path, calibration=fitted.coefficients)
    second_half = slice(half, min(len(spo2), len(true_pct)))

    # Motion is added in proportion to the light, and as large as the pulse.
    t = np.arange(len(true_pct) * CORE_HZ) / CORE_HZ
    ir, red = (
        np.interp(t, np.arange(len(light[c])) / step, light[c]) for c in (Channel.IR, Channel.RED)
    )
    pulse_rms = np.nanmedian(np.log(ir).reshape(-1, CORE_HZ).std(axis=1))
    moved = 1 + pulse_rms * signals.motion(np.random.default_rng(SEED), len(t), CORE_HZ)
    still, moving = (monitored({Channel.IR: ir * m, Channel.RED: red * m})[1] for m in (1, moved))
    return (
        f"`{name}`",
        rms_error(analysed(path)[1][second_half] - true_pct[second_half]),
        rms_error(spo2[second_half] - true_pct[second_half]),
        mean_error(rates[second_half] - true_rate[second_half]),
        f"{np.nanmax(np.abs(np.diff(spo2))):.1f}",
        rms_error((moving - still)[second_half]),
    )


def real_sensor() -> None:
    table(
        (
            "`smartcare`, second half",
            "SpO2, default line",
            "SpO2, calibrated",
            "Rate",
            "Largest SpO2 step in 1 s, whole file",
            "SpO2 change from added motion",
        ),
        map(real_sensor_row, ("steady", "gain_steps")),
    )


def range_and_withdrawal() -> None:
    """The pulse runs for 40 s; then it stops, or the probe comes off."""
    worst_error, lost_s, off_s = 0.0, 0, 0
    is_on = np.arange(TRIAL_S * CORE_HZ) < 40 * CORE_HZ
    for rate in RATES_PER_MIN:
        for second_peak in (0.0, 0.3, 0.6):
            rng = np.random.default_rng([SEED, rate])
            shape = signals.Shape(second_peak=second_peak)
            wave = signals.pulse_wave(
                signals.beat_times(rng, rate, TRIAL_S), TRIAL_S, CORE_HZ, shape
            )
            ir, red = signals.light(rng, wave * is_on, 95)
            rates = monitored({Channel.IR: ir, Channel.RED: red})[0]
            worst_error = max(
                worst_error, float(np.nan_to_num(np.abs(rates[12:40] / rate - 1), nan=1).max())
            )
            lost_s = max(lost_s, int(np.flatnonzero(np.isfinite(rates))[-1]) + 2 - 40)
            ir, red = np.where(is_on, [ir, red], rng.normal(600, 10, (2, len(wave))))
            rates = monitored({Channel.IR: ir, Channel.RED: red})[0]
            off_s = max(off_s, int(np.flatnonzero(np.isfinite(rates))[-1]) + 2 - 40)
    print(f"From 25 to 250 a minute, the worst reading is {worst_error:.1%} off.")
    print(f"Readings are gone within {lost_s} s of the pulse, and {off_s} s of the probe.\n")


def cpu_s(work: Callable[[], object], repeats: int) -> float:
    times_s = []
    for _ in range(repeats):
        start_s = time.process_time()
        work()
        times_s.append(time.process_time() - start_s)
    return min(times_s)


def speed(patients: Sequence[Subject]) -> None:
    hour = np.concatenate([(p.pleth - p.pleth.mean()) / p.pleth.std() for p in patients])[
        : 3600 * FS
    ]
    races = {
        "`find_beats` against `ppg_clean` + `ppg_findpeaks`": (
            cpu_s(lambda: find_beats(hour, FS), 5),
            cpu_s(lambda: neurokit_peaks(hour), 5),
        ),
        "`measure_pulse` against `ppg_process`": (
            cpu_s(lambda: measure_pulse(hour, FS), 2),
            cpu_s(lambda: neurokit2.ppg_process(hour, FS), 2),
        ),
    }
    table(
        ("CPU time for an hour of pleth at 125 Hz", "Ours", "NeuroKit2", "Ratio"),
        (
            (name, f"{ours:.3f} s", f"{theirs:.3f} s", f"{theirs / ours:.1f} ×")
            for name, (ours, theirs) in races.items()
        ),
    )


def main() -> None:
    warnings.simplefilter("ignore")  # the peers warn about every hard window
    pulse_rate()
    irregular_pulse()
    beats()
    saturation()
    real_sensor()
    range_and_withdrawal()
    speed(subjects("bidmc", training=False))


if __name__ == "__main__":
    main()
