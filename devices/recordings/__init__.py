"""Recordings in WFDB, EDF or delimited text, as signals in the AED's units."""

from devices.recordings.opening import open_recording
from devices.recordings.recording import Chunk, RecordedSensors, Recording

__all__ = ["Chunk", "RecordedSensors", "Recording", "open_recording"]
