"""`aed calibrate`: an accelerometer's gain and offset."""

import logging
import shutil
import sys
from pathlib import Path
from typing import Annotated

import typer

log = logging.getLogger(__name__)


def command(
    hardware: Annotated[
        str, typer.Option(metavar="FILE", help="A hardware file, or a shipped one by name.")
    ],
    output: Annotated[
        Path | None,
        typer.Option("-o", "--output", metavar="FILE", help="Save a calibrated copy here instead."),
    ] = None,
) -> None:
    """Measure the accelerometer's gain and offset, and write them into the hardware file.

    Lay the sensor still on each of its six sides, in any order.
    """
    from devices.config import ConfigFile
    from devices.errors import InputError
    from devices.hardware import hardware_from_file, load_hardware
    from devices.hardware.calibration import as_lines, calibrate, with_calibration

    wiring = load_hardware(hardware)
    if output and output.exists() and not output.samefile(wiring.source.path):
        raise InputError(f"{output}: it exists. Name a new file, or calibrate it with --hardware.")
    calibration = calibrate(wiring, _ask)
    print("\n".join(as_lines(calibration)), flush=True)
    if output is None and wiring.is_shipped:
        log.warning("A shipped file is not changed. Give -o FILE to save a calibrated copy.")
        return
    path, text = output or wiring.source.path, with_calibration(wiring.source, calibration)
    hardware_from_file(ConfigFile.from_text(text, path))  # never save what would not load
    _replace(path.resolve(), text)
    print(f"Saved in {path}.", file=sys.stderr)


def _ask(sides: list[str]) -> None:
    print(f"Lay the sensor still with one of these up: {' '.join(sides)}", file=sys.stderr)


def _replace(path: Path, text: str) -> None:
    """A power cut leaves either the old file or the new."""
    draft = path.with_name(f"{path.name}.new")
    draft.write_text(text, encoding="utf-8")
    if path.exists():
        shutil.copymode(path, draft)
    draft.replace(path)
