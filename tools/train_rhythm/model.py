"""The PyTorch twin of `aed.rhythm.network`, and its training."""

from collections.abc import Sequence
from copy import deepcopy

import numpy as np
import torch
from torch.nn import functional

from aed.rhythm.network import (
    CLASSES,
    CLEANED,
    RECENT_FRAMES,
    STRIDE,
    WEIGHTS_VERSION,
    Floats,
    Scores,
)
from tools.optimiser import Optimiser
from tools.train_rhythm.bank import Bank
from tools.train_rhythm.batches import Batch, Batches

LAYERS = ((16, 9), (24, 7), (32, 7), (48, 5), (48, 5), (64, 5))  # channels, taps
HIDDEN = 48
LEARNING_RATE = 4e-3
MATRIX_RATE = 1e-2
WEIGHT_DECAY = 0.1
LABEL_SMOOTHING = 0.005
FLAG_WEIGHTS = torch.tensor([0.4, 0.2])  # `disturbed` and `ends_shockable`
# For each `Label`, the classes that count as right.
RIGHT_CLASSES = torch.cat([torch.eye(4), torch.tensor([[0.0, 0, 1, 1], [1, 1, 0, 0]])])


def build(seed: int) -> torch.nn.ModuleDict:
    torch.manual_seed(seed)
    layers, width = [], 3
    for channels, taps in LAYERS:
        convolution = torch.nn.Conv2d(
            width, channels, (1, taps), (1, STRIDE), (0, taps // 2), bias=False
        )
        layers += [convolution, torch.nn.BatchNorm2d(channels), torch.nn.ReLU(inplace=True)]
        width = channels
    return torch.nn.ModuleDict(
        {
            "body": torch.nn.Sequential(*layers).to(memory_format=torch.channels_last),
            "hidden": torch.nn.Linear(3 * width + 2, HIDDEN),
            "output": torch.nn.Linear(HIDDEN, len(Scores._fields)),
        }
    )


def forward(model: torch.nn.ModuleDict, shapes: Floats, sizes: Floats) -> torch.Tensor:
    features = model["body"](torch.from_numpy(shapes)[:, None].permute(0, 3, 1, 2))[:, :, 0]
    recent = features[:, :, -RECENT_FRAMES:]
    pooled = torch.cat([features.mean(dim=2), features.amax(dim=2), recent.mean(dim=2)], dim=1)
    pooled = functional.dropout(pooled, 0.1, model.training)
    hidden = model["hidden"](torch.cat([pooled, torch.from_numpy(sizes)], dim=1))
    return model["output"](functional.relu(hidden))


def trained(
    start: torch.nn.ModuleDict, bank: Bank, unseen: Sequence[str], steps: int, seed: int
) -> torch.nn.ModuleDict:
    """A copy of `start`, fitted to random windows of all but the unseen patients' strips."""
    model, rows = deepcopy(start), np.flatnonzero(~np.isin(bank.patient, unseen))
    torch.manual_seed(seed)
    batches = Batches(bank, rows, np.random.default_rng(seed))
    matrices = [layer.weight for layer in (*model.train()["body"][::3], model["hidden"])]
    optimiser = Optimiser(model, matrices, steps, LEARNING_RATE, MATRIX_RATE, WEIGHT_DECAY)
    for _ in range(steps):
        batch = batches.draw()
        losses = _losses(forward(model, batch.shapes, batch.sizes), batch)
        batches.note(batch, losses.detach().numpy())
        optimiser.step(losses.mean())
    return model.eval()


def _losses(logits: torch.Tensor, batch: Batch) -> torch.Tensor:
    log_chances = functional.log_softmax(logits[:, :CLASSES], dim=1)
    right = torch.logsumexp(log_chances + RIGHT_CLASSES[batch.label].log(), dim=1)
    flags = torch.from_numpy(np.column_stack([batch.disturbed, batch.ends_shockable]))
    misjudged = functional.binary_cross_entropy_with_logits(
        logits[:, CLASSES:], flags.nan_to_num(), reduction="none"
    )
    smoothing = LABEL_SMOOTHING * log_chances.mean(dim=1)
    return (misjudged * flags.isfinite()) @ FLAG_WEIGHTS - right - smoothing


def export(raw: torch.nn.ModuleDict, cleaned: torch.nn.ModuleDict) -> dict[str, Floats]:
    """The arrays that `Network` reads, with each batch norm folded into its convolution."""
    arrays = {}
    for prefix, model in (("", raw), (CLEANED, cleaned)):
        for n in range(len(LAYERS)):
            folded = torch.nn.utils.fuse_conv_bn_eval(*model["body"][3 * n : 3 * n + 2])
            arrays[f"{prefix}kernel{n}"] = folded.weight[:, :, 0].permute(2, 1, 0)
            arrays[f"{prefix}bias{n}"] = folded.bias
        for name in ("hidden", "output"):
            arrays[prefix + name] = model[name].weight.T
            arrays[f"{prefix}{name}_bias"] = model[name].bias
    weights = {name: array.detach().contiguous().numpy() for name, array in arrays.items()}
    return weights | {"version": np.array(WEIGHTS_VERSION, np.float32)}
