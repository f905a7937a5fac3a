"""Recordings in WFDB, EDF, text or a defibrillator's export, as signals in the AED's units."""

from devices.recordings.device_log import DeviceLog, LoggedCompression, LoggedReading, LoggedShock
from devices.recordings.opening import open_recording
from devices.recordings.recording import Chunk, RecordedSensors, Recording

__all__ = [
    "Chunk",
    "DeviceLog",
    "LoggedCompression",
    "LoggedReading",
    "LoggedShock",
    "RecordedSensors",
    "Recording",
    "open_recording",
]
