from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from aed.assembly import Workbench, check_file
from aed.rescue import Setup
from aed.rescue.sheet import SHIPPED, sheet_from_file
from aed.session import load_sheet, shipped_sheets
from aed.words import words
from devices.errors import InputError
from devices.files.config import ConfigFile


def test_the_shipped_sheets_pass_the_check():
    names = ["lay-adult", "lay-child", "lay-infant", "bls-adult", "bls-infant"]
    names += ["als-leader", "als-pulse"]
    assert list(shipped_sheets()) == names
    assert {check_file(SHIPPED / f"{name}.toml") for name in names} == {"skills sheet"}


def test_a_sheet_of_an_earlier_release_is_still_translated():
    sheet = load_sheet(Path(__file__).parents[2] / "released/files/sheets-1/bls-infant.toml")
    assert [text for text in sheet.texts if words("de")(text) == text] == ["AED"]


def test_an_unknown_sheet_is_refused_with_the_nearest_name():
    with pytest.raises(InputError, match="Did you mean 'lay-adult'"):
        load_sheet("lay-adlut")


@pytest.mark.parametrize(
    ("steps", "cause"),
    [
        ('[[step]]\nid = "dept"', r"own.toml:3: .*needs a text. Did you mean 'depth'"),
        ('[[step]]\nid = "rate"\n[[step]]\nid = "rate"', r"own.toml:5: .*Two steps"),
        ('[[step]]\nid = "rate"\nrequired = false', "anyone would pass"),
        ('[[step]]\nid = "Wears gloves"', "small letters"),
        ('[[steps]]\nid = "rate"', "Did you mean 'step'"),
        ('tests_aed = false\n[[step]]\nid = "pads"', r"own.toml:4: .*'pads' needs the AED"),
        ("step = []", "anyone would pass"),
    ],
)
def test_a_mistake_in_a_sheet_is_named_with_its_line(tmp_path, steps, cause):
    path = tmp_path / "own.toml"
    path.write_text(f'title = "Own"\n{steps}', encoding="utf-8")
    with pytest.raises(InputError, match=cause):
        check_file(path)


KEYS = st.sampled_from(["title", "id", "text", "required", "age", "set_sizes", "step", "format"])
VALUES = st.sampled_from(['"rate"', '""', '"{x}"', "false", "1", "nan", "[]", "[30]", "[{}]"])
LINES = st.just("[[step]]") | st.builds("{} = {}".format, KEYS, VALUES)


@settings(max_examples=200, deadline=None, derandomize=True)
@given(st.lists(LINES, max_size=6), st.booleans())
def test_any_file_gives_a_sheet_that_can_be_failed_or_a_clear_refusal(lines, starts_well):
    text = "\n".join(['title = "T"\n[[step]]\nid = "depth"'] * starts_well + lines)
    try:
        sheet = sheet_from_file(ConfigFile.from_text(text, SHIPPED / "any.toml"))
    except InputError:
        return
    assert any(step.required for step in sheet.step)


PATIENT = 'title = "T"\n[[state]]\nname = "a"\nrhythm = "vf"\n'


@pytest.mark.parametrize(
    "lines",
    [
        'do = [{ command = "tick", skill = "hlep" }]',
        'on = [{ when = { event = "input", command = "tick", skill = "hlep" }, goto = "a" }]',
        '[expect]\nnever = [{ event = "input", command = "tick", skill = ["rate", "hlep"] }]',
        '[[input]]\ncommand = "tick"\nskill = "hlep"',
    ],
)
def test_a_mistyped_tick_in_a_scenario_is_refused_with_its_line(tmp_path, lines):
    (tmp_path / "s.toml").write_text(PATIENT + lines, encoding="utf-8")
    line = len((PATIENT + lines).splitlines())
    with pytest.raises(InputError, match=f"s.toml:{line}: .*Did you mean 'help'"):
        check_file(tmp_path / "s.toml")


def test_a_scenario_may_tick_a_step_of_its_own_sheet_and_warns_without_it(tmp_path, caplog):
    scenario, sheet = tmp_path / "s.toml", tmp_path / "own.toml"
    scenario.write_text(PATIENT + 'do = [{ command = "tick", skill = "gloves" }]', encoding="utf-8")
    sheet.write_text('title = "Own"\n[[step]]\nid = "gloves"\ntext = "Gloves"', encoding="utf-8")
    assert check_file(scenario, sheet) == "scenario"
    Workbench().from_scenario(Setup(str(scenario), sheet=str(sheet)))
    assert not caplog.messages
    Workbench().from_scenario(Setup(str(scenario)))
    assert "Unknown value 'gloves'" in caplog.text
