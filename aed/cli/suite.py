"""Finds, runs and reports the scenarios of `aed test`."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal
from xml.etree import ElementTree

from aed.assembly import Workbench
from aed.cli.validation import kind_of
from aed.cli.verdict import mismatches
from aed.setup import Setup
from devices.config import ConfigFile
from devices.errors import InputError
from devices.textfile import printable
from scenarios.script import load_scenario


@dataclass(frozen=True)
class Result:
    name: str
    outcome: Literal["passed", "failure", "error"]  # the last two are JUnit's element names
    messages: Sequence[str] = ()

    def __str__(self) -> str:
        label = {"passed": "ok", "failure": "FAIL", "error": "ERROR"}[self.outcome]
        return ": ".join([f"{label:<6}{self.name}", *self.messages[:1]])


def scenario_files(folder: Path) -> list[Path]:
    if folder.is_file():
        return [folder]
    if not folder.is_dir():
        raise InputError(f"{folder}: no such folder.")
    paths = [
        path
        for path in sorted(folder.iterdir())
        if path.suffix.lower() == ".toml" and not path.name.startswith(".") and _is_scenario(path)
    ]
    if not paths:
        raise InputError(f"{folder}: no scenario here. Their names end in .toml.")
    return paths


def _is_scenario(path: Path) -> bool:
    try:
        return kind_of(ConfigFile.read(path)) == "scenario"
    except InputError:
        return True  # so that it is reported, and not passed over


def run_case(workbench: Workbench, path: Path, seed: int | None) -> Result:
    name = printable(path.stem)
    try:
        with workbench.from_scenario(Setup(str(path), seed, demo=True)) as station:
            failures = mismatches(load_scenario(str(path)), station.run())
    except InputError as error:
        return Result(name, "error", str(error).splitlines())
    return Result(name, "failure" if failures else "passed", failures)


def write_junit(path: Path, results: Sequence[Result]) -> None:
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
