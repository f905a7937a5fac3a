"""Programs written against a release keep working. Never edit a record: add one at each release."""

import json
from importlib import import_module
from pathlib import Path

import pytest

from tests.released.surface import describe, describe_commands, describe_routes

RECORDS = [
    json.loads(path.read_text(encoding="utf-8"))
    for path in sorted(Path(__file__).parent.glob("surface-*.json"))
]
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


def released(part):
    return [pytest.param(*entry, id=entry[0]) for each in RECORDS for entry in each[part].items()]


def breaks(place, then, now):
    """Each way in which a call that suited the released description would fail today."""
    yield from broken_arguments(place, then.get("arguments", []), now.get("arguments", []))
    for name, member in then.get("members", {}).items():
        if name in now.get("members", {}):
            yield from breaks(f"{place}.{name}", member, now["members"][name])
        else:
            yield f"{place}.{name} is gone"


def broken_arguments(place, then, now):
    if [each[:2] for each in then] == [["data", "VAR_KEYWORD"]]:
        return  # a pydantic model in the first record, which holds its fields as members
    order_then, order_now = (
        [n for n, kind, _ in each if kind in POSITIONAL] for each in (then, now)
    )
    if order_now[: len(order_then)] != order_then:
        yield f"{place} took {order_then} by position, and now takes {order_now}"
    required_then, required_now = ({n: required for n, _, required in each} for each in (then, now))
    for name in required_then.keys() - required_now.keys():
        yield f"{place} has lost its argument {name}"
    for name, required in required_now.items():
        if required and not required_then.get(name):
            yield f"{place} now requires {name}"


@pytest.mark.parametrize(("module_name", "names"), released("modules"))
def test_released_names_keep_their_arguments_and_members(module_name, names):
    module = import_module(module_name)
    assert set(names) <= set(module.__all__)
    found = [breaks(name, then, describe(getattr(module, name))) for name, then in names.items()]
    assert [problem for each in found for problem in each] == []


@pytest.mark.parametrize(
    "changed",
    [lambda fs, signal, gain=1: 0, lambda signal, fs: 0, lambda signal, fs, gain: 0],
    ids=["reordered", "argument lost", "default lost"],
)
def test_a_breaking_change_is_noticed(changed):
    assert list(breaks("f", describe(lambda signal, fs, gain=1: 0), describe(changed)))


@pytest.mark.parametrize(("name", "then"), released("commands"))
def test_released_commands_keep_their_flags(name, then):
    now = describe_commands()[name]
    assert then["flags"].keys() <= now["flags"].keys()
    assert [
        f for f, required in now["flags"].items() if required and not then["flags"].get(f)
    ] == []
    assert len(now["arguments"]) >= len(then["arguments"])
    assert sum(now["arguments"]) <= sum(then["arguments"])


@pytest.mark.parametrize(("command", "routes"), released("routes"))
def test_released_routes_keep_their_fields(command, routes):
    now = describe_routes(command, routes)
    lost = {route: set(fields) - set(now[route]) for route, fields in routes.items()}
    assert {route: fields for route, fields in lost.items() if fields} == {}
