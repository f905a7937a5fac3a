"""The drivers against bytes worked out by hand from the datasheets, with no emulator involved."""

import math

import pytest

from devices.drivers.accelerometers import Adxl345, AxisCalibration, Mpu6050
from devices.drivers.board import ChipError
from devices.drivers.converters import Ads1115, Mcp3008, Mcp4725
from devices.drivers.ecg import Ad8232, Ads1292r
from devices.drivers.max30102 import USUAL_CURRENT, Max30102, steer


class ScriptedBoard:
    """Answers with the given bytes in turn, and keeps all that is sent, in hexadecimal."""

    def __init__(self, *replies, high_pins=()):
        self.replies = [bytes.fromhex(reply) for reply in replies]
        self.high_pins = set(high_pins)
        self.sent, self.reads, self.links = [], [], set()

    def i2c_write(self, address, data):
        self.links.add(address)
        self.sent.append(data.hex(" ").upper())

    def i2c_read(self, address, register, count):
        self.reads.append((register, count))
        assert len(self.replies[0]) == count
        return self.replies.pop(0)

    def spi_transfer(self, link, data):
        self.links.add(link)
        self.sent.append(data.hex(" ").upper())
        wants_reply = len(data) > 2 and data[0] & 0xE0 != 0x40
        return (self.replies.pop(0) if wants_reply else b"").ljust(len(data), b"\0")

    def read_pin(self, pin):
        return pin in self.high_pins


def test_mcp3008_masks_the_undefined_bits():
    board = ScriptedBoard("FF FA 05")
    assert Mcp3008(board, adc_input=3).convert(1.0) == (1.0, pytest.approx(517 * 3.3 / 1024))
    assert board.sent == ["01 B0 00"]
    assert board.links == {(0, 0, 1_000_000)}


def test_mcp3008_is_missing_without_its_null_bit():
    with pytest.raises(ChipError, match="no MCP3008"):
        Mcp3008(ScriptedBoard("FF FF FF")).convert(0)


def test_ads1115_starts_a_conversion_and_collects_it_once_it_is_done():
    board = ScriptedBoard("D3 E3", "53 E3", "D3 E3", "FF F8")
    converter = Ads1115(board, adc_input=1)
    assert converter.convert(0.0) is None
    assert converter.convert(0.001) is None
    taken_s, volts = converter.convert(0.004)
    assert 0 < taken_s < 0.001
    assert volts == pytest.approx(-8 * 125e-6)
    assert board.sent == ["01 D3 E3"] * 2


def test_ads1115_drops_the_result_of_a_chip_that_was_reset_meanwhile():
    converter = Ads1115(ScriptedBoard("C3 E3", "85 83"))
    assert [converter.convert(0.0), converter.convert(0.004)] == [None, None]


def test_ad8232_scales_to_millivolts_and_distrusts_the_time_after_a_lead_was_off():
    board = ScriptedBoard(*["00 03 00"] * 3, high_pins=[15])  # code 768: 0.825 V above the centre
    driver = Ad8232(board, Mcp3008(board), (14, 15))
    assert driver.poll(0.0).rows[0][1] == 1
    board.high_pins.clear()
    assert driver.poll(0.1).rows[0][1] == 1
    assert driver.poll(1.0).rows == [(pytest.approx(0.75), 0)]


def test_ads1292r_stops_streaming_before_it_touches_a_register():
    board = ScriptedBoard("00 00 73", "00 00 01 E0 10 81 00 2C 0C")
    list(Ads1292r(board, 0, 15).start())
    assert board.sent[:3] == ["06 00", "11 00", "20 00 00 00"]
    assert board.sent[3:5] == ["41 06 01 E0 10 81 00 2C 0C 00", "49 01 02 03 00"]
    assert board.sent[-1] == "08 00"
    assert board.links == {(0, 1, 500_000)}


def test_ads1292r_reads_channel_2_and_its_lead_off_bits():
    frames = ["C00000 7FFFFF 000000", "C00000 000000 FFAEC2", "C60000 000000 7FFFFF", "00" * 9]
    driver = Ads1292r(ScriptedBoard(*(f"00 {frame}" for frame in frames)), 0, 15)
    assert driver.poll(0.000).rows == [(0, 0)]
    assert driver.poll(0.002).rows == [(pytest.approx(-1, abs=0.005), 0)]  # code -20,798
    ((mv, lead_off),) = driver.poll(0.004).rows
    assert math.isnan(mv)
    assert lead_off == 2
    with pytest.raises(ChipError, match="status"):
        driver.poll(0.006)


def test_ads1292r_never_turns_a_frozen_or_saturated_input_into_a_flat_line():
    frames = [f"C00000 000000 {code}" for code in ("000000", "00513E", "00513E", "800000")]
    driver = Ads1292r(ScriptedBoard(*(f"00 {frame}" for frame in frames)), 0, 15)
    _, step, frozen, saturated = (driver.poll(n / 250).rows[0] for n in range(4))
    assert frozen == step
    assert saturated[1] == 1


def test_ads1292r_measures_the_pads_on_channel_1_less_its_own_resistors():
    frame = "00 C00000 0D2375 000000"  # 62.1 mV at gain 4: 30 µA through 2,070 ohm
    board = ScriptedBoard("00 00 73", "00 00 01 E0 10 81 00 2C 0C", frame)
    driver = Ads1292r(board, 0, 15, series_ohm=2000)
    list(driver.start())
    assert {"49 01 EA 03 00", "44 00 40 00"} < set(board.sent)
    assert driver.poll(0).rows == [(0, pytest.approx(70, abs=0.1), 0)]
    assert board.sent[-1].startswith("12 00")


def test_ad8232_passes_a_clipped_peak_and_refuses_only_a_lasting_rail():
    board = ScriptedBoard(*["00 00 05"] * 3)
    driver = Ad8232(board, Mcp3008(board), (14, 15))
    assert driver.poll(0.0).rows == driver.poll(0.5).rows == [(pytest.approx(-1.485, abs=0.01), 0)]
    with pytest.raises(ChipError, match=r"stays at 0\.02 V"):
        driver.poll(1.0)


def test_ads1292r_sends_nothing_while_drdy_is_high():
    board = ScriptedBoard(high_pins=[15])
    assert not Ads1292r(board, 0, 15).poll(0).rows
    assert board.sent == []


def test_adxl345_takes_one_little_endian_sample_a_burst():
    board = ScriptedBoard("E5", "02", "0001 00FF 8000", "0000 0000 0002")
    driver = Adxl345(board, 0x53)
    list(driver.start())
    assert board.sent[-4:] == ["2C 0A", "31 09", "38 80", "2D 08"]
    assert driver.poll(0).rows == [(1, -1, 0.5), (0, 0, 2)]
    assert board.reads[1:] == [(0x39, 1), (0x32, 6), (0x32, 6)]


def test_a_calibration_undoes_gain_and_offset():
    board = ScriptedBoard("01", "0000 0000 4001")  # 1.25 g
    driver = Adxl345(board, 0x53, calibration=AxisCalibration((1, 1, 1.1), (0, 0, 0.15)))
    assert driver.poll(0).rows[0] == pytest.approx((0, 0, 1))


def test_mpu6050_leaves_half_a_sample_in_its_fifo():
    board = ScriptedBoard("68", "00 08", "2000 E000 1000")
    driver = Mpu6050(board, 0x68)
    list(driver.start())
    assert board.sent[1:5] == ["6B 01", "1A 03", "19 09", "1C 08"]
    assert board.sent[-3:] == ["6A 04", "23 08", "6A 40"]
    assert driver.poll(0).rows == [(1, -1, 0.5)]


def test_mpu6050_throws_away_a_fifo_that_overflowed():
    board = ScriptedBoard("04 00")
    reading = Mpu6050(board, 0x68).poll(0)
    assert (reading.rows, reading.overran) == ((), True)
    assert board.sent[:2] == ["6A 00", "6A 04"]


def test_another_chip_at_the_address_of_an_mpu6050_is_named_by_its_identity():
    with pytest.raises(ChipError, match=r"0x12.*MPU-6050 has 0x68"):
        list(Mpu6050(ScriptedBoard("12"), 0x68).start())


@pytest.mark.parametrize(("swap", "row"), [(False, (0x10000, 0x20001)), (True, (0x20001, 0x10000))])
def test_max30102_masks_18_bits_and_follows_its_pointers_round(swap, row):
    board = ScriptedBoard("15", "00 00 1F", "FD0000 FE0001")
    driver = Max30102(board, swap_leds=swap)
    list(driver.start())
    assert {"0A 27", "0C 23", "0D 23", "04 00", "05 00", "06 00"} < set(board.sent)
    assert board.sent[-1] == "09 03"
    assert driver.poll(0).rows == [row]


def test_max30102_tells_a_full_fifo_from_an_empty_one():
    driver = Max30102(ScriptedBoard("07 00 07", "07 03 07", "020000" * 64))
    assert len(driver.poll(0).rows) == 0
    assert len(driver.poll(1).rows) == 32


def test_leds_are_not_turned_up_for_an_empty_probe():
    assert steer(USUAL_CURRENT, 500) == steer(255, 3000) == USUAL_CURRENT
    assert steer(USUAL_CURRENT, 20_000) > USUAL_CURRENT > steer(USUAL_CURRENT, 0x3FFFF)


def test_mcp4725_uses_the_fast_write_and_reports_clipping():
    board = ScriptedBoard()
    in_range = [Mcp4725(board).write(volts) for volts in (3.3 * 0xABC / 4096, 5, -1)]
    assert board.sent == ["0A BC", "0F FF", "00 00"]
    assert in_range == [True, False, False]
