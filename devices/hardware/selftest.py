"""Tries each device of a hardware file, and says what to check where one fails."""

from collections.abc import Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass, replace

import numpy as np

from devices.clock import FastClock, WallClock
from devices.config import ConfigError
from devices.drivers.board import SUPPLY_V, ChipError
from devices.drivers.max30102 import NO_FINGER
from devices.drivers.mcp4725 import Mcp4725
from devices.emulators.board import EmulatedBoard
from devices.errors import InputError
from devices.hardware.chips import I2C_ADVICE
from devices.hardware.dummy import Dummy
from devices.hardware.file import Hardware, load_hardware, shipped_names
from devices.hardware.origins import FromChip
from devices.hardware.rig import Rig, SensorReport, open_emit_board
from devices.ports import ACCELERATION, BLOCK_S, Block, Channel, Samples

LISTEN_S, JUDGE_S = 3.0, 1.0
RATE_TOLERANCE = 0.12  # the loosest clock here is good to 10 %
MOST_LOST_PCT = 2.0
GRAVITY_G = (0.65, 1.4)  # what an uncalibrated part may read at rest
CALIBRATED_G = 0.03


@dataclass(frozen=True)
class Finding:
    role: str
    device: str
    found: bool
    passed: bool
    detail: str
    rate_hz: float | None = None
    check: str = ""  # what to look at, after a failure


def self_test(hardware: Hardware) -> list[Finding]:
    return [*_test_sensors(hardware), *_test_outputs(hardware), *_test_panel(hardware)]


def self_test_emulators() -> list[Finding]:
    """Every driver, on its emulated chip."""
    rigs = [load_hardware(name) for name in shipped_names() if name.startswith("emulated-")]
    findings: dict[tuple[str, str], Finding] = {}
    for finding in (finding for rig in rigs for finding in self_test(rig)):
        if (finding.role, finding.device) not in findings or not finding.passed:
            findings[finding.role, finding.device] = finding
    roles = [role for role, _ in findings]
    return sorted(findings.values(), key=lambda finding: roles.index(finding.role))


def _test_sensors(hardware: Hardware) -> Iterator[Finding]:
    chips = hardware.chips
    if not chips:
        return
    clock = WallClock() if hardware.has_real_sensors else FastClock()
    with Rig(hardware.with_only(chips), fast=not hardware.has_real_sensors) as rig:
        sensors, blocks = rig.sensors(Dummy()), []
        for _ in range(round(LISTEN_S / BLOCK_S)):
            clock.tick()
            blocks.append(sensors.read())
        reports = rig.reports()
    for report in reports:
        yield _judge(chips[report.role], report, blocks[-round(JUDGE_S / BLOCK_S) :])


def _judge(chip: FromChip, report: SensorReport, blocks: list[Block]) -> Finding:
    health, nominal_hz = report.health, chip.driver(EmulatedBoard()).nominal_hz
    found = health.samples > 0
    device = f"{chip.title} (emulated)" if chip.emulated else chip.title
    failed = Finding(report.role, device, found, False, "", health.rate_hz if found else None)
    if health.fault or not found:
        return replace(failed, detail=health.fault or "it gives no samples", check=chip.advice)
    if health.failures:
        return replace(failed, detail="it comes and goes", check=f"loose wires: {chip.advice}")
    if report.lost_pct > MOST_LOST_PCT:
        check = "what else keeps the computer busy, and dtparam=i2c_arm_baudrate=400000"
        return replace(failed, detail=f"{report.lost_pct:.0f} % of samples are lost", check=check)
    if abs(health.rate_hz / nominal_hz - 1) > RATE_TOLERANCE:
        check = "the board's clock source, and that the chip is the one named"
        return replace(failed, detail=f"it should run at {nominal_hz:g} Hz", check=check)
    signals = {c: np.concatenate([block.samples[c] for block in blocks]) for c in chip.channels}
    detail, is_plausible = _describe(signals)
    if not is_plausible:
        return replace(failed, detail=detail, check="that it lies still, and its gain and offset_g")
    return replace(failed, passed=True, detail=detail)


def _describe(signals: Mapping[Channel, Samples]) -> tuple[str, bool]:
    """What the sensor reads, and whether a sound one could."""
    present = {channel: values[~np.isnan(values)] for channel, values in signals.items()}
    if not all(map(len, present.values())):
        return "a lead is off" if Channel.ECG in signals else "no reading", Channel.ECG in signals
    level = {channel: float(np.median(values)) for channel, values in present.items()}
    if Channel.ECG in level:
        return f"{np.ptp(present[Channel.ECG]):.2f} mV from peak to peak", True
    if Channel.IR in level:
        light = f"red {level[Channel.RED]:.0f}, infrared {level[Channel.IR]:.0f}"
        return "no finger" if level[Channel.IR] < NO_FINGER else light, True
    if Channel.ACC_Z in level:
        g = float(np.linalg.norm([level[axis] for axis in ACCELERATION]))
        hint = "; `aed calibrate` corrects that" if abs(g - 1) > CALIBRATED_G else ""
        return f"{g:.2f} g at rest{hint}", GRAVITY_G[0] < g < GRAVITY_G[1]
    ((channel, value),) = level.items()
    return f"{value:z.0f} {channel.unit} at rest", True


def _test_outputs(hardware: Hardware) -> Iterator[Finding]:
    if hardware.emit is None:
        return
    with closing(open_emit_board(hardware)) as board:
        for address in hardware.emit.addresses.values():
            device = f"MCP4725 at {address:#04x}" + " (emulated)" * hardware.emit.emulated
            try:
                Mcp4725(board, address).write(SUPPLY_V / 2)
            except ChipError as error:
                yield Finding("emit", device, False, False, str(error), check=I2C_ADVICE)
            else:
                yield Finding("emit", device, True, True, "set to mid-scale")


def _test_panel(hardware: Hardware) -> Iterator[Finding]:
    if hardware.panel is None:
        return
    device = "GPIO (emulated)" if hardware.emulated else "GPIO"
    try:
        with Rig(replace(hardware.with_only({}), panel=hardware.panel), fast=True) as rig:
            assert rig.panel
            lid = "open" if rig.panel.lid_is_open else "closed"
    except InputError as error:
        cause = error.mistakes[0].problem if isinstance(error, ConfigError) else str(error)
        yield Finding("panel", device, False, False, cause)
    else:
        pins = hardware.panel.wired
        detail = f"{len(pins)} pins claimed" + f"; the lid is {lid}" * ("lid" in pins)
        yield Finding("panel", device, True, True, detail)
