"""`aed emit`: a scenario or a recording as voltages, for another device on the bench."""

import logging
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from aed.cli import recording_options as recording
from aed.cli import run_options as options

if TYPE_CHECKING:
    from devices.emit import Emitter, Stage

log = logging.getLogger(__name__)


def _seconds(name: str, help: str) -> typer.models.OptionInfo:
    option: typer.models.OptionInfo = typer.Option(name, min=0, max=86_400, metavar="S", help=help)
    return option


def command(
    source: Annotated[
        str, typer.Argument(metavar="SCENARIO|RECORDING", help="A scenario's name, or a file.")
    ],
    hardware: Annotated[
        str, typer.Option(metavar="FILE", help="A hardware file with [emit], or 'emulated'.")
    ],
    reference: Annotated[
        str | None,
        typer.Option(
            metavar="CHANNEL", help="For the second converter: acc_z, depth, force or imp."
        ),
    ] = None,
    calibration_s: Annotated[float, _seconds("--calibration", "Of 1 mV at 1 Hz, first.")] = 3.0,
    cpr_s: Annotated[float, _seconds("--cpr", "CPR in each cycle of a scenario; 0 for none.")] = 30,
    pause_s: Annotated[float, _seconds("--pause", "Hands off after each stretch of CPR.")] = 15,
    start: recording.Start = 0.0,
    end: recording.End = None,
    seed: options.Seed = None,
    fs: recording.Fs = None,
    channels: recording.Channels = None,
    scales: recording.Scales = None,
    fast: Annotated[bool, typer.Option("--fast", help="Emulated converters only.")] = False,
    json: Annotated[bool, typer.Option("--json", help="The log as JSON Lines.")] = False,
) -> None:
    """Play an ECG, with its CPR artifact, into another device, and log its armed and shock lines.

    Nothing is isolated: never connect a person, or a defibrillator that can deliver energy.
    """
    import math
    from contextlib import ExitStack, closing

    from aed.assembly.workbench import stage_scenario
    from devices.emit import Emitter, choose_reference
    from devices.emit.emitter import sample_times
    from devices.errors import InputError
    from devices.files.config import ConfigError
    from devices.hardware import load_hardware
    from devices.hardware.rig import open_emit_board
    from devices.ports import Sensors
    from devices.recordings import RecordedSensors

    wiring = load_hardware(hardware)
    if wiring.emit is None:
        problem = "There is no [emit] table. Add one, or try --hardware emulated."
        raise ConfigError([wiring.source.mistake((), problem)])
    if fast and not wiring.emit.emulated:
        raise InputError("--fast: a real converter plays in real time only.")
    if end is not None and not 0 < end < math.inf:
        raise InputError(f"--end {end:g}: give a number of seconds above 0.")
    with ExitStack() as opened:
        signals: Sensors
        stage = None
        if _is_scenario(source):
            if start or fs or channels or scales:
                raise InputError("--start, --fs, --channel and --scale are for recordings.")
            stage, duration_s = stage_scenario(source, seed, reference, cpr_s, pause_s)
            signals, start, duration_s = stage, 0.0, duration_s if end is None else end
        else:
            file = recording.open_from_options(Path(source), fs, channels, scales)
            signals = recorded = RecordedSensors(opened.enter_context(file), start or 0.0, end)
            start, duration_s = recorded.start_s, recorded.duration_s
        board = opened.enter_context(closing(open_emit_board(wiring)))
        emitter = Emitter(wiring.emit, board, signals, choose_reference(signals.layout, reference))
        opened.callback(_summarise, emitter)
        opened.callback(emitter.close)
        _play(emitter, stage, sample_times(-calibration_s, duration_s, fast=fast), start, json)


def _is_scenario(source: str) -> bool:
    """A bare name is a scenario's, unless a file or a WFDB record has it."""
    path = Path(source)
    if path.suffix.lower() == ".toml":
        return True
    return source == path.stem and not (path.is_file() or path.with_suffix(".hea").exists())


def _play(
    emitter: "Emitter", stage: "Stage | None", times_s: Iterable[float], start_s: float, json: bool
) -> None:
    now_s, state = 0.0, None
    for now_s in times_s:
        for mark in emitter.poll(now_s):
            _print(start_s + mark.t, mark.event, json, active=mark.active)
            if stage:
                stage.notice(mark)
        if stage and now_s >= 0 and stage.truth.state != state:
            state = stage.truth.state
            _print(now_s, "patient", json, state=state, rhythm=stage.truth.rhythm)
        if stage and stage.has_ended:
            break
    _print(start_s + now_s, "end", json)


def _print(t: float, event: str, json: bool, **fields: object) -> None:
    from json import dumps

    details = " ".join(f"{key}={dumps(value)}" for key, value in fields.items())
    as_json = dumps({"t": round(t, 3), "event": event, **fields})
    print(as_json if json else f"{t:9.3f}  {event:<9} {details}".rstrip(), flush=True)


def _summarise(emitter: "Emitter") -> None:
    if emitter.skipped:
        total = emitter.samples + emitter.skipped
        log.warning("%d of %d samples were skipped: the computer was busy.", emitter.skipped, total)
    for channel, count in emitter.clipped.items():
        if count:
            mend = " A smaller divider gives more range." if channel == "ecg" else ""
            log.warning(
                "%d samples of %s were beyond the converter's range.%s", count, channel, mend
            )
