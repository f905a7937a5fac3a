"""Runs scenarios against their expectations, as `aed test` does."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal
from xml.etree import ElementTree

from aed.assembly.workbench import Workbench
from aed.monitor import Window
from aed.rescue.settings import Setup
from devices.errors import InputError
from devices.events import End, Event
from devices.files.config import ConfigFile
from devices.files.folders import toml_files, warn_of_misnamed
from devices.files.textfile import printable
from scenarios.expect import Referee
from scenarios.script import Scenario, scenario_from_file


@dataclass(frozen=True)
class SuiteResult:
    """How one scenario of a suite went. `messages` are its mismatches, or its file's mistakes."""

    name: str
    outcome: Literal["passed", "failure", "error"]  # the last two are JUnit's element names
    messages: Sequence[str] = ()

    def __str__(self) -> str:
        label = {"passed": "ok", "failure": "FAIL", "error": "ERROR"}[self.outcome]
        return ": ".join([f"{label:<6}{self.name}", *self.messages[:1]])


def run_suite(
    folder: Path | str,
    *,
    seed: int | None = None,
    hardware: str | None = None,
    session_dir: Path | None = None,
    analyser: Callable[[Window], object] | None = None,
) -> Iterator[SuiteResult]:
    """Run each scenario in a folder, silent and fast, and check what it expects.

    Args:
        folder: A folder of scenario files, or one such file.
        seed: Fixes the patient and the rescuer. None takes each scenario's own, or 0.
        hardware: A hardware file with emulated chips, or a shipped one by name.
        session_dir: Where to save each run. None saves nothing.
        analyser: Your own function from a `Window` to advice, in place of the built-in analyser.

    Yields:
        A result for each scenario, as soon as it has run.

    Raises:
        InputError: There is no scenario there, or the hardware file cannot be used.
    """
    found = list(_read_all(Path(folder)))
    if not found:
        raise InputError(f"{folder}: no scenario here. Their names end in .toml.")
    with Workbench(hardware=hardware, session_dir=session_dir, analyser=analyser) as workbench:
        for each in found:
            yield each if isinstance(each, SuiteResult) else _run(workbench, each, seed)


def _read_all(folder: Path) -> Iterator[ConfigFile | SuiteResult]:
    """Each scenario file, or the error of a file that cannot be read."""
    from aed.assembly.checking import kind_of  # it loads the drivers, which `aed run` can spare

    if not folder.exists():
        raise InputError(f"{folder}: no such folder.")
    warn_of_misnamed(folder)
    for path in toml_files(folder) if folder.is_dir() else [folder]:
        try:
            source = ConfigFile.read(path)
        except InputError as error:
            yield SuiteResult(printable(path.stem), "error", str(error).splitlines())
        else:
            if path == folder or kind_of(source) == "scenario":
                yield source


def _run(workbench: Workbench, source: ConfigFile, seed: int | None) -> SuiteResult:
    name = printable(source.path.stem)
    try:
        scenario = scenario_from_file(source)
        with workbench.engine(Setup(str(source.path), seed, demo=True), first=scenario) as engine:
            failures = mismatches(scenario, engine.play(fast=True))
    except InputError as error:
        return SuiteResult(name, "error", str(error).splitlines())
    return SuiteResult(name, "failure" if failures else "passed", failures)


def mismatches(scenario: Scenario, events: Iterable[Event]) -> list[str]:
    """Say how the last run among these events differs from what the scenario expects."""
    referee, has_ended = Referee(scenario), False
    for event in events:
        if has_ended:  # the instructor has started another run
            referee = Referee(scenario)
        referee.hear(event)
        has_ended = isinstance(event, End)
    return [printable(each) for each in referee.mismatches()]


def write_junit(path: Path, results: Sequence[SuiteResult]) -> None:
    """Write a suite's results as JUnit XML.

    Args:
        path: The file to write. Its folder is made if need be.
        results: What `run_suite` gave.
    """
    outcomes = [result.outcome for result in results]
    suite = ElementTree.Element(
        "testsuite",
        name="aed",
        tests=str(len(results)),
        failures=str(outcomes.count("failure")),
        errors=str(outcomes.count("error")),
    )
    for result in results:
        case = ElementTree.SubElement(suite, "testcase", classname="scenarios", name=result.name)
        if result.outcome != "passed":
            problem = ElementTree.SubElement(case, result.outcome, message=result.messages[0])
            problem.text = "\n".join(result.messages)
    ElementTree.indent(suite)
    path.parent.mkdir(parents=True, exist_ok=True)
    ElementTree.ElementTree(suite).write(path, encoding="utf-8", xml_declaration=True)
