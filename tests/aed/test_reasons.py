"""A reason is a code with values, and its English is what released programs and files hold."""

import ast
import copy
import json
import pickle
from pathlib import Path

import numpy as np
import pytest

import aed
from aed.reasons import Reason, Why, as_reason
from aed.rhythm import analyse_rhythm

VALUES = {"rate": 140.0, "cutoff": 162.5, "amplitude_mv": 0.4, "size_mv": 1200.0}


def test_a_reason_is_its_english_to_json_and_keeps_its_code_in_a_copy():
    reason = Reason(Why.SLOW_VT, rate=139.6, cutoff=150.0)
    assert json.dumps(reason) == '"VT at 140 a minute, under the cut-off of 150"'
    for copied in (copy.deepcopy(reason), pickle.loads(pickle.dumps(reason))):
        assert (copied, copied.code) == (reason, Why.SLOW_VT)
        assert copied.values == {"rate": 139.6, "cutoff": 150}


@pytest.mark.parametrize("code", Why)
def test_saved_english_is_read_back_to_its_code_and_values(code):
    values = {name: value for name, value in VALUES.items() if f"{{{name}}}" in code.value}
    saved = json.loads(json.dumps(Reason(code, **values)))
    reason = as_reason(saved)
    assert (reason, reason.code, reason.values) == (saved, code, values)


@pytest.mark.parametrize("text", ["", "VT at {rate} a minute", "VT at 9 a minute, I think"])
def test_any_other_text_has_no_code(text):
    assert as_reason(text) is None


def test_the_analyser_gives_the_figure_unrounded():
    microvolts = 1000 * np.sin(2 * np.pi * 5 * np.arange(2000) / 250)
    verdict = analyse_rhythm(microvolts, 250)[-1]
    assert verdict.reason.code is Why.TOO_LARGE
    assert verdict.reason.values == {"size_mv": verdict.amplitude_mv}


def test_no_reason_in_the_source_is_a_bare_text():
    """It would have no code, and so no translation."""
    bare = [
        f"{path.name}:{node.lineno}"
        for package in ("rhythm", "oximetry", "monitor", "rescue")
        for path in (Path(aed.__file__).parent / package).glob("*.py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if names_a_reason(node) and any(map(is_text, ast.walk(node.value)))
    ]
    assert bare == []


def names_a_reason(node):
    if isinstance(node, ast.Assign):
        return getattr(node.targets[0], "id", "") == "reason"
    return isinstance(node, ast.keyword) and node.arg == "reason"


def is_text(node):
    return isinstance(node, ast.Constant) and isinstance(node.value, str) and node.value != ""
