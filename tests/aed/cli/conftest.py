import sys
from typing import NamedTuple

import pytest

from aed.cli.app import build_app


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def aed(capsys, caplog):
    """Runs a command in this process; what it logs counts as standard error."""

    def run(*arguments):
        caplog.clear()
        with pytest.raises(SystemExit) as exit:
            build_app()([str(argument) for argument in arguments], prog_name="aed")
        out, err = capsys.readouterr()
        return Outcome(exit.value.code, out, err + "\n".join(caplog.messages))

    return run


@pytest.fixture
def program():
    return [sys.executable, "-m", "aed"]
