"""The real buses and pins. Each is opened at first use, so one that is missing can be retried."""

import contextlib
import tempfile
import warnings
from functools import cached_property
from pathlib import Path
from typing import Any

from devices.drivers.board import ChipError, SpiLink

DEVICES = Path("/dev")
I2C_BUSES = Path("/sys/bus/i2c/devices")
HEADER_LABELS = ("pinctrl-rp1", "pinctrl-bcm2711", "pinctrl-bcm2835")  # Pi 5, Pi 4, and earlier


def open_pin_factory(gpio_chip: int | None) -> Any:
    """gpiozero over lgpio and nothing else: its silent fallbacks do not work on a Pi 5."""
    try:
        # Importing lgpio makes a pipe of a fixed name in the current folder. That folder may be
        # read-only, and two processes that shared the pipe would take each other's button presses.
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            from gpiozero.pins.lgpio import LGPIOFactory
        return LGPIOFactory(chip=_find_header() if gpio_chip is None else gpio_chip)
    except ImportError:
        raise ChipError(
            "lgpio is not installed (on a Raspberry Pi: sudo apt install python3-lgpio)"
        ) from None
    except Exception as error:  # lgpio's errors have no narrower base
        raise ChipError(
            f"the GPIO header cannot be opened ({error}): this needs a Raspberry Pi, the group "
            "'gpio' and the right gpio_chip"
        ) from error


def _find_header() -> int | None:
    """The number of the header's GPIO chip, which on a Pi 5 changes from kernel to kernel."""
    import lgpio

    for device in DEVICES.glob("gpiochip*"):
        with contextlib.suppress(lgpio.error, ValueError):
            number = int(device.name.removeprefix("gpiochip"))
            handle = lgpio.gpiochip_open(number)
            label = lgpio.gpio_get_chip_info(handle)[-1]
            lgpio.gpiochip_close(handle)
            if label in HEADER_LABELS:
                return number
    return None


def i2c_clock_hz(i2c_bus: int) -> int | None:
    """The speed at which the system set a bus up, if it says."""
    try:
        return int.from_bytes((I2C_BUSES / f"i2c-{i2c_bus}/of_node/clock-frequency").read_bytes())
    except OSError:
        return None


class PiBoard:
    """The I2C bus, SPI bus and GPIO pins of a Raspberry Pi."""

    def __init__(self, i2c_bus: int = 1, gpio_chip: int | None = None) -> None:
        self._i2c_bus = i2c_bus
        self._gpio_chip = gpio_chip
        self._spi: dict[SpiLink, Any] = {}
        self._pins: dict[int, Any] = {}
        self._opened = contextlib.ExitStack()

    def i2c_write(self, address: int, data: bytes) -> None:
        self._i2c_exchange(address, data, 0)

    def i2c_read(self, address: int, register: int, count: int) -> bytes:
        return self._i2c_exchange(address, bytes((register,)), count)

    def spi_transfer(self, link: SpiLink, data: bytes) -> bytes:
        pins = self._pin_factory
        try:
            if link not in self._spi:
                self._spi[link] = self._opened.enter_context(_open_spi(pins, link))
            return bytes(self._spi[link].transfer(list(data)))
        except Exception as error:
            raise ChipError(
                f"/dev/spidev0.{link.chip_select} does not work ({error}): "
                "it needs dtparam=spi=on and the group 'spi'"
            ) from error

    def read_pin(self, pin: int) -> bool:
        return bool(self._pin(pin, function="input", pull="down").state)

    def write_pin(self, pin: int, high: bool) -> None:
        self._pin(pin, function="output").state = high

    def close(self) -> None:
        self._opened.close()

    def _pin(self, number: int, **set_up: str) -> Any:
        if number not in self._pins:
            pins = self._pin_factory
            try:
                pin = pins.pin(number)
                for name, value in set_up.items():
                    setattr(pin, name, value)
            except Exception as error:
                raise ChipError(f"GPIO {number} cannot be used ({error})") from error
            self._pins[number] = pin
        return self._pins[number]

    @cached_property
    def _pin_factory(self) -> Any:
        return self._opened.enter_context(contextlib.closing(open_pin_factory(self._gpio_chip)))

    @cached_property
    def _smbus(self) -> Any:
        try:
            from smbus2 import SMBus

            return self._opened.enter_context(SMBus(self._i2c_bus))
        except (ImportError, OSError) as error:
            raise ChipError(
                f"/dev/i2c-{self._i2c_bus} cannot be opened ({getattr(error, 'strerror', error)}): "
                "it needs dtparam=i2c_arm=on and the group 'i2c'"
            ) from error

    def _i2c_exchange(self, address: int, data: bytes, reply_bytes: int) -> bytes:
        """One transaction. smbus2's block calls would refuse a FIFO burst of over 32 bytes."""
        bus = self._smbus
        from smbus2 import i2c_msg

        replies = [i2c_msg.read(address, reply_bytes)] if reply_bytes else []
        try:
            bus.i2c_rdwr(i2c_msg.write(address, data), *replies)
        except OSError as error:
            raise ChipError(f"no answer at I2C address {address:#04x}") from error
        return b"".join(map(bytes, replies))


def _open_spi(pins: Any, link: SpiLink) -> Any:
    from gpiozero import SPISoftwareFallback

    with warnings.catch_warnings():
        warnings.simplefilter("error", SPISoftwareFallback)  # bit-banging is too slow
        spi = pins.spi(port=0, device=link.chip_select)
    spi.clock_mode = link.mode
    spi.rate = link.clock_hz
    return spi
