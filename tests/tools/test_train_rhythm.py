import numpy as np
import pytest

from aed.evaluation.annotations import RhythmClass
from aed.evaluation.mixing import KNOWN_STRETCH_S
from aed.rhythm import Network
from aed.rhythm.network import network_inputs
from tools.train_rhythm.folds import deal_patients
from tools.train_rhythm.sources import ARTIFACT_STRETCHES_S, Piece


def test_the_test_artifact_is_not_trained_on():
    first_s, last_s = KNOWN_STRETCH_S
    assert all(end <= first_s or start >= last_s for start, end in ARTIFACT_STRETCHES_S)


def test_each_patient_is_in_one_fold():
    kinds = (RhythmClass.COARSE_VF, RhythmClass.SINUS)
    pieces = [Piece(f"db/{n:02}", kind, np.zeros(1), None) for n in range(12) for kind in kinds]
    dealt = sorted(patient for fold in deal_patients(pieces) for patient in fold)
    assert dealt == [f"db/{n:02}" for n in range(12)]


@pytest.mark.parametrize("length", [288, 975])
def test_numpy_computes_what_pytorch_trained(length):
    pytest.importorskip("torch")
    from tools.train_rhythm.model import build, export, forward

    inputs = network_inputs(*np.random.default_rng(0).normal(size=(2, 4, length)).astype("f"))
    model = build()
    forward(model, *inputs)  # moves the batch norms off their identity
    expected = forward(model.eval(), *inputs).detach().numpy()
    computed = Network(export(model)).logits(inputs[0][0], inputs[1][0])
    np.testing.assert_allclose(computed, expected[0], atol=1e-4)
