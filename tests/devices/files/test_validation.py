"""A mistake that pydantic finds is told in plain words, with its place and its limit."""

from typing import Literal

import pytest
from pydantic import AwareDatetime, Field, ValidationError

from devices.files.config import Settings
from devices.files.validation import first_problem


class Bed(Settings):
    rate: float = Field(gt=0, le=300)


class Ward(Settings):
    name: str = Field("A", min_length=1, max_length=5)
    beds: list[Bed] = Field([], max_length=2)
    nurses: int = Field(1, ge=1, lt=10)
    kind: Literal["adult", "child"] = "adult"
    floor: Literal[1, 2] = 1
    is_open: bool = True
    pressure: tuple[int, int] = (120, 80)
    door: int | list[int] = 1
    opened: AwareDatetime | None = None


@pytest.mark.parametrize(
    ("document", "problem"),
    [
        ('{"beds": [{"rate": 999}]}', "beds.0.rate: Should be at most 300, not 999."),
        ('{"beds": [{"rate": 0}]}', "beds.0.rate: Should be more than 0, not 0."),
        ('{"beds": [{"rate": "fast"}]}', "beds.0.rate: Should be a number, not 'fast'."),
        ('{"beds": [{"rate": NaN}]}', "beds.0.rate: Should be a finite number, not nan."),
        ('{"beds": [{}]}', "beds.0: The key 'rate' is missing: add it."),
        ('{"beds": [{"rate": 1, "rat": 1}]}', "beds.0.rat: Unknown key. Did you mean 'rate'?"),
        ('{"beds": [{}, {}, {}]}', "beds: Should have at most 2 entries, not 3."),
        ('{"beds": true}', "beds: Should be a list, not true."),
        ('{"nurses": 0}', "nurses: Should be at least 1, not 0."),
        ('{"nurses": 10}', "nurses: Should be less than 10, not 10."),
        ('{"nurses": 1.5}', "nurses: Should be a whole number, not 1.5."),
        ('{"name": ""}', "name: Should have at least 1 character, not 0."),
        ('{"name": "Cardiology"}', "name: Should have at most 5 characters, not 10."),
        ('{"name": null}', "name: Should be text in quotes, not null."),
        ('{"kind": "chlid"}', "kind: Unknown value 'chlid'. Did you mean 'child'?"),
        ('{"floor": 3}', "floor: Should be 1 or 2, not 3."),
        ('{"is_open": []}', "is_open: Should be true or false."),
        ('{"pressure": [90]}', "pressure.1: Entry 2 of the list is missing: add it."),
        ('{"door": "left"}', "door: Should be a whole number, not 'left'."),
        (
            '{"opened": "today"}',
            "opened: Should be a date and time, as in 2025-01-31T09:30:00+01:00, not 'today'.",
        ),
        ("[]", "Should be a table of keys and values."),
        ("{", "Not valid JSON: EOF while parsing an object at line 1 column 1."),
    ],
)
def test_a_problem_names_the_place_and_the_limit(document, problem):
    with pytest.raises(ValidationError) as caught:
        Ward.model_validate_json(document)
    assert first_problem(caught.value, Ward) == problem
