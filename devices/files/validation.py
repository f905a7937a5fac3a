"""Says in plain words what pydantic found wrong: the place, the limit and the value given."""

import re
from collections.abc import Iterable, Iterator, Mapping
from typing import get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from devices.errors import suggest, unknown_value
from devices.files.textfile import printable

UNKNOWN_KEY = "Unknown key."

# What a value should be, by pydantic's types of error. The braces take the error's limits.
_REQUIREMENTS = {
    "greater_than": "more than {gt}",
    "greater_than_equal": "at least {ge}",
    "less_than": "less than {lt}",
    "less_than_equal": "at most {le}",
    "multiple_of": "a multiple of {multiple_of}",
    "finite_number": "a finite number",
    "literal_error": "{expected}",
    "enum": "{expected}",
    "string_unicode": "text without broken characters",
    "timezone_aware": "a time with its zone, as in 2025-01-31T09:30:00+01:00",
}
# The same for a value of the wrong type, by the first word of `int_parsing`, `int_type` and so on.
_TYPES = {
    "int": "a whole number",
    "float": "a number",
    "bool": "true or false",
    "string": "text in quotes",
    "path": "a path in quotes",
    "date": "a date, as in 2025-01-31",
    "datetime": "a date and time, as in 2025-01-31T09:30:00+01:00",
    **dict.fromkeys(("list", "tuple", "set", "frozen"), "a list"),
    **dict.fromkeys(("model", "dict", "dataclass", "mapping"), "a table of keys and values"),
}
# What pydantic adds to a place: the member of a union that it tried, or `[key]`.
_NOT_A_KEY = re.compile(r"(constrained-)?(str|int|float|bool)|[a-z-]*\[.*\]")


def first_problem(error: ValidationError, model: type[BaseModel] = BaseModel) -> str:
    """Describe a document's first mistake, as in `stations.2.rate: Should be at most 300, not 999.`

    With the document's `model`, an unknown key is answered with the nearest known one.
    """
    first = error.errors()[0]
    keys = [str(part)[:60] for part in first["loc"] if not _NOT_A_KEY.fullmatch(str(part))]
    if first["type"] == "missing" and isinstance(first["loc"][-1], str):
        keys = keys[:-1]  # the sentence names it
    if not keys:
        return explain(first, model)
    return f"{printable('.'.join(keys))}: {explain(first, model)}"


def explain(error: ErrorDetails, model: type[BaseModel] = BaseModel) -> str:
    """Say in a sentence or two what is wrong with one value, and how to mend it."""
    kind, value, context = error["type"], error["input"], error.get("ctx", {})
    if kind in ("value_error", "assertion_error"):
        return str(context["error"])
    if kind == "json_invalid":
        return f"Not valid JSON: {context['error']}."
    if kind == "extra_forbidden":
        *tables, key = error["loc"]
        return f"{UNKNOWN_KEY} {suggest(str(key), _keys(model, tables))}"
    if kind == "missing":
        key = error["loc"][-1]
        if isinstance(key, int):
            return f"Entry {key + 1} of the list is missing: add it."
        return f"The key '{key}' is missing: add it."
    if kind.endswith(("too_short", "too_long")):
        return _wrong_length(error)
    if kind in ("literal_error", "enum") and isinstance(value, str):
        choices = re.findall(r"'([^']*)'", context["expected"])
        if choices:
            return unknown_value(value, choices)
    if isinstance(value, Mapping | list):
        return f"{_requirement(error)}."
    return f"{_requirement(error)}, not {_as_written(value)}."


def all_keys(model: type[BaseModel], table: str = "") -> Iterator[tuple[str, str]]:
    """List each key of a model and of the models in it, as `(dotted name of its table, key)`."""
    for name, field in model.model_fields.items():
        key = field.alias or name
        yield table, key
        for nested in _models_in(field.annotation):
            yield from all_keys(nested, f"{table}.{key}".lstrip("."))


def _requirement(error: ErrorDetails) -> str:
    kind = error["type"]
    if kind in _REQUIREMENTS:
        limits = {
            name: str(limit).removesuffix(".0") for name, limit in error.get("ctx", {}).items()
        }
        return f"Should be {_REQUIREMENTS[kind].format_map(limits)}"
    if wanted := _TYPES.get(kind.partition("_")[0]):
        return f"Should be {wanted}"
    return error["msg"].replace("Input should", "Should")


def _wrong_length(error: ErrorDetails) -> str:
    context = error["ctx"]
    if "min_length" in context:
        bound, limit = "at least", context["min_length"]
    else:
        bound, limit = "at most", context["max_length"]
    if error["type"].startswith("string"):
        one, many = "character", "characters"
    else:
        one, many = "entry", "entries"
    return f"Should have {bound} {limit} {one if limit == 1 else many}, not {len(error['input'])}."


def _as_written(value: object) -> str:
    if isinstance(value, str):
        return repr(value[:40])
    if isinstance(value, bool):
        return str(value).lower()
    if value is None:
        return "null"
    return str(value)[:40]


def _keys(model: type[BaseModel], tables: Iterable[str | int]) -> set[str]:
    """The keys that the table at this place may have."""
    models = [model]
    for name in tables:
        inner = [
            nested
            for outer in models
            for key, field in outer.model_fields.items()
            if name in (key, field.alias)
            for nested in _models_in(field.annotation)
        ]
        models = inner or models
    return {field.alias or key for outer in models for key, field in outer.model_fields.items()}


def _models_in(annotation: object) -> list[type[BaseModel]]:
    inner = get_args(annotation)
    if not inner and isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return [annotation]
    return [model for argument in inner for model in _models_in(argument)]
