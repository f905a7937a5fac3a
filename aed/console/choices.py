"""What a page may choose for a station before a run: its options, its learners, its scenario."""

from typing import Annotated, TypeVar

import segno
from pydantic import AfterValidator, ConfigDict, Field, ValidationError

from aed.console.stream import Document
from aed.session.register.cohort import TEAM_SIZE
from aed.session.register.lineup import Lineup
from aed.session.register.roster import MAX_LEARNERS
from aed.station.runner import Engine
from aed.view.options import (
    card_named,
    carried_over_text,
    library_menu,
    misfits,
    option_values,
    options_form,
    unfit_sheets,
    with_options,
)
from aed.words import words
from aed.words.names import checked_name
from devices.errors import InputError
from devices.files.config import Settings
from devices.files.validation import first_problem

S = TypeVar("S", bound=Settings)

LearnerName = Annotated[str, AfterValidator(checked_name)]


class StationChoices(Settings):
    """The body of `POST api/options`. Every other key is a class option."""

    model_config = ConfigDict(extra="allow")

    learners: list[LearnerName] | None = Field(None, max_length=TEAM_SIZE)  # several are a team
    roster: list[LearnerName] | None = Field(None, max_length=MAX_LEARNERS)


def parse_body(model: type[S], document: object) -> S:
    try:
        return model.model_validate(document)
    except ValidationError as error:
        if isinstance(cause := error.errors()[0].get("ctx", {}).get("error"), InputError):
            raise cause from None  # it is worded for the page already
        raise InputError(first_problem(error, model)) from None


def choices_json(engine: Engine, own_sheet: str) -> Document:
    setup, _ = engine.setup, words(engine.setup.language)
    card = card_named(setup.scenario, engine.scenarios)
    return {
        "options": options_form(_, own_sheet, unfit_sheets(card, [setup])),
        "misfits": " ".join(misfits(card, setup, _)),
        "values": option_values(setup),
        "library": library_menu(engine.scenarios, _),
        "goal": _(card.goal) if card else "",
        "learner": setup.learner,
        "carried_over": carried_over_text(setup, engine.carried_over),
    }


def choose(engine: Engine, document: object, own_sheet: str, *, keep: bool = False) -> None:
    """Take choices for the next run. A run that still waits at 0:00 is that run.

    With `keep`, a lone station has the options again at its next start.
    """
    choices = parse_body(StationChoices, document)
    options, names = choices.model_extra or {}, list(filter(None, choices.learners or ()))
    # A bad option or team is refused now, with nothing changed, and not at the next run.
    with_options(engine.setup, options, own_sheet).for_learners(names).run_settings()
    if choices.roster is not None:
        engine.roster = choices.roster
    if choices.learners is not None:
        engine.put_on(names)
    engine.change(lambda setup: with_options(setup, options, own_sheet))
    engine.carried_over = tuple(key for key in engine.carried_over if key not in options)
    if keep and options and engine.keeps_options and engine.sessions_dir:
        values = option_values(engine.setup)
        Lineup.keep_options(engine.sessions_dir, {key: values[key] for key in options})


def join_card(url: str) -> Document:
    """Return a learner's address with its QR code, as a picture that a page can show."""
    return {"url": url, "qr": segno.make_qr(url).svg_data_uri(scale=4, light="#fff")}
