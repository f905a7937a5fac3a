"""Numbers that a scenario leaves to the seed, as in `rate = [100, 130]`."""

from typing import TypeVar

from pydantic import BaseModel, ValidatorFunctionWrapHandler, WrapValidator

from scenarios.patient.streams import Rng

M = TypeVar("M", bound=BaseModel)


class Range(float):
    """A number yet to be drawn. Until then it counts as the least that it can be."""

    most: float


def most(value: float) -> float:
    return value.most if isinstance(value, Range) else value


def drawn(table: M, rng: Rng) -> M:
    """The table with a number in place of each of its own ranges. With none, nothing is drawn."""
    numbers = {key: rng.uniform(each, each.most) for key, each in table if isinstance(each, Range)}
    return table.model_copy(update=numbers) if numbers else table


def _read(value: object, check: ValidatorFunctionWrapHandler) -> object:
    if not isinstance(value, list):
        return check(value)
    if len(value) != 2:
        raise ValueError("Should be one number, or a range of two: [least, most].")
    least, greatest = map(check, value)
    if least > greatest:
        raise ValueError(f"A range is [least, most]: write [{greatest:g}, {least:g}].")
    span = Range(least)
    span.most = greatest
    return span


OR_RANGE = WrapValidator(_read)
