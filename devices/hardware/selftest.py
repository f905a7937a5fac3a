"""Tries each device of a hardware file, and says what to check where one fails."""

from collections.abc import Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass, replace

import numpy as np

from devices.drivers.accelerometers import Axes
from devices.drivers.board import SUPPLY_V, ChipError
from devices.drivers.converters import Mcp4725
from devices.drivers.max30102 import NO_FINGER
from devices.emulators.board import EmulatedBoard
from devices.errors import InputError
from devices.files.config import ConfigError
from devices.hardware.chips import I2C_ADVICE
from devices.hardware.file import Hardware, load_hardware, shipped_names
from devices.hardware.origins import FromChip, FromNetwork, FromSender, Role
from devices.hardware.rig import OneRunRig, Rig, SensorReport, open_emit_board
from devices.ports import (
    ACCELERATION,
    BLOCK_S,
    BLOCK_SAMPLES,
    CORE_HZ,
    Block,
    Channel,
    Layout,
    Samples,
)

ECG_HZ = 5.0
ECG_MV = 1.0  # from peak to peak
AT_REST = {
    Channel.DEPTH: 0.0,
    Channel.FORCE: 0.0,
    Channel.IMP: 75.0,
    Channel.RED: 90e3,
    Channel.IR: 120e3,
}


class Dummy:
    """Test signals: a sine wave between the pads, a sensor at rest, a finger without a pulse."""

    layout = Layout(frozenset({Channel.ECG, *ACCELERATION, *AT_REST}))

    def __init__(self) -> None:
        self.gravity_g: Axes = (0.0, 0.0, 1.0)
        self._count = 0

    def read(self) -> Block:
        t = (self._count + np.arange(BLOCK_SAMPLES)) / CORE_HZ
        self._count += BLOCK_SAMPLES
        levels = AT_REST | dict(zip(ACCELERATION, self.gravity_g, strict=True))
        samples = {channel: np.full(BLOCK_SAMPLES, level) for channel, level in levels.items()}
        return Block({Channel.ECG: ECG_MV / 2 * np.sin(2 * np.pi * ECG_HZ * t), **samples})

    def close(self) -> None:
        pass


LISTEN_S, JUDGE_S = 3.0, 1.0
RATE_TOLERANCE = 0.12  # the loosest clock here is good to 10 %
MOST_LOST_PCT = 2.0
GRAVITY_G = (0.65, 1.4)  # what an uncalibrated part may read at rest
CALIBRATED_G = 0.03
LARGEST_ECG_MV = 20.0
FULL_LINE = "the cable, and that baud is high enough for so many lines"
LEAD_OFF = "a lead is off, or the inputs are not biased to half the supply"


@dataclass(frozen=True)
class Finding:
    """The self-test's result for one device."""

    role: str
    device: str
    found: bool
    passed: bool
    detail: str
    rate_hz: float | None = None
    check: str = ""  # what to look at, after a failure
    lost_pct: float | None = None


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
    parts: dict[Role, FromChip | FromSender] = {**hardware.chips}
    for role, sender in hardware.senders.items():
        if isinstance(sender, FromNetwork):
            yield Finding(role, sender.title, False, True, "not tried: it needs a running station")
        else:
            parts[role] = sender
    if not parts:
        return
    with OneRunRig(hardware.with_only(parts)) as rig:
        sensors = rig.sensors(Dummy())
        blocks = [sensors.read() for _ in range(round(LISTEN_S / BLOCK_S))]
        reports = rig.reports()
    for report in reports:
        yield _judge(parts[report.role], report, blocks[-round(JUDGE_S / BLOCK_S) :])


def _named(device: str, *, emulated: bool) -> str:
    return f"{device} (emulated)" if emulated else device


def _judge(chip: FromChip | FromSender, report: SensorReport, blocks: list[Block]) -> Finding:
    health, is_chip = report.health, isinstance(chip, FromChip)
    found = health.samples > 0
    device = _named(chip.title, emulated=isinstance(chip, FromChip) and chip.emulated)
    failed = Finding(report.role, device, found, False, "")
    if found:
        failed = replace(failed, rate_hz=health.rate_hz, lost_pct=round(report.lost_pct, 2))
    if health.fault or not found:
        return replace(failed, detail=health.fault or "it gives no samples", check=chip.advice)
    if health.failures:
        return replace(failed, detail="it comes and goes", check=f"loose wires: {chip.advice}")
    if report.lost_pct > MOST_LOST_PCT:
        check = report.mend or ("what else keeps the computer busy" if is_chip else FULL_LINE)
        return replace(failed, detail=f"{report.lost_pct:.0f} % of samples are lost", check=check)
    nominal_hz = chip.driver(EmulatedBoard()).nominal_hz if isinstance(chip, FromChip) else None
    if nominal_hz and abs(health.rate_hz / nominal_hz - 1) > RATE_TOLERANCE:
        check = "the board's clock source, and that the chip is the one named"
        return replace(failed, detail=f"it should run at {nominal_hz:g} Hz", check=check)
    signals = {c: np.concatenate([block.samples[c] for block in blocks]) for c in chip.channels}
    detail, is_plausible = _describe(signals, is_chip)
    if not is_plausible:
        check = "that it lies still, and its " + ("gain and offset_g" if is_chip else "unit")
        return replace(failed, detail=detail, check=check)
    return replace(failed, passed=True, detail=detail)


def _describe(signals: Mapping[Channel, Samples], is_chip: bool) -> tuple[str, bool]:
    """Describe what the sensor reads, and say whether a working one could read that."""
    present = {channel: values[~np.isnan(values)] for channel, values in signals.items()}
    if not all(map(len, present.values())):
        return LEAD_OFF if Channel.ECG in signals else "no reading", Channel.ECG in signals
    level = {channel: float(np.median(values)) for channel, values in present.items()}
    if Channel.ECG in level:
        pads = f", {level[Channel.IMP]:.0f} ohm" if Channel.IMP in level else ""
        swing_mv = float(np.ptp(present[Channel.ECG]))
        return f"{swing_mv:.2f} mV from peak to peak{pads}", is_chip or swing_mv < LARGEST_ECG_MV
    if is_chip and Channel.IR in level:
        light = f"red {level[Channel.RED]:.0f}, infrared {level[Channel.IR]:.0f}"
        return "no finger" if level[Channel.IR] < NO_FINGER else light, True
    if axes := [level[axis] for axis in ACCELERATION if axis in level]:
        g = float(np.linalg.norm(axes))
        detail = f"{g:.2f} g at rest"
        if is_chip and abs(g - 1) > CALIBRATED_G:
            detail += "; `aed calibrate` corrects that"
        # A board may have taken gravity out, or give one axis only.
        least_g = GRAVITY_G[0] if is_chip else 0.0
        return detail, least_g <= g < GRAVITY_G[1]
    readings = (f"{value:z.0f} {channel.unit or channel}" for channel, value in level.items())
    return f"{', '.join(readings)} at rest", True


def _test_outputs(hardware: Hardware) -> Iterator[Finding]:
    if hardware.emit is None:
        return
    with closing(open_emit_board(hardware)) as board:
        for address in hardware.emit.addresses.values():
            device = _named(f"MCP4725 at {address:#04x}", emulated=hardware.emit.emulated)
            try:
                Mcp4725(board, address).write(SUPPLY_V / 2)
            except ChipError as error:
                yield Finding("emit", device, False, False, str(error), check=I2C_ADVICE)
            else:
                yield Finding("emit", device, True, True, "set to mid-scale")


def _test_panel(hardware: Hardware) -> Iterator[Finding]:
    if hardware.panel is None:
        return
    device = _named("GPIO", emulated=hardware.emulated)
    try:
        with Rig(replace(hardware.with_only({}), panel=hardware.panel), fast=True) as rig:
            assert rig.panel
            lid = "open" if rig.panel.lid_is_open else "closed"
    except InputError as error:
        cause = error.mistakes[0].problem if isinstance(error, ConfigError) else str(error)
        yield Finding("panel", device, False, False, cause)
    else:
        pins = hardware.panel.wired
        detail = f"{len(pins)} pins claimed"
        if "lid" in pins:
            detail += f"; the lid is {lid}"
        yield Finding("panel", device, True, True, detail)
