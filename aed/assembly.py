"""Builds stations from a scenario, a recording or a saved session, on hardware or without."""

import gc
import logging
import secrets
import threading
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Self

from aed.bystander import Bystander
from aed.engine import Engine
from aed.profiles import NO_FILE, resolve_profile, resolve_protocol
from aed.rescue import CprProtocol
from aed.rescue.catalogue import clips_of, load_catalogue
from aed.session import open_session
from aed.session.playback import Playback
from aed.session.writer import SessionWriter
from aed.setup import RunSettings, ScenarioCard, Setup
from aed.station import Station
from devices.commands import AttachPads
from devices.ports import Listener, Panel, Scene, Sensors
from scenarios.script import Scenario, list_scenarios, load_scenario
from scenarios.world import Training, World

if TYPE_CHECKING:
    from devices.hardware import Rig
    from devices.recordings import Recording

__all__ = ["build_station"]

log = logging.getLogger(__name__)

WARM_UP_SCENARIO = "vf"  # CPR is under way in it from the start
WARM_UP_S = 6.0
SLOW_WARM_UP_S = 3.0
TEST_MODE_DEVICE = {"show_oximeter": False}  # its beep would give the pulse away
TEST_MODE_PROTOCOL = {"coaching": False, "metronome": False}


def build_station(
    scenario: str | Path,
    *,
    seed: int | None = None,
    virtual_rescuer: bool = True,
    device: Mapping[str, object] | None = None,
    protocol: Mapping[str, object] | None = None,
) -> Station:
    """A silent station for the bench, which runs only when it is stepped.

    `device` and `protocol` override the scenario's tables of those names.
    """
    setup = Setup(
        str(scenario), seed, virtual_rescuer, device=device or {}, protocol=protocol or {}
    )
    return Workbench().from_scenario(setup)


def warm_up() -> None:
    """Run every numba kernel once, so that none is compiled in the middle of a rescue."""
    notice = threading.Timer(
        SLOW_WARM_UP_S, log.warning, ["Preparing the signal processing. Later starts are quick."]
    )
    notice.daemon = True
    notice.start()
    with build_station(WARM_UP_SCENARIO) as station:
        station.submit(AttachPads())
        station.run(WARM_UP_S)
    notice.cancel()
    gc.freeze()  # or each full collection would walk all of numba, and stall the loop for 0.1 s


def scenario_cards() -> list[ScenarioCard]:
    return [
        ScenarioCard(each.name, each.title, each.goal, _analyses_during_cpr(each))
        for each in list_scenarios()
    ]


def _analyses_during_cpr(scenario: Scenario) -> bool:
    try:
        return resolve_profile(scenario.source, {}).analyses_during_cpr
    except ValueError:
        return True  # the mistake is told when someone runs the scenario


class Workbench:
    """What outlives one run: the hardware, the speaker and the folder for sessions."""

    def __init__(
        self,
        *,
        hardware: str | None = None,
        session_dir: Path | None = None,
        fast: bool = True,
        fresh_seeds: bool = False,
    ) -> None:
        """`fast` is silent. With `fresh_seeds`, a scenario without a seed differs in each run."""
        self.rig: Rig | None = None
        self.session_dir = session_dir
        self._fast = fast
        self._fresh_seeds = fresh_seeds
        self._speaker: tuple[str, Listener] | None = None
        self._opened = ExitStack()
        if hardware is not None:
            self._open_rig(hardware)
        self._opened.callback(self._close_speaker)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._opened.close()

    def engine(self, setup: Setup, cards: Sequence[ScenarioCard] = ()) -> Engine:
        """An engine that runs scenarios on this bench; `cards` are those that it offers."""
        return Engine(self.from_scenario, setup, cards, self.session_dir)

    def from_scenario(self, setup: Setup) -> Station:
        scenario = load_scenario(setup.scenario)
        profile = resolve_profile(scenario.source, _device_choices(setup))
        protocol = resolve_protocol(scenario.source, _protocol_choices(setup))
        listeners = self.listeners(setup.language)
        seed = self._seed(setup, scenario)
        world = World(
            scenario,
            seed=seed,
            virtual_rescuer=setup.demo,
            training=_training(protocol),
            cpr_sensor=setup.cpr_sensor and (self.rig is None or self.rig.hardware.has_cpr_sensor),
            compressor=profile.compressor != "none",
        )
        sensors = self._wire(world, world)
        settings = RunSettings(
            scenario=scenario.name,
            title=scenario.title,
            goal=scenario.goal,
            seed=seed,
            performer="virtual_rescuer" if setup.demo else "learner",
            learner=setup.learner,
            language=setup.language,
            test_mode=setup.test_mode,
            duration_s=scenario.duration_s,
            profile=profile,
            protocol=protocol,
            layout=sensors.layout,
        )
        return self._station(settings, sensors, world, [], listeners)

    def from_recording(
        self, recording: "Recording", name: str, span_s: tuple[float, float], setup: Setup
    ) -> Station:
        from devices.recordings import RecordedSensors

        profile = resolve_profile(NO_FILE, _device_choices(setup))
        protocol = resolve_protocol(NO_FILE, _protocol_choices(setup))
        listeners = self.listeners(setup.language)
        recorded = RecordedSensors(recording, *span_s)
        sensors = self._wire(recorded, None)
        settings = RunSettings(
            scenario=name,
            title=f"Replay of {name}",
            performer="recording",
            learner=setup.learner,
            language=setup.language,
            test_mode=setup.test_mode,
            start_s=recorded.start_s,
            duration_s=recorded.duration_s,
            profile=profile,
            protocol=protocol,
            layout=sensors.layout,
        )
        return self._station(settings, sensors, None, [Bystander(setup.demo)], listeners)

    def from_session(self, path: Path) -> Station:
        """The saved samples and inputs through the AED again. The replay itself is not saved."""
        session = open_session(path)
        settings = session.settings.model_copy(update={"duration_s": session.duration_s})
        listeners = self.listeners(settings.language)
        playback = Playback(session)
        return Station(settings, playback, panels=[playback], listeners=listeners)

    def listeners(self, language: str) -> list[Listener]:
        """The speaker, unless silent. It opens on first use, and again for another language."""
        catalogue = load_catalogue(language)
        if self._fast:
            return []
        if self._speaker is None or self._speaker[0] != language:
            from devices.audio import open_speaker

            self._close_speaker()
            device_name = self.rig.hardware.audio_device if self.rig else None
            speaker = open_speaker(clips_of(catalogue), device_name=device_name)
            self._speaker = language, speaker
        return [self._speaker[1]]

    def _open_rig(self, hardware: str) -> None:
        from devices.hardware import Rig, load_hardware

        self.rig = Rig(load_hardware(hardware), fast=self._fast)
        self._opened.callback(self.rig.close)

    def _close_speaker(self) -> None:
        if self._speaker:
            self._speaker[1].close()
            self._speaker = None

    def _seed(self, setup: Setup, scenario: Scenario) -> int:
        for seed in (setup.seed, scenario.seed):
            if seed is not None:
                return seed
        return secrets.randbelow(1_000_000) if self._fresh_seeds else 0

    def _wire(self, source: Sensors, scene: Scene | None) -> Sensors:
        return self.rig.sensors(source, scene) if self.rig else source

    def _station(
        self,
        settings: RunSettings,
        sensors: Sensors,
        scene: Scene | None,
        panels: list[Panel],
        listeners: list[Listener],
    ) -> Station:
        if self.rig and self.rig.panel:
            panels = [self.rig.panel, *panels]
        recorder = SessionWriter(self.session_dir, settings) if self.session_dir else None
        return Station(
            settings, sensors, scene=scene, panels=panels, listeners=listeners, recorder=recorder
        )


def _device_choices(setup: Setup) -> Mapping[str, object]:
    return {**setup.device, **(TEST_MODE_DEVICE if setup.test_mode else {})}


def _protocol_choices(setup: Setup) -> Mapping[str, object]:
    return {**setup.protocol, **(TEST_MODE_PROTOCOL if setup.test_mode else {})}


def _training(protocol: CprProtocol) -> Training:
    return Training(protocol.compressions_per_set, protocol.depth_mm.middle)
