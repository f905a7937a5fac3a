from unicodedata import normalize

import numpy as np
import pytest

from aed.rescue.catalogue import (
    SHIPPED,
    URGENT,
    URGENT_LIMIT_S,
    estimate_length_s,
    languages,
    load_catalogue,
)
from devices.audio.wav import RATE_HZ, clip_length_s, read_clip, write_clip
from devices.errors import InputError
from devices.prompts import PromptId
from tools.render_voice import BRIEF

CODES = ["en", "de", "es", "fr", "ko", "zh"]


@pytest.fixture
def add(user_dir):
    def add(code, script=None, encoding="utf-8", **lengths_s):
        folder = user_dir / "voices" / code
        folder.mkdir(parents=True)
        if script is not None:
            (folder / "prompts.toml").write_text(script, encoding=encoding)
        for prompt, length_s in lengths_s.items():
            write_clip(folder / f"{prompt}.wav", np.full(round(length_s * RATE_HZ), 0.1))
        return folder

    return add


def test_six_languages_ship_with_english_first():
    assert list(languages()) == CODES
    assert languages()["ko"] == "한국어"


@pytest.mark.parametrize("code", CODES)
def test_every_prompt_has_its_own_words_and_a_clip_that_starts_at_once(code, caplog):
    catalogue = load_catalogue(code)
    assert len({line.text for line in catalogue.values()}) == len(PromptId)
    for line in catalogue.values():
        assert line.clip.parent == SHIPPED / code
        assert line.length_s == pytest.approx(clip_length_s(line.clip), abs=0.006)
        assert np.abs(read_clip(line.clip)[: RATE_HZ // 5]).max() > 0.005
    assert not caplog.text


@pytest.mark.parametrize("code", CODES)
def test_urgent_prompts_and_corrections_are_short(code):
    lengths_s = {prompt: clip_length_s(line.clip) for prompt, line in load_catalogue(code).items()}
    assert max(lengths_s[prompt] for prompt in URGENT) < 1.8
    assert max(lengths_s[prompt] for prompt in BRIEF) < 1.5


def test_a_clip_dropped_into_a_folder_replaces_the_shipped_one(add):
    folder = add("es", start_cpr=1.25)
    line = load_catalogue("es")[PromptId.START_CPR]
    assert (line.text, line.length_s, line.clip.parent) == ("Inicie la RCP.", 1.25, folder)
    assert languages()["es"] == "Español"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_new_language_needs_only_a_folder(add, encoding):
    add("pt", 'name = "Português"\nbased_on = "es"\n[text]\nstart_cpr = "Inicie já."', encoding)
    catalogue = load_catalogue("pt")
    assert languages()["pt"] == "Português"
    assert catalogue[PromptId.START_CPR].text == "Inicie já."
    assert catalogue[PromptId.STOP_CPR] == load_catalogue("es")[PromptId.STOP_CPR]


def test_new_words_never_play_the_old_clip_and_get_an_estimated_length(add):
    add("en", '[text]\ncall_for_help = "Call 112 now, and send someone for an AED."')
    line = load_catalogue()[PromptId.CALL_FOR_HELP]
    assert line.clip is None
    assert 2 < line.length_s < 4


def test_composed_and_decomposed_letters_last_as_long():
    assert estimate_length_s(normalize("NFD", "성인 모드, já")) == estimate_length_s(
        "성인 모드, já"
    )


def test_a_long_clip_cannot_hold_up_cpr(add, caplog):
    add("en", shock_delivered=4)
    assert load_catalogue()[PromptId.SHOCK_DELIVERED].length_s == URGENT_LIMIT_S
    assert "may be cut off" in caplog.text


@pytest.mark.parametrize(
    ("file", "warning"),
    [
        ("start_cpr.wav", "cannot be played"),
        ("start-cpr.wav", "Did you mean 'start_cpr'?"),
        ("start_cpr.m4a", "Save it as a WAV"),
    ],
)
def test_a_clip_that_cannot_be_used_is_named_and_the_prompt_stays(add, caplog, file, warning):
    (add("en") / file).write_bytes(b"not sound")
    assert load_catalogue()[PromptId.START_CPR].length_s > 0.5
    assert warning in caplog.text


@pytest.mark.parametrize(
    ("script", "message"),
    [
        ('[text]\nstart_crp = "Go."', r"prompts.toml:2:.*Did you mean 'start_cpr'"),
        ('[text]\nstart_cpr = " "', r"prompts.toml:2:"),
        ('\nbased_on = "ess"', r"prompts.toml:2:.*Did you mean 'es'"),
        ("version = 2", r"prompts.toml:1: version"),
    ],
)
def test_a_mistake_is_told_with_its_line_and_spoils_no_other_language(add, script, message):
    add("mine", script)
    with pytest.raises(InputError, match=message):
        load_catalogue("mine")
    assert list(languages()) == CODES


@pytest.mark.parametrize("code", ["xx", "../voices/en", ""])
def test_an_unknown_language_is_refused(code):
    with pytest.raises(InputError, match="Unknown language"):
        load_catalogue(code)
