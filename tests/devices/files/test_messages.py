import json

import pytest

from devices.commands import Pause, SetRhythm, parse_command
from devices.errors import InputError
from devices.events import Disarm, DisarmReason, Input, Prompt, Shock, parse_event
from devices.prompts import PromptId


@pytest.mark.parametrize(
    "event",
    [
        Prompt(31.2, PromptId.SHOCK_ADVISED, "Shock advised.", 1.2),
        Shock(40.0, 150),
        Disarm(3.0, DisarmReason.TIMEOUT),
        Input(1.0, SetRhythm("vt", rate=180.0)),
        Input(2.0, Pause()),
    ],
)
def test_an_event_survives_json(event):
    assert parse_event(json.loads(json.dumps(event.to_json()))) == event


@pytest.mark.parametrize(
    ("document", "reason"),
    [
        ([], "Expected an object"),
        ({"command": "paws"}, "Unknown command"),
        ({"command": "set_rhythm"}, "'rhythm' is missing"),
        ({"command": "set_rhythm", "rhythm": "vff"}, "rhythm: .*Did you mean 'vf'"),
        ({"command": "set_rhythm", "rhythm": "vt", "rates": 1}, "Did you mean 'rate'"),
        ({"command": "set_rhythm", "rhythm": "vt", "rate": float("nan")}, "from 10 to 350"),
        ({"command": "pause", "now": True}, "takes none"),
    ],
)
def test_a_bad_command_is_refused_with_its_reason(document, reason):
    with pytest.raises(InputError, match=reason):
        parse_command(document)
