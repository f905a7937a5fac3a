from pathlib import Path
from typing import Literal

import pytest

from devices.errors import InputError
from devices.files.config import ConfigError, ConfigFile, Settings
from devices.files.textfile import printable, read_text
from devices.files.toml_lines import key_lines


class Trigger(Settings):
    goto: str
    after_s: float = 0


class Stage(Settings):
    rhythm: Literal["vf", "sinus"]
    on: tuple[Trigger, ...] = ()


class Script(Settings):
    title: str
    state: list[Stage]


TEXT = '''title = """two
lines with [brackets] and # no comment"""
[[state]]  # first
rhythm = "vf"
[[state]]
rhythm = 'sinsu'
on = [
  { goto = "a", after_s = 1.5 },
  { gotoo = "b" },
]
[state.extra]
"quoted key" = 1979-05-27 07:32:00
'''


def test_every_key_is_found_on_its_line():
    lines = key_lines(TEXT)
    assert lines["state", 0, "rhythm"] == 4
    assert lines["state", 1] == 5
    assert lines["state", 1, "on", 0, "after_s"] == 8
    assert lines["state", 1, "on", 1, "gotoo"] == 9
    assert lines["state", 1, "extra", "quoted key"] == 12


def test_all_mistakes_are_told_with_line_key_and_mend():
    with pytest.raises(ConfigError) as caught:
        ConfigFile.from_text(TEXT, Path("x.toml")).parse(Script)
    assert str(caught.value).splitlines() == [
        "x.toml:6: state.rhythm: Unknown value 'sinsu'. Did you mean 'sinus'?",
        "x.toml:9: state.on: The key 'goto' is missing: add it.",
        "x.toml:9: state.on.gotoo: Unknown key. Did you mean 'goto'?",
        "x.toml:11: state.extra: Unknown key. Choose from: on, rhythm.",
    ]


@pytest.mark.parametrize(
    ("line", "mend"),
    [
        ("title = \u201cVF\u201d", "straight quotes"),
        ("rate = 1,5", "with a point"),
        ("pulse = True", "lower case"),
        ("depth = 55 mm", "without its unit"),
        ("rhythm = vf", "needs quotes"),
        ('path = "C:\\data"', "single quotes"),
        ("```toml", "backticks"),
        ("rate: 3", "key = value"),
        ("seed = 2", "given twice"),
        ("[[seed]]", "double brackets"),
        ('briefing = "She\u2019s blue.\nGo."', "Close the quotes"),
        ('name = "a\u201d', "straight quotes"),
        ('briefing = "He shouts "help" and falls."', "quote within a text"),
        ('answers = {\n"Who?" = "Me"\n}', "on one line"),
        ("{\\rtf1\\ansi", "plain text"),
    ],
)
def test_a_syntax_error_names_its_line_and_mend(line, mend):
    with pytest.raises(ConfigError, match=f"x.toml:2: .*{mend}"):
        ConfigFile.from_text(f"seed = 1\n{line}\n", Path("x.toml"))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_text_reads_the_same_however_it_was_saved(tmp_path, encoding, newline):
    path = tmp_path / "saved.txt"
    path.write_bytes(f"Réanimation{newline}d'été{newline}".encode(encoding))
    assert read_text(path) == "Réanimation\nd'été\n"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-32", "cp1252"])
@pytest.mark.parametrize(
    "text",
    ["# a remark\n" * 20_000 + "Café\n", "200 µV at 30 °C\n", "The patient’s pulse\n"],
    ids=["a late accent", "units", "an apostrophe"],
)
def test_a_lone_sign_is_read_rightly_and_a_guess_is_owned_up_to(tmp_path, caplog, text, encoding):
    path = tmp_path / "saved.txt"
    path.write_bytes(text.encode(encoding))
    assert read_text(path) == text
    assert ("saved.txt is not in Unicode" in caplog.text) == (encoding == "cp1252")


@pytest.mark.parametrize(
    ("content", "cause"), [(b"PK\x03\x04\x00\x00 zip", "not plain text"), (b"#" * 2000, "limit")]
)
def test_what_is_no_small_text_file_is_refused(tmp_path, content, cause):
    path = tmp_path / "file"
    path.write_bytes(content)
    with pytest.raises(InputError, match=cause):
        read_text(path, max_bytes=1000)


def test_escape_codes_in_a_users_text_are_blanked():
    assert printable("a\x1b[2Jb\x9b\n한") == "a [2Jb  한"
