"""The commands on saved runs and their records, from `aed debrief` to `aed forget`."""

import json
import sys
from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from aed.cli.run_options import CourseName, Instructor, InstructorNumber
from devices.errors import InputError, unknown_value
from devices.files.folders import user_folder
from devices.files.textfile import displayable

SessionName = Annotated[
    Path | None,
    typer.Argument(
        metavar="[SESSION]", help="A name from `aed sessions`, or a folder. Default: the last."
    ),
]
SessionDir = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="Where the sessions are, if not in your data folder."),
]
LANGUAGES = "en, es, fr, de, ko or zh."
Language = Annotated[
    str | None, typer.Option(metavar="CODE", help=f"{LANGUAGES} Default: the run's.")
]
TIMES = ["%Y-%m-%d", "%Y-%m-%dT%H:%M"]
NO_ATTEMPT = "There is no attempt to list. `aed sessions` shows what is saved."


def debrief(
    session: SessionName = None,
    html: Annotated[
        Path | None, typer.Option(metavar="OUT", help="Write a printable report.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="As one JSON object.")] = False,
    language: Language = None,
    learner: Annotated[str | None, typer.Option(metavar="NAME", help="One of a team.")] = None,
    session_dir: SessionDir = None,
) -> None:
    """Give the outcome and the score of a saved run, and say what to do better."""
    from rich.console import Console

    from aed.session import find_session
    from aed.session.debrief import debrief, html_report, render_debrief

    result = debrief(find_session(session, session_dir), known_language(language), learner)
    if html:
        html.write_text(html_report(result), encoding="utf-8")
    if as_json:
        print(json.dumps(result.to_json(), indent=2))
    else:
        Console().print(render_debrief(result))


def sessions(
    as_json: Annotated[bool, typer.Option("--json", help="As a JSON list.")] = False,
    session_dir: SessionDir = None,
) -> None:
    """List the saved runs, the oldest first."""
    from aed.session.debrief import clock
    from aed.session.reader import each_session

    folder = session_dir or user_folder("sessions")
    dated = {
        (each.started.timestamp(), each.path.name): {
            "name": each.path.name,
            "path": str(each.path),
            "started": each.started.isoformat(timespec="seconds"),
            "duration_s": round(each.duration_s, 2),
            **each.settings.model_dump(include={"scenario", "title", "learner", "seed"}),
        }
        for each in each_session(folder)
    }
    rows = [dated[key] for key in sorted(dated)]
    if as_json:
        print(json.dumps(rows, indent=2))
        return
    width = max((len(row["name"]) for row in rows), default=0)
    for row in rows:
        line = f"{row['name']:<{width}}  {clock(row['duration_s']):>6}  {row['learner']}"
        print(displayable(line).rstrip())
    print(f"{len(rows)} in {folder}")


def export(
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="OUT", help="NAME.edf, NAME.hea or NAME.csv.")
    ],
    session: SessionName = None,
    session_dir: SessionDir = None,
) -> None:
    """Write a saved run's waveforms and events as EDF+, WFDB or CSV."""
    from aed.session import export_session, find_session

    for path in export_session(find_session(session, session_dir), output):
        print(path)


def results(
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="OUT.csv", help="Default: print it.")
    ] = None,
    since: Annotated[
        datetime | None,
        typer.Option(formats=TIMES, help="Only runs from then on."),
    ] = None,
    language: Language = None,
    session_dir: SessionDir = None,
) -> None:
    """The outcome and the figures of each learner and attempt, as CSV."""
    from aed.session import results_csv
    from aed.session.register.store import Register

    register = Register(session_dir or user_folder("sessions"))
    if not (attempts := register.attempts(since=since, language=known_language(language))):
        raise InputError(NO_ATTEMPT)
    text = results_csv(each.to_row() for each in attempts)
    if output:
        output.write_text(text, encoding="utf-8-sig", newline="")
    else:
        print(text.replace("\r\n", "\n"), end="")


def classes(
    as_json: Annotated[bool, typer.Option("--json", help="As a JSON list.")] = False,
    session_dir: SessionDir = None,
) -> None:
    """List the classes, the oldest first, with the ids that `aed records --class` takes."""
    from aed.session.register.store import Register

    folder = session_dir or user_folder("sessions")
    held = Register(folder).classes()[::-1]
    if as_json:
        print(
            json.dumps(
                [each._asdict() for each in held], indent=2, default=lambda day: day.isoformat()
            )
        )
        return
    for each in held:
        counts = f"learners: {each.learners:<3} runs: {each.runs:<4}"
        line = f"{each.id[:8]}  {each.begun:%Y-%m-%d %H:%M}  {counts} {each.course}"
        print(displayable(line).rstrip())
    print(f"{len(held)} in {folder}")


def records(
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="DIR", help="The folder to write them in.")
    ] = Path(),
    since: Annotated[
        datetime | None,
        typer.Option(formats=TIMES, help="Runs from then on. Default: each class of the last day."),
    ] = None,
    class_id: Annotated[
        str, typer.Option("--class", metavar="ID", help="Only this class, from `aed classes`.")
    ] = "",
    learner: Annotated[str | None, typer.Option(metavar="NAME", help="Only this one.")] = None,
    roster: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Only these learners, in this order.")
    ] = None,
    course: CourseName = "",
    instructor: Instructor = "",
    instructor_number: InstructorNumber = "",
    language: Annotated[
        str | None,
        typer.Option(metavar="CODE", help=f"{LANGUAGES} Default: the class's, or the last run's."),
    ] = None,
    session_dir: SessionDir = None,
) -> None:
    """Write a record to sign for each learner, and a summary of the class as HTML and CSV."""
    from aed.session import read_roster
    from aed.session.register.filing import Filing

    names = [learner] if learner else read_roster(roster) if roster else []
    signature = {"course": course, "instructor": instructor, "instructor_number": instructor_number}
    filing = Filing(session_dir or user_folder("sessions"), known_language(language), signature)
    is_chosen = class_id or since or names
    files = filing.one_set(class_id, since, names) if is_chosen else filing.last_day()
    if not files:
        raise InputError(NO_ATTEMPT)
    output.mkdir(parents=True, exist_ok=True)
    for name, text in files.items():
        (output / name).write_text(text, encoding="utf-8", errors="replace", newline="")
        print(output / name)


def forget(
    learner: Annotated[
        str | None, typer.Option(metavar="NAME", help="A name, a staff number or a learner_id.")
    ] = None,
    before: Annotated[
        datetime | None, typer.Option(formats=TIMES[:1], help="The runs before this day.")
    ] = None,
    yes: Annotated[bool, typer.Option("--yes", help="Remove them without asking.")] = False,
    session_dir: SessionDir = None,
) -> None:
    """Remove a learner, or all that is from before a day. It first shows what would go."""
    from aed.session.register.forgetting import Forgetting

    found = Forgetting(session_dir, learner, before.date() if before else None)
    for line in found.describe():
        print(displayable(line).rstrip())
    if not found.count:
        print("No saved run matches.", file=sys.stderr)
        return
    these = "this one" if found.count == 1 else f"these {found.count}"
    question = f"Remove {these}? It cannot be undone."
    if not (yes or (sys.stdin.isatty() and typer.confirm(question, err=True))):
        print(f"Nothing was removed. Add --yes to remove {these}.", file=sys.stderr)
        return
    found.carry_out()
    others = "The rosters, records and results that you saved as files still hold names."
    print(f"Removed {found.count}. {others}", file=sys.stderr)


def known_language(language: str | None) -> str | None:
    from aed.rescue.catalogue import languages

    if language and language not in languages():
        raise InputError(f"--language: {unknown_value(language, languages())}")
    return language
