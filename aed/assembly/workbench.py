"""Builds stations from a scenario, a recording or a saved session, on hardware or without."""

import logging
import secrets
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from aed.assembly.rehearsal import warm_up
from aed.monitor import Window
from aed.plugins import guarded
from aed.rescue import CprProtocol, Profile
from aed.rescue.catalogue import clips_of
from aed.rescue.profile_files import NO_FILE, resolve_profile, resolve_protocol
from aed.rescue.settings import RunSettings, ScenarioCard, Setup
from aed.rescue.sheet import tickable_steps
from aed.session.playback import Playback
from aed.session.reader import open_session
from aed.session.writer import SessionWriter
from aed.station import Station
from aed.station.loop import monitor_for
from aed.station.phone import Phone
from aed.station.runner import Engine
from devices.channels import CPR_CHANNELS
from devices.commands import Care, Command, OpenLid, PressShock, VirtualRescuer
from devices.events import Event, Input, Prompt
from devices.files.config import ConfigFile
from devices.files.textfile import printable
from devices.network import PhoneSensors
from devices.ports import Listener, Panel, Scene, Sensors
from devices.prompts import PromptId
from devices.treatments import GUIDELINES
from scenarios.checks import find_unknown_steps
from scenarios.script import Scenario, list_scenarios, load_scenario
from scenarios.world import Training, World

if TYPE_CHECKING:
    from devices.emit import Stage
    from devices.hardware import Rig
    from devices.recordings import Recording

log = logging.getLogger(__name__)

TEST_MODE_DEVICE = {"show_oximeter": False}  # its beep would give the pulse away
TEST_MODE_PROTOCOL = {"coaching": False, "metronome": False}


def build_station(
    scenario: str | Path,
    *,
    seed: int | None = None,
    virtual_rescuer: bool = True,
    device: Mapping[str, object] | None = None,
    protocol: Mapping[str, object] | None = None,
    analyser: Callable[[Window], object] | None = None,
    hardware: str | Path | None = None,
) -> Station:
    """Build a silent station that runs a scenario when it is stepped.

    Args:
        scenario: A name from `aed scenarios`, or the path of a scenario file.
        seed: Fixes the patient and the rescuer. None takes the scenario's own, or 0.
        virtual_rescuer: Whether a simulated rescuer follows the prompts. If not, you give commands.
        device: Settings that override the scenario's `[device]` table.
        protocol: Settings that override its `[protocol]` table.
        analyser: Your own function from a `Window` to advice, in place of the built-in analyser.
        hardware: A hardware file, or a shipped one by name. With real sensors, stepping keeps to
            real time. Closing the station releases the hardware.

    Returns:
        The station at 0 s.

    Raises:
        InputError: The scenario, the hardware or a setting cannot be used.
    """
    setup = Setup(
        str(scenario), seed, virtual_rescuer, device=device or {}, protocol=protocol or {}
    )
    workbench = Workbench(analyser=analyser)
    with ExitStack() as on_failure:
        if hardware is not None:
            from devices.hardware import load_hardware
            from devices.hardware.rig import OneRunRig

            described = load_hardware(hardware)
            if described.has_real_sensors:
                warm_up()
            workbench.rig = on_failure.enter_context(OneRunRig(described))
        station = workbench.from_scenario(setup)
        on_failure.pop_all()
    return station


def scenario_cards() -> list[ScenarioCard]:
    """List the library's scenarios and the user's own, as a picker shows them."""
    return [_card(each) for each in list_scenarios()]


def _card(scenario: Scenario) -> ScenarioCard:
    try:
        profile = resolve_profile(scenario.source, {})
    except ValueError:
        profile = Profile()  # the mistake is told when someone runs the scenario
    lesson = {**scenario.lesson, "care": _care(scenario, profile)}
    during_cpr = profile.analyses_during_cpr
    return ScenarioCard(scenario.name, scenario.title, analyses_during_cpr=during_cpr, **lesson)


def _care(scenario: Scenario, profile: Profile) -> Care:
    """The kind of lesson. It is `advanced` with a monitor-defibrillator, and only then."""
    if profile.is_manual:
        return "advanced"
    return "cpr_and_aed" if scenario.script.care == "advanced" else scenario.script.care


class Workbench:
    """Builds stations, and holds what outlives one: the hardware and the speaker.

    Args:
        hardware: A hardware file, or a shipped one by name. None is all virtual.
        session_dir: Where runs are saved. None saves nothing.
        fast: Silent, and with emulated chips driven by the station's steps.
        fresh_seeds: A scenario that has no seed differs in each run.
        analyser: A user's own rhythm analyser, for every station.
    """

    def __init__(
        self,
        *,
        hardware: str | None = None,
        session_dir: Path | None = None,
        fast: bool = True,
        fresh_seeds: bool = False,
        analyser: Callable[[Window], object] | None = None,
    ) -> None:
        self._analyser = guarded(analyser)
        self.rig: Rig | None = None
        self.session_dir = session_dir
        self._fast = fast
        self._fresh_seeds = fresh_seeds
        self._speaker: tuple[Mapping[PromptId, Path], Listener] | None = None
        self._opened = ExitStack()
        if hardware is not None:
            from devices import hardware as wiring

            self.rig = self._opened.enter_context(
                wiring.Rig(wiring.load_hardware(hardware), fast=fast)
            )
        self._opened.callback(self._close_speaker)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._opened.close()

    def engine(
        self, setup: Setup, cards: Sequence[ScenarioCard] = (), first: Scenario | None = None
    ) -> Engine:
        """Make an engine that offers `cards`. `first` is its first scenario, if read already."""
        unused = {setup.scenario: first}  # later runs read the file again: it may have been edited

        def build(chosen: Setup) -> Station:
            scenario = unused.pop(chosen.scenario, None) or load_scenario(chosen.scenario)
            is_gauged = scenario.script.sensors.cpr in ("depth", "force")
            if is_gauged and not chosen.demo and self.rig is None:
                scenario = _with_cpr_sensor(scenario, "accelerometer")  # as a phone is
            return self.from_scenario(chosen, scenario)

        engine = Engine(build, setup, cards, self.session_dir)
        engine.streams = self.rig.network_streams if self.rig else ()
        return engine

    def from_scenario(self, setup: Setup, scenario: Scenario | None = None) -> Station:
        """Build a station for the scenario that `setup` names, or for this one."""
        scenario = scenario or load_scenario(setup.scenario)
        profile, protocol = _resolve(scenario.source, setup)
        if not profile.is_manual and _card(scenario).care == "advanced":
            log.warning("%s is for a monitor-defibrillator, and runs on an AED.", scenario.name)
        drawn = secrets.randbelow(1_000_000) if self._fresh_seeds else 0
        seed = next(each for each in (setup.seed, scenario.seed, drawn) if each is not None)
        world = World(
            scenario,
            seed=seed,
            virtual_rescuer=setup.demo,
            training=_training(protocol, profile),
            cpr_sensor=setup.cpr_sensor and (self.rig is None or self.rig.hardware.has_cpr_sensor),
            compressor=profile.compressor != "none",
            monitor=profile.is_manual,
        )
        facts = {"scenario": scenario.name, "title": scenario.title, **scenario.lesson}
        facts["care"] = _care(scenario, profile)
        facts |= {"seed": seed, "duration_s": scenario.duration_s}
        facts["performer"] = "virtual_rescuer" if setup.demo else "learner"
        station = self._station(setup, profile, protocol, world, world, facts)
        # Only a warning: a class may practise a scenario without the sheet that it was made for.
        for mistake in find_unknown_steps(scenario.source, tickable_steps(station.settings.sheet)):
            log.warning("%s", mistake)
        return station

    def from_recording(
        self, recording: "Recording", name: str, span_s: tuple[float, float], setup: Setup
    ) -> Station:
        """Build a station that plays a recording between two times, in seconds."""
        from devices.recordings import RecordedSensors

        profile, protocol = _resolve(NO_FILE, setup)
        recorded = RecordedSensors(recording, *span_s)
        facts = {"scenario": name, "title": f"Replay of {name}", "performer": "recording"}
        span = {"start_s": recorded.start_s, "duration_s": recorded.duration_s}
        return self._station(setup, profile, protocol, recorded, None, facts | span)

    def from_session(self, path: Path) -> Station:
        """Build a station that replays a session's samples and commands. It saves nothing."""
        session = open_session(path)
        settings = session.settings.model_copy(update={"duration_s": session.duration_s})
        listeners = self.listeners(settings.language, settings.profile)
        if settings.analyser:
            now = self._analyser.name if self._analyser else "the built-in one (see --analyser)"
            told = (
                f"The analyser {settings.analyser} decided in this session. Its replay uses {now}."
            )
            log.warning(printable(told))
        playback = Playback(session)
        monitor = monitor_for(settings, playback.layout, self._analyser)
        return Station(settings, playback, panels=[playback], listeners=listeners, monitor=monitor)

    def listeners(self, language: str, profile: Profile | None = None) -> list[Listener]:
        """Return the speaker, or none if silent. It is opened anew when the clips change."""
        clips = clips_of((profile or Profile()).catalogue(language))
        if self._fast:
            return []
        if self._speaker is None or self._speaker[0] != clips:
            from devices.audio import open_speaker

            self._close_speaker()
            device_name = self.rig.hardware.audio_device if self.rig else None
            speaker = open_speaker(clips, device_name=device_name)
            self._speaker = clips, speaker
        return [self._speaker[1]]

    def _close_speaker(self) -> None:
        if self._speaker:
            self._speaker[1].close()
            self._speaker = None

    def _station(
        self,
        setup: Setup,
        profile: Profile,
        protocol: CprProtocol,
        source: Sensors,
        scene: Scene | None,
        facts: Mapping[str, Any],
    ) -> Station:
        """`facts` are the fields of `RunSettings` that come from the scenario or the recording."""
        listeners = self.listeners(setup.language, profile)
        sensors = self.rig.sensors(source, scene) if self.rig else source
        facts = {**facts, **setup.run_settings()}
        facts["analyser"] = self._analyser and self._analyser.name
        settings = RunSettings(**facts, profile=profile, protocol=protocol, layout=sensors.layout)
        panels: list[Panel] = [self.rig.panel] if self.rig and self.rig.panel else []
        if scene is None:
            panels.append(Bystander(setup.demo))
        if scene and self._can_follow_a_phone(profile, sensors):
            sensors = PhoneSensors(sensors, scene, Phone())
        recorder = SessionWriter(self.session_dir, settings) if self.session_dir else None
        return Station(
            settings,
            sensors,
            scene=scene,
            panels=panels,
            listeners=listeners,
            recorder=recorder,
            monitor=monitor_for(settings, sensors.layout, self._analyser),
        )

    def _can_follow_a_phone(self, profile: Profile, sensors: Sensors) -> bool:
        """True if a person compresses, and the run's CPR sensor is a virtual one."""
        if profile.compressor != "none" or (self.rig and self.rig.hardware.feels_real_cpr):
            return False
        return not sensors.layout.channels.isdisjoint(CPR_CHANNELS)


def stage_scenario(
    name: str, seed: int | None, reference: str | None, cpr_s: float, pause_s: float
) -> tuple["Stage", float]:
    """Build a scenario's rescue for another device's AED. Also returns its length in seconds."""
    from devices.emit import Stage

    scenario = load_scenario(name)
    if reference in ("depth", "force"):
        scenario = _with_cpr_sensor(scenario, reference)
    training = _training(resolve_protocol(scenario.source, {}), Profile())
    seed = (scenario.seed or 0) if seed is None else seed
    world = World(scenario, seed=seed, virtual_rescuer=True, training=training)
    by_machine = scenario.device.get("compressor", "none") != "none"
    return Stage(world, cpr_s=cpr_s, pause_s=pause_s, by_machine=by_machine), scenario.duration_s


class Bystander:
    """Works the AED beside a recording: opens the lid, and may press the button when asked."""

    def __init__(self, presses: bool) -> None:
        self._presses = presses
        self._due: list[Command] = [OpenLid()]

    def poll(self) -> Sequence[Command]:
        due, self._due = self._due, []
        return due

    def hear(self, event: Event) -> None:
        match event:
            case Prompt(id=PromptId.PRESS_SHOCK) if self._presses:
                self._due.append(PressShock())
            case Input(command=VirtualRescuer(on)):
                self._presses = on

    def close(self) -> None:
        return


def _with_cpr_sensor(scenario: Scenario, kind: str) -> Scenario:
    sensors = scenario.script.sensors.model_copy(update={"cpr": kind})
    return replace(scenario, script=scenario.script.model_copy(update={"sensors": sensors}))


def _resolve(source: ConfigFile, setup: Setup) -> tuple[Profile, CprProtocol]:
    """Lay the user's choices over a scenario's tables, and those of a test over both."""
    device, protocol = (TEST_MODE_DEVICE, TEST_MODE_PROTOCOL) if setup.test_mode else ({}, {})
    profile = resolve_profile(source, {**setup.device, **device})
    return profile, resolve_protocol(source, {**setup.protocol, **protocol})


def _training(protocol: CprProtocol, profile: Profile) -> Training:
    """What a virtual rescuer or team has been taught, under this protocol and for this device."""
    return Training(
        protocol.compressions_per_set,
        protocol.depth_mm.middle,
        GUIDELINES[protocol.guideline],
        profile.cycle_s,
        profile.max_joules,
    )
