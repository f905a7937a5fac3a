"""Events and commands as a scenario file writes them: flat tables, as in the JSON stream."""

import json
from collections.abc import Collection, Mapping
from dataclasses import dataclass, fields
from functools import cache
from typing import Annotated, Any, NoReturn, get_args, get_origin

from pydantic import PlainValidator, TypeAdapter, ValidationError

from devices.commands import COMMANDS, Command, parse_command
from devices.errors import InputError, suggest
from devices.events import EVENTS, Event, Input
from devices.files.validation import explain


@dataclass(frozen=True)
class Pattern:
    """Matches each event of one kind whose fields have the values given, or one of a list."""

    kind: type[Event]
    values: Mapping[str, Any]

    def matches(self, event: Event) -> bool:
        if type(event) is not self.kind:
            return False
        document = event.to_json()
        return all(
            _is_among(document.get(key, getattr(event, key, None)), _options(value))
            for key, value in self.values.items()
        )

    @property
    def cues(self) -> list[str]:
        """The keys of the instructor's cues that it waits for."""
        return (
            _options(self.values.get("key", "next")) if self.values.get("command") == "cue" else []
        )

    @property
    def treatments(self) -> list[str]:
        """The treatments that it waits for by name."""
        return _options(self.values.get("what", [])) if self.values.get("command") == "give" else []

    def __str__(self) -> str:
        details = (f" {key}={_as_toml(value)}" for key, value in list(self.values.items())[1:])
        return f"'{self.values['event']}{''.join(details)}'"


def read_pattern(table: object, other_keys: Collection[str] = ()) -> Pattern:
    """The pattern in `{ event = "prompt", id = "start_cpr" }`, leaving `other_keys` aside."""
    if not isinstance(table, Mapping):
        raise ValueError('Should be a table, as in { event = "prompt", id = "start_cpr" }.')
    kind = _kind(table, "event", EVENTS)
    values = {"event": table["event"]} | {k: v for k, v in table.items() if k not in other_keys}
    if kind is not Input:
        _check_fields(values, kind, {"event", *other_keys})
    elif len(values) > 1:
        _check_fields(values, _kind(table, "command", COMMANDS), {"event", "command", *other_keys})
    return Pattern(kind, values)


def read_command(table: Mapping[str, Any], other_keys: Collection[str]) -> Command:
    """The command in `{ command = "set_rhythm", rhythm = "vf" }`, leaving `other_keys` aside."""
    _check_fields(table, _kind(table, "command", COMMANDS), {"command", *other_keys})
    try:
        return parse_command({key: table[key] for key in table if key not in other_keys})
    except InputError as error:
        refuse({"command": str(error)})


EventPattern = Annotated[Pattern, PlainValidator(lambda table: read_pattern(table))]


def refuse(problems: Mapping[str, str]) -> NoReturn:
    """From a validator: blame each key, so that the mistake gets that key's line."""
    raise ValidationError.from_exception_data(
        "table",
        [
            {"type": "value_error", "loc": (key,), "input": None, "ctx": {"error": problem}}
            for key, problem in problems.items()
        ],
    )


def _kind(table: Mapping[str, Any], tag: str, kinds: Mapping[str, type[Any]]) -> type[Any]:
    if tag not in table:
        refuse({tag: f"The key '{tag}' is missing: add it."})
    name = str(table[tag])
    if name not in kinds:
        refuse({tag: f"Unknown {tag} {name[:40]!r}. {suggest(name, kinds)}"})
    return kinds[name]


def _check_fields(table: Mapping[str, Any], kind: type[Any], other_keys: set[str]) -> None:
    types = {field.name: field.type for field in fields(kind) if field.name != "t"}
    problems = {
        key: _value_problem(value, types[key])
        if key in types
        else f"Unknown key. {suggest(key, other_keys | types.keys())}"
        for key, value in table.items()
        if key not in other_keys
    }
    if any(problems.values()):
        refuse({key: problem for key, problem in problems.items() if problem})


def _options(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _is_among(actual: object, options: list[Any]) -> bool:
    """A field that is a list itself, such as `signs`, must hold all that the pattern lists."""
    if isinstance(actual, list | tuple):
        return all(option in actual for option in options)
    return actual in options


def _value_problem(value: object, annotation: Any) -> str:
    is_list = any(get_origin(each) is tuple for each in (annotation, *get_args(annotation)))
    try:
        for option in [_options(value)] if is_list else _options(value):
            _adapter(annotation).validate_json(json.dumps(option, default=str), strict=True)
    except ValidationError as error:
        return explain(error.errors()[0])
    return "The list is empty: add a value." if value == [] else ""


@cache
def _adapter(annotation: Any) -> TypeAdapter[Any]:
    return TypeAdapter(annotation)


def _as_toml(value: object) -> str:
    if isinstance(value, list):
        return "|".join(map(_as_toml, value))
    return str(value).lower() if isinstance(value, bool) else str(value)
