"""A session on disk: a folder of files that only ever grow, so that a torn end costs little."""

from datetime import datetime
from pathlib import Path

import numpy as np
from pydantic import BaseModel

from aed.setup import RunSettings
from devices.events import FaultName
from devices.ports import Channel

VERSION = 1

HEADER = "session.json"
EVENTS = "events.jsonl"
FLAGS = "sensors.jsonl"
SAMPLES = "samples.f32"  # a row for each sample, a column for each of the header's channels
CLEANED = "ecg_clean.f32"  # aligned with the samples, and shorter by PSAA's delay
DISPLACEMENT = "displacement.f32"

# Written in this order: wherever the samples end, the inputs and flags up to there are whole.
GROWING_FILES = (EVENTS, FLAGS, CLEANED, DISPLACEMENT, SAMPLES)

SAMPLE_TYPE = np.dtype("<f4")


class Header(BaseModel, frozen=True, defer_build=True):
    version: int
    started: datetime  # local time with its offset; for people, never for the AED
    sample_rate_hz: int
    channels: tuple[Channel, ...]
    settings: RunSettings


class Flags(BaseModel, frozen=True, defer_build=True):
    """What came with the samples, from this block until the next line."""

    block: int
    lead_off: bool = False
    depth_is_nominal: bool = False
    faults: dict[FaultName, str] = {}


def is_session(path: Path) -> bool:
    return (path / HEADER).is_file() or (path.name == HEADER and path.is_file())
