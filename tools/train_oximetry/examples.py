"""Random episodes with known truth: real and simulated pulses, disturbed, lost or let go."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from aed.dsp import Samples
from aed.oximetry.conditioning import signal_rows
from tools.train_oximetry import signals
from tools.train_oximetry.recordings import FS, subjects, true_beats_s

DURATION_S = 40
LENGTH = DURATION_S * FS
T = np.arange(LENGTH) / FS


@dataclass(frozen=True)
class Episode:
    rows: Samples
    has_red: bool
    beats_s: Samples | None  # None where only the presence of a pulse is known
    pulse_from_s: float = 0.0
    pulse_until_s: float = np.inf
    probe_is_off: bool = False  # while there is no pulse


class Episodes:
    def __init__(self, seed: int) -> None:
        self._rng = np.random.default_rng(seed)
        self._patients = [(s.pleth, true_beats_s(s)) for s in subjects("bidmc", training=True)]
        self._runners = [
            runner
            for name in ("PLETH", "PLETH2")
            for runner in subjects("spc2015", training=True, channel=name)
        ]

    def draw(self, count: int) -> Iterator[Episode]:
        for _ in range(count):
            yield self._runner() if self._chance(0.12) else self._patient()

    def _chance(self, probability: float) -> bool:
        return self._rng.random() < probability

    def _log_uniform(self, low: float, high: float) -> float:
        return float(np.exp(self._rng.uniform(np.log(low), np.log(high))))

    def _stretch(self, length: int) -> slice:
        start = int(self._rng.integers(length - LENGTH))
        return slice(start, start + LENGTH)

    def _runner(self) -> Episode:
        runner = self._runners[self._rng.integers(len(self._runners))]
        assert runner.acceleration_g is not None
        stretch = self._stretch(len(runner.pleth))
        shaking = runner.acceleration_g[stretch] if self._chance(0.85) else None
        return Episode(signal_rows(runner.pleth[stretch], acceleration_g=shaking), False, None)

    def _patient(self) -> Episode:
        rng = self._rng
        wave, beats_s = self._real_pulse() if self._chance(0.4) else self._simulated_pulse()
        change_s = rng.uniform(8, 25)
        spans_s = [(0, np.inf), (0, change_s), (change_s, np.inf), (np.inf, np.inf)]
        from_s, until_s = spans_s[rng.choice(4, p=[0.52, 0.23, 0.1, 0.15])]
        ease_s = self._log_uniform(0.02, 1)
        present = (
            np.clip((T - from_s) / ease_s + 1, 0, 1)
            if from_s
            else np.clip((until_s - T) / ease_s, 0, 1)
        )
        moved, shaking = self._motion(wave.std())
        breathing = self._log_uniform(0.01, 0.7) * signals.band_noise(
            rng, LENGTH, FS, (0.05, rng.uniform(0.15, 0.37))
        )
        beats_s = beats_s[(beats_s > from_s) & (beats_s < until_s)]
        if self._chance(0.4):
            noise = rng.normal(0, self._log_uniform(0.001, 0.15), LENGTH)
            pleth = (present * wave + moved + breathing + noise) * (-1 if self._chance(0.1) else 1)
            return Episode(
                signal_rows(pleth, acceleration_g=shaking), False, beats_s, from_s, until_s
            )
        perfusion = self._log_uniform(0.001, 0.1)
        # At 85 % the pulse has the ratio of motion, and only its rhythm gives it away.
        spo2_pct = rng.uniform(*[(55, 100), (90, 102), (84, 86)][rng.integers(3)])
        colours = signals.light(
            rng,
            present * wave,
            spo2_pct,
            perfusion=perfusion,
            moved=np.clip(moved + breathing * self._chance(0.8), -8, 8),
            moved_ratio=1 if self._chance(0.6) else rng.uniform(0.7, 1.3),
            noise=min(self._log_uniform(1e-6, 1e-3), 0.15 * perfusion),
        )
        ir, red = colours[::-1] if self._chance(0.05) else colours
        if is_off := self._chance(0.35):
            ir, red = present * np.array([ir, red]) + (1 - present) * self._empty_probe()
        if self._chance(0.2):
            gain = np.exp(np.cumsum(rng.normal(0, 0.2, LENGTH) * (rng.random(LENGTH) < 0.1 / FS)))
            ir, red = ir * gain, red * gain
        rows = signal_rows(ir, red, acceleration_g=shaking)
        return Episode(rows, True, beats_s, from_s, until_s, is_off)

    def _real_pulse(self) -> tuple[Samples, Samples]:
        """Played faster or slower, to reach more rates."""
        pleth, beats_s = self._patients[self._rng.integers(len(self._patients))]
        speed = self._log_uniform(0.6, 1.7) if self._chance(0.5) else 1.0
        start_s = self._rng.uniform(0, len(pleth) / FS - DURATION_S * speed)
        wave = np.interp(start_s + T * speed, np.arange(len(pleth)) / FS, pleth)
        return (wave - wave.mean()) / (3.3 * wave.std()), (beats_s - start_s) / speed

    def _simulated_pulse(self) -> tuple[Samples, Samples]:
        rng = self._rng
        rate_per_min = self._log_uniform(23, 35 if self._chance(0.15) else 260)  # slow: few beats
        if self._chance(0.12):
            beats_s = np.arange(0, DURATION_S, 60 / rate_per_min)
            angle = 2 * np.pi * rate_per_min / 60 * T
            return 0.5 * (np.sin(angle) + rng.uniform(0, 0.5) * np.sin(2 * angle)), beats_s
        rhythms: list[signals.Rhythm] = ["regular", "regular", "regular", "irregular", "ectopic"]
        rhythm = rhythms[rng.integers(5)] if 40 < rate_per_min < 170 else "regular"
        beats_s = signals.beat_times(
            rng, rate_per_min, DURATION_S, rhythm, self._log_uniform(0.003, 0.06)
        )
        shape = signals.Shape(
            rise_s=rng.uniform(0.1, 0.26),
            run_off_s=rng.uniform(0.12, 0.5),
            longest_s=rng.uniform(0.9, 2.6) if self._chance(0.5) else 1.0,
            second_peak=0.8 * rng.random() ** 2,
            second_peak_s=rng.uniform(0.22, 0.45),
            is_rounded=self._chance(0.4),
        )
        swell = 1 + rng.uniform(0, 0.2) * np.sin(2 * np.pi * rng.uniform(0.15, 0.4) * T)
        return swell * signals.pulse_wave(beats_s, DURATION_S, FS, shape), beats_s

    def _motion(self, pulse_rms: float) -> tuple[Samples, Samples | None]:
        """What motion adds to the pleth, and the acceleration if that is measured."""
        rng = self._rng
        size = pulse_rms * self._log_uniform(0.15, 2)
        if self._chance(0.4):
            return np.zeros(LENGTH), None
        if self._chance(0.2):
            is_lurching = np.abs(T - rng.uniform(5, DURATION_S - 5)) < rng.uniform(0.2, 1.5)
            return 6 * size * is_lurching * signals.motion(rng, LENGTH, FS), None
        if self._chance(0.65):
            kinds: list[signals.MotionKind] = ["noise", "noise", "noise", "bursts", "bursts"]
            moved = signals.motion(rng, LENGTH, FS, kinds[rng.integers(5)])
            if self._chance(0.3):
                moved = signals.band_noise(
                    rng, LENGTH, FS, (rng.uniform(0.2, 0.8), rng.uniform(2.5, 6))
                )
            return size * moved * ((rng.uniform(0, 25) if self._chance(0.4) else 0) < T), None
        shaking = self._runners[rng.integers(len(self._runners))].acceleration_g
        assert shaking is not None
        shaking = shaking[self._stretch(len(shaking))]
        start_s, stop_s = np.sort(rng.uniform(-20, DURATION_S + 20, 2))
        going = np.clip(np.minimum(T - start_s, stop_s - T), 0, 1)
        shaking = shaking - shaking.mean(axis=0)
        path = np.hanning(rng.integers(12, 40))
        moved = np.convolve(shaking @ rng.normal(size=3), path, "same")
        moved = moved / moved.std() + rng.uniform(0, 0.5) * signals.motion(rng, LENGTH, FS)
        return size * going * moved, going[:, None] * shaking

    def _empty_probe(self) -> Samples:
        """Dim and noisy, with room light that wanders; or so bright as to pin the converter."""
        rng = self._rng
        if self._chance(0.15):
            return np.full((2, LENGTH), 262_143.0)
        wander = self._log_uniform(0.001, 0.15) * signals.band_noise(
            rng, LENGTH, FS, (0.05, rng.uniform(0.5, 5))
        )
        flicker = (
            0.1 * rng.random() * self._chance(0.3) * np.sin(2 * np.pi * rng.uniform(8, 60) * T)
        )
        noise = rng.normal(0, self._log_uniform(0.003, 0.1), (2, LENGTH))
        return np.asarray(self._log_uniform(100, 20_000) * (1 + wander + flicker + noise))
