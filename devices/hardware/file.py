"""The hardware file: where each channel comes from, and what is wired to which pin."""

import contextlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal, TypeVar

from pydantic import Field

from devices.drivers.board import FAST_I2C_HZ
from devices.errors import InputError, suggest
from devices.files.config import ConfigError, ConfigFile, Mistake, Settings
from devices.files.textfile import printable
from devices.hardware import chips
from devices.hardware.chips import EmitSettings
from devices.hardware.origins import (
    Absent,
    Claim,
    FromChip,
    FromNetwork,
    FromPatient,
    FromRecording,
    FromSender,
    FromSerial,
    Origin,
    Role,
    clashes,
    pin_claim,
)
from devices.panel import PanelPins

S = TypeVar("S", bound=Settings)

EXAMPLES = Path(__file__).parent / "examples"
ALIASES = {"emulated": "emulated-ads1292r"}

_ANYWHERE: dict[str, type[Origin]] = {
    "patient": FromPatient,
    "recording": FromRecording,
    "serial": FromSerial,
    "network": FromNetwork,
}
_SOURCES: dict[Role, dict[str, type[Origin]]] = {
    Role.ECG: {**_ANYWHERE, "ad8232": chips.Ad8232Settings, "ads1292r": chips.Ads1292rSettings},
    Role.CPR: {
        **_ANYWHERE,
        "none": Absent,
        "adxl345": chips.Adxl345Settings,
        "mpu6050": chips.Mpu6050Settings,
        "force": chips.AnalogueSettings,
        "depth": chips.AnalogueSettings,
    },
    Role.OXIMETER: {**_ANYWHERE, "none": Absent, "max30102": chips.Max30102Settings},
}


class Document(Settings):
    """The top of the file. Its tables are parsed one by one, so that all mistakes are told."""

    version: Literal[1] = 1
    emulated: bool = False
    audio_device: str | None = None
    i2c_bus: int = Field(1, ge=0, le=255, strict=True)
    gpio_chip: int | None = Field(None, ge=0, le=255, strict=True)
    emulated_i2c_hz: int = Field(FAST_I2C_HZ, ge=10_000, le=3_400_000)
    ecg: dict[str, Any] | None = None
    cpr: dict[str, Any] | None = None
    oximeter: dict[str, Any] | None = None
    panel: dict[str, Any] | None = None
    emit: dict[str, Any] | None = None


@dataclass(frozen=True)
class Hardware:
    """A checked hardware file: where each sensor comes from, and what is on which pin."""

    source: ConfigFile
    origins: Mapping[Role, Origin]
    panel: PanelPins | None
    emit: EmitSettings | None
    emulated: bool  # the panel's pins are mock ones
    audio_device: str | None
    i2c_bus: int
    gpio_chip: int | None
    emulated_i2c_hz: int = FAST_I2C_HZ

    @property
    def chips(self) -> dict[Role, FromChip]:
        return {role: each for role, each in self.origins.items() if isinstance(each, FromChip)}

    @property
    def feels_real_cpr(self) -> bool:
        """Whether the CPR channels come from outside, and not from the virtual patient."""
        origin = self.origins[Role.CPR]
        return not (isinstance(origin, FromPatient | Absent) or getattr(origin, "emulated", False))

    @property
    def senders(self) -> dict[Role, FromSender]:
        return {role: each for role, each in self.origins.items() if isinstance(each, FromSender)}

    @property
    def real_roles(self) -> list[Role]:
        """The roles whose sensors keep their own time, so that a run must keep to it."""
        return [*(role for role, chip in self.chips.items() if not chip.emulated), *self.senders]

    @property
    def has_cpr_sensor(self) -> bool:
        return not isinstance(self.origins[Role.CPR], Absent)

    @property
    def has_real_sensors(self) -> bool:
        return bool(self.real_roles)

    @property
    def is_shipped(self) -> bool:
        return self.source.path.parent == EXAMPLES

    def with_only(self, origins: Mapping[Role, Origin]) -> "Hardware":
        """Leave out the panel and all but some sensors.

        Args:
            origins: The sensors to keep. The other roles come from the virtual patient.

        Returns:
            A copy on the same buses.
        """
        virtual: dict[Role, Origin] = dict.fromkeys(Role, FromPatient())
        return replace(self, origins=virtual | dict(origins), panel=None)


def shipped_names() -> list[str]:
    return sorted([*ALIASES, *(path.stem for path in EXAMPLES.glob("*.toml"))])


def load_hardware(name_or_path: str | Path) -> Hardware:
    """Read and check a hardware file.

    Args:
        name_or_path: The name of a shipped file, such as "emulated", or the path of any other.

    Returns:
        What it describes.

    Raises:
        InputError: There is no such file, or it has mistakes.
    """
    name, path = str(name_or_path), Path(name_or_path).expanduser()
    if name in shipped_names():
        path = EXAMPLES / f"{ALIASES.get(name, name)}.toml"
    elif name == path.stem and not path.exists():
        raise InputError(
            printable(f"No hardware is called {name!r}, and it is no file. ")
            + suggest(name, shipped_names())
        )
    return hardware_from_file(ConfigFile.read(path))


def is_hardware_file(source: ConfigFile) -> bool:
    """Tell a hardware file from the other kinds of TOML file.

    Args:
        source: The file.

    Returns:
        Whether it has a key or a table that only a hardware file has.
    """
    return any(
        isinstance(value, Mapping) if key in Role.__members__.values() else key != "version"
        for key, value in source.data.items()
        if key in Document.model_fields
    )


def hardware_from_file(source: ConfigFile) -> Hardware:
    """Check a hardware file that has been read.

    Args:
        source: The file.

    Returns:
        What it describes.

    Raises:
        InputError: The file has mistakes. The message lists them all, each with its line.
    """
    reader = _Reader(source)
    document = reader.parse(Document, ())
    origins = {role: reader.origin(role) for role in Role}
    panel, emit = reader.table(PanelPins, "panel"), reader.table(EmitSettings, "emit")
    if not source.data:
        reader.blame((), "It names no hardware. Add a table such as [cpr] or [panel].")
    reader.mistakes += clashes(source, _claims(origins, panel, emit))
    if reader.mistakes or document is None:
        raise ConfigError(reader.mistakes)
    return Hardware(
        source,
        origins,
        panel,
        emit,
        document.emulated,
        document.audio_device,
        document.i2c_bus,
        document.gpio_chip,
        document.emulated_i2c_hz,
    )


def _claims(
    origins: Mapping[Role, Origin], panel: PanelPins | None, emit: EmitSettings | None
) -> Iterator[tuple[str, Claim]]:
    for role, origin in origins.items():
        if isinstance(origin, FromChip | FromSerial):
            yield from ((role, claim) for claim in origin.claims())
    if panel:
        yield from (("panel", pin_claim(key, pin)) for key, pin in panel.wired.items())
    if emit:
        yield from (("emit", claim) for claim in emit.claims())


class _Reader:
    """Parses tables, and goes on after a mistake."""

    def __init__(self, source: ConfigFile) -> None:
        self._source = source
        self.mistakes: list[Mistake] = []

    def blame(self, at: tuple[str, ...], problem: str) -> None:
        self.mistakes.append(self._source.mistake(at, problem))

    def parse(self, model: type[S], at: tuple[str, ...], data: object = None) -> S | None:
        try:
            return self._source.parse(model, at, data)
        except ConfigError as error:
            self.mistakes += error.mistakes
            return None

    def table(self, model: type[S], name: str, **defaults: object) -> S | None:
        data = self._source.data.get(name)
        if not isinstance(data, Mapping):
            return None
        defaults["emulated"] = self._source.data.get("emulated") is True
        defaults = {key: value for key, value in defaults.items() if key in model.model_fields}
        return self.parse(model, (name,), {**defaults, **data})

    def origin(self, role: Role) -> Origin:
        data, choices = self._source.data.get(role), _SOURCES[role]
        if not isinstance(data, Mapping):
            return FromPatient()
        name = data.get("source")
        if name is None:
            self.blame((role,), f"The key 'source' is missing. {suggest('', choices)}")
        elif not isinstance(name, str) or name not in choices:
            problem = f"Unknown source {str(name)[:40]!r}. {suggest(str(name), choices)}"
            self.blame((role, "source"), problem)
        elif origin := self.table(choices[name], role, columns=role.usual_channels):
            for key, problem in origin.mistakes(role) if isinstance(origin, FromSender) else ():
                self.blame((role, key), problem)
            return self._located(role, origin) if isinstance(origin, FromRecording) else origin
        return FromPatient()

    def _located(self, role: Role, origin: FromRecording) -> FromRecording:
        origin = origin.model_copy(
            update={"path": self._source.path.parent / origin.path.expanduser()}
        )
        try:
            with contextlib.closing(origin.open()) as sensors:
                if not sensors.layout.channels & role.channels:
                    raise InputError(f"It has no {role} channel. Name one in 'channels'.")
        except InputError as error:
            self.blame((role, "path"), str(error))
        return origin
