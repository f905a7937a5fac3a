"""CPR artifact to add to clean ECG: from a recording of compressions on asystole, or simulated."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from aed.analysis.evaluation.simulated_cpr import CprArtifact, simulate_cpr
from aed.dsp import Filter, Samples, band_pass
from devices.channels import CPR_CHANNELS
from devices.errors import InputError
from devices.ports import CORE_HZ, Channel
from devices.recordings import open_recording

EXCERPT_S = 16
KNOWN_RECORDING = Path("cpr", "human_arrest")
KNOWN_STRETCH_S = (332.0, 380.0)  # kept out of the shipped network's training
SNR_BAND_HZ = (0.5, 30.0)


@dataclass(frozen=True)
class ArtifactSource:
    """Where CPR artifact comes from: a stretch of a recording, or else the simulator."""

    description: str = "simulated"
    recorded: CprArtifact | None = None

    @staticmethod
    def from_recording(path: Path, start_s: float, end_s: float | None) -> "ArtifactSource":
        with open_recording(path) as recording:
            start_s, end_s = recording.span(start_s, end_s)
            length = round((end_s - start_s + 1) * CORE_HZ)
            samples = next(recording.blocks(start_s, end_s, length)).samples
        sensors = {sensor: samples[sensor] for sensor in CPR_CHANNELS if sensor in samples}
        if Channel.ECG not in samples or not sensors:
            raise InputError(f"{path}: an artifact recording needs an ECG and a CPR sensor.")
        ecg_mv = samples[Channel.ECG]
        if len(ecg_mv) < EXCERPT_S * CORE_HZ or not np.isfinite(ecg_mv).all() or not ecg_mv.std():
            raise InputError(
                f"{path}: the artifact must be {EXCERPT_S} s or more of compressions without a "
                "gap. Choose a stretch with --artifact-start and --artifact-end."
            )
        description = f"recorded ({path.name}, {start_s:g} to {end_s:g} s)"
        return ArtifactSource(description, CprArtifact(ecg_mv, sensors))

    @staticmethod
    def near(folder: Path) -> "ArtifactSource":
        """The known test stretch if it lies in or beside the folder, else the simulator."""
        for parent in (folder, *folder.resolve().parents[:2]):
            if (parent / KNOWN_RECORDING).with_suffix(".hea").is_file():
                return ArtifactSource.from_recording(parent / KNOWN_RECORDING, *KNOWN_STRETCH_S)
        return ArtifactSource()

    def excerpt(self, rng: np.random.Generator) -> CprArtifact:
        length = EXCERPT_S * CORE_HZ
        if self.recorded is None:
            return simulate_cpr(length, rng)
        start = rng.integers(len(self.recorded.artifact_mv) - length + 1)
        return replace(
            self.recorded,
            artifact_mv=self.recorded.artifact_mv[start : start + length],
            sensors={name: x[start : start + length] for name, x in self.recorded.sensors.items()},
        )


def mix(ecg_mv: Samples, artifact_mv: Samples, snr_db: float, over: int) -> Samples:
    """Their sum, with the artifact scaled to give `snr_db` over the last `over` samples."""
    ecg_rms, artifact_rms = (
        np.nanstd(Filter(band_pass(*SNR_BAND_HZ, CORE_HZ)).push(signal)[-over:])
        for signal in (ecg_mv, artifact_mv)
    )
    return np.asarray(ecg_mv + artifact_mv * ecg_rms / artifact_rms * 10 ** (-snr_db / 20))
