"""What differs between systems. Windows is only imitated here, by its name and its errors."""

import errno
import io
import subprocess
import sys
from pathlib import Path

import pytest

from aed.cli import system
from devices.acquisition.serial_port import _why
from devices.files import textfile


@pytest.fixture
def windows(monkeypatch):
    monkeypatch.delenv("PYTHONIOENCODING", raising=False)
    monkeypatch.setattr(textfile, "RETRIES_S", (0, 0, 0))
    monkeypatch.setattr(sys, "platform", "win32")


@pytest.mark.skipif(sys.platform == "win32", reason="it has no such limit")
def test_a_low_limit_on_open_files_is_raised_for_a_class():
    program = """
from resource import RLIMIT_NOFILE, getrlimit, setrlimit
from aed.cli.system import prepare_process
setrlimit(RLIMIT_NOFILE, (256, 1000))
prepare_process()
print(getrlimit(RLIMIT_NOFILE))
"""
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "(1000, 1000)\n"


def test_redirected_output_on_windows_is_utf_8_unless_the_user_chose(windows, monkeypatch):
    stream = io.TextIOWrapper(io.BytesIO(), "cp1252")
    assert system._encoding(stream) == "utf-8"
    monkeypatch.setenv("PYTHONIOENCODING", "cp1252")
    assert system._encoding(stream) == "cp1252"


def test_a_closed_pipe_on_windows_is_told_from_a_bad_file_name(windows, capsys):
    assert system.is_closed_pipe(OSError(errno.EINVAL, "Invalid argument"))
    assert not system.is_closed_pipe(OSError(errno.EINVAL, "Invalid argument", "what?.csv"))


@pytest.mark.parametrize(("refusals", "left"), [(3, "new"), (4, "old")])
def test_a_file_that_windows_holds_for_a_moment_is_still_replaced(
    tmp_path, windows, monkeypatch, refusals, left
):
    draft, path, replace, tries = tmp_path / "draft", tmp_path / "file", Path.replace, []
    draft.write_text("new")
    path.write_text("old")

    def held(source, target):
        tries.append(source)
        if len(tries) <= refusals:
            raise PermissionError
        replace(source, target)

    monkeypatch.setattr(Path, "replace", held)
    if left == "old":
        with pytest.raises(PermissionError):
            textfile.put_in_place(draft, path)
    else:
        textfile.put_in_place(draft, path)
    assert path.read_text() == left


@pytest.mark.parametrize(
    ("quoted", "cause"),
    [("FileNotFoundError(2, '')", "is the cable in"), ("PermissionError(13, '')", "in use")],
)
def test_a_serial_port_on_windows_names_its_cause(quoted, cause):
    assert cause in _why(OSError(f"could not open port 'COM3': {quoted}"))
