"""Finds an accelerometer's gain and offset from gravity, and writes them into a hardware file."""

import tomllib
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import numpy as np

from devices.acquisition.clock import FastClock, WallClock
from devices.drivers.accelerometers import UNCALIBRATED, Axes, AxisCalibration
from devices.errors import InputError
from devices.files.config import ConfigError, ConfigFile
from devices.files.textfile import replacing
from devices.files.toml_lines import key_lines
from devices.hardware.chips import AccelerometerSettings
from devices.hardware.file import Hardware, hardware_from_file
from devices.hardware.origins import Role
from devices.hardware.rig import Rig
from devices.hardware.selftest import Dummy
from devices.ports import ACCELERATION, BLOCK_S, Clock, Samples, Sensors

# Each side by the axis that points up. The emulated hand, like a real one, holds it a little askew.
SIDES: dict[str, Axes] = {
    "+Z": (0.06, -0.08, 0.995),
    "-Z": (-0.08, 0.06, -0.995),
    "+X": (0.995, 0.06, 0.08),
    "-X": (-0.995, 0.08, -0.06),
    "+Y": (0.08, 0.995, 0.06),
    "-Y": (-0.06, -0.995, 0.08),
}
STILL_S, STILL_G = 2.0, 0.02
UPRIGHT_SHARE = 0.85
PATIENCE_S = 120.0


def calibrate(hardware: Hardware, ask: Callable[[list[str]], None]) -> AxisCalibration:
    """Measure an accelerometer as it lies on each side. `ask` is told which sides are left."""
    chip = hardware.origins[Role.CPR]
    if not isinstance(chip, AccelerometerSettings):
        problem = "Only an accelerometer can be calibrated: adxl345 or mpu6050."
        raise ConfigError([hardware.source.mistake((Role.CPR, "source"), problem)])
    raw = chip.model_copy(update=vars(UNCALIBRATED))
    hand, readings = Dummy(), dict[str, Samples]()
    with Rig(hardware.with_only({Role.CPR: raw}), fast=chip.emulated) as rig:
        sensors, clock = rig.sensors(hand), FastClock() if chip.emulated else WallClock()
        while left := [side for side in SIDES if side not in readings]:
            ask(left)
            hand.gravity_g = SIDES[left[0]]
            rests = (g for g in _rests(sensors, clock, chip.advice) if _side_up(g) in left)
            if (g := next(rests, None)) is None:
                raise InputError(f"No new side lay still in {PATIENCE_S:g} s. Nothing was changed.")
            readings[_side_up(g)] = g
    return fit(list(readings.values()))


def fit(readings_g: Sequence[Samples]) -> AxisCalibration:
    """Fit gain and offset to readings at rest. These lie on an ellipsoid, level or not."""
    g = np.array(readings_g)
    squares, slopes = np.linalg.lstsq(np.hstack([g**2, g]), np.ones(len(g)))[0].reshape(2, 3)
    if (squares <= 0).any():
        raise InputError("The readings fit no accelerometer. Keep it still on each side.")
    offset_g = -slopes / (2 * squares)
    gain = np.sqrt((1 + squares @ offset_g**2) / squares)
    return AxisCalibration(tuple(gain.round(4).tolist()), tuple(offset_g.round(4).tolist()))


def as_lines(calibration: AxisCalibration) -> list[str]:
    return [f"{key} = {list(values)}" for key, values in vars(calibration).items()]


def save_calibration(hardware: Hardware, found: AxisCalibration, path: Path | None = None) -> Path:
    """Write a calibration into its hardware file, or into a copy at `path`, and return the file."""
    path, text = path or hardware.source.path, with_calibration(hardware.source, found)
    hardware_from_file(ConfigFile.from_text(text, path))  # never save what would not load
    with replacing(path, sync=True) as file:
        file.write(text)
    return path


def with_calibration(source: ConfigFile, calibration: AxisCalibration) -> str:
    """The file's text with these two keys under `[cpr]`, and all else as it was."""
    numbers = key_lines(source.text)
    old = {numbers.get((Role.CPR, key)) for key in vars(calibration)}
    lines = []
    for number, line in enumerate(source.text.split("\n"), 1):
        if number not in old:
            lines.append(line)
        if number == numbers.get((Role.CPR, "source")):
            lines += as_lines(calibration)
    text = "\n".join(lines)
    values = {key: list(values) for key, values in vars(calibration).items()}
    try:
        if tomllib.loads(text) == {**source.data, Role.CPR: {**source.data[Role.CPR], **values}}:
            return text
    except tomllib.TOMLDecodeError:
        pass
    raise InputError(f"{source.path}: cannot be edited safely. Put the two lines under [cpr].")


def _rests(sensors: Sensors, clock: Clock, advice: str) -> Iterator[Samples]:
    """The mean reading, whenever the sensor has been still for a while."""
    window: deque[Samples] = deque(maxlen=round(STILL_S / BLOCK_S))
    for _ in range(round(PATIENCE_S / BLOCK_S)):
        clock.tick()
        block = sensors.read()
        if cause := block.faults.get(Role.CPR.fault):
            raise InputError(f"{cause}. Check {advice}.")
        window.append(np.array([block.samples[axis] for axis in ACCELERATION]))
        recent = np.hstack(window)
        if len(window) == window.maxlen and recent.std(axis=1).max() < STILL_G:
            yield recent[:, recent.shape[1] // 2 :].mean(axis=1)  # the hand has let go by then


def _side_up(g: Samples) -> str:
    axis = int(np.argmax(np.abs(g)))
    if abs(g[axis]) < UPRIGHT_SHARE * np.linalg.norm(g):
        return ""
    return ("+" if g[axis] > 0 else "-") + "XYZ"[axis]
