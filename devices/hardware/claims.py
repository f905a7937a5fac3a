"""The pins and addresses that the parts of a rig need, so that no two get the same."""

from collections.abc import Iterable, Iterator
from typing import Annotated, NamedTuple

from pydantic import Field

from devices.config import ConfigFile, Mistake

Pin = Annotated[int, Field(ge=0, le=27, strict=True)]

I2C_PINS = (2, 3)
SPI_PINS = (7, 8, 9, 10, 11)


class Claim(NamedTuple):
    key: str  # the setting that would have to change
    resource: str
    shared_as: str | None = None  # claims that say the same here may have it together


def pin_claim(key: str, pin: int) -> Claim:
    return Claim(key, f"GPIO {pin}")


def i2c_claims(key: str, address: int) -> list[Claim]:
    bus = [Claim("source", f"GPIO {pin}", "the I2C bus") for pin in I2C_PINS]
    return [*bus, Claim(key, f"I2C address {address:#04x}")]


def spi_claims(chip_select: int, shared_as: str | None = None) -> list[Claim]:
    bus = [Claim("source", f"GPIO {pin}", "the SPI bus") for pin in SPI_PINS]
    return [*bus, Claim("chip_select", f"chip select {chip_select}", shared_as)]


def clashes(source: ConfigFile, claims: Iterable[tuple[str, Claim]]) -> Iterator[Mistake]:
    """`claims` are pairs of a table's name and one of its claims."""
    owners: dict[str, tuple[str, Claim]] = {}
    # The buses come first: their pins cannot move.
    for table, claim in sorted(claims, key=lambda pair: pair[1].shared_as is None):
        if claim.resource not in owners:
            owners[claim.resource] = table, claim
            continue
        first_table, first = owners[claim.resource]
        if claim.shared_as is None or claim.shared_as != first.shared_as:
            owner = first.shared_as or f"{first_table}.{first.key}"
            problem = f"{claim.resource} is already taken by {owner}. Choose another."
            yield source.mistake((table, claim.key), problem)
