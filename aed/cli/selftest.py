"""`aed selftest`: is each device there, and does it work?"""

from typing import TYPE_CHECKING, Annotated

import typer

from aed.cli import run_options as options

if TYPE_CHECKING:
    from devices.hardware.selftest import Finding


def command(
    hardware: options.Hardware = None,
    json: Annotated[bool, typer.Option("--json", help="Print the findings as JSON.")] = False,
) -> None:
    """Try each device of a hardware file: found, measured rate, verdict. Exits 1 on a failure.

    Without --hardware there is only the speaker to try.
    """
    from dataclasses import asdict
    from json import dumps

    findings = _findings(hardware)
    print(dumps([asdict(each) for each in findings]) if json else _table(findings))
    if not all(finding.passed for finding in findings):
        raise typer.Exit(1)


def _findings(name: str | None) -> list["Finding"]:
    from devices.hardware import load_hardware
    from devices.hardware.selftest import self_test, self_test_emulators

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


def _test_speaker(device_name: str | None) -> "Finding":
    from contextlib import closing

    from aed.rescue.catalogue import clips_of, load_catalogue
    from devices.audio import open_speaker
    from devices.hardware.selftest import Finding

    device = device_name or "default output"
    with closing(open_speaker(clips_of(load_catalogue("en")), device_name=device_name)) as speaker:
        if speaker.problem:
            check = "the sound card (aplay -l), audio_device, and the group 'audio'"
            return Finding("sound", device, False, False, speaker.problem, check=check)
    return Finding("sound", device, True, True, "it opens")


def _table(findings: list["Finding"]) -> str:
    from devices.textfile import printable

    width = max(len(finding.device) for finding in findings)
    lines = [f"{'':8}  {'device':{width}}  found  {'rate':>8}  verdict"]
    for each in findings:
        rate = f"{each.rate_hz:.1f} Hz" if each.rate_hz else "-"
        lines.append(
            f"{each.role:8}  {each.device:{width}}  {'yes' if each.found else 'no':5}  {rate:>8}  "
            f"{'pass' if each.passed else 'FAIL'}: {each.detail}"
        )
        if each.check:
            lines.append(f"{'':8}  Check {each.check}.")
    return "\n".join(map(printable, lines))
