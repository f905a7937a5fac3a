"""Commands on practice between classes: `aed due` and `aed progress`."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from aed.cli.sessions import LANGUAGES, SessionDir, known_language
from devices.errors import InputError
from devices.files.folders import user_folder
from devices.files.textfile import printable

if TYPE_CHECKING:
    from aed.session.register.due import DueList

Every = Annotated[
    int | None,
    typer.Option(
        metavar="DAYS",
        help="From a pass to the next practice. Default: as set on the Due tab, or else 30.",
    ),
]
Language = Annotated[str, typer.Option(metavar="CODE", help=LANGUAGES)]


def due(
    every: Every = None,
    as_json: Annotated[
        bool, typer.Option("--json", help="As a JSON list, the most overdue first.")
    ] = False,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="OUT.csv", help="Write it as CSV.")
    ] = None,
    language: Language = "en",
    session_dir: SessionDir = None,
) -> None:
    """List everyone by group, with their last pass and the date of their next practice."""
    from aed.session.register.due import DueList
    from aed.session.register.store import Register

    register = Register(session_dir or user_folder("sessions"))
    listed = DueList.of(register, known_language(language) or "en", _checked(every))
    if output:
        output.write_text(listed.csv(), encoding="utf-8-sig", newline="")
    if as_json:
        print(json.dumps(listed.rows(), indent=2))
    elif not output:
        print("\n".join(_lines(listed)))


def progress(
    learner: Annotated[
        str, typer.Argument(metavar="LEARNER", help="A name, a staff number or a learner_id.")
    ],
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="DIR", help="The folder to write them in.")
    ] = Path(),
    every: Every = None,
    language: Language = "en",
    session_dir: SessionDir = None,
) -> None:
    """Write one learner's page of plots, their calendar reminder, and their attempts as CSV."""
    from aed.session.register.progress import Progress, find_learner
    from aed.session.register.store import Register

    language, every = known_language(language) or "en", _checked(every)
    register = Register(session_dir or user_folder("sessions"))
    files = Progress.of(register, find_learner(register, learner).id, language, every).files()
    output.mkdir(parents=True, exist_ok=True)
    for name, text in files.items():
        (output / name).write_text(text, encoding="utf-8", errors="replace", newline="")
        print(output / name)


def _checked(every: int | None) -> int | None:
    from aed.session.register.due import checked_interval

    try:
        return None if every is None else checked_interval(every)
    except InputError as error:
        raise InputError(f"--every: {error}") from None


def _lines(listed: "DueList") -> Iterator[str]:
    """A table in which `!` marks those who are due. Rich's own would take a second for 500."""
    from rich.cells import cell_len, set_cell_size

    from aed.words import words

    _ = words(listed.language)
    headings = [" ", _("Learner"), _("Staff number"), _("Last pass"), "", _("Next date"), ""]
    groups = {
        heading: [
            [
                "!" if each.is_due else " ",
                printable(each.learner.name),
                printable(each.learner.staff_number),
                _.date(str(each.last_pass)) if each.last_pass else "-",
                each.occasion_text(_),
                _.date(str(each.due)) if each.due else "-",
                each.status_text(_),
            ]
            for each in members
        ]
        for heading, members in listed.groups()
    }
    every_row = [headings, *(row for rows in groups.values() for row in rows)]
    widths = [max(map(cell_len, column)) for column in zip(*every_row, strict=True)]

    def line(row: list[str]) -> str:
        return "  ".join(map(set_cell_size, row, widths)).rstrip()

    if groups:
        yield line(headings)
    for heading, rows in groups.items():
        if heading:
            yield printable(heading)
        yield from map(line, rows)
        yield ""
    yield listed.summary()
    yield _("{label}: {text}", label=_("Interval, days"), text=listed.every_days)
