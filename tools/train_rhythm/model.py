"""The PyTorch twin of `aed.rhythm.network`, and its training."""

from itertools import islice

import numpy as np
import torch
from torch.nn import functional

from aed.rhythm.network import RECENT_FRAMES, STRIDE, WEIGHTS_VERSION, Floats, Scores
from tools.train_rhythm.bank import Bank
from tools.train_rhythm.batches import Rows, draw_batches

LAYERS = ((16, 9), (24, 7), (32, 7), (48, 5), (48, 5), (64, 5))  # channels, taps
HIDDEN = 48
LEARNING_RATE = 4e-3
WEIGHT_DECAY = 0.05
LABEL_SMOOTHING = 0.01
DISTURBED_WEIGHT = 0.3


def build() -> torch.nn.ModuleDict:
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


def train(bank: Bank, rows: Rows, steps: int, seed: int) -> dict[str, Floats]:
    """Weights fitted to random windows of the given strips."""
    torch.manual_seed(seed)
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    rng = np.random.default_rng(seed)
    model = build()
    optimiser = torch.optim.AdamW(
        model.parameters(), LEARNING_RATE, weight_decay=WEIGHT_DECAY, fused=True
    )
    schedule = torch.optim.lr_scheduler.OneCycleLR(
        optimiser, LEARNING_RATE, total_steps=steps, pct_start=0.15
    )
    for batch in islice(draw_batches(bank, rows, rng), steps):
        with torch.autocast("cpu", torch.bfloat16, enabled=torch.cpu._is_avx512_bf16_supported()):
            logits = forward(model, batch.shapes, batch.sizes).float()
        loss = functional.cross_entropy(
            logits[:, :-1], torch.from_numpy(batch.label), label_smoothing=LABEL_SMOOTHING
        ) + DISTURBED_WEIGHT * functional.binary_cross_entropy_with_logits(
            logits[:, -1], torch.from_numpy(batch.disturbed)
        )
        optimiser.zero_grad()
        loss.backward()
        optimiser.step()
        schedule.step()
    return export(model.eval())


def export(model: torch.nn.ModuleDict) -> dict[str, Floats]:
    """The arrays that `Network` reads, with each batch norm folded into its convolution."""
    arrays = {}
    for n in range(len(LAYERS)):
        folded = torch.nn.utils.fuse_conv_bn_eval(model["body"][3 * n], model["body"][3 * n + 1])
        arrays[f"kernel{n}"] = folded.weight[:, :, 0].permute(2, 1, 0)
        arrays[f"bias{n}"] = folded.bias
    for name in ("hidden", "output"):
        arrays[name], arrays[f"{name}_bias"] = model[name].weight.T, model[name].bias
    weights = {name: array.detach().contiguous().numpy() for name, array in arrays.items()}
    return weights | {"version": np.array(WEIGHTS_VERSION, np.float32)}
