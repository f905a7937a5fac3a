"""What users call says what it does, and explains each of its arguments."""

import inspect
from importlib import import_module

import pytest

from tests.released.surface import public_modules


def lacks(name, thing):
    text = inspect.getdoc(thing) or ""
    if inspect.isclass(thing):
        if not vars(thing).get("__doc__") or text.startswith(f"{thing.__name__}("):
            yield f"{name}: a docstring"  # a dataclass makes one up from its fields
        for member, function in vars(thing).items():
            if not member.startswith("_") and inspect.isfunction(getattr(thing, member, None)):
                yield from lacks(f"{name}.{member}", inspect.unwrap(function))
    elif inspect.isfunction(thing):
        signature = inspect.signature(thing)
        if not text:
            yield f"{name}: a docstring"
        for argument in signature.parameters.keys() - {"self", "cls"}:
            if f"{argument}:" not in text.partition("Args:")[2]:
                yield f"{name}: {argument} under Args"
        returns = signature.return_annotation not in (None, "None")
        if returns and "Returns:" not in text and "Yields:" not in text:
            yield f"{name}: Returns"


@pytest.mark.parametrize("module_name", list(public_modules()))
def test_every_public_name_has_its_whole_contract(module_name):
    module = import_module(module_name)
    assert [gap for name in module.__all__ for gap in lacks(name, getattr(module, name))] == []
