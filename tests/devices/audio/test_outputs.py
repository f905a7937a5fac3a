import sys

import pytest

from devices.audio.outputs import _whole_name

ALSA = """null
    Discard all samples
hw:CARD=Device,DEV=0
    USB Audio Device, USB Audio
    Direct hardware device without any conversions
plughw:CARD=Device,DEV=0
    USB Audio Device, USB Audio
    Hardware device with all software conversions
sysdefault:CARD=vc4hdmi0
    vc4-hdmi-0, MAI PCM i2s-hifi-0
"""
PULSE = "3\talsa_output.hdmi-stereo\tPipeWire\n57\talsa_output.usb-Speaker-00.analog\tPipeWire\n"


@pytest.mark.parametrize(
    ("listing", "part", "name"),
    [
        (ALSA, "USB", "plughw:CARD=Device,DEV=0"),
        (ALSA, "hdmi", "sysdefault:CARD=vc4hdmi0"),
        (ALSA, "hw:CARD=Device,DEV=0", "hw:CARD=Device,DEV=0"),
        (ALSA, "plughw:1,0", "plughw:1,0"),
        (PULSE, "USB", "alsa_output.usb-Speaker-00.analog"),
    ],
    ids=["by description", "by name", "whole", "not listed", "PulseAudio"],
)
def test_part_of_a_name_finds_the_whole_name_that_a_system_player_wants(listing, part, name):
    assert _whole_name(part, [sys.executable, "-c", f"print({listing!r})"]) == name
