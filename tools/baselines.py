"""NLMS and RLS: the adaptive filters that PSAA is measured against."""

import numpy as np

from aed.dsp import Samples, vector_kernel


def nlms(
    signal: Samples, reference: Samples, step: float, taps: int = 16, spacing: int = 8
) -> Samples:
    """The artifact, by normalised least mean squares. The taps are centred, so it looks ahead."""
    floor = 0.01 * taps * float(np.var(reference))
    return _nlms(signal, _padded(reference, taps, spacing), step, floor, taps, spacing)


def rls(
    signal: Samples,
    reference: Samples,
    forgetting: float,
    ridge: float = 1.0,
    taps: int = 16,
    spacing: int = 8,
) -> Samples:
    """The artifact, by recursive least squares. `ridge` limits how far its gain may wind up."""
    most_gain = 1 / (ridge * float(np.var(reference)))
    return _rls(signal, _padded(reference, taps, spacing), forgetting, most_gain, taps, spacing)


def _padded(reference: Samples, taps: int, spacing: int) -> Samples:
    return np.pad(reference, taps // 2 * spacing)


@vector_kernel
def _nlms(y: Samples, x: Samples, step: float, floor: float, taps: int, spacing: int) -> Samples:
    artifact, weights, row = np.empty(len(y)), np.zeros(taps), np.empty(taps)
    for n in range(len(y)):
        estimate, power = 0.0, floor
        for k in range(taps):
            row[k] = x[n + k * spacing]
            estimate += weights[k] * row[k]
            power += row[k] * row[k]
        gain = step * (y[n] - estimate) / power
        for k in range(taps):
            weights[k] += gain * row[k]
        artifact[n] = estimate
    return artifact


@vector_kernel
def _rls(
    y: Samples, x: Samples, forgetting: float, most_gain: float, taps: int, spacing: int
) -> Samples:
    artifact, weights = np.empty(len(y)), np.zeros(taps)
    row, gain, inverse = np.empty(taps), np.empty(taps), np.zeros((taps, taps))
    for k in range(taps):
        inverse[k, k] = most_gain
    for n in range(len(y)):
        estimate, scale, total = 0.0, forgetting, 0.0
        for k in range(taps):
            row[k] = x[n + k * spacing]
            estimate += weights[k] * row[k]
        for i in range(taps):
            product = 0.0
            for k in range(taps):
                product += inverse[i, k] * row[k]
            gain[i] = product
            scale += product * row[i]
            total += inverse[i, i]
        # Through a pause nothing is learnt, so forgetting would make the gain grow without end.
        growth = 1 / forgetting if total < taps * most_gain else 1.0
        error, shrink = (y[n] - estimate) / scale, 1 / scale
        for i in range(taps):
            own = gain[i]
            weights[i] += own * error
            for k in range(taps):
                inverse[i, k] = (inverse[i, k] - own * gain[k] * shrink) * growth
        artifact[n] = estimate
    return artifact
