"""The installer, always under a scratch root. The program is this one, but for `aed pair`."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="installs on Linux")
DEPLOY = Path(__file__).parents[2] / "deploy"
BOOT_CONFIG = "dtparam=audio=on\n[cm5]\ndtoverlay=dwc2\n"
PROGRAM = f"""#!/bin/sh
[ "$1" = pair ] && exec echo "$* with $AED_TOKEN"
exec "{sys.executable}" -m aed "$@"
"""


def needs(program):
    return pytest.mark.skipif(not shutil.which(program), reason=f"needs {program}")


@pytest.fixture
def root(tmp_path):
    root = tmp_path / "scratch root"
    (root / "boot/firmware").mkdir(parents=True)
    (root / "boot/firmware/config.txt").write_text(BOOT_CONFIG)
    (root / "opt/aed/bin").mkdir(parents=True)
    (root / "opt/aed/bin/aed").write_text(PROGRAM)
    (root / "opt/aed/bin/aed").chmod(0o755)
    return root


def install(root, *options, status=0):
    command = [DEPLOY / "install.sh", "--root", root, *options]
    result = subprocess.run(command, capture_output=True, text=True, cwd=DEPLOY.parent)
    assert result.returncode == status, result.stderr
    return result.stdout + result.stderr


def configure(root, *options, status=0):
    return install(root, "--settings-only", "--console=off", *options, status=status)


def files(root):
    found = [path for path in root.rglob("*") if path.is_file()]
    return {str(p.relative_to(root)): (p.read_text(), p.stat().st_mtime_ns) for p in found}


@needs("shellcheck")
def test_shellcheck_finds_nothing():
    subprocess.run(["shellcheck", DEPLOY / "install.sh"], check=True)


@needs("systemd-analyze")
@pytest.mark.parametrize("name", ["aed.service", "aed-practice.service"])
def test_systemd_accepts_the_unit(tmp_path, name):
    unit = tmp_path / name
    unit.write_text((DEPLOY / unit.name).read_text().replace("/opt/aed/bin/aed", sys.executable))
    result = subprocess.run(["systemd-analyze", "verify", unit], capture_output=True, text=True)
    assert result.returncode == 0
    assert unit.name not in result.stderr


@needs("systemd-sysusers")
def test_the_services_user_has_the_buses_and_no_login(root):
    if os.geteuid():
        pytest.skip("systemd-sysusers sets owners")
    configure(root)
    subprocess.run(["systemd-sysusers", f"--root={root}"], check=True, capture_output=True)
    assert (root / "etc/passwd").read_text().strip().endswith("nologin")
    groups = [line.split(":") for line in (root / "etc/group").read_text().splitlines()]
    assert {group[0] for group in groups if group[3] == "aed"} == {
        "audio",
        "dialout",
        "gpio",
        "i2c",
        "spi",
    }


def test_a_dry_run_tells_every_step_and_changes_nothing(root):
    before = files(root)
    told = install(root, "--dry-run") + install(root, "--dry-run", "--uninstall")
    assert all(step in told for step in ("apt-get install", "pip install", "token.env", "rm -rf"))
    assert files(root) == before


def test_a_second_run_touches_nothing_and_keeps_the_choices(root):
    assert "Reboot" in configure(root, "--hardware", "classroom", "--language", "de")
    with (root / "etc/aed/hardware.toml").open("a") as file:
        file.write("# calibrated\n")
    before = files(root)
    assert "Reboot" not in install(root, "--settings-only")
    assert files(root) == before
    assert "AED_LANGUAGE=de\n" in before["etc/aed/service.env"][0]
    assert "dwc2\n# aed: begin\n[all]\ndtparam=spi=on" in before["boot/firmware/config.txt"][0]


def test_new_choices_lose_neither_the_old_hardware_file_nor_other_options(root):
    configure(root)
    settings, old = root / "etc/aed/service.env", (root / "etc/aed/hardware.toml").read_text()
    settings.write_text(settings.read_text().replace("\nAED_OPTIONS=", "\nAED_OPTIONS=pea"))
    configure(root, "--hardware", "bench", "--language", "fr")
    assert (root / "etc/aed/hardware.toml.~1~").read_text() == old
    assert {"AED_OPTIONS=pea", "AED_LANGUAGE=fr"} <= set(settings.read_text().splitlines())


def test_the_token_is_private_lasting_and_handed_to_aed_pair(root):
    card, file = configure(root, "--console", "127.0.0.1:8765"), root / "etc/aed/token.env"
    token = file.read_text().strip().removeprefix("AED_TOKEN=")
    assert (len(token), file.stat().st_mode & 0o777) == (32, 0o600)
    assert f"pair --console 127.0.0.1:8765 with {token}" in card
    assert [name for name, (text, _) in files(root).items() if token in text] == [
        "etc/aed/token.env"
    ]
    configure(root, "--new-token")
    assert token not in file.read_text()


def test_self_service_takes_the_place_of_the_aed_until_it_is_taken_back(root):
    unit = root / "etc/systemd/system/aed.service"
    assert "--https with" in install(root, "--settings-only", "--self-service")
    assert (root / "boot/firmware/config.txt").read_text() == BOOT_CONFIG
    install(root, "--settings-only")
    assert "aed classroom --self-service" in unit.read_text()
    assert "chosen on its page" in install(root, "--settings-only", "--language=de", status=2)
    configure(root, "--no-self-service")
    assert "aed serve" in unit.read_text()


def test_uninstalling_restores_the_boot_file_and_keeps_the_sessions(root):
    configure(root)
    (root / "var/lib/aed").mkdir(parents=True)
    (root / "var/lib/aed/session").write_text("kept")
    for _ in range(2):
        install(root, "--uninstall")
    left = files(root)
    assert left.pop("boot/firmware/config.txt")[0] == BOOT_CONFIG
    assert set(left) == {"var/lib/aed/session", "etc/aed/hardware.toml", "etc/aed/service.env"}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--hardware", "clasroom"], "no hardware file 'clasroom'"),
        (["--hardware", "pyproject.toml"], "pyproject.toml"),
        (["--hardware", "scenarios/library/vf.toml"], "vf.toml"),
        (["--language", "xx"], "no language 'xx'"),
        (["--language", "en\nUser=root"], "not a language code"),
        (["--console", "80"], "HOST:PORT"),
        (["--console", "99999"], "1024 to 65535"),
        (["--self-service"], "phones must reach"),
        (["--language"], "needs a value"),
        (["--force"], "unknown option"),
    ],
)
def test_a_bad_option_is_refused_before_anything_changes(root, options, message):
    before = files(root)
    assert message in configure(root, *options, status=2)
    assert files(root) == before
