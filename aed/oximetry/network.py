"""The two small shipped networks. `python -m tools.train_oximetry` makes them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from aed.dsp import Samples, kernel

FORMAT = 1
FOLDER = Path(__file__).parent / "networks"


@dataclass(frozen=True)
class Network:
    """One hidden layer of tanh units, then a probability for each output.

    Each layer has a row for each unit, with the bias last.
    """

    hidden: Samples
    output: Samples

    def __call__(self, features: Sequence[float]) -> list[float]:
        probabilities: list[float] = _forward(self.hidden, self.output, np.array(features)).tolist()
        return probabilities

    def save(self, path: Path) -> None:
        np.savez(path, format=FORMAT, hidden=self.hidden, output=self.output)


@cache
def shipped(name: str) -> Network:
    with np.load(FOLDER / f"{name}.npz") as stored:
        if stored["format"] != FORMAT:
            raise ValueError(f"The network {name!r} is not in format {FORMAT}: train it again.")
        return Network(
            np.ascontiguousarray(stored["hidden"]), np.ascontiguousarray(stored["output"])
        )


@kernel
def _forward(hidden: Samples, output: Samples, features: Samples) -> Samples:
    sums = np.zeros(len(output))
    for unit in range(len(hidden)):
        total = hidden[unit, -1]
        for k in range(len(features)):
            total += hidden[unit, k] * features[k]
        for k in range(len(output)):
            sums[k] += output[k, unit] * np.tanh(total)
    for k in range(len(output)):
        sums[k] = 1 / (1 + np.exp(-sums[k] - output[k, -1]))
    return sums
