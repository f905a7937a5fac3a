"""Mixes the heart, the lungs and the compressions into the patient's sensor channels."""

from collections.abc import Collection
from enum import IntEnum

import numpy as np

from devices.commands import InjectedFault
from devices.ports import CORE_HZ, Channel, Samples
from scenarios.patient.artifact import Artifact
from scenarios.patient.capnogram import Capnogram
from scenarios.patient.chest import Stroke, force_n
from scenarios.patient.heart import Heart
from scenarios.patient.streams import (
    CHUNK,
    Chunks,
    Overlay,
    Rng,
    Stream,
    bell,
    count,
    ease,
    times,
    wander,
)
from scenarios.patient.vitals import Vitals

CHANNELS = (
    Channel.ECG, Channel.ACC_X, Channel.ACC_Y, Channel.ACC_Z, Channel.IMP,
    Channel.RED, Channel.IR, Channel.DEPTH, Channel.FORCE,
)  # fmt: skip
ECG, ACC, IMP, RED, IR, DEPTH, FORCE = 0, slice(1, 4), 4, 5, 6, 7, 8
LIGHT = slice(RED, IR + 1)

POOR_CONTACT_OHM = 260.0
AMBIENT_LIGHT = 600.0
MAINS_HZ = 50
COMPRESSION_TRANSIT = count(0.2)  # from the chest to the finger
GIVEN_BREATH_S = 2.9  # a breath by bag or mouth goes in for a second, as one of this period does


class Process(IntEnum):
    """What goes on in the body. Each channel is a mixture of these."""

    DEPTH = 0
    ACCELERATION = 1
    PUMPED_BLOOD = 2
    LUNGS = 3
    ECG = 4
    PULSE = 5


def ratio_of_ratios(spo2: float) -> float:
    """The inverse of SpO2 = 110 - 25 R."""
    return (110 - spo2) / 25


class Body:
    """One virtual patient, simulated a few samples at a time.

    Args:
        vitals: The rhythm, pulse and saturation at the start.
        seed: Fixes the patient's build: the complexes, impedance, artifact and sensor tilt.
        artifact_mv: The RMS of the CPR artifact at full depth, in mV. None draws it from the seed.
        impedance_ohm: The impedance between the pads, in ohm. None draws it from the seed.
        capnogram: What is to show each breath, if anything.
    """

    def __init__(
        self,
        vitals: Vitals,
        seed: int | np.random.SeedSequence,
        *,
        artifact_mv: float | None = None,
        impedance_ohm: float | None = None,
        capnogram: Capnogram | None = None,
    ) -> None:
        self._capnogram = capnogram
        rng, heart, artifact, noise, self._mishaps = np.random.default_rng(seed).spawn(5)
        self._heart = Heart(vitals, heart)
        usual_mv, usual_ohm = rng.uniform(0.55, 1.1), rng.uniform(60, 110)
        self._artifact = Artifact(usual_mv if artifact_mv is None else artifact_mv, artifact)
        self._light = rng.uniform(0.8, 1.2) * np.array([90_000.0, 120_000.0])
        up = np.r_[rng.normal(0, 0.09, 2), 1.0]
        self._up = up / np.linalg.norm(up)
        self._ohm_per_mm = rng.uniform(0.008, 0.025)
        rest = np.r_[0, self._up, impedance_ohm or usual_ohm, self._light, 0, 0]
        self._background = Stream(_background(rest, noise))
        self._disturbances: dict[InjectedFault, Stream] = {}
        self._overlay = Overlay(len(Process))
        self._mixture = self._mix(vitals)
        self._elapsed = 0

    @property
    def vitals(self) -> Vitals:
        """The present vitals. Setting them changes the rhythm with no gap in the ECG."""
        return self._heart.vitals

    @vitals.setter
    def vitals(self, vitals: Vitals) -> None:
        self._heart.vitals = vitals
        self._mixture = self._mix(vitals)

    def compress(self, stroke: Stroke) -> None:
        """Give one compression.

        Args:
            stroke: The compression. Its time counts from the first sample taken.
        """
        motion = stroke.motion()
        wave = np.zeros((len(Process), motion.shape[1] + COMPRESSION_TRANSIT))
        wave[: Process.PUMPED_BLOOD, :-COMPRESSION_TRANSIT] = motion
        wave[Process.PUMPED_BLOOD, COMPRESSION_TRANSIT:] = motion[0] * self._mishaps.normal(1, 0.08)
        self._overlay.add(wave, max(count(stroke.start_s) - self._elapsed, 0))
        self._artifact.by_machine = stroke.by_machine

    def move(self, depth_mm: Samples) -> None:
        """Press the chest, starting now, as a real sensor was pressed.

        Args:
            depth_mm: The depth into the chest in mm, at 250 Hz.
        """
        self._lay(Process.DEPTH, depth_mm)
        self._lay(Process.PUMPED_BLOOD, depth_mm, COMPRESSION_TRANSIT)

    def ventilate(self, after_s: float, period_s: float = GIVEN_BREATH_S) -> None:
        """Fill and empty the lungs once, which shows in the impedance and the capnogram.

        Args:
            after_s: How long from now the breath starts, in seconds.
            period_s: How long it takes, in and out, in seconds. This shapes the capnogram.
        """
        self._lay(Process.LUNGS, bell(times(2.4), 1.2, 0.33), count(after_s))
        if self._capnogram:
            self._capnogram.breathe(after_s, period_s)

    def pace(self, current_ma: float, after_s: float, is_enough: bool) -> bool:
        """Give one pulse of a pacer through the pads. It leaves an artifact in the ECG.

        Args:
            current_ma: Its current, in mA.
            after_s: How long from now it comes, in seconds.
            is_enough: Whether that current can capture this heart.

        Returns:
            Whether it captured. It cannot during a beat of the heart's own.
        """
        captured = self._heart.pace(current_ma, count(after_s), is_enough)
        self._mixture = self._mix(self.vitals)
        return captured

    def was_on_t_wave(self, ago_s: float) -> bool:
        """Tell whether a moment among the samples that were taken last lay on a T wave.

        Args:
            ago_s: How long before their end it was, in seconds.

        Returns:
            True on the T wave of a simulated beat of the heart's own.
        """
        return self._heart.was_on_t_wave(max(count(ago_s), 0))

    def shock(self) -> None:
        """Add a shock's artifact: the ECG hits the amplifier's limit, then settles for seconds."""
        t = times(10.0)
        size_mv = self._mishaps.uniform(8, 14) * self._mishaps.choice([-1, 1])
        recovery = 2.2 * np.exp(-t / 0.55) - 0.35 * np.exp(-t / 1.8)
        self._lay(Process.ECG, size_mv * np.minimum(recovery, 1) * ease((10.0 - t) / 3))

    def take(self, length: int, faults: Collection[InjectedFault] = ()) -> Samples:
        """Simulate the next samples.

        Args:
            length: How many samples, at 250 Hz.
            faults: The disturbances to add, such as `motion` or `mains_hum`.

        Returns:
            One row for each of `CHANNELS`, in that channel's unit.
        """
        self._elapsed += length
        sources = self._overlay.take(length).copy()  # unbroken rows are quicker to work on
        depth_mm = sources[Process.DEPTH]
        ecg, sources[Process.PULSE] = self._heart.take(length)
        sources[Process.ECG] += ecg + self._artifact.push(depth_mm)
        signals: Samples = self._mixture.dot(sources)
        signals += self._background.take(length)
        signals[FORCE] += force_n(depth_mm)
        for fault in faults:
            self._disturb(signals, fault)
        return signals

    def _lay(self, source: Process, wave: Samples, delay: int = 0) -> None:
        self._overlay.add(wave, delay, source)

    def _mix(self, vitals: Vitals) -> Samples:
        mixture = np.zeros((len(CHANNELS), len(Process)))
        mixture[ECG, Process.ECG] = mixture[DEPTH, Process.DEPTH] = 1
        mixture[ACC, Process.ACCELERATION] = -self._up
        mixture[IMP, Process.DEPTH], mixture[IMP, Process.LUNGS] = self._ohm_per_mm, 1.0
        # Compressions move venous blood too, so their pulses read low.
        mixture[LIGHT, Process.PUMPED_BLOOD] = self._absorption(min(vitals.spo2, 80), 0.012)
        if vitals.pulse or self._heart.paced:
            mixture[LIGHT, Process.PULSE] = self._absorption(vitals.spo2, vitals.perfusion_pct)
            mixture[IMP, Process.PULSE] = -0.05
        return mixture

    def _absorption(self, spo2: float, infrared_pct: float) -> Samples:
        return np.asarray(-self._light * [ratio_of_ratios(spo2), 1] * infrared_pct / 100)

    def _disturb(self, signals: Samples, fault: InjectedFault) -> None:
        if fault not in self._disturbances:
            self._disturbances[fault] = Stream(_disturbance(fault, self._mishaps.spawn(1)[0]))
        noise = self._disturbances[fault].take(signals.shape[1])
        if fault == "probe_off":
            signals[LIGHT] = AMBIENT_LIGHT * (1 + noise[LIGHT])
        else:
            signals[: IMP + 1] += noise[: IMP + 1]
            signals[LIGHT] *= 1 + noise[LIGHT]


def _background(rest: Samples, rng: Rng) -> Chunks:
    """Each channel at rest: its level, its sensor's noise and a slow drift."""
    light = rest[LIGHT]
    hiss = np.r_[0.004, [0.004] * 3, 0.006, 4e-5 * light, 0.05, 0.4][:, None]
    sway = np.r_[0.02, [0.001] * 3, 0.03, 5e-4 * light, 0, 0][:, None]
    for drift in wander(rng, 1.6, 6):
        shared = drift[[0, 1, 2, 3, 4, 5, 5, 0, 0]]  # a finger shifts under both colours alike
        yield rest[:, None] + sway * shared + hiss * rng.standard_normal((len(rest), CHUNK))


def _disturbance(fault: InjectedFault, rng: Rng) -> Chunks:
    """What a fault adds to each channel; for the two lights, as a share of their level."""
    hum = np.sin(2 * np.pi * MAINS_HZ * np.arange(CHUNK) / CORE_HZ)
    for lurch, shake in zip(wander(rng, 0.3, 6), wander(rng, 0.08, 6), strict=True):
        noise = np.zeros((len(CHANNELS), CHUNK))
        match fault:
            case "motion":  # the patient is dragged, or rides in a vehicle
                noise[ECG] = 0.6 * lurch[0] + 0.25 * shake[0] + 0.2 * shake[3]
                noise[ACC] = 0.05 * lurch[1:4] + 0.12 * shake[1:4]
                noise[IMP] = 1.5 * lurch[0] + 0.5 * shake[4]
                noise[LIGHT] = 0.004 * (lurch[5] + shake[5])
            case "poor_contact":
                noise[ECG] = 0.4 * lurch[0] + 0.1 * shake[0] + 0.25 * hum
                noise[IMP] = POOR_CONTACT_OHM + 12 * lurch[4]
            case "mains_hum":
                noise[ECG] = 0.4 * hum
            case "finger_motion":
                noise[LIGHT] = 0.005 * lurch[5] + 0.005 * shake[5]
            case "probe_off":
                noise[LIGHT] = 0.03 * lurch[5] + 0.01 * rng.standard_normal((2, CHUNK))
        yield noise
