"""What a page may choose for a station before a run: its options, its learners, its scenario."""

from dataclasses import replace
from typing import Annotated, TypeVar

import segno
from pydantic import AfterValidator, ConfigDict, Field, ValidationError

from aed.console.stream import Document
from aed.session.register.classbook import TEAM_SIZE
from aed.session.register.roster import MAX_LEARNERS
from aed.station.runner import Engine
from aed.view.options import library_menu, option_values, options_form, with_options
from aed.words import words
from devices.commands import MAX_TEXT_LENGTH
from devices.errors import InputError
from devices.files.config import Settings
from devices.files.textfile import printable
from devices.files.validation import first_problem

S = TypeVar("S", bound=Settings)

LearnerName = Annotated[
    str,
    Field(max_length=MAX_TEXT_LENGTH),
    AfterValidator(
        lambda name: " ".join(printable(name.encode(errors="replace").decode()).split())
    ),
]


class StationChoices(Settings):
    """The body of `POST api/options`. Every other key is a class option."""

    model_config = ConfigDict(extra="allow")

    learners: list[LearnerName] | None = Field(None, max_length=TEAM_SIZE)  # several are a team
    roster: list[LearnerName] | None = Field(None, max_length=MAX_LEARNERS)


def parse_body(model: type[S], document: object) -> S:
    try:
        return model.model_validate(document)
    except ValidationError as error:
        raise InputError(first_problem(error, model)) from None


def choices_json(engine: Engine, own_sheet: str) -> Document:
    setup, _ = engine.setup, words(engine.setup.language)
    return {
        "options": options_form(_, own_sheet),
        "values": option_values(setup),
        "library": library_menu(engine.scenarios, _),
        "goal": next(
            (_(card.goal) for card in engine.scenarios if card.name == setup.scenario), ""
        ),
        "learner": setup.learner,
    }


def choose(engine: Engine, document: object, own_sheet: str) -> None:
    """Take choices for the next run. A run that still waits at 0:00 is that run."""
    choices = parse_body(StationChoices, document)
    setup = with_options(engine.setup, choices.model_extra or {}, own_sheet)
    if choices.learners is not None:
        names = tuple(filter(None, choices.learners))
        setup = replace(setup, learner=", ".join(names), team=names if len(names) > 1 else ())
    setup.run_settings()  # a bad team is refused now, and not at the next run
    if choices.roster is not None:
        engine.roster = tuple(choices.roster)
    if setup != engine.setup and engine.status and engine.status.waiting:
        engine.load(setup, start=False)
    engine.setup = setup


def join_card(url: str) -> Document:
    """Return a learner's address with its QR code, as a picture that a page can show."""
    return {"url": url, "qr": segno.make_qr(url).svg_data_uri(scale=4, light="#fff")}
