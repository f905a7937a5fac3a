"""The options that `aed run` and `aed replay` share."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

from typer import Context, Option

Demo = Annotated[bool, Option("--demo", help="The virtual rescuer performs.")]
Headless = Annotated[
    bool, Option("--headless", help="No screen: the virtual rescuer, and one line an event.")
]
Fast = Annotated[bool, Option("--fast", help="Headless, silent and as fast as the machine can.")]
Json = Annotated[bool, Option("--json", help="Headless, with the events as JSON Lines.")]
Verbose = Annotated[bool, Option("--verbose", help="Also print each compression and pulse beep.")]
Seed = Annotated[int | None, Option(min=0, metavar="N", help="Fixes the patient and the rescuer.")]
Hardware = Annotated[
    str | None,
    Option(metavar="FILE", help="A hardware file, a shipped one by name, or 'emulated'."),
]
SessionDir = Annotated[
    Path | None, Option(metavar="DIR", help="Save the run here, not in your data folder.")
]
NoSession = Annotated[bool, Option("--no-session", help="Do not save the run.")]
Console = Annotated[
    str | None, Option(metavar="[HOST:]PORT", help="Serve the instructor's page and the API.")
]
Https = Annotated[
    bool, Option("--https", help="Serve over HTTPS, which a phone needs to be the CPR sensor.")
]
Cert = Annotated[
    Path | None, Option(metavar="FILE", help="Serve over HTTPS with your own PEM certificate.")
]
Key = Annotated[Path | None, Option(metavar="FILE", help="Its key, if that is in another file.")]
Language = Annotated[str, Option(metavar="CODE", help="en, es, fr, de, ko, zh, or your own voice.")]
Learner = Annotated[str, Option(metavar="NAME", help="Whose attempt this is.")]
SheetName = Annotated[
    str,
    Option(
        "--sheet",
        metavar="NAME|FILE",
        help="A skills sheet: lay-adult, lay-child, lay-infant, bls-adult, bls-infant, or a file.",
    ),
]
Team = Annotated[
    list[str] | None,
    Option(metavar="NAME", help="A member of a team that swaps. Give it two or three times."),
]
CourseName = Annotated[str, Option("--course", metavar="NAME", help="The course, for the records.")]
Instructor = Annotated[str, Option(metavar="NAME", help="The instructor, for the records.")]
InstructorNumber = Annotated[str, Option(metavar="TEXT", help="The instructor's number.")]
TestMode = Annotated[bool, Option("--test-mode", help="Hide all feedback, and the rhythm.")]
NoSensor = Annotated[
    bool, Option("--no-sensor", help="A plain manikin: cycles are timed, and CPR is not measured.")
]
ProfileName = Annotated[
    str | None,
    Option("--profile", metavar="NAME", help="A kind of AED from `aed scenarios`, or a file."),
]
AnalyserName = Annotated[
    str | None,
    Option("--analyser", metavar="FILE.py:FUNCTION", help="Let your own function give the advice."),
]
Settings = Annotated[
    list[str] | None,
    Option(
        "--set",
        metavar="KEY=VALUE",
        help="Override a [device] or [protocol] key, as in cycle_s=30 or ratio=hands-only.",
    ),
]


@dataclass(frozen=True)
class RunOptions:
    """How a station is set up, shown and saved, whatever its samples come from."""

    demo: Demo = False
    headless: Headless = False
    fast: Fast = False
    json: Json = False
    verbose: Verbose = False
    seed: Seed = None
    profile: ProfileName = None
    settings: Settings = None
    language: Language = "en"
    hardware: Hardware = None
    session_dir: SessionDir = None
    no_session: NoSession = False
    console: Console = None
    analyser: AnalyserName = None
    https: Https = False
    cert: Cert = None
    key: Key = None


def with_run_options(command: Callable[..., None]) -> Callable[..., None]:
    """Offer each field of `RunOptions` as an option, and pass them as the first argument."""
    shared = inspect.signature(RunOptions).parameters
    _, argument, *own = inspect.signature(command).parameters.values()

    @wraps(command)
    def gathered(**values: Any) -> None:
        command(RunOptions(**{name: values.pop(name) for name in shared}), **values)

    parameters = [argument, *shared.values(), *own]
    gathered.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    gathered.__annotations__ = {each.name: each.annotation for each in parameters}
    return gathered


def given_flags(context: Context) -> set[str]:
    """Name the parameters that the command line gave, even with their usual values."""
    sources = {name: context.get_parameter_source(name) for name in context.params}
    return {name for name, source in sources.items() if source and source.name == "COMMANDLINE"}


def overrides(
    profile: str | None, assignments: list[str] | None
) -> tuple[dict[str, object], dict[str, object]]:
    """`--profile` and `--set` as choices for the device and for the protocol."""
    from aed.rescue import CprProtocol, Profile
    from devices.errors import InputError, suggest

    device: dict[str, object] = {} if profile is None else {"profile": profile}
    protocol: dict[str, object] = {}
    for assignment in assignments or ():
        key, equals, text = (part.strip() for part in assignment.partition("="))
        if not equals:
            raise InputError(f"--set {assignment!r}: write KEY=VALUE, as in cycle_s=30.")
        if key not in Profile.model_fields and key not in CprProtocol.model_fields:
            keys = [*Profile.model_fields, *CprProtocol.model_fields]
            raise InputError(f"--set: unknown key {key!r}. {suggest(key, keys)}")
        (device if key in Profile.model_fields else protocol)[key] = _value(text)
    return device, protocol


def _value(text: str) -> object:
    import tomllib

    try:
        return tomllib.loads(f"value = {text}")["value"]
    except ValueError:
        return text  # a shell has taken the quotes off a word
