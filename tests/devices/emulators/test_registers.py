"""The emulators against the datasheets, with no driver involved."""

import math

import pytest

from devices.drivers.board import ChipError, SpiLink
from devices.emulators.accelerometers import Adxl345Emulator, Mpu6050Emulator, ProofMass
from devices.emulators.board import EmulatedBoard, nothing
from devices.emulators.converters import Ads1115Emulator, Mcp3008Emulator, Mcp4725Emulator
from devices.emulators.ecg import Ad8232Emulator, Ads1292rEmulator
from devices.emulators.max30102 import Max30102Emulator


class Probe:
    """Talks hexadecimal to one chip."""

    def __init__(self, chip, mode=0):
        self.board, self.link = EmulatedBoard(), SpiLink(0, mode, 500_000)
        self.board.i2c[1] = self.board.spi[0] = chip

    def write(self, *messages):
        for message in messages:
            self.board.i2c_write(1, bytes.fromhex(message))

    def read(self, register, count=1):
        return self.board.i2c_read(1, register, count).hex(" ").upper()

    def transfer(self, *messages):
        return [self.board.spi_transfer(self.link, bytes.fromhex(m)) for m in messages][-1]

    def command(self, *messages):
        """With chip select held for one more byte."""
        return self.transfer(*(f"{message} 00" for message in messages))[:-1]

    def wait(self, seconds):
        self.board.now_s += seconds


def steady(value):
    return lambda t: value


def mass(x=1.0, y=-1.0, z=0.5):
    return ProofMass([steady(x), steady(y), steady(z)], noise_g=0)


def test_mcp3008_finds_the_start_bit_wherever_it_is():
    chip = Mcp3008Emulator()
    chip.inputs[3] = steady(517 * 3.3 / 1024)
    assert Probe(chip).transfer("01 B0 00") == bytes.fromhex("FF FA 05")
    assert int.from_bytes(Probe(chip).transfer("6C 00 00")) >> 6 & 0x7FF == 517


def test_ads1115_has_its_reset_values_and_takes_time_to_convert():
    chip = Ads1115Emulator()
    chip.inputs[0] = steady(1.0)
    probe = Probe(chip)
    assert [probe.read(register, 2) for register in (1, 2, 3)] == ["85 83", "80 00", "7F FF"]
    probe.write("01 C3 E3")
    assert (probe.read(1, 2), probe.read(0, 2)) == ("43 E3", "00 00")
    probe.wait(0.002)
    assert (probe.read(1, 2), probe.read(0, 2)) == ("C3 E3", "1F 40")


def test_ads1115_finishes_a_running_conversion_with_the_old_input():
    chip = Ads1115Emulator()
    chip.inputs[:2] = steady(1.0), steady(5.0)
    probe = Probe(chip)
    probe.write("01 42 A3", "01 52 A3")
    probe.wait(0.0041)
    assert probe.read(0, 2) == "1F 40"
    probe.wait(0.004)
    assert probe.read(0, 2) == "7F FF"


def test_ads1292r_ignores_register_reads_until_it_stops_streaming():
    probe = Probe(Ads1292rEmulator(nothing, nothing), mode=1)
    assert probe.transfer("20 00 00")[2] != 0x73
    assert probe.command("11", "20 02 00 00 00")[2:] == bytes.fromhex("73 02 80")


def test_ads1292r_does_not_understand_spi_mode_0():
    assert Probe(Ads1292rEmulator(nothing, nothing)).command("11", "20 00 00")[2] != 0x73


@pytest.mark.parametrize(
    ("config2", "off", "status", "code"),
    [
        ("E0", 0, "c00000", 20_798),
        ("E0", 1, "c20000", 0x7FFFFF),
        ("E0", 2, "c60000", 0x7FFFFF),
        ("80", 0, "c00000", 0),
    ],
)
def test_ads1292r_frames(config2, off, status, code):
    chip = Ads1292rEmulator(steady(1.0), steady(off), electrode_offset_mv=0)
    probe = Probe(chip, mode=1)
    probe.command("11", f"41 06 01 {config2} 10 81 00 2C 0C", "08", "10")
    assert chip.ready_pin(0.003)
    probe.wait(0.005)
    assert not chip.ready_pin(0.005)
    frame = probe.transfer("00" * 9)
    assert frame[:3].hex() == status
    assert int.from_bytes(frame[6:]) == pytest.approx(code, abs=80)
    assert chip.ready_pin(0.005)


def test_ads1292r_loses_a_command_when_chip_select_rises_at_once():
    probe = Probe(Ads1292rEmulator(nothing, nothing), mode=1)
    probe.transfer("11")
    assert probe.command("20 00 00")[2] != 0x73


@pytest.mark.parametrize(("mode", "read", "is_whole"), [("10", "", False), ("11", "12", True)])
def test_ads1292r_tears_a_frame_across_drdy_only_in_continuous_mode(mode, read, is_whole):
    chip = Ads1292rEmulator(lambda t: 1 if t < 0.006 else -1, nothing, electrode_offset_mv=0)
    probe = Probe(chip, mode=1)
    probe.command("11", "41 06 01 E0 10 81 00 2C 0C", "08", mode)
    probe.wait(0.00795)
    code = int.from_bytes(probe.command(read + "00" * 9)[-3:], signed=True)
    assert (code == pytest.approx(20_798, abs=80)) == is_whole


def test_an_i2c_transfer_takes_nine_clocks_a_byte():
    board = EmulatedBoard(100_000)
    board.i2c[1] = Adxl345Emulator(mass())
    board.i2c_read(1, 0x32, 6)
    assert board.now_s == pytest.approx(0.00083)


@pytest.mark.parametrize(
    ("hz", "mv", "volts"), [(10, 1, 1.1), (0.5, 1, 0.78), (0.1, 1, 0.044), (10, 3, 1.63)]
)
def test_ad8232_filters_and_clips(hz, mv, volts):
    amplifier = Ad8232Emulator(lambda t: mv * math.sin(math.tau * hz * t), nothing, nothing)
    output = [amplifier.output_v(n / 250) for n in range(5000)]
    assert max(output[2500:]) - 1.65 == pytest.approx(volts, abs=0.015)


def test_adxl345_stands_by_until_told_and_then_fills_33_places():
    probe = Probe(Adxl345Emulator(mass()))
    probe.write("2C 0A", "31 09", "38 80")
    probe.wait(1)
    assert (probe.read(0), probe.read(0x39)) == ("E5", "00")
    probe.write("2D 08")
    probe.wait(1)
    assert probe.read(0x39) == "21"
    assert probe.read(0x32, 6) == "00 01 00 FF 80 00"
    probe.read(0x32, 2)  # loses the rest of that sample
    assert probe.read(0x39) == "1F"


def test_mpu6050_loses_alignment_when_it_overflows():
    probe = Probe(Mpu6050Emulator(mass()))
    assert (probe.read(0x75), probe.read(0x6B)) == ("68", "40")
    probe.write("6B 01", "1A 03", "19 09", "1C 08", "6A 04", "23 08", "6A 40")
    probe.wait(0.015)
    assert (probe.read(0x72, 2), probe.read(0x74, 6)) == ("00 06", "20 00 E0 00 10 00")
    probe.wait(2)
    assert (probe.read(0x72, 2), probe.read(0x74, 4)) == ("04 00", "E0 00 10 00")
    probe.write("6A 44")  # refused while the FIFO is on
    assert probe.read(0x72, 2) == "03 FC"


@pytest.mark.parametrize(
    ("swapped", "data"), [(False, "FD 00 00 FF FF FF"), (True, "FF FF FF FD 00 00")]
)
def test_max30102_clips_and_counts_what_it_loses(swapped, data):
    probe = Probe(Max30102Emulator(steady(0x10000), steady(1e6), swapped_leds=swapped))
    probe.write("0A 27", "0C 23 23", "09 03")
    probe.wait(0.355)
    assert (probe.read(0xFF), probe.read(4, 3)) == ("15", "00 03 00")
    assert probe.read(7, 6) == data
    assert probe.read(4, 3) == "00 00 01"


def test_mcp4725_takes_both_forms_and_wakes_at_its_eeprom_value():
    chip = Mcp4725Emulator()
    probe = Probe(chip)
    assert chip.output_v == 1.65
    probe.write("00 00 0A BC")
    assert chip.output_v == pytest.approx(3.3 * 0xABC / 4096)
    probe.write("60 40 00", "1F FF")
    assert (chip.output_v, chip.eeprom_code) == (0, 0x400)


def test_an_unplugged_chip_does_not_answer_and_comes_back_reset():
    chip = Adxl345Emulator(mass())
    probe = Probe(chip)
    probe.write("2C 0D")
    chip.plugged = False
    with pytest.raises(ChipError):
        probe.read(0x2C)
    chip.plugged = True
    assert probe.read(0x2C) == "0A"
