from functools import partial

import numpy as np
import pytest

from tools.baselines import nlms, rls


@pytest.mark.parametrize("adapt", [partial(nlms, step=0.2), partial(rls, forgetting=0.99)])
def test_converges_on_a_linear_artifact_even_after_a_long_pause(adapt):
    reference = np.random.default_rng(0).normal(size=100_000)
    reference[2000:95_000] = 0
    artifact = 2 * np.roll(reference, 16) - np.roll(reference, -24)
    np.testing.assert_allclose(
        adapt(artifact, reference)[-1000:-100], artifact[-1000:-100], atol=1e-6
    )
