"""Whatever stands in a user's file, it is read or refused with a message: never a traceback.

Each test spoils the words and values of a good file. Recordings, rosters and serial lines have
such tests beside their others.
"""

import json
import re
import shutil
from contextlib import suppress
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from aed.analysis.evaluation.segments import Database
from aed.console.classroom import read_class_file
from aed.rescue.profile_files import read_profile
from aed.rescue.sheet import SHIPPED, load_sheet
from aed.session import open_session
from aed.session.debrief.summary import debrief
from devices.errors import InputError
from devices.files.config import ConfigFile
from devices.hardware import load_hardware
from devices.network.batch import parse_batch
from devices.ports import Channel
from scenarios.script import load_scenario

FILES = Path(__file__).parent / "released" / "files"
SESSION = FILES / "session-2"
TOKEN = re.compile(r'"[^"\n]*"|\[[^\[\]\n]*\]|[-\w.]+')
STRAYS = [
    *("", "0", "-1", "0.5", "1e308", "-1e308", "1e999", "1e-320", "9" * 30, "9" * 5000, "nan"),
    *("inf", "true", "null", "[]", "[[]]", "[0, 0]", "[9, 1]", '[""]', "{}", "[{}]", "[" * 2000),
    *('""', '" "', '"."', '"\\u0000"', '"\\ud800"', '"{x}"', '"²"', f'"{"x" * 5000}"', '"', "\n"),
    *("x" * 140_000, "2024-03-01", '"0001-01-01T00:00:00+23:00"'),
]


def read_session(path):
    for name in ("samples.f32", "session.json", "events.jsonl", "sensors.jsonl"):
        if name != path.name:
            shutil.copy(SESSION / name, path.parent)
    session = open_session(path.parent)
    return session.samples, session.flags, debrief(session)


def read_batch(path):
    try:
        document = json.loads(path.read_text("utf-8"))
    except (ValueError, RecursionError):
        return None  # the server refuses it before the parser sees it
    return parse_batch(document, [Channel.ACC_Z])


def text_of(path):
    return path.read_text("utf-8")


FORMATS = {
    "scenario.toml": (text_of(FILES / "scenario-1.toml"), load_scenario),
    "profile.toml": (text_of(FILES / "profile-1.toml"), lambda p: read_profile(ConfigFile.read(p))),
    "hardware.toml": (text_of(FILES / "hardware-1.toml"), load_hardware),
    "class.toml": (text_of(FILES / "class-1.toml"), read_class_file),
    "sheet.toml": (text_of(SHIPPED / "lay-adult.toml"), load_sheet),
    "segments.csv": ("record,start_s,end_s,class\na,0,8,noise\n", lambda p: Database(p.parent)),
    "batch.json": ('{"t_s": [0, 0.02, 0.04], "acc_z": [1, 1.2, 0.9], "sender": "a"}', read_batch),
    "session.json": (text_of(SESSION / "session.json"), read_session),
    "events.jsonl": (text_of(SESSION / "events.jsonl"), read_session),
    "sensors.jsonl": (text_of(SESSION / "sensors.jsonl"), read_session),
}


def read(folder, name, edits):
    """Each edit is a token's place, and a stray text or the place of the token to put there."""
    text, reader = FORMATS[name]
    for place, stray in edits:
        if tokens := list(TOKEN.finditer(text)):
            token = tokens[place % len(tokens)]
            new = stray if isinstance(stray, str) else tokens[stray % len(tokens)][0]
            text = text[: token.start()] + new + text[token.end() :]
    (folder / name).write_text(text, "utf-8")
    return reader(folder / name)


@pytest.mark.parametrize("name", FORMATS)
def test_the_good_files_are_read(tmp_path, name):
    assert read(tmp_path, name, [])


PLACES = st.integers(0, 5000)


@pytest.mark.parametrize("name", FORMATS)
@settings(max_examples=40)
@given(edits=st.lists(st.tuples(PLACES, st.sampled_from(STRAYS) | PLACES), min_size=1, max_size=3))
def test_a_spoilt_file_is_read_or_refused(tmp_path_factory, name, edits):
    with suppress(InputError):
        read(tmp_path_factory.mktemp("spoilt"), name, edits)


def test_a_cell_without_end_in_a_list_of_segments_is_refused(tmp_path):
    with pytest.raises(InputError, match="line 2: field larger"):
        read(tmp_path, "segments.csv", [(4, "x" * 140_000)])


@pytest.mark.parametrize("key", ["depth_mm", "leaning_mm"])
def test_an_infinite_measurement_in_a_session_is_left_out(tmp_path, key):
    spoilt = re.sub(rf'("{key}": )[\w.]+', r"\g<1>1e999", FORMATS["events.jsonl"][0])
    (tmp_path / "events.jsonl").write_text(spoilt, "utf-8")
    assert (
        read_session(tmp_path / "events.jsonl")[-1].first_shock_s
        == debrief(open_session(SESSION)).first_shock_s
    )
