"""The convolutional network that names the rhythm, in numpy. `tools/train_rhythm` trains it."""

import math
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from aed.dsp import Samples

Floats: TypeAlias = NDArray[np.float32]

WEIGHTS_VERSION = 1
SHIPPED_WEIGHTS = Path(__file__).with_name("weights.npz")
STRIDE = 2
RECENT_FRAMES = 5  # the last 2.5 s, pooled apart so that a rhythm which has ended is not shocked
NOISE_FLOOR_MV = 0.003
BEYOND_DOUBT = 0.95


class Scores(NamedTuple):
    """Probabilities. The first four add up to one."""

    shockable: float
    slow_vt: float  # wide, regular, 120 to 150 a minute: shockable only under a lower cut-off
    organised: float
    asystole: float
    disturbed: float  # that artifact which nothing has removed is larger than the ECG

    @property
    def ventricular(self) -> float:
        return self.shockable + self.slow_vt


def network_inputs(ecg_mv: Floats, artifact_mv: Floats) -> tuple[Floats, Floats]:
    """Conditioned windows as shapes `(..., time, 3)` and sizes `(..., 2)`.

    The ECG is compressed, so that one large swing does not flatten the rest of its window. The
    third shape is the ECG before cleaning, since a cleaner takes some of the heart with it.
    """
    ecg_size = np.abs(ecg_mv).mean(axis=-1, keepdims=True) + NOISE_FLOOR_MV
    total_size = np.abs(artifact_mv).mean(axis=-1, keepdims=True) + ecg_size
    compressed = 2 * np.arcsinh(ecg_mv / (2 * ecg_size))
    uncleaned = 2 * np.arcsinh((ecg_mv + artifact_mv) / (2 * total_size))
    shapes = np.stack([compressed, artifact_mv / total_size, uncleaned], axis=-1)
    sizes = np.concatenate([np.log(10 * ecg_size), np.log(total_size / ecg_size)], axis=-1)
    return shapes, sizes


class Network:
    """Strided convolutions, pooling over the whole window, and two dense layers."""

    def __init__(self, weights: Mapping[str, Floats]) -> None:
        if "version" not in weights or weights["version"] != WEIGHTS_VERSION:
            raise ValueError(f"These are not rhythm weights of version {WEIGHTS_VERSION}.")
        depth = sum(name.startswith("kernel") for name in weights)
        self._convolutions = [(weights[f"kernel{n}"], weights[f"bias{n}"]) for n in range(depth)]
        self._hidden = weights["hidden"], weights["hidden_bias"]
        self._output = weights["output"], weights["output_bias"]

    @staticmethod
    @cache
    def shipped() -> "Network":
        return Network.load(SHIPPED_WEIGHTS)

    @staticmethod
    def load(path: Path) -> "Network":
        with np.load(path, allow_pickle=False) as weights:
            return Network(weights)

    def score(self, ecg_mv: Samples, artifact_mv: Samples) -> Scores:
        """Reads the window with its peaks up, whatever the polarity; if in doubt, both ways."""
        shapes, sizes = network_inputs(ecg_mv.astype(np.float32), artifact_mv.astype(np.float32))
        if ecg_mv @ np.abs(ecg_mv) < 0:
            shapes = -shapes
        logits = self.logits(shapes, sizes)
        scores = _scores(logits)
        if max(scores[:-1]) * (1 - scores.disturbed) > BEYOND_DOUBT:
            return scores
        return _scores((logits + self.logits(-shapes, sizes)) / 2)

    def logits(self, shapes: Floats, sizes: Floats) -> Floats:
        for kernel, bias in self._convolutions:
            shapes = _convolve(shapes, kernel, bias)
        mean, recent = (part.sum(axis=0) / len(part) for part in (shapes, shapes[-RECENT_FRAMES:]))
        summary = np.concatenate([mean, shapes.max(axis=0), recent, sizes])
        hidden = np.maximum(summary @ self._hidden[0] + self._hidden[1], 0)
        return np.asarray(hidden @ self._output[0] + self._output[1])


def _scores(logits: Floats) -> Scores:
    *classes, disturbed = logits.tolist()
    odds = [math.exp(logit - max(classes)) for logit in classes]
    return Scores._make([*(each / sum(odds) for each in odds), (1 + math.tanh(disturbed / 2)) / 2])


def _convolve(features: Floats, kernel: Floats, bias: Floats) -> Floats:
    """One zero-padded, rectified layer as a matrix product. `kernel` is `(taps, in, out)`."""
    taps, width, _ = kernel.shape
    padded = np.zeros((len(features) + taps - 1, width), np.float32)
    padded[taps // 2 : taps // 2 + len(features)] = features
    patches: Floats = np.ndarray(
        shape=(-(-len(features) // STRIDE), taps * width),
        dtype=np.float32,
        buffer=padded,
        strides=(STRIDE * padded.strides[0], padded.strides[1]),
    )
    output: Floats = patches.copy() @ kernel.reshape(taps * width, -1)
    output += bias
    np.maximum(output, 0, out=output)
    return output
