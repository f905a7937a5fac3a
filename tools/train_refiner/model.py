"""The PyTorch twin of the network in `aed.psaa.refiner`, and its training."""

import sys
from functools import cache
from typing import NamedTuple

import numpy as np
import torch
from torch.nn import functional

from aed.psaa import refiner
from aed.psaa.refiner import AHEAD, BLOCKS, FRAME, WORKING_HZ, Weights
from tools.optimiser import Optimiser
from tools.train_refiner.mixtures import FRAMES, Bank

WIDTH = 48
GATES = 48
BATCH = 12
CROP = 250  # frames
LEARNING_RATE = 1.5e-3
MATRIX_RATE = 5e-3
ENOUGH = 0.3  # of the linear stage's error; with a lower floor it pays to flatten small VF
KEEPING_WEIGHT = 0.8
PIECES = 6  # of a crop, each judged for what is invented in it


class Round(NamedTuple):
    """One round of training, on mixtures of its own."""

    mixtures: int
    steps: int
    pace: float  # multiplies the learning rates
    tolerated: float  # the share of the linear stage's error that does not count as invented
    inventing_weight: float


def build(seed: int) -> torch.nn.ModuleDict:
    torch.manual_seed(seed)
    model = torch.nn.ModuleDict(
        {
            "first": torch.nn.Linear(refiner.SCALE, WIDTH),
            "gates": torch.nn.ModuleList(torch.nn.Linear(3 * WIDTH, 2 * GATES) for _ in BLOCKS),
            "mixes": torch.nn.ModuleList(torch.nn.Linear(GATES, WIDTH) for _ in BLOCKS),
            "last": torch.nn.Linear(WIDTH, 3 * FRAME),
        }
    )
    for parameter in model["last"].parameters():
        torch.nn.init.zeros_(parameter)
    return model


def correction(model: torch.nn.ModuleDict, frames: torch.Tensor) -> torch.Tensor:
    """What to add to the cleaned ECG, for all but the last `AHEAD` frames."""
    length = frames.shape[1]
    inputs = frames[..., : refiner.SCALE].clamp(-refiner.LARGEST_INPUT, refiner.LARGEST_INPUT)
    state = model["first"](inputs)
    for (dilation, looks_ahead, memory), gate, mix in zip(
        BLOCKS, model["gates"], model["mixes"], strict=True
    ):
        remembered = _running_mean(length, memory) @ state if memory > 1 else state
        padded = functional.pad(remembered, (0, 0, 2 * dilation, 0))
        taps = [padded[:, dilation * k : dilation * k + length] for k in range(2)] + [state]
        value, opening = gate(torch.cat(taps, dim=2)).chunk(2, dim=2)
        state = taps[2 - looks_ahead] + mix(value * functional.hardtanh(opening + 1, 0, 2))
    of_cleaned, of_unsteady, added = model["last"](state[:, AHEAD:]).chunk(3, dim=2)
    frames = frames[:, :-AHEAD]
    cleaned, unsteady = frames[..., : refiner.ARTIFACT].chunk(2, dim=2)
    size = frames[..., refiner.SCALE, None] * frames[..., refiner.PRESENCE, None]
    return (size * (of_cleaned * cleaned + of_unsteady * unsteady + added)).flatten(1)


@cache
def _running_mean(length: int, memory: int) -> torch.Tensor:
    age = torch.arange(length)[:, None] - torch.arange(length)
    return torch.tril((1 - 1 / memory) ** age.abs() / memory)


def loss(
    plan: Round, found: torch.Tensor, wanted: torch.Tensor, heart: torch.Tensor
) -> torch.Tensor:
    """The logarithm of the error over the linear stage's, and prices on losing and on inventing.

    A flat line scores well on the error alone. An error that is larger than the heart, by more
    than some residue explains, is a heart that is not there.
    """
    hz = torch.fft.rfftfreq(found.shape[1], 1 / WORKING_HZ)
    weight = (hz**4 / (hz**4 + 0.5**4)).clamp(min=0.15)  # the baseline matters little
    error, before, heart = (
        torch.fft.irfft(torch.fft.rfft(each) * weight).unflatten(1, (PIECES, -1))
        for each in (found - wanted, wanted, heart)
    )
    error_power, before_power, heart_power = (
        each.square().sum(dim=2) + 1e-6 for each in (error, before, heart)
    )
    explained = plan.tolerated * before_power + heart_power
    invented = torch.log(error_power / explained).relu().mean(dim=1)
    error_power, before_power, heart_power = (
        each.sum(dim=1) for each in (error_power, before_power, heart_power)
    )
    lost = (error * heart).sum(dim=(1, 2)).abs() / (heart_power + 0.3 * before_power)
    relative = error_power / (before_power + 0.01 * heart_power)
    costs = torch.log(relative + ENOUGH) + KEEPING_WEIGHT * lost + plan.inventing_weight * invented
    return costs.mean()


def train(model: torch.nn.ModuleDict, bank: Bank, plan: Round, seed: int) -> None:
    rng, steps = np.random.default_rng(seed), plan.steps
    matrices = [layer.weight for layer in (*model["gates"], *model["mixes"])]
    rates = plan.pace * LEARNING_RATE, plan.pace * MATRIX_RATE
    optimiser = Optimiser(model, matrices, steps, *rates, decay=0.03)
    recent = 0.0
    for step in range(steps):
        rows = rng.integers(len(bank.frames), size=BATCH)
        start = rng.integers(FRAMES - CROP + 1) * (step % 3 > 0)  # often as the linear stage starts
        samples = slice(start * FRAME, (start + CROP - AHEAD) * FRAME)
        frames, polarity = bank.frames[rows, start : start + CROP], (-1) ** step
        frames[..., : refiner.RATIO] *= polarity
        found = polarity * correction(model, torch.from_numpy(frames))
        wanted, heart = (torch.from_numpy(x[rows, samples]) for x in (bank.wanted, bank.heart))
        cost = loss(plan, found, wanted, heart)
        optimiser.step(cost)
        recent += cost.item() / 500
        if step % 500 == 499:
            print(f"Step {step + 1} of {steps}: loss {recent:.3f}", file=sys.stderr)
            recent = 0.0


def export(model: torch.nn.ModuleDict) -> Weights:
    def matrix(layer: torch.nn.Linear) -> refiner.Floats:
        return np.asarray(torch.column_stack([layer.weight, layer.bias]).detach().numpy())

    gates, mixes = (np.array([matrix(each) for each in model[name]]) for name in ("gates", "mixes"))
    return Weights(matrix(model["first"]), gates, mixes, matrix(model["last"]))
