"""Who needs the instructor's help, and why."""

from dataclasses import dataclass

from aed.monitor.observation import Pads
from aed.rescue.protocol import MAX_PAUSE_S, RATE_PER_MIN
from aed.session.debrief.needs import TIME_TO_NOTICE_S
from aed.station.status import Status
from aed.view.controls import is_plain, is_running
from aed.words import Words
from devices.events import DisarmReason, StateName

FIRST_CHECKS_S = 30.0  # to look for danger, a response and breathing, and to call for help
POWER_ON_S = 90.0
PADS_ON_S = 60.0
MONITOR_ON_S = 60.0
PRESS_S = 6.0
MISSED_SHOCK_SHOWN_S = 20.0
HANDS_OFF_S = 4.0


@dataclass(frozen=True)
class Concern:
    """One reason to walk over to a station."""

    id: str
    text: str
    urgent: bool = True  # the patient gets no care, or nobody can tell


def concerns(status: Status, _: Words) -> list[Concern]:
    """Return what is going wrong at a station now, the worst first."""
    is_lost = status.phone.state == "lost" and not status.ended
    found = [Concern("link_lost", _("Link lost"))] if is_lost else []
    if status.phone.page == "lost" and not (is_lost or status.ended):
        text = _("Link to the monitor lost") if status.manual else _("Link to the AED's phone lost")
        found.append(Concern("link_lost", text))
    if not is_running(status):
        return found
    patient, care = status.heard.patient, status.settings.care
    need = patient.need(care)
    if status.manual:
        found += _of_the_monitor(status, _)
    elif need == "breaths" and patient.accepts_cpr(care) and not status.heard.cued:
        need = "cpr"  # either would do, and no breaths have been marked
    if need != "cpr":
        found += _of_a_patient_with_a_pulse(status, _)
    elif not patient.called_off:
        found += [] if status.manual else _of_the_aed(status, _)
        found += [] if is_lost else _of_the_cpr(status, _)
    return sorted(found, key=lambda concern: not concern.urgent)


def _of_a_patient_with_a_pulse(s: Status, _: Words) -> list[Concern]:
    """Compressions are a concern exactly where the debrief would hold them against the learner."""
    patient, care = s.heard.patient, s.settings.care
    if not s.observation.cpr.active:
        return []
    if patient.accepts_cpr(care):
        return _of_the_technique(s, _)
    if patient.since_s is not None and s.t - patient.since_s < TIME_TO_NOTICE_S:
        return []
    return [Concern("not_needed", _("Compressing a patient who has a pulse"))]


def _of_the_aed(s: Status, _: Words) -> list[Concern]:
    in_state_s, disarm = s.t - s.heard.state_since_s, s.heard.disarm
    is_late = s.state is StateName.ARMED and in_state_s > PRESS_S
    was_missed = (
        disarm is not None
        and disarm.reason is DisarmReason.TIMEOUT
        and s.t - disarm.t < MISSED_SHOCK_SHOWN_S
    )
    if (is_late and not s.settings.profile.automatic) or was_missed:
        return [Concern("shock", _("Shock not pressed"))]
    needed_s = min(in_state_s, s.t - (s.heard.patient.since_s or 0.0))
    if s.state is StateName.OFF and needed_s > POWER_ON_S and s.settings.care != "compressions":
        return [Concern("power", _("AED not switched on"), urgent=False)]
    if s.state is StateName.AWAITING_PADS and needed_s > PADS_ON_S:
        return [Concern("pads", _("Pads not on"), urgent=False)]
    return []


def _of_the_monitor(s: Status, _: Words) -> list[Concern]:
    """A team needs its monitor for any patient. When to shock is its own decision."""
    if s.t - s.heard.state_since_s <= MONITOR_ON_S:
        return []
    if s.state is StateName.OFF:
        return [Concern("power", _("Monitor not switched on"), urgent=False)]
    if s.observation.pads is Pads.OFF:
        return [Concern("pads", _("Pads not on"), urgent=False)]
    return []


def _of_the_cpr(s: Status, _: Words) -> list[Concern]:
    cpr = s.observation.cpr
    may_compress = s.manual is not None and s.charge_share is not None  # until the team shocks
    if s.heard.hands_off_since_s is not None and not may_compress:
        is_touching = cpr.active and s.t - s.heard.hands_off_since_s > HANDS_OFF_S
        return [Concern("touching", _("Hands not off"))] if is_touching else []
    if s.settings.profile.compressor != "none":
        return []
    if cpr.sensor is not None and cpr.active:
        return _of_the_technique(s, _)
    if s.heard.cpr_marked and cpr.sensor is None:
        is_poor = s.heard.marked_good is False
        return [Concern("poor", _("Poor CPR"), urgent=False)] if is_poor else []
    last_s = s.settings.start_s + cpr.last_compression_s if cpr.last_compression_s else 0.0
    arrest_s = s.heard.patient.since_s or 0.0
    since_s = max(last_s, s.heard.cpr_due_s, arrest_s)
    idle_s = int(s.t - since_s)
    if idle_s <= (MAX_PAUSE_S if since_s > arrest_s else FIRST_CHECKS_S):
        return []
    if is_plain(s):
        return [Concern("unmarked", _("No CPR marked for {seconds} s", seconds=idle_s), False)]
    if not cpr.is_measured:
        return [Concern("unseen", _("CPR is not measured"), urgent=False)]
    return [Concern("stopped", _("No CPR for {seconds} s", seconds=idle_s))]


def _of_the_technique(s: Status, _: Words) -> list[Concern]:
    cpr, depth = s.observation.cpr, s.settings.protocol.depth_mm
    faults = (
        (cpr.depth_mm, depth, ("shallow", _("Too shallow")), ("deep", _("Too deep"))),
        (cpr.rate_per_min, RATE_PER_MIN, ("slow", _("Too slow")), ("fast", _("Too fast"))),
    )
    return [
        Concern(*(over if value > band.high else under), urgent=False)
        for value, band, under, over in faults
        if value is not None and not band.holds(round(value))
    ]
