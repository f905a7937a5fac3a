"""The catalogues hold every message that the product shows, and no other."""

import gettext
import io
import re
import tomllib

import pytest
from aiohttp.test_utils import TestClient, TestServer
from babel.messages import Catalog, Message
from rich.cells import cell_len
from textual.content import Content

from aed.console.guard import WRONG_TOKEN, guarded_app
from aed.reasons import Reason, Why
from aed.rescue.catalogue import languages
from aed.tui.screens.help import MANUAL
from aed.view.controls import BREATHING, RHYTHMS
from aed.view.options import class_options
from aed.words import NC_, words
from aed.words.reasons import reason_text
from tools import words as tool

PATHS = tool.catalogue_paths()
MEND = "Run make words, as docs/voices.md tells."
each_language = pytest.mark.parametrize("language", PATHS)


@pytest.fixture(scope="module")
def marked():
    return {tool.key(message) for message in tool.marked_messages() if message.id}


@pytest.fixture(scope="module")
def catalogues():
    return {language: tool.read_catalogue(path) for language, path in PATHS.items()}


def messages(catalogue):
    return [message for message in catalogue if message.id]


def test_every_spoken_language_has_a_catalogue():
    assert {"en", *PATHS} == set(languages())


def test_each_catalogue_has_every_message_and_no_other(marked, catalogues):
    for language, catalogue in catalogues.items():
        translated = {tool.key(each) for each in messages(catalogue) if tool.is_translated(each)}
        assert not marked - translated, f"Missing in {language}. {MEND}"
        assert not set(map(tool.key, messages(catalogue))) - marked, f"Unused in {language}. {MEND}"


def test_each_translation_has_its_messages_fields(catalogues):
    every = [message for catalogue in catalogues.values() for message in messages(catalogue)]
    assert [message.string for message in every if not tool.has_the_same_fields(message)] == []


def test_the_compiled_catalogues_are_up_to_date(catalogues):
    def contents(compiled):
        entries = gettext.GNUTranslations(io.BytesIO(compiled))._catalog
        return {key: text for key, text in entries.items() if key}

    for language, catalogue in catalogues.items():
        shipped = PATHS[language].with_suffix(".mo").read_bytes()
        assert contents(shipped) == contents(tool.compiled(catalogue)), MEND


@pytest.mark.parametrize("wrong", ["{segundos} s", "s", "{seconds s", "{seconds} {}"])
def test_a_wrong_field_is_noticed(wrong):
    assert not tool.has_the_same_fields(Message("{seconds} s", wrong))


def test_what_is_missing_can_be_filled_in_and_given_back(tmp_path):
    path = tmp_path / "nl" / "LC_MESSAGES" / "aed.po"
    path.parent.mkdir(parents=True)
    path.touch()
    template, used_in = Catalog(), [("screen.py", None)]
    template.add('Say "go"', locations=used_in)
    template.add("Done", locations=used_in, context="button")
    template.add(("{count} try", "{count} tries"), locations=used_in)
    blanks = tomllib.loads(tool.missing_as_toml({"nl": tool.update(path, template, {})}))
    texts = 'Zeg "ga"', "Klaar", ["{count} poging", "{count} pogingen"]
    given = {key: {"nl": text} for key, text in zip(blanks, texts, strict=True)}
    assert tool.missing_as_toml({"nl": tool.update(path, template, given)}) == ""
    made = gettext.translation("aed", tmp_path, ["nl"])
    assert made.pgettext("button", "Done") == "Klaar"
    assert made.ngettext("{count} try", "{count} tries", 2) == "{count} pogingen"


@each_language
def test_the_help_screen_names_the_same_keys(language):
    def keys(text):
        return re.findall(r"\[b\]([A-Z])\[/\]", text)

    assert keys(words(language)(MANUAL)) == keys(MANUAL)
    assert "[" not in Content.from_markup(words(language)(MANUAL)).plain


@each_language
def test_what_cannot_wrap_fits_a_terminal_of_80_columns(language, catalogues):
    def used_in(path):
        return [m.id for m in messages(catalogues[language]) if (path, None) in m.locations]

    room = (
        (78, used_in("aed/view/screen.py")),
        (9, used_in("aed/tui/draw/traces.py")),
        (12, [*RHYTHMS.values(), *BREATHING.values()]),
        (11, [option.label for option in class_options().values() if option.choices]),
    )
    shown = [(columns, words(language)(text)) for columns, texts in room for text in texts]
    assert [text for columns, text in shown if cell_len(text) > columns] == []


def test_one_english_text_can_have_two_meanings():
    volume = NC_("volume", "Softer")
    assert (words("de")(volume), words("de")("Softer")) == ("Leiser", "Weniger tief")
    assert words("en")(volume) == "Softer"


@pytest.mark.parametrize(
    ("language", "written"),
    [
        ("en", ("2026-03-04 09:05", "2.5", "80%")),
        ("de", ("04.03.2026 09:05", "2,5", "80 %")),
        ("zh", ("2026年03月04日 09:05", "2.5", "80%")),
    ],
)
def test_dates_and_figures_follow_the_language(language, written):
    _ = words(language)
    assert (_.date("2026-03-04T09:05:59+01:00"), _.figure("2.5"), _.percent(0.8)) == written


async def test_a_page_is_refused_in_its_language_and_a_script_in_english():
    async with TestClient(TestServer(guarded_app("token", {}))) as client:

        async def refusal(headers):
            return (await (await client.get("/api/state", headers=headers)).json())["error"]

        assert (await refusal({"Accept-Language": "de-AT,en"})).startswith("Das Token fehlt")
        assert await refusal({}) == await refusal({"Accept-Language": "*"}) == WRONG_TOKEN


def test_a_reason_keeps_its_figures_and_an_unknown_one_stays_as_it_is():
    given = Reason(Why.VF_OR_VT, amplitude_mv=0.4)
    assert reason_text(given, words("es")) == "FV o TV de 0,40 mV"
    assert reason_text("VF or VT of 0.45 mV", words("es")) == "FV o TV de 0,45 mV"
    assert reason_text("chip 2.1 says {no}", words("es")) == "chip 2.1 says {no}"
