"""The two small shipped networks. `python -m tools.train_oximetry` makes them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from math import tanh
from pathlib import Path

import numpy as np

from aed.dsp import Samples

FORMAT = 1
FOLDER = Path(__file__).parent / "networks"


@dataclass(frozen=True)
class Perceptron:
    """One hidden layer of tanh units, then a probability for each output.

    Each layer has a row for each unit, with the bias last.
    """

    hidden: Samples
    output: Samples

    def __call__(self, features: Sequence[float]) -> list[float]:
        units = np.tanh(self.hidden[:, : len(features)] @ features + self.hidden[:, -1])
        log_odds = self.output[:, :-1] @ units + self.output[:, -1]
        return [0.5 + 0.5 * tanh(each / 2) for each in log_odds.tolist()]


@cache
def shipped(name: str) -> Perceptron:
    with np.load(FOLDER / f"{name}.npz") as stored:
        if stored["format"] != FORMAT:
            raise ValueError(f"The network {name!r} is not in format {FORMAT}: train it again.")
        return Perceptron(stored["hidden"], stored["output"])
