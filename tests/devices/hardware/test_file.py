import re
from pathlib import Path

import pytest

from devices.errors import InputError
from devices.files.config import ConfigError, ConfigFile
from devices.hardware import hardware_from_file, is_hardware_file, load_hardware
from devices.hardware.file import shipped_names

AD8232 = '[ecg]\nsource = "ad8232"\nlead_off_pins = [14, 15]\n'
FORCE = '[cpr]\nsource = "force"\nzero_v = 0.3\nunits_per_volt = 250\n'


def source(text):
    return ConfigFile.from_text(text, Path("rig.toml"))


@pytest.mark.parametrize("name", shipped_names())
def test_each_shipped_file_loads_by_name(name):
    hardware = load_hardware(name)
    assert is_hardware_file(hardware.source)
    assert hardware.has_real_sensors == (name in ("classroom", "bench"))
    assert hardware.has_cpr_sensor == (name != "buttons")


def test_a_mistyped_name_gets_a_suggestion():
    with pytest.raises(InputError, match="Did you mean 'classroom'"):
        load_hardware("clasroom")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('[cpr]\nsource = "ADXL354"', "2: cpr.source: .*Did you mean 'adxl345'"),
        ("[cpr]\naddress = 0x53", "1: cpr: The key 'source' is missing"),
        ("[cpr]\nsource = [1]", "2: cpr.source: Unknown source"),
        ('[ecg]\nsource = "none"', "2: ecg.source: Unknown source"),
        ('cpr = "adxl345"', "1: cpr: Should be a table"),
        ('[cpr]\nsource = "adxl345"\naddress = 53', "3: cpr.address: Should be one of 0x53, 0x1d"),
        ('[cpr]\nsource = "adxl345"\ngain = [1, 0, 1]', "3: cpr.gain: "),
        ('[oximeter]\nsource = "max30102"\nswap_led = true', "3: .*Did you mean 'swap_leds'"),
        ('[ecg]\nsource = "ads1292r"', "1: ecg: The key 'ready_pin' is missing"),
        (f'{AD8232}adc = "ads1115"\nadc_input = 5', "5: ecg.adc_input: .*0 to 3"),
        (
            f'{AD8232}adc = "mcp3008"\n[panel]\nlid = 14',
            "6: panel.lid: GPIO 14 .* ecg.lead_off_pins",
        ),
        ('[panel]\nlid = 2\n[cpr]\nsource = "adxl345"', "2: panel.lid: GPIO 2 .* the I2C bus"),
        (f'{AD8232}adc = "ads1115"\n{FORCE}adc = "ads1115"', "5: cpr: I2C address 0x48 is already"),
        (f'{AD8232}adc = "mcp3008"\n{FORCE}adc = "mcp3008"', "5: cpr: input 0 of the MCP3008"),
        (f'{FORCE}adc = "mcp3008"\n[ecg]\nsource = "ads1292r"\nready_pin = 4', "chip select 0"),
        ("[emit]\nreference_address = 0x60", "2: emit.reference_address: I2C address 0x60"),
        ('[ecg]\nsource = "recording"\npath = "gone.csv"', "3: ecg.path: .*gone.csv"),
        ("version = 2\n[panel]", "1: version: "),
        ("# nothing", "1: It names no hardware"),
    ],
)
def test_a_mistake_has_its_line_key_and_cause(text, message):
    with pytest.raises(ConfigError) as raised:
        hardware_from_file(source(text))
    assert len(raised.value.mistakes) == 1
    assert re.search(message, str(raised.value))


def test_all_mistakes_are_told_at_once():
    with pytest.raises(ConfigError) as raised:
        hardware_from_file(source('emulate = true\n[cpr]\nsource = "x"\n[panel]\nlid = 40'))
    assert [mistake.line for mistake in raised.value.mistakes] == [1, 3, 5]


def test_one_chip_may_stay_real_in_an_emulated_file():
    text = 'emulated = true\n[cpr]\nsource = "adxl345"\nemulated = false\n'
    text += '[oximeter]\nsource = "max30102"'
    chips = hardware_from_file(source(text)).chips
    assert {role: chip.emulated for role, chip in chips.items()} == {"cpr": False, "oximeter": True}


def test_a_profile_is_no_hardware_file():
    assert not is_hardware_file(source('version = 1\noximeter = "ica"\ncycle_s = 60'))
