import pickle

import pytest

from devices.channels import Channel
from devices.recordings.names import meaning, split_unit


@pytest.mark.parametrize("channel", Channel)
def test_a_column_named_as_exports_name_it_is_read_as_that_channel_and_unit(channel):
    name = f"{channel}_{channel.unit.lower()}".rstrip("_")
    assert meaning(name)[0] is channel
    assert split_unit(name)[1] == channel.unit.lower()


@pytest.mark.parametrize("channel", Channel)
def test_each_name_in_the_table_finds_its_channel(channel):
    axis = f" {channel[-1]}" if channel.kind == "acceleration" else ""
    assert {meaning(name + axis)[0] for name in channel.names_in_files} == {channel}


def test_a_channel_is_saved_and_found_by_its_plain_name():
    assert Channel("acc_z") is Channel.ACC_Z is pickle.loads(pickle.dumps(Channel.ACC_Z))
    assert f"{Channel.ACC_Z}" == Channel.ACC_Z.value == "acc_z"
