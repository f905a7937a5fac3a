import pytest

from devices.files.config import ConfigFile
from devices.hardware import hardware_from_file


@pytest.fixture
def hardware_of(tmp_path):
    return lambda text: hardware_from_file(ConfigFile.from_text(text, tmp_path / "rig.toml"))
