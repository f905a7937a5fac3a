"""R waves, found within 60 ms of their peak as the ECG streams, and the heart rate from them."""

from aed.qrs.detector import BeatReading, QrsDetector, RWave

__all__ = ["BeatReading", "QrsDetector", "RWave"]
