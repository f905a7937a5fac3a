"""`aed test`: a folder of scenarios as a test suite."""

from pathlib import Path
from typing import Annotated

import typer

from aed.cli import run_options as options


def command(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A folder of scenario files.")],
    junit: Annotated[Path | None, typer.Option(metavar="OUT", help="Write JUnit XML.")] = None,
    seed: options.Seed = None,
    hardware: options.Hardware = None,
    session_dir: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Save each run as a session here.")
    ] = None,
    analyser: options.AnalyserName = None,
) -> None:
    """Run every scenario in a folder, headless and fast, against its expectations."""
    from aed.assembly import run_suite, write_junit
    from aed.plugins import load_analyser

    results = []
    with load_analyser(analyser) as plugin:
        for result in run_suite(
            folder, seed=seed, hardware=hardware, session_dir=session_dir, analyser=plugin
        ):
            results.append(result)
            print(result, flush=True)
    failed = sum(result.outcome != "passed" for result in results)
    print(f"{len(results) - failed} passed, {failed} failed")
    if junit:
        write_junit(junit, results)
    if failed:
        raise typer.Exit(2 if any(result.outcome == "error" for result in results) else 1)
