"""The manual names everything that scripts and scenario authors can use, and its links lead on."""

import re
from pathlib import Path

import pytest

from aed.rescue import CprProtocol, Profile
from devices.commands import COMMANDS
from devices.events import EVENTS, DisarmReason, FaultName, StateName
from devices.prompts import PromptId

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize(
    ("page", "names"),
    [
        ("rescue.md", [*EVENTS, *StateName, *DisarmReason, *FaultName, *PromptId]),
        ("rescue.md", [*Profile.model_fields, *CprProtocol.model_fields]),
        ("console.md", [*COMMANDS]),
    ],
)
def test_every_name_is_documented(page, names):
    text = (ROOT / "docs" / page).read_text(encoding="utf-8")
    assert [name for name in names if f"`{name}`" not in text] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_local_link_leads_to_a_file(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
