"""An AED in a box: runs it from its lid and buttons, and tests its parts."""

from contextlib import closing

from aed.assembly.workbench import Workbench, build_station
from aed.rescue.catalogue import clips_of, load_catalogue
from aed.rescue.settings import Setup
from aed.station.appliance import Appliance
from aed.station.runner import Engine
from devices.audio import Speaker, open_speaker
from devices.errors import AedError
from devices.events import Shock
from devices.hardware import load_hardware
from devices.hardware.selftest import Finding, self_test, self_test_emulators
from devices.panel import GpioPanel, PanelPins

SELF_TEST_SCENARIO = "vf"
SELF_TEST_LIMIT_S = 120


def serve(engine: Engine, workbench: Workbench) -> None:
    """Run as an appliance, in this thread, until the engine is stopped."""
    [speaker] = workbench.listeners(engine.setup.language)
    assert isinstance(speaker, Speaker)
    panel = (workbench.rig and workbench.rig.panel) or GpioPanel(PanelPins(), None)
    lasting = _rehearse(engine.setup)
    appliance = Appliance(
        engine,
        panel,
        speaker.announce,
        lambda: lasting + _faults(workbench),
        lambda: [speaker.problem] if speaker.problem else [],
    )
    appliance.power_on()
    engine.run(appliance.turn)


def _rehearse(setup: Setup) -> list[str]:
    """A silent rescue of simulated VF proves the whole path from the ECG to a shock."""
    with build_station(SELF_TEST_SCENARIO, device=setup.device, protocol=setup.protocol) as station:
        try:
            station.run_until(Shock, SELF_TEST_LIMIT_S)
        except AedError:
            return ["Self-test: simulated VF was not shocked. Install the program again."]
    return []


def _faults(workbench: Workbench) -> list[str]:
    reports = workbench.rig.reports() if workbench.rig else []
    return [f"{each.title}: {each.health.fault}" for each in reports if each.health.fault]


def try_hardware(name: str | None) -> list[Finding]:
    """Try the devices of a hardware file, or of a shipped one. None is the speaker alone."""
    if name is None:
        return [_test_speaker(None)]
    if name == "emulated":
        return self_test_emulators()
    hardware = load_hardware(name)
    has_speaker = hardware.audio_device or (hardware.panel and not hardware.emulated)
    findings = self_test(hardware)
    if has_speaker or not findings:
        findings.append(_test_speaker(hardware.audio_device))
    return findings


def _test_speaker(device_name: str | None) -> Finding:
    device = device_name or "default output"
    with closing(open_speaker(clips_of(load_catalogue("en")), device_name=device_name)) as speaker:
        if speaker.problem:
            check = "the sound card (aplay -l), audio_device, and the group 'audio'"
            return Finding("sound", device, False, False, speaker.problem, check=check)
    return Finding("sound", device, True, True, "it opens")
