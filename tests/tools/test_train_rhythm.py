import numpy as np
import pytest

from aed.analysis.evaluation.mixing import KNOWN_STRETCH_S
from aed.rhythm import Network
from aed.rhythm.network import network_inputs
from tools.train_rhythm.folds import deal_patients
from tools.train_rhythm.sources import ARTIFACT_STRETCHES_S, Piece
from tools.train_rhythm.strips import icu_block


def test_the_test_artifact_is_not_trained_on():
    first_s, last_s = KNOWN_STRETCH_S
    assert all(end <= first_s or start >= last_s for start, end in ARTIFACT_STRETCHES_S)


def test_each_patient_is_in_one_fold():
    kinds = ("vf", "organised")
    pieces = [Piece(f"db/{n:02}", kind, np.zeros(1), None) for n in range(12) for kind in kinds]
    dealt = sorted(patient for fold in deal_patients(pieces) for patient in fold)
    assert dealt == [f"db/{n:02}" for n in range(12)]


def test_neighbouring_intensive_care_records_count_as_one_patient():
    assert icu_block("c15_a539l") == icu_block("f545l") != icu_block("f563l")


@pytest.mark.parametrize("has_artifact", [False, True])
@pytest.mark.parametrize("length", [288, 975])
def test_numpy_computes_what_pytorch_trained(length, has_artifact):
    pytest.importorskip("torch")
    from tools.train_rhythm.model import build, export, forward

    ecg, artifact = np.random.default_rng(0).normal(size=(2, 4, length)).astype("f")
    inputs, models = network_inputs(ecg, artifact * has_artifact), (build(0), build(1))
    forward(models[has_artifact], *inputs)  # moves the batch norms off their identity
    network = Network(export(*(model.eval() for model in models)))
    expected = forward(models[has_artifact], *inputs).detach().numpy()
    np.testing.assert_allclose(network.logits(inputs[0][0], inputs[1][0]), expected[0], atol=1e-4)
