"""The real board, as far as it goes without a Pi: over gpiozero's mock pins and a mock bus."""

import ctypes
import sys
from types import SimpleNamespace

import pytest
from gpiozero.pins.mock import MockFactory

from devices.drivers import pi
from devices.drivers.board import ChipError, SpiLink


@pytest.fixture
def pins(monkeypatch):
    factory = MockFactory()
    monkeypatch.setattr(pi, "open_pin_factory", lambda chip: factory)
    return factory


def test_inputs_are_pulled_down_and_outputs_follow(pins):
    board = pi.PiBoard()
    assert not board.read_pin(15)
    assert pins.pin(15).pull == "down"
    pins.pin(15).drive_high()
    assert board.read_pin(15)
    board.write_pin(18, True)
    assert pins.pin(18).state
    board.close()


def test_spi_never_falls_back_to_bit_banging(pins, monkeypatch):
    def only_software(shared, hardware):
        if hardware:
            raise OSError("no spidev")
        pytest.fail("fell back")

    monkeypatch.setattr(pins, "_get_spi_class", only_software)
    with pytest.raises(ChipError, match="dtparam=spi=on"):
        pi.PiBoard().spi_transfer(SpiLink(0, 1, 500_000), b"\x11")


def test_without_lgpio_the_message_names_the_package(monkeypatch):
    monkeypatch.setitem(sys.modules, "gpiozero.pins.lgpio", None)
    with pytest.raises(ChipError, match="python3-lgpio"):
        pi.PiBoard().read_pin(15)


@pytest.mark.parametrize(
    ("labels", "header"),
    [
        ({11: "gpio-brcmstb@107d508500", 15: "pinctrl-rp1", 12: None}, 15),
        ({0: "gpio-brcmstb@107d508500", 4: "pinctrl-rp1"}, 4),
        ({0: "pinctrl-bcm2711", 1: "raspberrypi-exp-gpio"}, 0),
    ],
)
def test_the_header_is_found_by_its_label_whatever_its_number(
    monkeypatch, tmp_path, labels, header
):
    def gpiochip_open(number):
        if labels[number] is None:
            raise PermissionError
        return number

    for number in labels:
        (tmp_path / f"gpiochip{number}").touch()
    lgpio = SimpleNamespace(
        error=PermissionError,
        gpiochip_open=gpiochip_open,
        gpiochip_close=lambda handle: None,
        gpio_get_chip_info=lambda handle: [0, 54, f"gpiochip{handle}", labels[handle]],
    )
    monkeypatch.setattr(pi, "DEVICES", tmp_path)
    monkeypatch.setitem(sys.modules, "lgpio", lgpio)
    monkeypatch.setitem(sys.modules, "gpiozero.pins.lgpio", SimpleNamespace(LGPIOFactory=dict))
    assert (pi.open_pin_factory(None), pi.open_pin_factory(2)) == ({"chip": header}, {"chip": 2})


def test_a_fifo_burst_is_one_transaction_of_any_length(monkeypatch):
    smbus2 = pytest.importorskip("smbus2")
    seen = []

    def i2c_rdwr(bus, request, reply):
        if request.addr != 0x57:
            raise OSError(121, "Remote I/O error")
        seen.append(bytes(request))
        ctypes.memmove(reply.buf, bytes(range(reply.len)), reply.len)

    monkeypatch.setattr(smbus2.SMBus, "open", lambda bus, number: None)
    monkeypatch.setattr(smbus2.SMBus, "i2c_rdwr", i2c_rdwr)
    board = pi.PiBoard()
    assert board.i2c_read(0x57, 0x07, 192) == bytes(range(192))
    assert seen == [b"\x07"]
    with pytest.raises(ChipError, match="no answer at I2C address 0x53"):
        board.i2c_read(0x53, 0, 1)
