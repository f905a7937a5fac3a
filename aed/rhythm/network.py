"""The convolutional network that names the rhythm, in numpy. `tools/train_rhythm` trains it."""

import math
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from aed.dsp import Samples, kernel

Floats: TypeAlias = NDArray[np.float32]

WEIGHTS_VERSION = 1
SHIPPED_WEIGHTS = Path(__file__).with_name("weights.npz")
STRIDE = 2
RECENT_FRAMES = 5  # the last 2.5 s, pooled apart so that a rhythm which has ended is not shocked
NOISE_FLOOR_MV = 0.003
CLASSES = 4
CLEANED = "cleaned_"  # begins the names of the layers that read an ECG under CPR
BEYOND_DOUBT = 0.95


class Scores(NamedTuple):
    """Probabilities. The first four add up to one."""

    shockable: float
    slow_vt: float  # wide, regular, 120 to 150 a minute: shockable only under a lower cut-off
    organised: float
    asystole: float
    disturbed: float  # that artifact which nothing has removed is larger than the ECG
    ends_shockable: float = 0.0  # that the last two seconds are shockable, whatever came before

    @property
    def ventricular(self) -> float:
        return self.shockable + self.slow_vt


def network_inputs(ecg_mv: Floats, artifact_mv: Floats) -> tuple[Floats, Floats]:
    """Conditioned windows as shapes `(..., time, 3)` and sizes `(..., 2)`.

    The ECG is compressed, so that one large swing does not flatten the rest of its window. The
    third shape is the ECG before cleaning, since a cleaner takes some of the heart with it.
    """
    shapes = np.zeros((*ecg_mv.shape, 3), np.float32)
    sizes = np.zeros((*ecg_mv.shape[:-1], 2), np.float32)
    ecg_size = np.abs(ecg_mv).sum(axis=-1, keepdims=True) / ecg_mv.shape[-1] + NOISE_FLOOR_MV
    shapes[..., 0] = shapes[..., 2] = _compressed(ecg_mv / ecg_size)
    sizes[..., :1] = np.log(10 * ecg_size)
    if artifact_mv.any():
        total_size = np.abs(artifact_mv).mean(axis=-1, keepdims=True) + ecg_size
        shapes[..., 1] = artifact_mv / total_size
        shapes[..., 2] = _compressed((ecg_mv + artifact_mv) / total_size)
        sizes[..., 1:] = np.log(total_size / ecg_size)
    return shapes, sizes


def _compressed(signal: Floats) -> Floats:
    """`2 * arcsinh(signal / 2)`, by functions that numpy runs several times as fast."""
    half = np.abs(signal) / 2
    return np.asarray(np.copysign(2 * np.log(half + np.sqrt(half * half + 1)), signal))


class Network:
    """The trained network that names the rhythm in a window of ECG.

    It has strided convolutions, pooling over the whole window, and two dense layers. One set of
    these layers reads a raw ECG, and a second one an ECG from which an artifact was removed.

    Args:
        weights: The arrays that `tools/train_rhythm` writes, by name.

    Raises:
        ValueError: The arrays are not rhythm weights of a known version.
    """

    def __init__(self, weights: Mapping[str, Floats]) -> None:
        if "version" not in weights or weights["version"] != WEIGHTS_VERSION:
            raise ValueError(f"These are not rhythm weights of version {WEIGHTS_VERSION}.")
        self._raw = _layers(weights, "")
        self._cleaned = _layers(weights, CLEANED) or self._raw

    @staticmethod
    @cache
    def shipped() -> "Network":
        """Load the weights that come with the package.

        Returns:
            The network; the same object at every call.
        """
        return Network.load(SHIPPED_WEIGHTS)

    @staticmethod
    def load(path: Path) -> "Network":
        """Load weights from a file.

        Args:
            path: An `.npz` file that `tools/train_rhythm` wrote.

        Returns:
            The network.

        Raises:
            ValueError: The file holds no rhythm weights of a known version.
        """
        with np.load(path, allow_pickle=False) as weights:
            return Network(weights)

    def score(self, ecg_mv: Samples, artifact_mv: Samples) -> Scores:
        """Name the rhythm in one window. The lead's polarity makes no difference.

        Args:
            ecg_mv: The window in mV, at 125 Hz and filtered to 1 to 30 Hz.
            artifact_mv: What a cleaner removed from it, filtered alike; zeros with hands off.

        Returns:
            The probability of each rhythm, and that artifact hides it.
        """
        shapes, sizes = network_inputs(ecg_mv.astype(np.float32), artifact_mv.astype(np.float32))
        if ecg_mv @ np.abs(ecg_mv) < 0:
            shapes = -shapes
        logits = self.logits(shapes, sizes)
        scores = _scores(logits)
        if max(scores[:CLASSES]) * (1 - scores.disturbed) > BEYOND_DOUBT:
            return scores
        return _scores((logits + self.logits(-shapes, sizes)) / 2)

    def logits(self, shapes: Floats, sizes: Floats) -> Floats:
        """Run the layers once.

        Args:
            shapes: The scaled waveforms from `network_inputs`.
            sizes: Their logarithmic sizes, from the same function.

        Returns:
            One logit for each field of `Scores`.
        """
        *convolutions, dense, output = self._cleaned if sizes[1] > 0 else self._raw
        shapes = np.ascontiguousarray(shapes, np.float32)
        for weights, bias in convolutions:  # each is `(taps, in, out)`, and one matrix product
            shapes = _patches(shapes, len(weights)) @ weights.reshape(-1, len(bias))
            _rectify(shapes, bias)
        mean, recent = (part.sum(axis=0) / len(part) for part in (shapes, shapes[-RECENT_FRAMES:]))
        summary = np.concatenate([mean, shapes.max(axis=0), recent, sizes])
        return np.asarray(np.maximum(summary @ dense[0] + dense[1], 0) @ output[0] + output[1])


def _layers(weights: Mapping[str, Floats], prefix: str) -> list[tuple[Floats, Floats]]:
    depth = sum(name.startswith(f"{prefix}kernel") for name in weights)
    names = [(f"kernel{n}", f"bias{n}") for n in range(depth)]
    names += [("hidden", "hidden_bias"), ("output", "output_bias")] if depth else []
    return [(weights[prefix + matrix], weights[prefix + bias]) for matrix, bias in names]


def _scores(logits: Floats) -> Scores:
    values = logits.tolist()
    odds = [math.exp(logit - max(values[:CLASSES])) for logit in values[:CLASSES]]
    flags = [(1 + math.tanh(logit / 2)) / 2 for logit in values[CLASSES:]]
    return Scores(*(each / sum(odds) for each in odds), *flags)


@kernel
def _patches(features: Floats, taps: int) -> Floats:
    """A row for every `STRIDE`th place: the `taps` rows of features around it, zero-padded."""
    width, flat = features.shape[1], features.ravel()
    patches = np.empty(((len(features) + STRIDE - 1) // STRIDE, taps * width), np.float32)
    for row in range(len(patches)):
        patch, first = patches[row], (row * STRIDE - taps // 2) * width
        if 0 <= first <= len(flat) - len(patch):
            source = flat[first:]
            for k in range(len(patch)):
                patch[k] = source[k]
        else:
            for k in range(len(patch)):
                patch[k] = flat[first + k] if 0 <= first + k < len(flat) else 0
    return patches


@kernel
def _rectify(features: Floats, bias: Floats) -> None:
    for row in range(len(features)):
        for k in range(len(bias)):
            total = features[row, k] + bias[k]
            features[row, k] = np.float32(0) if total < 0 else total
