"""Keeps the catalogues of `aed.words` in step with the messages in the code and the library.

    python -m tools.words               # update and compile them, and print what is missing
    python -m tools.words missing.toml  # first take the translations in this file

What is missing is printed as TOML. Save it, fill it in, and give it back.
"""

import argparse
import io
import json
import sys
import tomllib
from collections.abc import Iterator
from pathlib import Path
from string import Formatter
from typing import TypeAlias

from babel.messages import Catalog, Message
from babel.messages.extract import extract_from_file
from babel.messages.mofile import write_mo
from babel.messages.pofile import read_po, write_po

from aed.reasons import Why
from aed.rescue.profile import BUILT_IN
from aed.rescue.profile_files import SHIPPED, read_profile
from aed.rescue.sheet import shipped_sheets
from aed.words import DOMAIN, LOCALE
from devices.channels import Channel
from devices.files.config import ConfigFile
from scenarios.script import LIBRARY, load_scenario

Text: TypeAlias = str | tuple[str, ...]  # a message, or each of its plural forms

ROOT = Path(__file__).parent.parent
KEYWORDS = {"_": None, "words": None, "N_": None, "NC_": ((1, "c"), 2), "ngettext": (1, 2)}
JINJA = {"silent": "false"}  # or a template that cannot be parsed would seem to have no words
EXTRACTORS = {".py": "python", ".html": "jinja2.ext:babel_extract"}


def marked_messages() -> Catalog:
    """Collect every message, with the files that use it."""
    template = Catalog()
    for message in (*_in_code(), *_in_data()):
        if message.id:
            template[message.id] = message  # merged with an earlier use
    return template


def _in_code() -> Iterator[Message]:
    for path in sorted((ROOT / "aed").rglob("*"), key=Path.as_posix):
        if method := EXTRACTORS.get(path.suffix):
            found = extract_from_file(method, path, KEYWORDS, ["Translators:"], JINJA)
            used_in = [(path.relative_to(ROOT).as_posix(), 0)]
            for _line, text, notes, context in found:
                yield Message(text, locations=used_in, auto_comments=notes, context=context)


def _in_data() -> Iterator[Message]:
    """Only shipped files count, whatever is in the user's own folders."""
    scenarios = [load_scenario(path) for path in sorted(LIBRARY.glob("*.toml"))]
    profiles = [read_profile(ConfigFile.read(path)) for path in sorted(SHIPPED.glob("*.toml"))]
    texts = {
        "scenarios/library": [text for scenario in scenarios for text in scenario.texts],
        "aed/rescue/sheets": [text for sheet in shipped_sheets().values() for text in sheet.texts],
        "aed/rescue/profiles": [*BUILT_IN.values(), *(each.description for each in profiles)],
        "aed/reasons.py": [code.value for code in Why],
        "devices/channels.py": [channel.label for channel in Channel],
    }
    return (Message(text, locations=[(path, 0)]) for path in texts for text in texts[path])


def catalogue_paths() -> dict[str, Path]:
    """Each language's `.po` file. An empty file starts a new language."""
    return {path.parts[-3]: path for path in sorted(LOCALE.glob(f"*/LC_MESSAGES/{DOMAIN}.po"))}


def read_catalogue(path: Path) -> Catalog:
    with path.open("rb") as file:
        return read_po(file, locale=path.parts[-3], abort_invalid=True)


def compiled(catalogue: Catalog) -> bytes:
    file = io.BytesIO()
    write_mo(file, catalogue)
    return file.getvalue()


def forms(text: Text | list[str] | None) -> tuple[str, ...]:
    return (text,) if isinstance(text, str) else tuple(text or ("",))


def key(message: Message) -> str:
    """What names a message in the TOML: its English, after `context|` if it has a context."""
    return "|".join(filter(None, (message.context, forms(message.id)[0])))


def is_translated(message: Message) -> bool:
    return all(forms(message.string)) and not message.fuzzy


def has_the_same_fields(message: Message) -> bool:
    """A `{field}` that is misspelt would stop a screen, and one left out would hide a figure."""

    def fields(text: str) -> set[str]:
        return {name for _text, name, _spec, _how in Formatter().parse(text) if name is not None}

    try:
        wanted = fields(forms(message.id)[-1])
        return all(fields(form) == wanted for form in forms(message.string) if form)
    except ValueError:  # a brace without its partner
        return False


def update(path: Path, template: Catalog, given: dict[str, dict[str, Text]]) -> Catalog:
    """Give a catalogue the template's messages and the new translations, and compile it."""
    language, catalogue = path.parts[-3], read_catalogue(path)
    template.creation_date = catalogue.creation_date
    catalogue.update(template, no_fuzzy_matching=True)
    for message in filter(lambda each: each.id, catalogue):
        message.flags &= {"fuzzy"}  # Babel takes "50 % of" for a printf format
        if text := given.get(key(message), {}).get(language):
            if message.pluralizable and len(forms(text)) != catalogue.num_plurals:
                sys.exit(f"{language}: {message.id!r} needs {catalogue.num_plurals} forms.")
            message.string, message.flags = text, set()
        if not has_the_same_fields(message):
            sys.exit(f"{language}: {message.string!r} must have the fields of {message.id!r}.")
    with path.open("wb") as file:
        write_po(file, catalogue, 0, sort_output=True, ignore_obsolete=True, include_lineno=False)
    path.with_suffix(".mo").write_bytes(compiled(catalogue))
    return catalogue


def missing_as_toml(catalogues: dict[str, Catalog]) -> str:
    """A table for each message that lacks a translation, with a blank for each such language."""
    tables: dict[str, list[str]] = {}
    for language, catalogue in catalogues.items():
        for message in catalogue:
            if message.id and not is_translated(message):
                name = json.dumps(key(message), ensure_ascii=False)
                blank = json.dumps([""] * catalogue.num_plurals if message.pluralizable else "")
                heading = f"[{name}]  # {message.locations[0][0]}"
                tables.setdefault(heading, []).append(f"{language} = {blank}\n")
    return "".join(f"{heading}\n{''.join(lines)}" for heading, lines in tables.items())


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("translations", nargs="?", type=Path, help="a TOML file, as printed")
    file = parser.parse_args().translations
    given = tomllib.loads(file.read_text(encoding="utf-8-sig")) if file else {}
    template = marked_messages()
    for text in sorted(given.keys() - map(key, template)):
        print(f"Nothing uses the message {text!r}.", file=sys.stderr)
    paths = catalogue_paths()
    missing = missing_as_toml({code: update(paths[code], template, given) for code in paths})
    sys.stdout.buffer.write(missing.encode())


if __name__ == "__main__":
    main()
