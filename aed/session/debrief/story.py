"""The account of a saved run."""

from aed.rescue.settings import RunSettings
from aed.rescue.sheet import Sheet
from aed.session.debrief.account import Account, Facts
from aed.session.debrief.phones import corrected_by_phones
from aed.session.debrief.spans import Span
from aed.session.reader import Session
from devices.channels import CPR_CHANNELS
from devices.ports import BLOCK_S, Channel


class Story(Account):
    """An account that also knows its session, for those who show it. No judge may use that part.

    Args:
        session: The run, ended or still under way.
        member: The one of its team to follow. None for whoever did the run.
    """

    def __init__(self, session: Session, member: str | None = None) -> None:
        self.events, facts = corrected_by_phones(session, _facts_of(session))
        super().__init__(self.events, facts, member)
        self.session = session

    # The way to the raw events, which an account keeps from its judges.
    of = Account._of
    inputs = Account._inputs
    states = Account._states
    while_in = Account._while_in

    @property
    def settings(self) -> RunSettings:
        return self.session.settings

    @property
    def is_replay(self) -> bool:
        """Whether the AED played a recording, whose people neither heard it nor got its shocks."""
        return self.settings.performer == "recording"

    @property
    def mistimed(self) -> list[Span]:
        """When the computer was behind real time, so that the run's clock went too slowly."""
        start_s, flags = self.settings.start_s, self.session.flags
        return self._while((start_s + each.block * BLOCK_S, each.cpr_mistimed) for each in flags)

    @property
    def sheet(self) -> Sheet | None:
        """The skills sheet, or None for practice. One for another kind of care does not count."""
        sheet = self.settings.sheet if self.settings.is_watched else None
        return sheet if sheet and sheet.care == self.settings.care else None


def _facts_of(session: Session) -> Facts:
    settings = session.settings
    return Facts(
        duration_s=session.duration_s,
        start_s=settings.start_s,
        protocol=settings.protocol,
        care=settings.care,
        has_cpr_channel=bool({Channel.REFERENCE, *CPR_CHANNELS} & settings.layout.channels),
        sensor_lost=[
            (settings.start_s + each.block * BLOCK_S, each.cpr_unseen or each.cpr_unreadable)
            for each in session.flags
        ],
        shocks_by_itself=settings.profile.automatic,
        has_compressor=settings.profile.compressor != "none",
        performer=settings.performer,
        team=settings.team,
        renamed=session.header.renamed,
        is_watched=settings.is_watched,
        max_joules=settings.profile.max_joules,
    )
