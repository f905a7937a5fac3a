"""What events and commands share: a wire name and a flat JSON form."""

import re
from collections.abc import Mapping
from dataclasses import MISSING, fields
from functools import cache
from typing import TYPE_CHECKING, Any, TypeVar

from devices.errors import InputError, suggest

if TYPE_CHECKING:
    from _typeshed import DataclassInstance
    from pydantic import TypeAdapter

M = TypeVar("M", bound="DataclassInstance")


def wire_name(kind: type) -> str:
    """`SetRhythm` is `set_rhythm` on the wire, unless its class gives a `WIRE_NAME`."""
    return getattr(kind, "WIRE_NAME", None) or _snake_case(kind.__name__)


@cache
def _snake_case(name: str) -> str:
    return re.sub(r"(?<!^)(?=[A-Z])", "_", name).lower()


def field_values(message: "DataclassInstance") -> dict[str, Any]:
    return {field.name: getattr(message, field.name) for field in fields(message)}


def parse_message(kinds: Mapping[str, type[M]], tag: str, document: object) -> M:
    """Build the message that `document[tag]` names, or say what is wrong with the document."""
    from pydantic import ValidationError  # too slow to import for `aed --help`

    from devices.files.validation import first_problem

    if not isinstance(document, Mapping) or not isinstance(document.get(tag), str):
        raise InputError(f'Expected an object with a name, as in {{"{tag}": "..."}}.')
    name = document[tag]
    if name not in kinds:
        raise InputError(f"Unknown {tag} {name[:40]!r}. {suggest(name, kinds)}")
    values = {key: value for key, value in document.items() if key != tag}
    _check_keys(name, kinds[name], values)
    try:
        message: M = _adapter(kinds[name]).validate_python(values)
    except ValidationError as error:
        raise InputError(f"{name}: {first_problem(error)}") from None
    return message


def _check_keys(name: str, kind: type[M], values: Mapping[str, object]) -> None:
    known = {field.name: field for field in fields(kind)}
    for key in values.keys() - known.keys():
        hint = suggest(key, known) if known else "It takes none."
        raise InputError(f"{name}: unknown field {key[:40]!r}. {hint}")
    for key, field in known.items():
        if key not in values and field.default is MISSING:
            raise InputError(f"{name}: the field '{key}' is missing.")


@cache
def _adapter(kind: type) -> "TypeAdapter[Any]":
    from pydantic import TypeAdapter

    return TypeAdapter(kind)
