"""`aed replay`: a recording, or a saved session, through the whole AED."""

from aed.cli import recording_options as recording
from aed.cli import run_options as options


def command(
    path: recording.RecordingPath,
    start: recording.Start = 0.0,
    end: recording.End = None,
    fs: recording.Fs = None,
    channels: recording.Channels = None,
    scales: recording.Scales = None,
    spo2_calibration: recording.Spo2Calibration = None,
    demo: options.Demo = False,
    headless: options.Headless = False,
    fast: options.Fast = False,
    json: options.Json = False,
    verbose: options.Verbose = False,
    seed: options.Seed = None,
    profile: options.ProfileName = None,
    settings: options.Settings = None,
    language: options.Language = "en",
    hardware: options.Hardware = None,
    session_dir: options.SessionDir = None,
    no_session: options.NoSession = False,
    console: options.Console = None,
) -> None:
    """Play a recording, or a saved session, through the whole AED.

    The recorded people do not obey prompts. Headless, the shock button is pressed when asked for.
    """
    from functools import partial

    from aed.cli.launch import Launch
    from aed.engine import Engine
    from aed.session import is_session
    from aed.setup import Setup
    from devices.errors import InputError

    launch = Launch(headless, fast, json, verbose, hardware, session_dir, no_session, console)
    device, protocol = options.overrides(profile, settings)
    demo = demo or not launch.on_screen
    setup = Setup(path.name, seed, demo, language=language, device=device, protocol=protocol)
    if is_session(path):
        if any((start, end, fs, channels, scales, device, protocol, hardware)):
            raise InputError(
                f"{path}: a session replays whole, with its own settings. "
                "To vary them, make a recording of it with `aed export`, and replay that."
            )
        with launch.workbench() as workbench:
            launch.drive(Engine(lambda _: workbench.from_session(path), setup))
        return
    with (
        recording.open_from_options(path, fs, channels, scales, spo2_calibration) as opened,
        launch.workbench() as workbench,
    ):
        factory = partial(workbench.from_recording, opened, path.name, opened.span(start, end))
        launch.drive(Engine(factory, setup, sessions_dir=workbench.session_dir))
