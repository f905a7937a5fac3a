from pathlib import Path

import pytest

from aed.profiles import profile_names, resolve_profile
from devices.config import ConfigFile
from devices.errors import InputError


def scenario(device):
    return ConfigFile.from_text(f'title = "x"\n[device]\n{device}\n', Path("s.toml"))


@pytest.fixture
def own_profile(user_dir):
    path = user_dir / "profiles" / "ward.toml"
    path.parent.mkdir(parents=True)
    path.write_text('profile = "classic"\nenergies_j = [200]\ndisarm_s = 15\n', encoding="utf-8")
    return path


def test_a_scenario_goes_over_a_profile_file_and_the_user_over_both(own_profile):
    profile = resolve_profile(
        scenario('profile = "ward"\ndisarm_s = 20\ncycle_s = 60'), {"cycle_s": 30}
    )
    assert (profile.profile, profile.energies_j) == ("classic", (200,))
    assert (profile.disarm_s, profile.cycle_s) == (20, 30)
    assert profile_names() == ["during-cpr", "classic", "ward"]


def test_a_mistake_in_a_profile_file_is_told_in_that_file(own_profile):
    own_profile.write_text("\nenergy_j = [200]\n", encoding="utf-8")
    with pytest.raises(InputError, match=r"ward.toml:2: energy_j: .* Did you mean 'energies_j'"):
        resolve_profile(scenario('profile = "ward"'), {})


@pytest.mark.parametrize(
    ("device", "choices", "message"),
    [
        ('profile = "clasic"', {}, "s.toml:3: device.profile: .*Did you mean 'classic'"),
        ("cycle_s = 1", {}, "s.toml:3: device.cycle_s: .* 10"),
        ('profile = "classic"\ncompressor = "synchronised"', {}, "needs profile"),
        ("", {"cycle_s": "soon"}, "Cannot use cycle_s = 'soon'"),
    ],
)
def test_a_wrong_setting_is_named(device, choices, message):
    with pytest.raises(InputError, match=message):
        resolve_profile(scenario(device), choices)
