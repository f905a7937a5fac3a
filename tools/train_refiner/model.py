"""The PyTorch twin of the network in `aed.psaa.refiner`, and its training."""

import sys

import numpy as np
import torch
from torch.nn import functional

from aed.psaa import refiner
from aed.psaa.refiner import AHEAD, BLOCKS, FRAME, WORKING_HZ, Weights
from tools.train_refiner.mixtures import FRAMES, Bank

WIDTH = 48
GATES = 48
BATCH = 16
CROP = 160  # frames
LEARNING_RATE = 1.5e-3
ORTHOGONAL_RATE = 6e-3
ENOUGH = 0.3  # of the linear stage's error; with a lower floor it pays to flatten small VF
KEEPING_WEIGHT = 0.8


def build() -> torch.nn.ModuleDict:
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
    for (dilation, looks_ahead), gate, mix in zip(
        BLOCKS, model["gates"], model["mixes"], strict=True
    ):
        padded = functional.pad(state, (0, 0, 2 * dilation, 0))
        taps = [padded[:, dilation * k : dilation * k + length] for k in range(2)] + [state]
        value, opening = gate(torch.cat(taps, dim=2)).chunk(2, dim=2)
        state = taps[2 - looks_ahead] + mix(value * functional.hardtanh(opening + 1, 0, 2))
    of_cleaned, of_unsteady, added = model["last"](state[:, AHEAD:]).chunk(3, dim=2)
    frames = frames[:, :-AHEAD]
    cleaned, unsteady = frames[..., : refiner.ARTIFACT].chunk(2, dim=2)
    size = frames[..., refiner.SCALE, None] * frames[..., refiner.PRESENCE, None]
    return (size * (of_cleaned * cleaned + of_unsteady * unsteady + added)).flatten(1)


def loss(found: torch.Tensor, wanted: torch.Tensor, heart: torch.Tensor) -> torch.Tensor:
    """The logarithm of the error over the linear stage's, and a price on heart that is lost."""
    hz = torch.fft.rfftfreq(found.shape[1], 1 / WORKING_HZ)
    weight = (hz**4 / (hz**4 + 0.5**4)).clamp(min=0.15)  # the baseline matters little
    error, before, heart = (
        torch.view_as_real(torch.fft.rfft(each) * weight).flatten(1)
        for each in (found - wanted, wanted, heart)
    )
    before_power = before.square().sum(dim=1) + 1e-3
    heart_power = heart.square().sum(dim=1)
    lost = (error * heart).sum(dim=1) / (heart_power + 0.3 * before_power)
    relative = error.square().sum(dim=1) / (before_power + 0.01 * heart_power)
    return (torch.log(relative + ENOUGH) + KEEPING_WEIGHT * lost.abs()).mean()


def train(bank: Bank, steps: int, seed: int) -> Weights:
    torch.manual_seed(seed)
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    rng, model = np.random.default_rng(seed), build()
    matrices = [layer.weight for layer in (*model["gates"], *model["mixes"])]
    others = [each for each in model.parameters() if not any(each is m for m in matrices)]
    adam = torch.optim.AdamW(others, LEARNING_RATE, weight_decay=0, fused=True)
    momenta = [torch.zeros(len(BLOCKS), *each.shape) for each in (matrices[0], matrices[-1])]
    recent = 0.0
    for step in range(steps):
        pace = min((step + 1) / 60, 1.0, 1.6 * (1 - step / steps))
        rows, start = rng.integers(len(bank.frames), size=BATCH), rng.integers(FRAMES - CROP + 1)
        samples = slice(start * FRAME, (start + CROP - AHEAD) * FRAME)
        frames, polarity = bank.frames[rows, start : start + CROP], (-1) ** step
        frames[..., : refiner.RATIO] *= polarity
        found = polarity * correction(model, torch.from_numpy(frames))
        cost = loss(found, *(torch.from_numpy(x[rows, samples]) for x in (bank.wanted, bank.heart)))
        model.zero_grad()
        cost.backward()
        torch.nn.utils.clip_grad_norm_(model.parameters(), 1.0)
        adam.param_groups[0]["lr"] = LEARNING_RATE * pace
        adam.step()
        _orthogonal_step(matrices[: len(BLOCKS)], momenta[0], ORTHOGONAL_RATE * pace)
        _orthogonal_step(matrices[len(BLOCKS) :], momenta[1], ORTHOGONAL_RATE * pace)
        recent += cost.item() / 250
        if step % 250 == 249:
            print(f"Step {step + 1} of {steps}: loss {recent:.3f}", file=sys.stderr)
            recent = 0.0
    return export(model)


def _orthogonal_step(matrices: list[torch.Tensor], momentum: torch.Tensor, rate: float) -> None:
    """Muon (Jordan et al. 2024), for all blocks at once: momentum, made nearly orthogonal."""
    gradients = torch.stack([each.grad for each in matrices])
    update = gradients + 0.95 * momentum.mul_(0.95).add_(gradients)
    update /= update.norm(dim=(1, 2), keepdim=True) + 1e-9
    for _ in range(4):
        gram = update @ update.mT
        update = 3.4445 * update + (-4.775 * gram + 2.0315 * gram @ gram) @ update
    for matrix, change in zip(matrices, update, strict=True):
        matrix.data.mul_(1 - 0.03 * rate).sub_(change, alpha=rate)


def export(model: torch.nn.ModuleDict) -> Weights:
    def matrix(layer: torch.nn.Linear) -> refiner.Floats:
        return np.asarray(torch.column_stack([layer.weight, layer.bias]).detach().numpy())

    gates, mixes = (np.array([matrix(each) for each in model[name]]) for name in ("gates", "mixes"))
    return Weights(matrix(model["first"]), gates, mixes, matrix(model["last"]))
