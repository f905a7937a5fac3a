"""The optimiser that trains the refiner and the rhythm network."""

from collections import defaultdict
from collections.abc import Sequence

import torch

WARM_UP_STEPS = 60
MOMENTUM = 0.95


class Optimiser:
    """Muon (Jordan et al. 2024) for a model's inner matrices, and Adam for its other weights.

    Muon makes each matrix's step nearly orthogonal, and needs far fewer steps than Adam. Matrices
    of one shape take their steps together, which `torch.optim.Muon` does not offer. Training runs
    on one thread, so that a seed gives the same weights every time.
    """

    def __init__(
        self,
        model: torch.nn.Module,
        matrices: Sequence[torch.Tensor],
        steps: int,
        adam_rate: float,
        matrix_rate: float,
        decay: float,
    ) -> None:
        torch.set_num_threads(1)
        torch.set_flush_denormal(True)
        self._model, self._steps, self._step = model, steps, 0
        self._adam_rate, self._matrix_rate, self._decay = adam_rate, matrix_rate, decay
        others = [each for each in model.parameters() if not any(each is m for m in matrices)]
        self._adam = torch.optim.Adam(others, adam_rate, fused=True)
        alike = defaultdict(list)
        for matrix in matrices:
            alike[matrix.shape].append(matrix)
        self._groups = [
            (group, torch.zeros(len(group), *group[0].flatten(1).shape)) for group in alike.values()
        ]

    def step(self, cost: torch.Tensor) -> None:
        """Lower the cost a little. The rate rises at first, holds, and then falls to nothing."""
        pace = min((self._step + 1) / WARM_UP_STEPS, 1.0, 1.6 * (1 - self._step / self._steps))
        self._step += 1
        self._model.zero_grad()
        cost.backward()
        torch.nn.utils.clip_grad_norm_(self._model.parameters(), 1.0, foreach=True)
        self._adam.param_groups[0]["lr"] = self._adam_rate * pace
        self._adam.step()
        rate = self._matrix_rate * pace
        for matrices, momentum in self._groups:
            gradients = torch.stack([each.grad.flatten(1) for each in matrices])
            changes = _orthogonal(gradients + MOMENTUM * momentum.mul_(MOMENTUM).add_(gradients))
            for matrix, change in zip(matrices, changes, strict=True):
                matrix.data.mul_(1 - self._decay * rate).sub_(change.view(matrix.shape), alpha=rate)


def _orthogonal(matrices: torch.Tensor) -> torch.Tensor:
    """Four steps of the Newton-Schulz iteration."""
    matrices = matrices / (matrices.norm(dim=(1, 2), keepdim=True) + 1e-9)
    for _ in range(4):
        gram = matrices @ matrices.mT
        matrices = 3.4445 * matrices + (-4.775 * gram + 2.0315 * gram @ gram) @ matrices
    return matrices
