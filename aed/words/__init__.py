"""The catalogue of every word that a screen, a page or a report shows.

A message is written in English where it is used, and that text is its id in the gettext
catalogues under `locale/`, which `make words` keeps up to date. What the AED says aloud is apart,
in `aed.rescue.catalogue`.

    _ = words(language)
    _("Shock {number} of {joules} J", number=2, joules=150)

In a table, mark a message with `N_` or `NC_`, and translate it when it is shown. The texts of the
shipped scenarios, sheets and profiles need no mark, nor do the reasons in `aed.reasons`.
"""

import gettext
from collections.abc import Iterable
from functools import cache
from pathlib import Path

LOCALE = Path(__file__).parent / "locale"
DOMAIN = "aed"
END_OF_CONTEXT = "\x04"  # as gettext stores a message with a context


def N_(message: str) -> str:  # noqa: N802 - gettext's name for it
    """Mark a message in a table for translation. Whoever shows it translates it then."""
    return message


def NC_(context: str, message: str) -> str:  # noqa: N802 - gettext's name for it
    """Like `N_`, for an English text that means something else elsewhere."""
    return context + END_OF_CONTEXT + message


class Words:
    """Translates messages into one language. A message with no translation stays English."""

    def __init__(self, language: str) -> None:
        self.language = language
        self._catalogue = gettext.translation(DOMAIN, LOCALE, [language], fallback=True)

    def __call__(self, message: str, /, **fields: object) -> str:
        """Translate a message, and fill in its `{named}` fields."""
        text = self._catalogue.gettext(message).rpartition(END_OF_CONTEXT)[2] if message else ""
        return text.format(**fields) if fields else text

    def ngettext(self, one: str, many: str, count: int, /, **fields: object) -> str:
        """Translate a message whose form depends on a number, which fills in `{count}`."""
        return self._catalogue.ngettext(one, many, count).format(count=count, **fields)

    def figure(self, digits: str) -> str:
        """Give a number such as `2.5` the language's decimal mark."""
        whole, point, decimals = digits.partition(".")
        # Translators: a number, with your decimal mark.
        return self(N_("{whole}.{decimals}"), whole=whole, decimals=decimals) if point else whole

    def percent(self, share: float) -> str:
        """Write a share from 0 to 1 as a whole percentage."""
        return self(N_("{percent}%"), percent=round(100 * share))

    def date(self, iso: str) -> str:
        """Write an ISO 8601 date in the language's order, with the time of day if it has one."""
        year, month, day = iso[:4], iso[5:7], iso[8:10]
        # Translators: a date, in figures.
        date = self(N_("{year}-{month}-{day}"), year=year, month=month, day=day)
        return f"{date} {iso[11:16]}".rstrip()

    def listed(self, texts: Iterable[str]) -> str:
        """Join texts with the language's semicolon, since they may hold commas of their own."""
        # Translators: two items of a list, with your semicolon.
        return self(N_("{first}; {second}"), first="", second="").join(texts)

    def sentence(self, text: str) -> str:
        """End a text that is translated already with the language's full stop."""
        return self(N_("{sentence}."), sentence=text)


@cache
def words(language: str) -> Words:
    """Return the translator for a language code, such as `es`."""
    return Words(language)
