"""The manual names all that users can use, and its links, commands and paths exist."""

import re
from pathlib import Path

import pytest
from typer.main import get_command

from aed.cli.app import build_app
from aed.rescue import CprProtocol, Profile
from devices.commands import COMMANDS
from devices.events import EVENTS, DisarmReason, FaultName, StateName
from devices.prompts import PromptId
from scenarios.script import list_scenarios

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FENCED = re.compile(r"^ *```(\w*)\n(.*?)^ *```", re.DOTALL | re.MULTILINE)
AED = get_command(build_app())

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def prose(page):
    return FENCED.sub("", page.read_text(encoding="utf-8"))


def code(page):
    """What the page sets in backticks, and each line of its shell examples."""
    pieces = [" ".join(span.split()) for span in re.findall(r"`([^`]+)`", prose(page))]
    for language, block in FENCED.findall(page.read_text(encoding="utf-8")):
        if language in ("sh", "console"):
            pieces += [line.partition("#")[0] for line in block.replace("\\\n", " ").splitlines()]
    return pieces


def anchors(page):
    """The headings, as GitHub turns them into anchors."""
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def leads_somewhere(page, link):
    path, _, anchor = link.partition("#")
    target = page.parent / path if path else page
    return target.exists() and (not anchor or anchor in anchors(target))


def flags(command):
    names = [name for each in command.params for name in (*each.opts, *each.secondary_opts)]
    return {"--help", *names}


def unknown_words(line):
    """The command or the flags that `aed` would refuse, if the line calls it."""
    call = re.search(r"(?:^|\$ |=\S+ |sudo |bin/|Scripts\\)aed ([^|>&;]*)", line)
    if not call:
        return []
    words = call[1].split()
    command = AED
    if words and words[0][0].islower():
        if words[0] not in AED.commands:
            return words[:1]
        command = AED.commands[words[0]]
    return [word for word in words if re.match(r"--?[a-z]", word) and word not in flags(command)]


@pytest.mark.parametrize(
    ("page", "names"),
    [
        ("rescue.md", [*EVENTS, *StateName, *DisarmReason, *FaultName, *PromptId]),
        ("rescue.md", [*Profile.model_fields, *CprProtocol.model_fields]),
        ("console.md", [*COMMANDS]),
        ("scenarios.md", [each.name for each in list_scenarios()]),
        ("../README.md", [f"aed {name}" for name in AED.commands]),
    ],
)
def test_every_name_is_documented(page, names):
    text = (ROOT / "docs" / page).read_text(encoding="utf-8")
    assert [name for name in names if f"`{name}`" not in text] == []


def test_the_readme_leads_to_every_page():
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in prose(PAGES[0])] == []


@each_page
def test_every_local_link_leads_to_a_file_and_its_heading(page):
    links = re.findall(r'(?:\]\(|src=")(?!https?:)([^)"]+)', prose(page))
    assert [link for link in links if not leads_somewhere(page, link)] == []


@each_page
def test_every_command_shown_exists_and_takes_its_flags(page):
    assert [(line, unknown_words(line)) for line in code(page) if unknown_words(line)] == []


@pytest.mark.parametrize(
    ("line", "unknown"),
    [
        ("aed recods -o out", ["recods"]),
        ("$ aed forget --fast --yes", ["--fast"]),
        ("AED_TOKEN=secret .venv/bin/aed --stations 8", ["--stations"]),
        ("aed evaluate vfdb --snr -6 | head -n 3", []),
    ],
)
def test_a_wrong_command_or_flag_would_be_noticed(line, unknown):
    assert unknown_words(line) == unknown


@each_page
def test_every_flag_named_alone_belongs_to_a_command_or_a_tool(page):
    known = set().union(*map(flags, [AED, *AED.commands.values()]))
    for script in [ROOT / "deploy" / "install.sh", *(ROOT / "tools").rglob("*.py")]:
        known.update(re.findall(r"--[a-z][\w-]*", script.read_text(encoding="utf-8")))
    pieces = [piece for piece in code(page) if piece.startswith("--")]
    assert {flag for piece in pieces for flag in re.findall(r"--[a-z][\w-]*", piece)} <= known


@each_page
def test_every_source_file_and_tool_named_exists(page):
    text = "\n".join(code(page))
    paths = re.findall(r"^(?:aed|devices|scenarios|tools|tests|deploy)/[a-z_./]*$", text, re.M)
    tools = [name.replace(".", "/") for name in re.findall(r"-m (tools[\w.]+)", text)]
    missing = [
        name
        for name in paths + tools
        if not any((ROOT / (name + end)).exists() for end in ("", ".py"))
    ]
    assert missing == []
