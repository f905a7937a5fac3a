"""`aed review`: an account of a real resuscitation, or a table of many."""

import json
import logging
import math
import re
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryFile
from typing import TYPE_CHECKING, Annotated

import typer

from aed.cli import recording_options as options
from aed.cli.progress import progress_bar
from aed.cli.sessions import LANGUAGES, known_language
from devices.errors import AedError, InputError
from devices.files.textfile import displayable, replacing

if TYPE_CHECKING:
    from aed.review import ReviewedCase, ReviewTargets

log = logging.getLogger(__name__)

_TIME = re.compile(r"(?:(\d+):(?=[0-5]\d(?!\d)))?(\d+(?:\.\d*)?)")


def command(
    paths: Annotated[
        list[Path],
        typer.Argument(metavar="FILE...", help="Any recording, or a ZOLL or LIFEPAK export."),
    ],
    start: Annotated[
        str, typer.Option(metavar="S", help="Begin here: seconds, or minutes:seconds.")
    ] = "0",
    end: Annotated[str | None, typer.Option(metavar="S", help="Stop here.")] = None,
    circulation: Annotated[
        list[str] | None,
        typer.Option(
            metavar="START-END",
            help="When the patient had a circulation, in place of our suggestion, as in 806-908 "
            "or 13:26-15:08; or none. Repeatable.",
        ),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="The whole account, as JSON.")] = False,
    html: Annotated[
        Path | None, typer.Option(metavar="OUT", help="Write the report, to print and to zoom.")
    ] = None,
    csv: Annotated[
        Path | None, typer.Option(metavar="OUT", help="Write a row for each file.")
    ] = None,
    rate: Annotated[
        str | None, typer.Option(metavar="LOW-HIGH", help="Target rate. Default: 100-120.")
    ] = None,
    depth: Annotated[
        str | None, typer.Option(metavar="LOW-HIGH", help="Target depth in mm. Default: 50-60.")
    ] = None,
    fraction: Annotated[
        float | None, typer.Option(metavar="PERCENT", help="Target fraction. Default: 80.")
    ] = None,
    breaths: Annotated[
        float | None, typer.Option(metavar="N", help="Most breaths a minute. Default: 12.")
    ] = None,
    pause: Annotated[
        float | None, typer.Option(metavar="S", help="A longer pause gets a strip. Default: 10.")
    ] = None,
    language: Annotated[str, typer.Option(metavar="CODE", help=LANGUAGES)] = "en",
    fs: options.Fs = None,
    channels: options.Channels = None,
    scales: options.Scales = None,
) -> None:
    """Review a real resuscitation: CPR, pauses, shocks and the cleaned ECG. It grades nobody."""
    from aed.review import review_html, review_json, review_recording
    from aed.review.tables import audit_row
    from aed.review.wording import contradictions, review_text
    from aed.words import words

    language = known_language(language) or "en"
    start_s, end_s = _stretch(start, end)
    given, targets = _circulation(circulation), _targets(rate, depth, fraction, breaths, pause)
    if len(paths) > 1 and (html or given):
        option = "--html" if html else "--circulation START-END"
        raise InputError(f"{option} is for one case, and {len(paths)} files were given.")
    _check_output("--html", html, (".html", ".htm"), paths)
    _check_output("--csv", csv, (".csv",), paths)
    if html and csv and html.resolve() == csv.resolve():
        raise InputError(f"--html and --csv both name {html}. Give each its own file.")

    def review(path: Path) -> "ReviewedCase":
        with (
            options.open_from_options(path, fs, channels, scales) as recording,
            progress_bar("Reviewing") as show,
        ):
            return review_recording(
                recording, start_s, end_s, circulation=given, targets=targets, on_progress=show
            )

    rows: list[dict[str, object]] = []
    accounts: list[object] = []

    def take(case: "ReviewedCase") -> None:
        if as_json:
            accounts.append(review_json(case))
            for warning in contradictions(case, words(language)):
                log.warning("%s", warning)
        elif len(paths) == 1 or not csv:
            print(review_text(case, words(language)), end="\n\n" if len(paths) > 1 else "\n")
        rows.append(audit_row(case))
        if html:
            _write(html, review_html(case, language))

    with _writing_at_the_end(rows, csv, accounts if as_json else None, len(paths)):
        for case in _each_in_turn(review, paths) if len(paths) > 1 else [review(paths[0])]:
            if isinstance(case, dict):
                rows.append(case)
                accounts.append(case)
            else:
                take(case)
    if all("error" in row for row in rows):
        raise InputError(f"None of the {len(rows)} files could be reviewed.")


@contextmanager
def _writing_at_the_end(
    rows: list[dict[str, object]], csv: Path | None, accounts: list[object] | None, count: int
) -> Iterator[None]:
    """Write the table and the JSON as they then are, even after Ctrl-C."""
    from aed.review.tables import audit_csv

    def write() -> None:
        if csv:
            _write(csv, "\ufeff" + audit_csv(rows))  # the mark by which Excel knows UTF-8
        if accounts:
            print(json.dumps(accounts if count > 1 else accounts[0]))

    try:
        yield
    except KeyboardInterrupt:
        if rows:
            log.warning("Stopped after %d of %d files. Those are kept.", len(rows), count)
            write()
        raise
    write()


def _each_in_turn(
    review: Callable[[Path], "ReviewedCase"], paths: Sequence[Path]
) -> Iterator["ReviewedCase | dict[str, object]"]:
    """Each file's case, or else its `file` and `error`."""
    from devices.recordings.identifiers import has_stand_in

    failed = 0
    for number, path in enumerate(paths, start=1):
        print(displayable(f"aed: {number} of {len(paths)}: {path}"), file=sys.stderr, flush=True)
        try:
            yield review(path)
            continue
        except AedError as error:
            message = str(error)
        except Exception as error:  # noqa: BLE001 - not even our own fault may end a night's audit
            message = f"{path}: {type(error).__name__}: {error}"
        log.warning("%s", displayable(message))
        failed += 1
        named = message.partition(": ")[0]
        file = named if has_stand_in(named) else str(path)  # or it would show a patient's name
        yield {"file": file, "error": message.removeprefix(f"{file}: ")}
    if 0 < failed < len(paths):
        log.warning("%d of %d files could not be reviewed.", failed, len(paths))


def _write(path: Path, text: str) -> None:
    with replacing(path) as file:
        file.write(text.encode(errors="replace").decode())  # a file's name may be no text
    print(displayable(f"Wrote {path}."), file=sys.stderr)


def _check_output(
    option: str, output: Path | None, suffixes: Sequence[str], inputs: Sequence[Path]
) -> None:
    """Refuse before the work, which may be long."""
    from aed.review.tables import AUDIT_COLUMNS

    if output is None:
        return
    if not output.parent.is_dir():
        raise InputError(f"{option} {output}: there is no folder {output.parent}. Make it first.")
    if output.exists() and not output.is_file():
        raise InputError(f"{option} {output} is no file. Name one, such as review{suffixes[0]}.")
    try:
        TemporaryFile(dir=output.resolve().parent).close()
    except OSError:
        raise InputError(f"{option} {output}: no file can be written in that folder.") from None
    if not output.exists():
        return
    with output.open("rb") as file:
        start = file.read(100)
    suffix = output.resolve().suffix.lower()
    # A recording may be several files, and `--csv *.csv` takes the first input for the output.
    is_like_inputs = any(path.suffix.lower() == suffix for path in inputs)
    is_audit = ",".join(AUDIT_COLUMNS[:3]).encode() in start
    if any(path.exists() and output.samefile(path) for path in inputs) or (
        start and not is_audit and (is_like_inputs or suffix not in suffixes)
    ):
        raise InputError(f"{option} {output} could overwrite a recording. Choose another name.")


def _seconds(text: str) -> float | None:
    match = _TIME.fullmatch(text.strip())
    return 60 * float(match[1] or 0) + float(match[2]) if match else None


def _stretch(start: str, end: str | None) -> tuple[float, float | None]:
    def time_s(option: str, text: str) -> float:
        if (t := _seconds(text)) is None:
            raise InputError(f"{option} {text}: give a time in the recording, as in 95 or 1:35.")
        return t

    start_s, end_s = time_s("--start", start), None if end is None else time_s("--end", end)
    if end_s is not None and end_s <= start_s:
        raise InputError(f"--end {end} must come after --start {start}.")
    return start_s, end_s


def _range(option: str, text: str, example: str) -> tuple[float, float]:
    low, high = map(_seconds, text.replace("–", "-").partition("-")[::2])
    if low is None or high is None or not low < high:
        raise InputError(f"{option} {text}: give two values, the lower first, as in {example}.")
    return low, high


def _circulation(entries: list[str] | None) -> list[tuple[float, float]] | None:
    if not entries:
        return None
    times = [entry for entry in entries if entry.lower() != "none"]
    if times and len(times) < len(entries):
        raise InputError("--circulation none cannot go with a time of circulation. Keep one.")
    return [_range("--circulation", entry, "806-908 or 13:26-15:08; or none") for entry in times]


def _targets(
    rate: str | None,
    depth: str | None,
    fraction: float | None,
    breaths: float | None,
    pause: float | None,
) -> "ReviewTargets":
    from aed.rescue.protocol import Band
    from aed.review import ReviewTargets

    usual = ReviewTargets()
    if fraction is not None and not 1 <= fraction <= 100:
        raise InputError(f"--fraction {fraction:g}: give a percentage from 1 to 100, as in 80.")
    for option, value in (("--breaths", breaths), ("--pause", pause)):
        if value is not None and not 0 < value < math.inf:
            raise InputError(f"{option} {value:g}: give a number above 0.")
    return ReviewTargets(
        Band(*_range("--rate", rate, "100-120")) if rate else usual.rate_per_min,
        Band(*_range("--depth", depth, "50-60")) if depth else usual.depth_mm,
        fraction / 100 if fraction else usual.fraction,
        breaths or usual.breaths_per_min,
        pause or usual.pause_s,
    )
