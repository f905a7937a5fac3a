"""Describes what programs can rely on: names, commands, flags, routes and their fields.

At a release, `python tests/released/surface.py > tests/released/surface-COMMIT.json` records it.
"""

import dataclasses
import enum
import inspect
import json
import os
import re
import subprocess
import sys
import tempfile
import time
import urllib.request
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path

import typer
from pydantic import BaseModel

PACKAGES = ("aed", "devices", "scenarios")
PROTOCOL_METHODS = ("__call__", "__enter__", "__exit__", "__getitem__", "__iter__", "__len__")
TOKEN = "a-token-for-the-released-routes"
PATIENCE_S = 240  # a first start compiles the signal processing
STATION_ROUTES = (
    "", "api/state", "api/command", "api/events", "api/scenarios",
    "api/debrief", "api/debrief.html", "api/results", "api/results.csv",
    "api/options", "api/sheet", "api/join", "learner", "api/learner", "api/learner/events",
    "api/learner/voice",
)  # fmt: skip
SERVERS = {
    "run vf --headless": STATION_ROUTES,
    "classroom --demo 1": (
        *("", "api/state", "api/command", "api/events", "api/results.csv"),
        *("api/board", "api/class", "api/cards", "records", "summary", "api/summary.csv"),
        *(f"stations/1/{route}" for route in STATION_ROUTES),
    ),
}


def public_modules():
    for package in PACKAGES:
        folder = Path(import_module(package).__file__).parent
        for path in sorted(folder.rglob("*.py")):
            if re.search(r"^(\w+, )*__all__", path.read_text(encoding="utf-8"), re.MULTILINE):
                parts = path.relative_to(folder.parent).with_suffix("").parts
                yield ".".join(part for part in parts if part != "__init__")


def describe_module(name):
    module = import_module(name)
    return {each: describe(getattr(module, each)) for each in module.__all__}


def describe(thing):
    """Its arguments as `[name, kind, required]`, and the same for each member of a class."""
    if not (inspect.isclass(thing) or inspect.isfunction(thing) or inspect.ismethod(thing)):
        return {}
    description = {}
    if inspect.isclass(thing) and issubclass(thing, BaseModel):
        thing.model_rebuild()  # or it shows `**data` until its first use
    if not (inspect.isclass(thing) and issubclass(thing, enum.Enum | BaseException)):
        description["arguments"] = [
            [each.name, each.kind.name, each.default is each.empty]
            for each in inspect.signature(thing).parameters.values()
        ]
    if inspect.isclass(thing):
        members = {name: getattr(thing, name, None) for name in sorted(member_names(thing))}
        description["members"] = {
            name: {} if inspect.isclass(member) else describe(member)
            for name, member in members.items()
        }
    return description


def member_names(kind):
    names = set(getattr(kind, "__members__", ()))
    if dataclasses.is_dataclass(kind):
        names |= {field.name for field in dataclasses.fields(kind)}
    for base in kind.__mro__:
        if base.__module__.split(".")[0] in PACKAGES:
            names |= {*vars(base), *inspect.get_annotations(base)}
            constructor = vars(base).get("__init__")
            if inspect.isfunction(constructor) and constructor.__code__.co_filename[0] != "<":
                source = inspect.getsource(constructor)
                names |= set(re.findall(r"self\.(\w+)(?:: [^=\n]+)? = ", source))
    return {name for name in names if not name.startswith("_") or name in PROTOCOL_METHODS}


def describe_commands():
    """Each command's flags and positional arguments, and whether each is required."""
    from aed.cli.app import build_app

    root = typer.main.get_command(build_app())
    return {
        name: {
            "flags": {
                flag: each.required
                for each in command.params
                for flag in (*each.opts, *each.secondary_opts)
                if flag.startswith("-")
            },
            "arguments": [each.required for each in command.params if each.opts[0][0] != "-"],
        }
        for name, command in {"": root, **root.commands}.items()
    }


def describe_routes(command, routes):
    """Starts `aed COMMAND`, and gives the type and the fields of each route's answer."""
    with serving(command) as address:
        deadline_s = time.monotonic() + PATIENCE_S
        while "prompt.text" not in " ".join(describe_answer(address, "api/state")):
            assert time.monotonic() < deadline_s, "The station never spoke."
            time.sleep(0.2)
        return {route: describe_answer(address, route) for route in routes}


@contextmanager
def serving(command):
    with (
        tempfile.TemporaryDirectory() as home,
        subprocess.Popen(
            [sys.executable, "-m", "aed", *command.split(), "--console", "127.0.0.1:0"],
            env={**os.environ, "AED_TOKEN": TOKEN, "AED_HOME": home},
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            text=True,
        ) as process,
    ):
        try:
            found = (re.search(r"http://127\.0\.0\.1:\d+", line) for line in process.stderr)
            yield next(filter(None, found))[0]
        finally:
            process.terminate()


def describe_answer(address, route):
    body = b'{"command": "repeat_prompt"}' if route.endswith("command") else None
    headers = {"Authorization": f"Bearer {TOKEN}"}
    request = urllib.request.Request(f"{address}/{route}", body, headers)
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with direct.open(request, timeout=PATIENCE_S) as answer:
        kind = answer.headers.get_content_type()
        if kind == "application/json":
            return [kind, *sorted(set(field_paths(json.load(answer))))]
        if kind == "text/csv":
            return [kind, *answer.readline().decode("utf-8-sig").strip().split(",")]
        return [kind]


def field_paths(document, above=""):
    if isinstance(document, list):
        for item in document:
            yield from field_paths(item, above)
    elif isinstance(document, dict):
        for key, value in document.items():
            yield above + key
            yield from field_paths(value, f"{above}{key}.")


if __name__ == "__main__":
    surface = {
        "modules": {name: describe_module(name) for name in public_modules()},
        "commands": describe_commands(),
        "routes": {command: describe_routes(command, SERVERS[command]) for command in SERVERS},
    }
    text = json.dumps(surface, indent=1)
    print(re.sub(r"\[[^{}]*\]", lambda found: " ".join(found[0].split()), text))
